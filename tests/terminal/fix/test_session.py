"""The session layer's test cases, as the FIX specification lists them."""

import re
from random import Random

import pytest

from tests.terminal.fix.peer import framed, order, stamp

NOWHERE = "NOPE-202706"


def refused_order(key="x"):
    return order(key, NOWHERE, price=1)


def again():
    return f"43=Y|122={stamp(-1)}|"


def test_a_logon_is_answered_and_a_logout_too(connect):
    peer = connect()
    assert peer.log_on(interval=17).items() >= {34: "1", 49: "ZARABA", 56: peer.name, 98: "0", 108: "17"}.items()
    peer.send("5")
    peer.expect("35=5|34=2")
    peer.expect_close()


def test_a_logon_that_is_too_high_is_answered_and_the_gap_asked_for(connect):
    peer = connect()
    peer.log_on(number=5)
    peer.expect("35=2|7=1|16=0")
    peer.send("4", "36=5|123=Y|", header=again())
    peer.number = 6
    peer.is_in_step()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: framed(text.replace("56=ZARABA", "56=OTHER")),
        lambda text: framed(re.sub(r"52=[^|]+", "52=20010101-00:00:00", text)),
        lambda text: framed(text, version="FIX.4.2"),
        lambda text: framed(text, length=-9),
        lambda text: framed(text, checksum=1),
        lambda text: framed(text.replace("108=30|", "")),
        lambda text: framed(text.replace("35=A", "35=0")),
        lambda text: b"GET / HTTP/1.1\r\n\r\n",
    ],
    ids=["target", "time", "version", "length", "checksum", "interval", "type", "http"],
)
def test_a_first_message_that_is_no_proper_logon_is_disconnected(connect, spoil):
    peer = connect()
    peer.socket.sendall(spoil(peer.text("A", peer.credentials())))
    peer.expect_close()


@pytest.mark.parametrize(("right", "wrong"), [("554=zrb", "554=xxx"), ("553=trader1", "553=trader2")])
def test_wrong_credentials_are_told_so_and_move_no_numbers(connect, right, wrong):
    peer = connect()
    peer.send("A", peer.credentials().replace(right, wrong))
    assert peer.expect("35=5")[58].startswith("unauthorized")
    peer.expect_close()
    assert connect(name=peer.name).log_on()[34] == "1"


def test_a_second_logon_of_a_live_session_is_disconnected_and_the_first_goes_on(peer, connect):
    twin = connect(name=peer.name)
    twin.send("A", twin.credentials() + "141=Y|")
    twin.expect_close()
    peer.is_in_step()


def test_numbers_go_on_across_connections_and_a_low_logon_is_logged_out(peer, connect):
    peer.is_in_step()
    peer.socket.close()
    low = connect(name=peer.name)
    low.send("A", low.credentials())
    low.expect("35=5|34=3|58=MsgSeqNum too low, expecting 3 but received 1")
    low.expect_close()
    peer.connect()
    assert peer.log_on()[34] == "4"


@pytest.mark.parametrize("reconnects", [True, False])
def test_reset_seq_num_flag_starts_both_sides_again(peer, reconnects):
    peer.is_in_step()
    if reconnects:
        peer.socket.close()
        peer.connect()
    peer.number = 1
    assert peer.log_on("141=Y|").items() >= {34: "1", 141: "Y"}.items()
    assert peer.is_in_step()[34] == "2"


def test_next_expected_msg_seq_num_gets_the_missing_messages_unasked(peer):
    peer.send("D", refused_order())
    peer.expect("35=8|34=2")
    peer.socket.close()
    peer.connect()
    peer.log_on("789=2|")
    peer.expect("35=8|34=2|43=Y")
    peer.expect("35=4|34=3|36=4")


def test_messages_beyond_a_gap_wait_and_are_taken_in_order_after_one_resend_request(peer):
    peer.send("1", "112=THIRD|", number=3)
    peer.send("1", "112=FOURTH|", number=4)
    peer.expect("35=2|7=2|16=0")
    peer.send("D", refused_order(), header=again())
    for answer in ("35=8", "112=THIRD", "112=FOURTH"):
        peer.expect(answer)


