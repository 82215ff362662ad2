import csv
import json
from collections import Counter

import pytest

from tests.support.venue import zaraba

HEADER = "time,action,account,order,symbol,side,price,quantity,condition\n"
REFERENCE = "2026-08-07T08:00:00,reference,,,GLD-202706,,20000,,\n"


def replay(tmp_path, rows, encoding="utf-8"):
    (tmp_path / "orders.csv").write_text(HEADER + REFERENCE + rows, encoding)
    return zaraba("replay", "orders.csv", cwd=tmp_path)


def assert_one_line(done, words):
    assert (done.returncode != 0, done.stdout, len(done.stderr.splitlines())) == (True, "", 1), done.stderr
    assert words in done.stderr


def test_replay_prints_events_as_json_lines_and_leaves_nothing_behind(tmp_path):
    rows = """2026-08-07T09:00:00,new,A,a1,GLD-202706,buy,20000,5,
2026-08-07T09:00:01,amend,A,a1,,,20001,4,
2026-08-07T09:00:02,new,B,b1,GLD-202706,SELL,,1,FAK
2026-08-07T09:00:03,new,B,b2,GLD-202706,sell,20000.00001,1,
2026-08-07T09:00:04,new,B,b3,GLD-202704,sell,20000,1,
2026-10-07T15:46:00,wait,,,,,,,
"""
    events = [json.loads(line) for line in replay(tmp_path, rows, "utf-16").stdout.splitlines()]
    assert [event.get("reason", event["event"]) for event in events] == [
        "accepted", "amended", "accepted", "trade", "off_tick", "no_reference_price", "expired",
    ]  # fmt: skip
    assert [events[3][name] for name in ("price", "quantity", "buy_order", "sell_order")] == ["20001", 1, "a1", "b1"]
    assert (events[-1]["time"], events[-1]["quantity"]) == ("2026-08-07T15:45:00.000+09:00", 3)
    assert [path.name for path in tmp_path.iterdir()] == ["orders.csv"]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2026-08-07T09:00:00,new,A,a1,GLD-202706,buy,cheap,5,", "line 3: price 'cheap' is not a number"),
        ("2026-08-07T09:00:00,new,A,a1,GLD-202706,long,1,5,", "line 3: side 'long'"),
        ("2026-08-07T09:00:00,cancel,A,,,,,,", "line 3: order is empty"),
        ("2026-08-07T07:00:00,wait", "line 3: time 2026-08-07T07:00:00.000+09:00 is before"),
        ("2026-08-07T09:00:00,reference,,,GLD-202707,,1,,", "line 3: GLD-202707 is not a contract"),
    ],
)
def test_a_bad_row_is_reported_with_its_line(tmp_path, row, words):
    assert_one_line(replay(tmp_path, row), words)


def test_cmes_order_flow_gives_cmes_fills(market_data):
    events = map(json.loads, zaraba("replay", market_data / "flow/cme-orders.csv").stdout.splitlines())
    names = "buy_order", "sell_order", "price", "quantity"
    ours = Counter(tuple(str(event[name]) for name in names) for event in events if event["event"] == "trade")
    with (market_data / "flow/cme-trades.csv").open() as file:
        assert ours == Counter(tuple(row[name] for name in names) for row in csv.DictReader(file))


def test_contracts_lists_a_days_months(venue):
    lines = zaraba("contracts", "--on", "2026-08-07", "--product", "GLD").stdout.splitlines()
    assert lines[0].startswith("symbol,product,contract_month,last_trading_day,")
    assert (len(lines), lines[-1][:33]) == (7, "GLD-202706,GLD,202706,2027-06-25,")
    own = zaraba("contracts", "--on", "2026-08-07", "--product", "GLD", "--data", venue.folder.path, **venue.env)
    assert own.stdout.splitlines() == lines


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("contracts --on someday", "not a date"),
        ("contracts --on 2026-08-07 --product NOPE", "no product NOPE"),
        ("replay missing.csv", "missing.csv: No such file"),
        ("verify --data nowhere", "no venue in"),
        ("demo --port 99999", "not a port"),
    ],
)
def test_a_failure_is_one_line(tmp_path, arguments, words):
    assert_one_line(zaraba(*arguments.split(), cwd=tmp_path), words)


