"""A venue run by the real command, in processes of its own."""

import json
import os
import re
import signal
import sqlite3
import subprocess
import sys
import uuid
from contextlib import closing, suppress
from functools import cached_property

import environ
import httpx
import psutil
import psycopg
from websockets.sync.client import connect

from exchange.engine.commands import Tick
from exchange.journal.layout import parse_layout
from exchange.journal.streams import Journal
from tests.support.floor import moment_ms
from tests.support.services import eventually
from zaraba.folder import Folder

ZARABA = [sys.executable, "-m", "zaraba"]


def environment(**more):
    ours = ("DJANGO_SETTINGS_MODULE", "DATABASE_URL", "REDIS_URL", "ZARABA_DATA")
    return {**{name: value for name, value in os.environ.items() if name not in ours}, **more}


def zaraba(*arguments, cwd=None, **env):
    command = [*ZARABA, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=environment(**env), cwd=cwd, timeout=120)


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Venue:
    def __init__(self, path, *options, command="demo", at="2026-08-07T09:00:00", env=None):
        self.folder, self.env, self.port, self.process = Folder(path), env or {}, 0, None
        self.log = path.with_suffix(".log")
        self.arguments = [command, "--data", str(path), *options, *(["--at", at] if at and command == "demo" else [])]
        url = self.env.get("REDIS_URL", f"unix://{self.folder.socket}")
        self.journals = [Journal(url, name) for name in parse_layout(self.env.get("ZARABA_PARTITIONS", ""))]
        self.journal = self.journals[0]

    def start(self):
        """On the port that it had before, if it has run before."""
        with self.log.open("w") as log:
            command = [*ZARABA, *self.arguments, "--port", str(self.port)]
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=environment(**self.env))
        eventually(lambda: "Ctrl-C" in self.log.read_text() or self.process.poll() is not None, 90)
        assert self.process.poll() is None, self.log.read_text()
        self.port = int(re.search(r"http://127.0.0.1:(\d+)/", self.log.read_text())[1])
        if fix := re.search(r"FIX 4.4 is on port (\d+)", self.log.read_text()):
            self.fix_port = int(fix[1])
            self.arguments[self.arguments.index("--fix-port") + 1] = fix[1]
        self.url = f"http://127.0.0.1:{self.port}"
        return self

    def children(self):
        return [child for child in psutil.Process(self.process.pid).children(recursive=True) if is_running(child)]

    def role_pids(self):
        """Without the short-lived copies that a worker forks to save a snapshot."""
        return {child.pid for child in psutil.Process(self.process.pid).children() if is_running(child)}

    def role(self, name):
        def words(child):
            with suppress(psutil.Error):
                return child.cmdline() or [""]
            return [""]

        return next((child for child in self.children() if name in words(child) or f"{name}-" in words(child)[0]), None)

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(60)

    def kill(self):
        if self.process and self.process.poll() is None:
            processes = [psutil.Process(self.process.pid), *self.children()]
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
            self.process.wait()
            eventually(lambda: not any(map(is_running, processes)))

    def verify(self):
        return zaraba("verify", "--data", self.folder.path, **self.env)

    def login(self, user):
        return self.logins[user]

    @cached_property
    def logins(self):
        return json.loads(self.folder.logins.read_text())

    def headers(self, user):
        return {"Authorization": f"Bearer {self.login(user)['token']}"}

    def api(self, user="trader1"):
        return Api(base_url=f"{self.url}/api/v1", headers=self.headers(user), timeout=30, trust_env=False, verify=False)

    def socket(self, user="trader1", **options):
        options.setdefault("additional_headers", self.headers(user))
        return connect(f"ws://127.0.0.1:{self.port}/ws/v1/", proxy=None, **options)

    def signed_in(self, user):
        client = Pages(base_url=self.url, timeout=60, trust_env=False, verify=False, follow_redirects=True)
        client.get("/accounts/login/")
        client.submit("/accounts/login/?next=/accounts/tokens/", username=user, password=self.login(user)["password"])
        return client

    def query(self, sql):
        with closing(self.database()) as database:
            cursor = database.execute(sql)
            return cursor.fetchall() if cursor.description else None

    def database(self):
        if url := self.env.get("DATABASE_URL"):
            found = environ.Env.db_url_config(url)
            return psycopg.connect(host=found["HOST"], user=found["USER"], dbname=found["NAME"], autocommit=True)
        return sqlite3.connect(self.folder.database, timeout=30, isolation_level=None)

    def run(self, code):
        """Python, with every model at hand, on this venue's database. Returns what it prints."""
        done = zaraba("manage", "--data", self.folder.path, "shell", "-v1", "-c", code, **self.env)
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()[-1]

    def leader(self, partition=0):
        journal = self.journals[partition]
        return psutil.Process(int(eventually(lambda: journal.redis.get(journal.keys.lease)).split(b":")[-2]))

    def move_to(self, time):
        for journal in self.journals:
            journal.set_clock(moment_ms(time))
            journal.append(Tick())
        self.quiet()

    def quiet(self):
        """Wait until the worker and every reader have done all that there is to do."""

        def idle(journal):
            redis, keys = journal.redis, journal.keys
            latest = redis.xrevrange(keys.commands, count=1)[0][0]
            taken = redis.xrevrange(keys.events, count=1)[0][1][b"cursor"]
            head = journal.head()  # Read any earlier, it could be from before the batch that took the latest command.
            if latest != taken or redis.hmget(keys.readers, "recorder", "clearing", "meter") != [b"%d" % head] * 3:
                return False
            if self.query("SELECT 1 FROM exchange_outbox WHERE NOT sent"):
                return False
            return redis.xrevrange(keys.commands, count=1)[0][0] == latest

        eventually(lambda: all(map(idle, self.journals)), 90)


class Api(httpx.Client):
    def order(self, symbol, side, price, quantity=1, **more):
        return self.post("/orders", json=new_order(symbol, side, price, quantity, **more))

    def position(self, symbol):
        return sum(item["quantity"] for item in self.get("/positions").json()["items"] if item["symbol"] == symbol)


class Pages(httpx.Client):
    def submit(self, path, **fields):
        return self.post(path, data={"csrfmiddlewaretoken": self.cookies["csrftoken"], **fields})


def new_order(symbol, side, price, quantity=1, **more):
    fields = {"client_order_id": uuid.uuid4().hex, "symbol": symbol, "side": side, "price": price, "quantity": quantity}
    return fields | more


def send(socket, op, **fields):
    socket.send(json.dumps({"op": op, **fields}))


def receive(socket, *kinds):
    """The next message of one of these types; with none given, the next that is no heartbeat."""
    for _ in range(100_000):
        message = json.loads(socket.recv(30))
        if message["type"] in kinds or (not kinds and message["type"] != "heartbeat"):
            return message
    raise AssertionError(f"no message of type {kinds}")
