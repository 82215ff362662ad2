"""`zaraba replay`."""

import sys
from argparse import Namespace

import msgspec

from exchange.rulebook.book import RuleError
from marketmaker.meter.watch import Watch
from marketmaker.models import Programme
from zaraba.commands.contracts import rulebook_for
from zaraba.commands.incentives import programme_named
from zaraba.replay.order_file import read_order_file
from zaraba.replay.output import performance, shown
from zaraba.replay.session import Replay


def run(args: Namespace) -> None:
    """Prints nothing unless the whole file runs."""
    rulebook, orders = rulebook_for(args), read_order_file(args.file, getattr(args, "encoding", None))
    watches = [Watch(0, programme_named(rulebook, code), [account]) for account, code in args.measure]
    for watch in watches:
        if watch.programme.role != Programme.Role.PMM:
            raise RuleError(f"{watch.programme.code} has no quoting requirement to measure")
        if all(line.account != watch.accounts[0] for line in orders):
            print(f"zaraba: {args.file.name} has no order of account {watch.accounts[0]}", file=sys.stderr)
    replay = Replay(rulebook, orders, watches)
    lines = [fields for event in replay.events() if (fields := shown(replay.state, event))]
    replay.meter.settle()
    lines += [fields for watch in watches for fields in performance(watch, replay.state.now_ms)]
    sys.stdout.buffer.write(msgspec.json.Encoder().encode_lines(lines))
    for symbol, line in replay.waiting.items():
        print(
            f"zaraba: {line.row.error(f'{symbol} was never listed, so this reference was not used')}", file=sys.stderr
        )
