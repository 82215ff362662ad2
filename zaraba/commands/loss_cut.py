"""`zaraba loss-cut`."""

import json
from argparse import Namespace
from datetime import date
from decimal import Decimal

from clearing.loss_cuts import quote_loss_cut
from clearing.rulebook.risk import risk_terms
from exchange.engine.units import to_scaled
from exchange.engine.vocabulary import Side
from exchange.models import ContractTerms
from exchange.rulebook.days import Calendar
from exchange.rulebook.listing import contract, multiplier
from zaraba.commands.contracts import rulebook_for


def run(args: Namespace) -> None:
    calendar, today = Calendar(rulebook_for(args)), date.today()
    listing = contract(calendar, args.symbol.upper())
    percent = risk_terms(calendar.rulebook, listing.product, today).loss_cut_percent
    tick = to_scaled(calendar.rulebook.nearest(today, ContractTerms, listing.product).tick)
    terms = Side(args.side), (args.price, args.level, args.limit), args.quantity
    quote = quote_loss_cut(listing.symbol, percent, tick, multiplier(calendar, listing, today), *terms)
    if args.json:
        print(json.dumps(quote))
        return
    print(f"The contract is allowed. The rate of {listing.product} is {quote['rate_percent']}%.")
    print(f"Minimum deposit          JPY {Decimal(quote['minimum_deposit']):,}")
    print(f"Maximum exchange margin  JPY {Decimal(quote['maximum_exchange_margin']):,}")
    print(f"Worst loss, and held     JPY {Decimal(quote['worst_loss']):,}")