@pytest.mark.parametrize(("kind", "body"), [("0", ""), ("4", "36=20|123=Y|")])
def test_a_number_that_is_too_low_is_logged_out(peer, kind, body):
    peer.send(kind, body, number=1)
    peer.expect("35=5|58=MsgSeqNum too low, expecting 2 but received 1")
    peer.send("5")
    peer.expect_close()


@pytest.mark.parametrize(("kind", "body"), [("D", refused_order()), ("4", "36=20|123=Y|")], ids=["order", "gap fill"])
def test_a_possible_duplicate_that_came_before_is_ignored(peer, kind, body):
    peer.send(kind, body, number=1, header=again())
    peer.is_in_step()


def test_a_possible_duplicate_needs_its_first_sending_time(peer):
    peer.send("0", number=1, header="43=Y|")
    peer.expect("35=3|45=1|371=122|373=1")
    peer.is_in_step()


@pytest.mark.parametrize(
    ("spoil", "why"),
    [
        (lambda text: text.replace("56=ZARABA|", f"56=ZARABA|43=Y|122={stamp(60)}|"), 10),
        (lambda text: re.sub(r"52=[^|]+", f"52={stamp(-200)}", text), 10),
        (lambda text: re.sub(r"52=[^|]+", f"52={stamp(200)}", text), 10),
        (lambda text: text.replace("56=ZARABA", "56=OTHER"), 9),
        (lambda text: text.replace("49=", "49=x"), 9),
    ],
    ids=["first-time", "past", "future", "target", "sender"],
)
def test_a_wrong_time_or_comp_id_is_rejected_and_logged_out(peer, spoil, why):
    peer.socket.sendall(framed(spoil(peer.text("0"))))
    peer.expect(f"35=3|45=2|373={why}")
    peer.expect("35=5")
    peer.send("5")
    peer.expect_close()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: framed(text, version="FIX.4.1"),
        lambda text: framed(text.replace("34=2|", "")),
        lambda text: framed(text.replace("35=0", "35=A") + "98=0|108=30|"),
        lambda text: b"8=FIX.4.4\x019=99999999\x01",
    ],
    ids=["version", "number", "logon", "huge"],
)
def test_what_cannot_be_rejected_is_logged_out_with_a_reason(peer, spoil):
    peer.socket.sendall(spoil(peer.text("0")))
    assert peer.expect("35=5")[58]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: framed(text, checksum=1),
        lambda text: framed(text, length=-20),
        lambda text: framed(text.replace("49=", "4garbled9=")),
        lambda text: framed(text.replace("35=0|34=2", "34=2|35=0")),
        lambda text: b"35=0\x01" + framed(text[5:]),
        lambda text: b"nonsense",
    ],
    ids=["checksum", "short", "tag", "third", "first", "noise"],
)
def test_a_garbled_message_is_ignored_and_does_not_count(peer, spoil):
    peer.socket.sendall(spoil(peer.text("0", number=2)))
    peer.is_in_step()


def test_a_length_that_is_too_long_takes_the_next_message_with_it(peer):
    peer.socket.sendall(framed(peer.text("0"), length=30))
    peer.send("0")
    peer.send("0")
    peer.expect("35=2|7=2|16=0")


@pytest.mark.parametrize(
    ("kind", "body", "answer"),
    [
        ("*", "", "373=11|372=*"),
        ("0", "999=HI|", "373=0|371=999"),
        ("0", "0=HI|", "373=0|371=0"),
        ("0", "-1=HI|", "373=0|371=-1"),
        ("0", "5000=HI|", "373=0|371=5000"),
        ("1", "", "373=1|371=112"),
        ("D", refused_order().replace(f"55={NOWHERE}|", ""), "373=1|371=55"),
        ("0", "55=GLDD|", "373=2|371=55"),
        ("0", "112=|", "373=4|371=112"),
        ("D", refused_order() + "21=4|", "373=5|371=21"),
        ("D", refused_order().replace("38=1", "38=+200.00"), "373=6|371=38"),
        ("D", refused_order() + "126=20040415|", "373=6|371=126"),
        ("D", refused_order() + "40=2|", "373=13|371=40"),
        ("D", refused_order() + "50=DESK|", "373=14|371=50"),
        ("D", refused_order() + "386=1|625=A|336=B|", "373=15|371=625"),
        ("D", refused_order() + "386=3|336=A|336=B|", "373=16|371=386"),
        ("4", "36=2|123=Y|", "373=5|371=36"),
        ("2", "7=5|16=2|", "373=5|371=16"),
    ],
    ids=range(18),
)
def test_an_invalid_message_is_rejected_and_counts(peer, kind, body, answer):
    peer.send(kind, body)
    peer.expect(f"35=3|45=2|{answer}")
    peer.is_in_step()


