import re

import pytest

from tests.terminal.fix.peer import order, stamp


def change(key, original, symbol, side=1, **terms):
    return f"41={original}|" + order(key, symbol, side, **terms)


def cancel(key, original, symbol, side=1):
    return f"11={key}|41={original}|55={symbol}|54={side}|60={stamp()}|"


def test_an_order_is_filled_replaced_twice_and_cancelled_without_waiting_for_answers(peer, venue):
    symbol, other = "TSR2-202610", venue.api("trader2")
    at = float(other.get(f"/contracts/{symbol}").json()["reference_price"]) // 1
    for price in (at, at + 1):
        other.order(symbol, "sell", price, 1)
    peer.send("D", order("f1", symbol, price=at + 1, lots=5))
    peer.send("G", change("f2", "f1", symbol, price=at - 1, lots=6))
    peer.send("G", change("f3", "f2", symbol, price=at - 2, lots=4))
    peer.send("H", f"11=f3|55={symbol}|54=1|790=ask|")
    peer.send("F", cancel("f4", "f3", symbol))
    peer.send("F", cancel("f5", "f4", symbol))
    peer.expect("150=0|39=0|11=f1|1=ALPHA-1|151=5|14=0")
    peer.expect(f"150=F|39=1|31={at:g}|32=1|151=4|14=1")
    peer.expect(f"150=F|39=1|31={at + 1:g}|151=3|14=2|6={at + 0.5:g}")
    peer.expect("150=5|39=1|11=f2|41=f1|38=6|151=4")
    peer.expect(f"150=5|11=f3|41=f2|44={at - 2:g}|151=2")
    peer.expect("150=I|11=f3|790=ask|14=2")
    peer.expect("150=4|39=4|11=f4|41=f3|151=0|14=2")
    peer.expect("35=9|11=f5|39=4|434=1|102=0")
    assert venue.api().get("/orders/f1").json()["status"] == "cancelled"


@pytest.mark.parametrize(
    ("spoil", "reason", "code"),
    [
        (("44=8700", "44=8700.5"), "off_tick", 99),
        (("38=1", "38=1.5"), "invalid_quantity", 13),
        (("38=1", "38=501"), "order_too_large", 3),
        (("44=8700|", ""), "invalid_price", 99),
        (("54=1", "54=5"), "invalid_request", 99),
        (("54=1", "54=1|59=2"), "condition_not_allowed", 11),
        (("54=1", "54=1|111=1"), "invalid_request", 99),
        (("54=1", "54=1|1=BETA-1"), "unknown_account", 15),
        (("11=r", "11=two words"), "invalid_request", 99),
    ],
)
def test_a_refusal_has_the_reason_that_every_way_in_gives(peer, spoil, reason, code):
    peer.send("D", order("r", "PLT-202610", price=8700).replace(*spoil))
    assert peer.expect(f"150=8|39=8|103={code}")[58].startswith(f"{reason}: ")


def test_the_same_order_again_is_its_status_and_another_under_its_id_a_duplicate(peer):
    symbol = "PLT-202608"
    peer.send("D", order("twice", symbol, price=8600))
    number = peer.expect("150=0")[37]
    peer.send("D", order("twice", symbol, price=8600), header="97=Y|")
    peer.expect(f"150=I|39=0|37={number}")
    peer.send("D", order("twice", symbol, price=8601))
    peer.expect("150=8|103=6")
    peer.send("F", cancel("c", "never", symbol))
    peer.expect("35=9|37=NONE|102=1")
    peer.send("G", change("c", "twice", symbol, side=2, price=8600))
    peer.expect("35=9|434=2|39=0|102=99")


def test_orders_from_other_ways_in_can_be_cancelled_and_their_changes_are_reported(connect, venue):
    peer, symbol, api = connect("trader2"), "SOYB-202612", venue.api("trader2")
    at = api.get(f"/contracts/{symbol}").json()["reference_price"]
    api.order(symbol, "buy", at, 3, client_order_id="by-rest")
    venue.api("maker").order(symbol, "sell", at, 1)
    peer.log_on()
    peer.send("F", cancel("c", "by-rest", symbol))
    peer.expect(f"150=4|41=by-rest|14=1|6={at}")
    peer.send("D", order("by-fix", symbol, price=at) + "59=1|")
    peer.expect("150=0|59=1")
    api.patch("/orders/by-fix", json={"quantity": 2})
    peer.expect("150=D|38=2")
    peer.send("D", order("ioc", symbol, price=at) + "59=3|")
    peer.expect("150=0")
    peer.expect("150=4|11=ioc|58=condition")

    peer.send("AF", f"584=s|585=1|55={symbol}|")
    peer.expect("150=I|11=by-fix|584=s|911=1|912=Y")
    peer.send("q", f"11=all|530=1|55={symbol}|60={stamp()}|")
    peer.expect("150=4|11=by-fix")
    peer.expect("35=r|11=all|531=1|533=1")
    peer.send("q", f"11=bad|530=1|55=NOPE|60={stamp()}|")
    peer.expect("35=r|531=0|532=1")


def test_a_spread_is_reported_with_its_legs(peer, venue):
    symbol = "SILV-202610/202612"
    venue.api("trader2").order(symbol, "sell", "0.5")
    peer.send("D", order("spread", symbol, price="0.5"))
    peer.expect("150=0")
    peer.expect(f"150=F|39=2|442=3|55={symbol}|14=1")
    legs = [peer.expect("150=F|442=2|14=1") for _ in range(2)]
    assert {(leg[55], leg[54]) for leg in legs} == {("SILV-202612", "1"), ("SILV-202610", "2")}


def test_market_data_is_a_snapshot_and_then_increments(peer, venue):
    symbol, api = "GLDM-202610", venue.api("trader2")
    api.order(symbol, "buy", 21790, 4, client_order_id="md")
    request = "262={}|263={}|264=0|265=1|267=3|269=0|269=1|269=2|146=1|55={}|"
    peer.send("V", request.format("m", 1, symbol))
    peer.expect(f"35=W|262=m|55={symbol}|268=1|269=0|270=21790|271=4")
    venue.api("maker").order(symbol, "sell", 21790, 1)
    peer.expect("35=X|279=0|269=2|270=21790|271=1")
    peer.expect("35=X|279=1|269=0|270=21790|271=3")
    api.delete("/orders/md")
    peer.expect("35=X|279=2|269=0|270=21790|271=")
    for key, kind, name, why in [("m", 1, symbol, 1), ("n", 0, "NOPE", 0)]:
        peer.send("V", request.format(key, kind, name))
        peer.expect(f"35=Y|262={key}|281={why}")
    peer.send("V", request.format("m", 2, symbol))
    peer.is_in_step()
    api.order(symbol, "buy", 21780)
    peer.is_in_step()


def test_a_read_token_cannot_trade_and_revoking_it_logs_the_session_out(connect, venue):
    peer, pages = connect("trader2"), venue.signed_in("trader2")
    page = pages.submit("/accounts/tokens/", name="fix", scope="read").text
    peer.send("A", "98=0|108=30|553=trader2|554={}|".format(re.search(r"zrb_[\w-]+", page)[0]))
    peer.expect("35=A")
    peer.send("D", order("read", "PLT-202610", price=8700))
    assert peer.expect("150=8")[58].startswith("forbidden")
    pages.submit(re.search(r"/accounts/tokens/\d+/revoke/", page)[0])
    assert peer.expect("35=5")[58].startswith("access_changed")
