"""`zaraba contracts`."""

import csv
import sys
from argparse import Namespace

from exchange.models import ContractTerms
from exchange.rulebook.book import Rulebook
from exchange.rulebook.compiler import complete_products
from exchange.rulebook.days import Calendar, check_covered
from exchange.rulebook.listing import listed_on, multiplier
from zaraba.folder import VenueError


def rulebook_for(args: Namespace) -> Rulebook:
    return Rulebook.shipped() if args.data is None else Rulebook.stored()


def run(args: Namespace) -> None:
    check_covered(args.on)
    rulebook = rulebook_for(args)
    calendar, products = Calendar(rulebook), complete_products(rulebook)
    chosen = [
        product
        for product in products
        if (product.code == args.product.upper() if args.product else product.trade_type != product.TradeType.OPTION)
    ]
    if not chosen:
        raise VenueError(
            f"There is no product {args.product}. The codes are {', '.join(each.code for each in products)}"
        )
    rows = []
    for product in chosen:
        tick = rulebook.nearest(args.on, ContractTerms, product.code).tick
        for listing in listed_on(calendar, product.code, args.on):
            figures = multiplier(calendar, listing, args.on), tick, product.rule_set_id, product.trade_type
            rows.append([listing.symbol, product.code, listing.month, listing.last_trading_day, *figures])
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow("symbol product contract_month last_trading_day multiplier tick rule_set trade_type".split())  # noqa: SIM905
    writer.writerows(rows)