def test_a_reject_goes_back_the_way_that_the_message_came(peer):
    peer.send("0", header="115=FIRM|116=DESK|144=|")
    peer.expect("35=3|128=FIRM|129=DESK|145=|371=144|373=4")


def test_any_order_of_fields_an_empty_group_and_raw_data_are_valid(peer):
    body = "|".join(reversed(refused_order().split("|")[:-1])) + "|386=0|354=3|355=a\x01b|"
    peer.socket.sendall(framed(f"35=D|56=ZARABA|52={stamp()}|49={peer.name}|34=2|{body}"))
    peer.expect("35=8|39=8|103=1")


def test_a_valid_message_that_the_venue_does_not_take_gets_a_business_reject(peer):
    peer.send("B", "148=Hello|")
    peer.expect("35=j|45=2|372=B|380=3")


def test_a_reject_from_the_peer_only_counts(peer):
    peer.send("3", "45=1|")
    peer.is_in_step()


@pytest.mark.parametrize(("body", "following"), [("36=25|", 25), ("36=2|123=N|", 2)])
def test_a_sequence_reset_holds_whatever_its_own_number(peer, body, following):
    peer.send("4", body, number=0)
    peer.number = following
    peer.is_in_step()


def test_a_sequence_reset_cannot_go_back(peer):
    peer.send("4", "36=1|", number=2)
    peer.expect("35=3|373=5")
    peer.is_in_step()


def test_a_gap_fill_beyond_a_gap_is_a_gap_itself(peer):
    peer.send("4", "36=20|123=Y|", number=10)
    peer.expect("35=2|7=2|16=0")


def test_a_resend_repeats_reports_and_fills_the_gaps_between_them(peer):
    peer.is_in_step()
    peer.send("D", refused_order())
    first = peer.expect("35=8|34=3")
    peer.is_in_step()
    peer.send("2", "7=1|16=0|")
    peer.expect("35=4|34=1|43=Y|123=Y|36=3")
    peer.expect(f"35=8|34=3|43=Y|122={first[52]}|17={first[17]}")
    peer.expect("35=4|34=4|36=5")
    assert peer.is_in_step()[34] == "5"


def test_a_resend_request_is_served_across_a_gap_of_our_own(peer):
    peer.send("2", "7=1|16=1|", number=4)
    peer.expect("35=4|34=1|36=2")
    peer.expect("35=2|7=2|16=0")
    peer.send("4", "36=4|123=Y|", header=again())
    peer.number = 5
    peer.is_in_step()


def test_silence_gets_a_heartbeat_a_test_request_and_then_the_end(connect):
    peer = connect()
    peer.log_on(interval=1)
    kinds = [message[35] for message in iter(peer.receive, None)]
    assert kinds in (["0", "1"], ["1"]), "a busy machine may pass the heartbeat's moment"


def test_garbled_split_and_truncated_traffic_disturbs_no_other_session(peer, connect, venue):
    random = Random(5)
    for _ in range(25):
        noisy = connect()
        noisy.log_on()
        texts = [noisy.text("D", refused_order()), noisy.text("V", "262=m|263=1|264=0|267=1|269=0|146=1|55=GLDD|")]
        for text in texts * 3:
            at = random.randrange(len(text))
            data = framed(
                text[:at] + random.choice(["", "|", "=", "\xff", "9" * 30, " ", "-"]) + text[at + random.randrange(3) :]
            )
            try:
                noisy.socket.sendall(data[: random.choice([None, None, None, at])])
            except OSError:
                break
        noisy.socket.close()
    peer.is_in_step()
    assert "Traceback" not in venue.log.read_text()
