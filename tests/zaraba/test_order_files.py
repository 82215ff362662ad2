"""Order files as traders and other systems write them. What a row says is honoured, or refused with the cause."""

import io
import json
import sys
from argparse import Namespace

import openpyxl
import pytest

from exchange.files.decoding import FileError
from exchange.files.remarks import collecting
from zaraba.commands import replay as command
from zaraba.commands.contracts import rulebook_for
from zaraba.replay import progress, session
from zaraba.replay.order_file import OrderFile, read_order_file
from zaraba.replay.output import shown
from zaraba.replay.session import Replay
from zaraba.replay.survey import Survey

HEADER = "time,action,account,order,symbol,side,price,quantity"
FIX_NAMES = "TransactTime,MsgType,Account,ClOrdID,Symbol,Side,Price,OrderQty,TimeInForce,OrdType,OrigClOrdID"
GOLD, AT = "GLD-202706", "2026-08-07T09:00:00"
REFERENCE = f"reference,,,{GOLD},,20000,"


@pytest.fixture
def write(tmp_path):
    def write(header, *rows, at=AT, encoding="utf-8"):
        path = tmp_path / "orders.csv"
        path.write_text("\n".join([header, *(f"{at},{row}" for row in rows)]), encoding)
        return path

    return write


def arguments(path):
    return Namespace(file=path, data=None, measure=[])


def meanings(path):
    return [line._replace(row=None, order_type=None, for_the_day=None) for line in read_order_file(path)]


def outcomes(replay):
    events = filter(None, (shown(replay.state, event) for event in replay.events()))
    return [f"{event['event']} {event.get('message') or event.get('order') or event['quantity']}" for event in events]


def run(path):
    return outcomes(Replay(rulebook_for(arguments(path)), read_order_file(path)))


def test_columns_and_words_go_by_their_usual_names(write):
    plain = f"new,A,a1,{GOLD},buy,,5,,20100,open", f"new,A,a2,{GOLD},sell,20000,5,FAK,,close", "cancel,A,a1"
    expected = meanings(write(f"{HEADER},condition,stop,effect", *plain))
    api = "timestamp,request_type,account,client_order_id,symbol,side,limit_price,qty,time_in_force,stop_price,effect"
    rows = f"NEW,A,a1,{GOLD},B,MKT,5,DAY,20100,O", f"Add,A,a2,{GOLD},s,20000,5,IOC,,C", "CXL,A,a1"
    assert meanings(write(api, *rows)) == expected
    japanese = "日時,操作,口座,注文番号,銘柄,売買,価格（円）,数量,執行条件,逆指値,新規返済"
    rows = f"新規,A,a1,{GOLD},買建,成行,5,当日,20100,", f"発注,A,a2,{GOLD},売,20000,5,ＦＡＫ,,返済", "取消,A,a1"
    assert meanings(write(japanese, *rows, encoding="cp932")) == expected
    rows = f"D,A,a1,{GOLD},1,,5,0,20100,O,3", f"D,A,a2,{GOLD},2,20000,5,3,,C,2", "F,A,a1"
    names = "TransactTime,MsgType,Account,ClOrdID,Symbol,Side,Price,OrderQty,TimeInForce,StopPx,PositionEffect,OrdType"
    for header in (names, "60,35,1,11,55,54,44,38,59,99,77,40", names.replace("Side", "Side (54)")):
        assert meanings(write(header, *rows, at="20260807-00:00:00.000")) == expected


@pytest.mark.parametrize(
    ("more", "row", "words"),
    [
        ("", f"new,A,a1,{GOLD},1,20000,5", "read only under FIX's headings"),
        (",condition", f"new,A,a1,{GOLD},B,20000,5,3", "read only under FIX's headings"),
        (",sotp", "wait", "Did you mean stop?"),
        (",stop_prise", "wait", "Did you mean stop?"),
        (",stop,StopPx", "wait", "stop appears twice"),
        (",MinQty", f"new,A,a1,{GOLD},B,20000,5,2", "minqty '2' could change the order"),
        (",post_only", f"new,A,a1,{GOLD},B,20000,5,yes", "could change the order"),
        (",limit_price", f"new,A,a1,{GOLD},B,,5,20000", "limit_price '20000' could change the order"),
        (",new_price", "amend,A,a1,,,,,20001", "could change the order"),
        (",type", f"new,A,a1,{GOLD},B,,5,limit", "a limit order cannot have no price"),
        (",type", f"new,A,a1,{GOLD},B,20000,5,market", "a market order cannot have a price"),
        (",type", f"new,A,a1,{GOLD},B,20100,5,stop", "a stop order cannot have a price and no stop"),
        (",type", f"new,A,a1,{GOLD},B,20000,5,iceberg", "order_type 'iceberg' is not one of"),
        (",effect", f"new,A,a1,{GOLD},転売,20000,5,open", "contradicts effect"),
        (",OrigClOrdID", f"new,A,a1,{GOLD},B,20000,5,a0", "a new row cannot use original_order"),
        ("", f"{REFERENCE}5", "a reference row cannot use quantity"),
        ("", f"wait,A,a1,{GOLD},B,20000,5", "a wait row cannot use account"),
    ],
)
def test_what_could_change_an_order_and_cannot_be_honoured_is_refused(write, more, row, words):
    with pytest.raises(FileError) as caught:
        read_order_file(write(HEADER + more, row))
    assert words in str(caught.value)