def test_a_busy_port_and_a_folder_in_use_are_clear_errors(venue, tmp_path):
    assert_one_line(zaraba("demo", "--data", tmp_path, "--port", venue.port), f"Port {venue.port} is already in use")
    assert_one_line(zaraba("demo", "--data", venue.folder.path, "--port", 0), "already running")
    assert_one_line(zaraba("serve", "--data", venue.folder.path, "--port", 0), "holds a demo")


def test_loss_cut_gives_both_bounds_or_the_rule_that_is_broken():
    terms = [
        "loss-cut",
        "DREDB-202612",
        "--side",
        "sell",
        "--price",
        "12,300",
        "--level",
        13000,
        "--quantity",
        1,
        "--limit",
    ]
    quote = json.loads(zaraba(*terms, 14700, "--json").stdout)
    assert [quote[name] for name in ("minimum_deposit", "maximum_exchange_margin", "worst_loss")] == [
        "95600",
        "67600",
        "96000",
    ]
    assert_one_line(zaraba(*terms, 14680), "at least 13% above the loss-cut level 13000: 14690 or above")


def test_replay_trades_an_option_and_a_spread(tmp_path):
    rows = ["reference,,,GLD-202704,,19990,,", "reference,,,225OP-202609-C65000,,1500,,"]
    for symbol, price in (("225OP-202609-C65000", 1505), ("GLD-202704/202706", -2)):
        rows += [f"new,{side},{side}{price},{symbol},{side},{price},1," for side in ("buy", "sell")]
    events = map(
        json.loads, replay(tmp_path, "".join(f"2026-08-07T09:00:00,{row}\n" for row in rows)).stdout.splitlines()
    )
    assert [(event["event"], event["price"]) for event in events if event["event"] != "accepted"] == [
        ("trade", "1505"),
        ("trade", "-2"),
        ("leg", "19988"),
        ("leg", "19990"),
    ]


def test_a_reference_waits_for_its_contract_and_an_amend_cannot_turn_an_order(tmp_path):
    rows = "2026-08-07T09:00,reference,,,GLD-202708,,20000\n2026-08-27T09:00,new,A,a1,GLD-202708,buy,20000,1\n"
    events = map(json.loads, replay(tmp_path, rows + "2026-08-27T09:00,amend,A,a1,,sell,20001").stdout.splitlines())
    assert [event.get("reason", event["event"]) for event in events] == ["accepted", "invalid_request"]


def test_a_misspelt_column_is_not_ignored(tmp_path):
    (tmp_path / "orders.csv").write_text(HEADER.replace("condition", "conditions"))
    assert_one_line(zaraba("replay", tmp_path / "orders.csv"), "Did you mean condition?")


def test_replay_measures_a_maker_to_the_millisecond(tmp_path):
    rows = [
        f"2026-08-07T09:00:00,{row}"
        for month in ("202704", "202706")
        for row in (
            f"reference,,,GLD-{month},,20000,,",
            f"new,M,b{month},GLD-{month},buy,19997,20,",
            f"new,M,s{month},GLD-{month},sell,20003,20,",
        )
    ]
    rows += ["2026-08-07T09:00:01.250,cancel,M,b202704,,,,,", "2026-08-07T09:01:00,wait,,,,,,,"]
    (tmp_path / "orders.csv").write_text(HEADER + "\n".join(rows))
    last = json.loads(zaraba("replay", "orders.csv", "--measure", "M=GLD-PMM1", cwd=tmp_path).stdout.splitlines()[-1])
    assert [last[name] for name in ("event", "date", "met_seconds", "due_seconds")] == [
        "performance",
        "2026-08-07",
        1.25,
        60,
    ]


def test_incentives_gives_a_total_or_says_what_is_wrong():
    done = zaraba("incentives", "SHRU-PMM1", "--rate", "40", "--volume", "5,000", "--also", "RSS3-PMM4=10", "--json")
    assert json.loads(done.stdout)["total"] == "750000"
    assert_one_line(zaraba("incentives", "GLD-PMM", "--volume", "1"), "The nearest are GLD-PMM1")
    assert_one_line(zaraba("incentives", "JBS-LP", "--volume", "1", "--holiday"), "does not trade on holidays")
