"""`zaraba replay`."""

import shutil
import sys
from argparse import Namespace
from tempfile import SpooledTemporaryFile, gettempdir
from typing import IO

import msgspec

from exchange.rulebook.book import RuleError
from marketmaker.meter.watch import Watch
from marketmaker.models import Programme
from zaraba.commands.contracts import rulebook_for
from zaraba.commands.incentives import programme_named
from zaraba.replay.order_file import OrderFile
from zaraba.replay.output import performance, shown
from zaraba.replay.progress import Progress
from zaraba.replay.session import Replay
from zaraba.replay.survey import Survey

SPOOLED_IN_MEMORY_BYTES = 8 * 2**20
RESERVE_BYTES = 8 * 2**20
"""Given back when memory runs out, so that there is room to say so."""


def run(args: Namespace) -> None:
    """Prints nothing unless the whole file runs."""
    progress, reserve = Progress(sys.stderr), bytearray(RESERVE_BYTES)
    with SpooledTemporaryFile(SPOOLED_IN_MEMORY_BYTES) as spool:
        try:
            _replay(args, spool, progress)
        except MemoryError:
            del reserve
            raise ValueError(
                f"{args.file}: memory ran out. A replay needs up to 500 MB, and more for the orders that rest in the "
                "book. Allow it more, or split the file by product"
            ) from None
        except OSError as error:
            raise OSError(f"The events cannot be kept in {gettempdir()}: {error}. Set TMPDIR to another") from None
        finally:
            progress.clear()
        spool.seek(0)
        shutil.copyfileobj(spool, sys.stdout.buffer)


def _replay(args: Namespace, spool: IO[bytes], progress: Progress) -> None:
    rulebook, orders = rulebook_for(args), OrderFile(args.file, getattr(args, "encoding", None))
    watches = [Watch(0, programme_named(rulebook, code), [account]) for account, code in args.measure]
    for watch in watches:
        if watch.programme.role != Programme.Role.PMM:
            raise RuleError(f"{watch.programme.code} has no quoting requirement to measure")
    survey = Survey(progress.through(orders.table, "Reading"))
    replay = Replay(rulebook, progress.through(orders, "Running", survey.rows), watches, survey)
    encoder = msgspec.json.Encoder()
    for event in replay.events():
        if fields := shown(replay.state, event):
            spool.write(encoder.encode(fields) + b"\n")
    replay.meter.settle()
    progress.clear()
    for watch in watches:
        spool.write(encoder.encode_lines(performance(watch, replay.state.now_ms)))
        if watch.accounts[0] not in survey.accounts:
            print(f"zaraba: {args.file.name} has no order of account {watch.accounts[0]}", file=sys.stderr)
    for symbol, line in replay.waiting.items():
        print(
            f"zaraba: {line.row.error(f'{symbol} was never listed, so this reference was not used')}", file=sys.stderr
        )
