"""`zaraba replay`."""

import sys
from argparse import Namespace

import msgspec

from zaraba.commands.contracts import rulebook_for
from zaraba.replay.order_file import read_order_file
from zaraba.replay.output import shown
from zaraba.replay.session import Replay


def run(args: Namespace) -> None:
    """Prints nothing unless the whole file runs."""
    replay = Replay(rulebook_for(args), read_order_file(args.file))
    lines = [fields for event in replay.events() if (fields := shown(replay.state, event))]
    sys.stdout.buffer.write(msgspec.json.Encoder().encode_lines(lines))
    for symbol, line in replay.waiting.items():
        print(
            f"zaraba: {line.row.error(f'{symbol} was never listed, so this reference was not used')}", file=sys.stderr
        )
