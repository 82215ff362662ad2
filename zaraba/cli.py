"""The `zaraba` command. Each subcommand's work is imported only once Django is set up for its data folder."""

import argparse
import gc
import io
import os
import sys
from collections.abc import Callable
from decimal import Decimal
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any, NoReturn

from exchange.files import cells
from exchange.files.remarks import collecting
from zaraba.folder import Folder, VenueError

COLLECTOR_THRESHOLDS = (50_000, 50, 1000)
"""A book is millions of long-lived objects, which Python's default thresholds would scan over and over."""

ROLES = {
    "valkey": "the embedded Valkey server",
    "worker": "the matching worker",
    "recorder": "the recorder, the outbox relay and the archivist",
    "clearing": "the clearing house",
    "meter": "the market-maker meter",
    "web": "a web process",
    "fix": "the FIX acceptor",
    "bots": "the demo's bots",
}


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}\n")


def _typed(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    def read(text: str) -> Any:
        try:
            return parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return read


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise ValueError(f"'{text}' is not a port from 0 to 65535")
    return int(text)


def _pair(text: str) -> tuple[str, str]:
    left, _, right = text.rpartition("=")
    if not (left and right):
        raise ValueError(f"'{text}' needs something on each side of an '='")
    return left, right


def _other_rate(text: str) -> tuple[str, Decimal]:
    code, rate = _pair(text)
    return code, cells.number(rate)


def _incentive_options(command: argparse.ArgumentParser) -> None:
    number = _typed(cells.number)
    command.add_argument("programme", metavar="PROGRAMME")
    command.add_argument("--volume", type=number, required=True, metavar="N", help="lots in the eligible issues")
    command.add_argument("--rate", type=number, metavar="PERCENT", help="the performance rate, for a PMM")
    command.add_argument("--rank", type=number, default=1, metavar="N", help="default: 1")
    command.add_argument("--holiday", action="store_true")
    command.add_argument("--premium", type=number, default=0, metavar="JPY", help="of one lot, for basis points")
    command.add_argument("--user-ids", type=number, default=0, metavar="N")
    about = "the rate in another programme, for bonuses"
    command.add_argument(
        "--also", type=_typed(_other_rate), action="append", default=[], metavar="PROGRAMME=RATE", help=about
    )
    command.add_argument("--on", type=_typed(cells.day), metavar="DATE", help="use that day's terms (default: today's)")
    command.add_argument("--json", action="store_true")


def build_parser() -> Parser:
    parser = Parser(prog="zaraba", description="A derivatives exchange and its trading terminal.")
    parser.add_argument("--version", action="version", version=version("zaraba"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, run: str, text: str, data: str | None = None) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=text, description=text[0].upper() + text[1:] + ".")
        about = f"the data folder (default: {data})" if data else "use this venue's rulebook, not the shipped one"
        command.add_argument("--data", metavar="DIR", default=data, help=about)
        command.set_defaults(run=run)
        return command

    own = os.environ.get("ZARABA_DATA", "zaraba-data")
    demo = add("demo", "venue:demo", "run a whole venue with bots, open on any day", "zaraba-demo")
    demo.add_argument("--at", type=_typed(cells.moment), metavar="TIME", help="a new venue's clock, in JST")
    demo.add_argument("--no-bots", action="store_true")
    demo.add_argument("--paused", action="store_true", help="hold the clock still until staff move it")
    serve = add("serve", "venue:serve", "run a whole venue on the real clock", own)
    for command in (demo, serve):
        command.add_argument("--fix-port", type=_typed(_port), metavar="N", help="also accept FIX 4.4 on this port")
        command.add_argument("--web-processes", type=int, choices=range(1, 65), default=1, metavar="N")
        command.add_argument("--standby", action="store_true", help="run a second worker for each partition")
    add("prepare", "venue:prepare", "migrate and load the rulebook, for roles that run alone", own)
    add("backup", "backup:backup", "save a running or stopped venue in one file", own).add_argument(
        "file", type=Path, metavar="FILE"
    )
    add("restore", "backup:restore", "make a new venue from a backup", own).add_argument(
        "file", type=Path, metavar="FILE"
    )
    add("verify", "verify:run", "replay the journal and compare it with the database", own)
    add("clock", "clock:run", "show the venue's time, and any held jump of the system clock", own).add_argument(
        "--confirm", action="store_true", help="accept the jump: all that falls due on the way runs, for good"
    )

    contracts = add("contracts", "contracts:run", "list a day's contracts as CSV")
    contracts.add_argument("--on", type=_typed(cells.day), required=True, metavar="DATE")
    contracts.add_argument("--product", metavar="CODE")
    replay = add("replay", "replay:run", "run an order file through the engine, and print its events as JSON Lines")
    replay.add_argument("file", type=Path, metavar="FILE")
    replay.add_argument(
        "--measure",
        type=_typed(_pair),
        action="append",
        default=[],
        metavar="ACCOUNT=PROGRAMME",
        help="also print that account's performance as a market maker",
    )
    _incentive_options(add("incentives", "incentives:run", "work out what a market maker's month or holiday would pay"))
    final = add("final-price", "final_price:run", "work out a final settlement price from price files")
    final.add_argument("symbol", metavar="SYMBOL")
    final.add_argument("files", type=Path, nargs="+", metavar="FILE")
    final.add_argument("--on", type=_typed(cells.day), metavar="DATE", help="for rolling spot: the date")
    final.add_argument("--halted", type=_typed(cells.day), nargs=2, metavar=("FIRST", "LAST"), help="declare a halt")
    final.add_argument("--late", action="store_true", help="declare that the SQ was not ready by 16:00")
    final.add_argument("--no-postponement", action="store_true")
    final.add_argument("--json", action="store_true")
    for command in (replay, final):
        command.add_argument("--encoding", metavar="NAME", help="of a text file that does not show its own, as cp1251")
    loss_cut = add("loss-cut", "loss_cut:run", "check a loss-cut contract and show its deposit")
    loss_cut.add_argument("symbol", metavar="SYMBOL")
    loss_cut.add_argument("--side", type=str.lower, choices=["buy", "sell"], required=True)
    for name in ("price", "level", "limit", "quantity"):
        loss_cut.add_argument(f"--{name}", type=_typed(cells.number), required=True, metavar="N")
    loss_cut.add_argument("--json", action="store_true")

    roles = {name: add(name, f"roles:{name}", f"run {text} alone", own) for name, text in ROLES.items()}
    roles["worker"].add_argument("--partition", default="main", metavar="NAME", help="default: main")
    roles["fix"].add_argument("--port", type=_typed(_port), default=9878, metavar="N", help="default: 9878")
    for command in (roles["web"], roles["fix"]):
        command.add_argument("--fd", type=int, help="serve on this inherited socket")
    for command in (demo, serve, roles["web"]):
        command.add_argument("--port", type=_typed(_port), default=8000, metavar="N", help="default: 8000; 0 picks one")
    for command in (serve, roles["web"], roles["fix"]):
        command.add_argument("--host", default="127.0.0.1", help="the IPv4 address to listen on (default: 127.0.0.1)")
    manage = add("manage", "roles:manage", "run one of Django's commands, such as createsuperuser", own)
    manage.add_argument("arguments", nargs=argparse.REMAINDER)
    return parser


def _open_folder(args: argparse.Namespace) -> None:
    folder = Folder(args.data)
    is_venue = folder.secret_key.exists()
    if args.command == "demo" and is_venue and not folder.demo_mark.exists():
        raise VenueError(f"{folder.path} holds a real venue. Run the demo in another folder")
    if args.command == "serve" and folder.demo_mark.exists():
        raise VenueError(f"{folder.path} holds a demo, whose clock is not the real one. Serve from another folder")
    if args.command == "restore":
        if is_venue:
            raise VenueError(f"{folder.path} holds a venue. Restore into a new folder")
    elif args.command == "demo":
        folder.create(demo=True)
    elif args.command in ("serve", "prepare", "valkey"):
        folder.create()
    elif not is_venue and not os.environ.get("DATABASE_URL"):
        raise VenueError(f"There is no venue in {folder.path}")
    os.environ["ZARABA_DATA"] = str(folder.path)


def main() -> None:
    args = build_parser().parse_args()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        _run(args)
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
    except Exception as error:
        from zaraba.failures import describe

        line, status = describe(error)
        print(f"zaraba: {line}", file=sys.stderr)
        sys.exit(status)
    finally:
        # Python would otherwise scan every object on the way out, which is slow.
        gc.freeze()


def _run(args: argparse.Namespace) -> None:
    import django

    gc.set_threshold(*COLLECTOR_THRESHOLDS)
    if args.data is not None:
        _open_folder(args)
    os.environ.update(DJANGO_SETTINGS_MODULE="zaraba.settings", ZARABA_ROLE=args.command)
    django.setup()
    module, function = args.run.split(":")
    with collecting() as remarks:
        try:
            getattr(import_module(f"zaraba.commands.{module}"), function)(args)
        finally:
            for text in remarks:
                print(f"zaraba: warning: {text}", file=sys.stderr)
    sys.stdout.flush()
