"""Each of a venue's processes, run alone."""

import asyncio
import os
import socket
import time
from argparse import Namespace
from contextlib import suppress

from django.conf import settings
from django.core.management import execute_from_command_line

from exchange.connection import journal
from exchange.journal.streams import UNREACHABLE
from zaraba.folder import VenueError
from zaraba.runtime.listener import listen
from zaraba.runtime.loop import run_until_stopped

READ_WAIT_MS = 50
METER_BUSY, METER_REST_S = 1_000, 0.15
"""After a step of fewer commands the meter rests, since each step rewrites every maker's day."""


def valkey(args: Namespace) -> None:
    from zaraba.runtime.valkey import arguments

    lock = settings.FOLDER.lock()
    if lock is None:
        raise VenueError(f"Another venue is running on {settings.FOLDER.path}")
    os.set_inheritable(lock.fileno(), True)
    command = arguments(settings.FOLDER)
    os.execv(command[0], command)


def worker(args: Namespace) -> None:
    from exchange.journal.worker import Worker

    running = Worker(journal())
    run_until_stopped(running.step)
    with suppress(*UNREACHABLE):
        running.stop()


def recorder(args: Namespace) -> None:
    from exchange.recording.recorder import Recorder
    from exchange.relay import Relay

    relay, reader = Relay(journal()), Recorder(journal())
    run_until_stopped(lambda: (relay.step(), reader.step(READ_WAIT_MS)))


def clearing(args: Namespace) -> None:
    from clearing.house import ClearingHouse

    house = ClearingHouse(journal())
    run_until_stopped(lambda: house.step(READ_WAIT_MS))


def meter(args: Namespace) -> None:
    from marketmaker.meter.reader import MeterReader

    reader = MeterReader(journal())

    def step() -> None:
        if reader.step(READ_WAIT_MS) < METER_BUSY:
            time.sleep(METER_REST_S)

    run_until_stopped(step)


def web(args: Namespace) -> None:
    from zaraba.runtime.web import serve_on

    serve_on(listen(args.host, args.port) if args.fd is None else socket.socket(fileno=args.fd))


def bots(args: Namespace) -> None:
    from zaraba.demo.bots import run

    if not settings.DEMO:
        raise VenueError("Bots trade in a demo only")
    asyncio.run(run(journal()))


def manage(args: Namespace) -> None:
    execute_from_command_line(["zaraba manage", *args.arguments])
