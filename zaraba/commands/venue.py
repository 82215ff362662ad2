"""`zaraba demo` and `zaraba serve`: a whole venue under one supervisor."""

import http.client
import sys
from argparse import Namespace
from collections.abc import Callable

from django.conf import settings
from django.contrib.auth.models import User
from django.db import connection

from exchange.connection import journal
from exchange.models import Cursor
from exchange.recording.reader import check_not_ahead
from exchange.relay import Relay
from exchange.rulebook.shipped import load_shipped
from zaraba.demo import setup
from zaraba.folder import VenueError
from zaraba.runtime import valkey
from zaraba.runtime.database import migrate
from zaraba.runtime.listener import listen
from zaraba.runtime.supervisor import Supervisor

ROLES = ["worker", "recorder", "clearing", "meter"]
LOCK_WAIT_S = 2.0
"""The children of a venue that was just killed take a moment to let go."""


def demo(args: Namespace) -> None:
    def prepare() -> list[str]:
        setup.set_clock(journal(), args.at, paused=args.paused, skip_closed=not args.no_bots)
        logins = setup.populate(settings.FOLDER)
        return [f"  {name:8} password {login['password']}" for name, login in logins.items()] + [
            f"Passwords and API tokens are in {settings.FOLDER.logins}"
        ]

    _run("127.0.0.1", args.port, prepare, [] if args.no_bots else ["bots"])


def serve(args: Namespace) -> None:
    def prepare() -> list[str]:
        if User.objects.filter(is_superuser=True).exists():
            return []
        return [f"Create the first member of staff with: zaraba manage --data {settings.FOLDER.path} createsuperuser"]

    _run(args.host, args.port, prepare, [])


def _run(host: str, port: int, prepare: Callable[[], list[str]], extra_roles: list[str]) -> None:
    folder = settings.FOLDER
    lock = folder.lock(LOCK_WAIT_S)
    if lock is None:
        raise VenueError(f"Another venue is already running on {folder.path}")
    with lock, listen(host, port) as listener, Supervisor() as supervisor:

        def start(role: str, *options: str, inherits: tuple[int, ...] = ()) -> None:
            supervisor.start(
                role, [sys.executable, "-P", "-m", "zaraba", role, "--data", str(folder.path), *options], inherits
            )

        if settings.EMBEDDED_REDIS:
            valkey.start(supervisor, folder, lock)
            valkey.wait(supervisor, folder, journal())
            # We hold the folder, so the lease can only be that of a worker which died with the last venue.
            journal().redis.delete(journal().keys.lease)
        if settings.DEMO:
            setup.hold_clock(journal())
        # The listener stays open here, so connections wait for a web process instead of being refused.
        start("web", "--fd", str(listener.fileno()), inherits=(listener.fileno(),))
        for role in extra_roles:
            start(role)
        migrate()
        check_not_ahead(journal(), max(Cursor.objects.values_list("sequence", flat=True), default=0))
        load_shipped()
        notes = prepare()
        # Rules and accounts go ahead of the first order.
        relay = Relay(journal())
        while relay.step():
            pass
        connection.close()
        for role in ROLES:
            start(role)
        address = "127.0.0.1" if host == "0.0.0.0" else host, listener.getsockname()[1]
        supervisor.wait_for(lambda: _healthy(*address))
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
