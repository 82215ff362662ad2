"""Each of a venue's processes, run alone."""

import asyncio
import os
import socket
import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial

from django.conf import settings
from django.core.management import execute_from_command_line

from exchange.connection import journal, journals
from zaraba.folder import VenueError
from zaraba.runtime.duty import Duty
from zaraba.runtime.listener import listen
from zaraba.runtime.loop import run_until_stopped

READ_WAIT_MS = 50
FEW, MANY = 10, 2_000
RECORDER_REST_S, CLEARING_REST_S, METER_REST_S = (0.01, 0.2), (0.05, 0.4), (0.1, 0.4)
"""After a step of few commands, and of more. A step of one costs as much as one of a hundred, so a flow is left to
gather. After a step of many there is no rest."""
READER_NICENESS = 10
"""Where processors are short, an order's answer comes before its records."""
ARCHIVE_EVERY_S = 2.0


def valkey(args: Namespace) -> None:
    from zaraba.runtime.valkey import arguments

    lock = settings.FOLDER.lock()
    if lock is None:
        raise VenueError(f"Another venue is running on {settings.FOLDER.path}")
    os.set_inheritable(lock.fileno(), True)
    command = arguments(settings.FOLDER)
    os.execv(command[0], command)


def worker(args: Namespace) -> None:
    from zaraba.runtime.matching import run_worker

    if args.partition not in settings.PARTITIONS:
        raise VenueError(
            f"There is no partition {args.partition}. ZARABA_PARTITIONS gives {', '.join(settings.PARTITIONS)}"
        )
    run_worker(journal(args.partition))


def _read_until_stopped(step: Callable[[], int], rest_s: tuple[float, float]) -> None:
    def step_and_rest() -> None:
        if (commands := step()) < MANY:
            time.sleep(rest_s[commands > FEW])

    os.nice(READER_NICENESS)
    run_until_stopped(step_and_rest)


def recorder(args: Namespace) -> None:
    from exchange.recording.archivist import Archivist
    from exchange.recording.recorder import Recorder
    from exchange.relay import Relay

    relay = Duty(Relay.name, journal(), Relay(*journals()).step)
    reader = Duty(Recorder.name, journal(), partial(Recorder(*journals()).step, READ_WAIT_MS))
    archivists = [Duty(Archivist.name, each, Archivist(each, settings.RETAIN_DAYS).step) for each in journals()]
    archive_at = 0.0

    def step() -> int:
        nonlocal archive_at
        # The reader goes first, since it is what notices a database that has lost commits.
        commands = reader.step()
        relay.step()
        if time.monotonic() >= archive_at and not sum(each.step() for each in archivists):
            archive_at = time.monotonic() + ARCHIVE_EVERY_S
        return commands

    _read_until_stopped(step, RECORDER_REST_S)


def clearing(args: Namespace) -> None:
    from clearing.house import ClearingHouse

    house = Duty(ClearingHouse.name, journal(), ClearingHouse(*journals()).step)
    _read_until_stopped(house.step, CLEARING_REST_S)


def meter(args: Namespace) -> None:
    from marketmaker.meter.reader import MeterReader

    readers = [Duty(MeterReader.name, each, MeterReader(each).step) for each in journals()]
    _read_until_stopped(lambda: sum(reader.step() for reader in readers), METER_REST_S)


def _listener(args: Namespace) -> socket.socket:
    return listen(args.host, args.port) if args.fd is None else socket.socket(fileno=args.fd)


def web(args: Namespace) -> None:
    from zaraba.runtime.web import serve_on

    if not (os.environ.get("ZARABA_SECRET_KEY") or settings.FOLDER.secret_key.exists()):
        raise VenueError("Set ZARABA_SECRET_KEY, the same for every web process, or give --data a venue's folder")
    serve_on(_listener(args))


def fix(args: Namespace) -> None:
    from terminal.fix.acceptor import serve_on

    asyncio.run(serve_on(_listener(args)))


def bots(args: Namespace) -> None:
    from zaraba.demo.bots import run

    if not settings.DEMO:
        raise VenueError("Bots trade in a demo only")
    asyncio.run(run())


def manage(args: Namespace) -> None:
    execute_from_command_line(["zaraba manage", *args.arguments])
