"""`zaraba demo` and `zaraba serve`: a whole venue under one supervisor."""

import http.client
import socket
import sys
import threading
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress

from django.conf import settings
from django.contrib.auth.models import User
from django.db import connection

from exchange.connection import journal, journals
from exchange.journal.clock import Witness
from exchange.journal.pulses import BEAT_S, Pulses
from exchange.journal.server import UNREACHABLE
from exchange.models import Trade
from exchange.recording.reader import READERS, check_not_ahead, check_not_behind
from exchange.relay import Relay, offered_products, place_products
from exchange.rulebook.book import Rulebook
from exchange.rulebook.shipped import load_shipped
from zaraba.demo import setup
from zaraba.folder import VenueError
from zaraba.runtime import valkey
from zaraba.runtime.database import migrate
from zaraba.runtime.listener import listen
from zaraba.runtime.supervisor import Supervisor

LOCK_WAIT_S = 2.0
"""The children of a venue that was just killed take a moment to let go."""


def demo(args: Namespace) -> None:
    def populate() -> list[str]:
        setup.set_clock(args.at, paused=args.paused, skip_closed=not args.no_bots)
        logins = setup.populate(settings.FOLDER)
        return [f"  {name:8} password {login['password']}" for name, login in logins.items()] + [
            f"Passwords and API tokens are in {settings.FOLDER.logins}"
        ]

    _run(args, "127.0.0.1", populate, [] if args.no_bots else ["bots"])


def serve(args: Namespace) -> None:
    _run(args, args.host, _first_steps, [])


def prepare(args: Namespace) -> None:
    """What `serve` does before it starts the roles, for a venue whose roles run alone."""
    with valkey.reachable_journal():
        print("The database and the rulebook are up to date.", *_prepare(_first_steps), sep="\n")


def _first_steps() -> list[str]:
    if User.objects.filter(is_superuser=True).exists():
        return []
    return [f"Create the first member of staff with: zaraba manage --data {settings.FOLDER.path} createsuperuser"]


def _prepare(populate: Callable[[], list[str]]) -> list[str]:
    migrate()
    for each in journals():
        valkey.check_durable(each)
        check_not_ahead(each)
        check_not_behind(each)
        each.keep_time(Witness(each.partition))
    load_shipped()
    products = offered_products(Rulebook.stored())
    notes = [
        f"No product has the underlying {underlying} yet, which the settings name"
        for underlyings in (*settings.PARTITIONS.values(), settings.UNDERLYINGS)
        for underlying in sorted({*underlyings} - {product.underlying for product in products})
    ]
    if not place_products(products)[0].products:
        raise VenueError("The partition main would have no product. Check ZARABA_PARTITIONS and ZARABA_UNDERLYINGS")
    notes += populate()
    # Rules and accounts go ahead of the first order.
    relay = Relay(*journals())
    while relay.step():
        pass
    connection.close()
    return notes


@contextmanager
def _no_stalls() -> Iterator[None]:
    """The time for which a venue stood still, or is being migrated, is no stall: its readers have yet to be started."""
    prepared = threading.Event()

    def beat() -> None:
        with suppress(*UNREACHABLE):
            for each in journals():
                for role in (*READERS, Relay.name):
                    Pulses(each).beat(role)

    def keep_beating() -> None:
        beat()
        while not prepared.wait(min(BEAT_S, settings.STALL_S / 4)):
            beat()

    threading.Thread(target=keep_beating, daemon=True).start()
    try:
        yield
    finally:
        prepared.set()


def _run(args: Namespace, host: str, populate: Callable[[], list[str]], extra_roles: list[str]) -> None:
    folder = settings.FOLDER
    lock = folder.lock(LOCK_WAIT_S)
    if lock is None:
        raise VenueError(f"Another venue is already running on {folder.path}")
    with (
        lock,
        listen(host, args.port) as listener,
        nullcontext() if args.fix_port is None else listen(host, args.fix_port, "--fix-port") as fix_listener,
        Supervisor() as supervisor,
    ):

        def start(role: str, *options: str, on: socket.socket | None = None) -> None:
            command = [sys.executable, "-P", "-m", "zaraba", role, "--data", str(folder.path), *options]
            supervisor.start(role, command + (["--fd", str(on.fileno())] if on else []), [on.fileno()] if on else [])

        if settings.EMBEDDED_REDIS:
            valkey.start(supervisor, folder, lock)
            valkey.wait(supervisor, folder, journal())
            # We hold the folder, so a lease can only be that of a worker which died with the last venue.
            for each in journals():
                each.redis.delete(each.keys.lease)
        if settings.DEMO:
            setup.hold_clock()
        with _no_stalls():
            # The listeners stay open here, so connections wait for a process instead of being refused.
            for _ in range(args.web_processes):
                start("web", on=listener)
            if fix_listener:
                start("fix", on=fix_listener)
            for role in extra_roles:
                start(role)
            notes = _prepare(populate)
        for partition in [*settings.PARTITIONS] * (1 + args.standby):
            start("worker", "--partition", partition)
        for role in READERS:
            start(role)
        address = "127.0.0.1" if host == "0.0.0.0" else host, listener.getsockname()[1]
        supervisor.wait_for(lambda: _healthy(*address))
        if not settings.DEMO and not Trade.objects.exists():
            notes.append(f"A checklist leads to the first trade: http://{address[0]}:{address[1]}/admin/opening/")
        connection.close()
        if fix_listener:
            notes.insert(0, f"FIX 4.4 is on port {fix_listener.getsockname()[1]}, with TargetCompID ZARABA")
        print(
            f"Zaraba is trading at http://{address[0]}:{address[1]}/", *notes, "Ctrl-C stops it.", sep="\n", flush=True
        )
        supervisor.wait_for(lambda: False)


def _healthy(host: str, port: int) -> bool:
    client = http.client.HTTPConnection(host, port, timeout=1)
    try:
        client.request("GET", "/healthz", headers={"Host": "localhost"})
        return client.getresponse().status == 200
    except (OSError, http.client.HTTPException):
        return False
    finally:
        client.close()