def test_any_other_column_is_named_in_a_warning(write):
    with collecting() as remarks:
        (line,) = read_order_file(write(f"{HEADER},id,note,post_only", f"new,A,a1,{GOLD},B,20000,5,7,hedge,no"))
    assert line.order == "a1"
    assert [text.rpartition(": ")[2] for text in remarks] == ["id, note, post_only"]


def test_orders_are_read_from_every_sheet(tmp_path):
    book = openpyxl.Workbook()
    for sheet, key in ((book.active, "a1"), (book.create_sheet(), "a2")):
        for row in (HEADER, f"{AT},new,A,{key},{GOLD},sell,20000,5"):
            sheet.append(row.split(","))
    book.save(tmp_path / "orders.xlsx")
    assert [line.order for line in read_order_file(tmp_path / "orders.xlsx")] == ["a1", "a2"]


def test_an_amend_or_a_cancel_may_only_repeat_what_it_cannot_change(write):
    own = f"A,a1,{GOLD},sell,20000,5,GTD,2026-08-10"
    wrong = ["amend,A,a1,,,,,,2026-08-14", "amend,A,a1,,,,,GTC,,close", "amend,A,a1,,,MKT", "amend,A,a1,,,,,DAY"]
    wrong += ["cancel,A,a1,,,20001", "cancel,A,a1,,,,2", "cancel,A,a1,GLD-202704,buy"]
    rows = REFERENCE, f"new,{own}", *wrong, f"amend,{own}", f"cancel,{own}"
    amend, cancel = "rejected An amendment cannot change an order's", "rejected A cancel ends the whole order, and this"
    assert run(write(f"{HEADER},condition,until,effect", *rows)) == [
        "accepted a1",
        *(f"{amend} {named}" for named in ("until", "condition, effect", "order_type", "condition")),
        *(f"{cancel} one names another {named}" for named in ("price", "quantity", "symbol, side")),
        "amended a1",
        "cancelled a1",
    ]


def test_a_fix_replace_gives_its_order_another_name(write):
    rows = [f"D,A,a1,{GOLD},1,20000,5,0,2", f"G,A,a2,{GOLD},1,20001,5,0,2,a1", f"D,A,a2,{GOLD},1,20000,1,0,2"]
    assert run(write(FIX_NAMES, REFERENCE, *rows, f"F,A,a3,{GOLD},1,,5,,,a2", at="20260807-00:00:00")) == [
        "accepted a1",
        "amended a1",
        "rejected The id a2 already belongs to a different order",
        "cancelled a1",
    ]


def test_a_counterparty_ignores_case_and_an_underlying_must_exist(write):
    rows = REFERENCE, f"new,A,a1,{GOLD},B,20000,5,b", f"new,B,b1,{GOLD},S,20000,5,a"
    assert run(write(f"{HEADER},counterparty", *rows))[-1] == "trade 5"
    with pytest.raises(FileError, match="N225 is not the underlying"):
        run(write(HEADER, "underlying,,,N225,,65000,"))


def test_a_streamed_replay_forgets_only_what_no_later_row_names(write, monkeypatch):
    monkeypatch.setattr(session, "FORGET_EVERY_ROWS", 1)
    orders = [f"new,A,a{number},{GOLD},B,{20000 if number % 2 else 1},1,IOC" for number in range(10)]
    path = write(f"{HEADER},condition", REFERENCE, f"new,A,rests,{GOLD},B,19990,1", *orders, orders[1], "cancel,A,a3")
    file = OrderFile(path)
    replay = Replay(rulebook_for(arguments(path)), file, survey=Survey(file.table))
    streamed, account = outcomes(replay), replay.state.accounts["A"]
    assert streamed == run(path)
    assert streamed[-2:] == ["repeated a1", "rejected Order a3 is already expired"]
    assert (list(account.orders), account.refused) == (["rests"], {})


def test_progress_shows_on_a_terminal_only(write, monkeypatch, capsys):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(progress, "EVERY_ROWS", 1)
    path = write(HEADER, REFERENCE, f"new,A,a1,{GOLD},B,20000,5")
    command.run(arguments(path))
    printed = capsys.readouterr()
    assert (json.loads(printed.out)["event"], printed.err) == ("accepted", "")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", terminal := Terminal())
        command.run(arguments(path))
    assert "Running row 1 of 2 (50%)" in terminal.getvalue()
    assert terminal.getvalue().endswith(" \r")


def test_nothing_is_printed_unless_the_whole_file_runs(write, monkeypatch, capsys):
    def exhausted(self):
        raise MemoryError

    monkeypatch.setattr(command, "SPOOLED_IN_MEMORY_BYTES", 1)
    rows = REFERENCE, f"new,A,a1,{GOLD},B,20000,5"
    with pytest.raises(FileError, match="line 4"):
        command.run(arguments(write(HEADER, *rows, f"new,A,a2,{GOLD},B,NaN,5")))
    monkeypatch.setattr(session.Meter, "settle", exhausted)
    with pytest.raises(ValueError, match="memory ran out"):
        command.run(arguments(write(HEADER, *rows)))
    assert capsys.readouterr().out == ""
