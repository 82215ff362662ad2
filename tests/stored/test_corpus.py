"""Today's engine does to the first release's commands just what that release did."""

import json
import tarfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pytest

from exchange.engine import editions, snapshot
from exchange.engine.machine import apply, follow
from exchange.engine.state import State
from exchange.journal.codec import Batch, encode

RUNS = ["metals", "bonds", "shares"]
PRICES = ["reference", "lower", "upper", "breaker_reference", "open", "high", "low", "last", "mark"]
MARKET = ["listed", "closed", "volume", "rising", "falling", *PRICES]
FUNDS = ["cash", "securities", "paid_out", "under_call"]
HOLDING = ["position", "hedged", "cost", "flow", "buying", "selling"]
LOSS_CUT = ["order_id", "lots", "cost", "deposit"]


class Stretch(NamedTuple):
    """Some commands with their verdicts and events, and the release's snapshot after them."""

    steps: list
    snapshot: dict


@cache
def stretches(run):
    with tarfile.open(Path(__file__).with_name("format-1-corpus.tar.xz")) as archive:
        lines = [json.loads(line) for line in archive.extractfile(f"{run}.jsonl")]
    found, steps = [], []
    for line in lines:
        if "snapshot" in line:
            found.append(Stretch(steps, line["snapshot"]))
            steps = []
        else:
            batch = Batch(0, 1, b"", encode([line["record"]]), encode([line["events"]]), editions.FIRST)
            steps.append((*batch.records(), *batch.verdicts(), *batch.events()))
    return found


def pick(saved, names):
    return {name: saved[name] for name in names}


def essentials(saved):
    """The books, positions and funds of a snapshot, by the fields that the first release had."""
    return {
        "orders": [[order[0], *order[2:9], *order[10:12]] for order in saved["orders"] if order[6] == "open"],
        "markets": {market["symbol"]: pick(market, MARKET) for _, market in saved["markets"]},
        "funds": {account["terms"]["code"]: pick(account, FUNDS) for account, _ in saved["accounts"]},
        "positions": {
            (account["terms"]["code"], symbol): (
                pick(each, HOLDING),
                [pick(cut, LOSS_CUT) for cut in each["loss_cuts"]],
            )
            for account, holdings in saved["accounts"]
            for symbol, each in holdings.items()
            if any(pick(each, HOLDING).values())
        },
    }


@pytest.mark.parametrize("start", [0, 1, 2], ids=["the start", "the first snapshot", "the second snapshot"])
@pytest.mark.parametrize("run", RUNS)
def test_following_the_first_edition_gives_its_events_books_positions_and_funds(run, start):
    state = snapshot.load(encode(stretches(run)[start - 1].snapshot)) if start else State(edition=editions.FIRST)
    for stretch in stretches(run)[start:]:
        for record, verdict, events in stretch.steps:
            assert follow(state, record.command, record.time_ms, verdict) == events, record
        found, wanted = essentials(json.loads(snapshot.dump(state))), essentials(stretch.snapshot)
        for part in wanted:
            assert found[part] == wanted[part], part
        if start:
            state = snapshot.load(snapshot.dump(state))


@pytest.mark.parametrize("run", RUNS)
def test_todays_edition_goes_on_alike_from_the_first_editions_journal_and_from_its_snapshot(run):
    first, second, _ = stretches(run)
    worker, follower = snapshot.load(encode(first.snapshot)), State(edition=editions.FIRST)
    for record, verdict, _ in first.steps:
        follow(follower, record.command, record.time_ms, verdict)
    editions.advance(worker)
    editions.advance(follower)
    for record, _, _ in second.steps:
        events = apply(worker, record.command, record.time_ms)
        assert follow(follower, record.command, record.time_ms, events) == events, record
    assert json.loads(snapshot.dump(follower)) == json.loads(snapshot.dump(worker))
