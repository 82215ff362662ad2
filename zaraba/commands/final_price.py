"""`zaraba final-price`."""

import json
from argparse import Namespace

from clearing.files.jpx import day_in_name
from clearing.files.prices import PriceFiles
from clearing.final.methods import Ending, rolling_spot
from exchange.files.tables import read_bytes
from exchange.rulebook.days import Calendar, check_covered, days_between
from exchange.rulebook.listing import contract
from zaraba.commands.contracts import rulebook_for
from zaraba.folder import VenueError


def run(args: Namespace) -> None:
    calendar = Calendar(rulebook_for(args))
    listing = contract(calendar, args.symbol.upper())
    files = PriceFiles([(str(path), read_bytes(path, getattr(args, "encoding", None))) for path in args.files])
    if listing.period is None:
        day = args.on or (day_in_name(str(args.files[0])) if len(args.files) == 1 else None)
        if day is None:
            raise VenueError(f"{listing.symbol} is a rolling contract. Give the date with --on")
        check_covered(day)
        proposal = rolling_spot(calendar, listing.product, files, day)
    else:
        if args.halted and args.halted[1] < args.halted[0]:
            raise VenueError(f"The halt ends on {args.halted[1]}, before it begins. Give --halted its first day first")
        halted = set(days_between(*args.halted)) if args.halted else ()
        proposal = Ending(calendar, listing).propose(
            files, halted, late=args.late, may_postpone=not args.no_postponement
        )
    price = f"{proposal.price:f}"
    if args.json:
        facts = {"price": price, "provisional": proposal.provisional, "sq_day": str(proposal.sq_day)}
        print(
            json.dumps({"symbol": listing.symbol, **facts, "working": proposal.working, "warnings": proposal.warnings})
        )
    else:
        print(f"{listing.symbol}: {price}{' (provisional)' * proposal.provisional} on {proposal.sq_day}")
        print(*(f"  {line}" for line in proposal.working), sep="\n")
        for warning in proposal.warnings:
            print(f"Warning: {warning}")
