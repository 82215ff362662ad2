"""`zaraba incentives`."""

import json
import sys
from argparse import Namespace
from datetime import date
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction

from clearing.formulas import figure
from exchange.engine.units import MAX_QUANTITY, to_scaled
from exchange.models import Product, Schedule
from exchange.rulebook.book import Rulebook, RuleError
from marketmaker.incentives import Period, rows_of, whole_percent, work_out
from marketmaker.meter.tally import Dealt
from marketmaker.models import Incentive, Programme, Requirement
from marketmaker.notation import parse_needs
from zaraba.commands.contracts import rulebook_for


def programme_named(rulebook: Rulebook, code: str) -> Programme:
    if programme := rulebook.get(Programme, code.strip().upper()):
        return programme
    near = get_close_matches(code.upper(), [each.code for each in rulebook.all(Programme)])
    raise RuleError(f"There is no programme {code}" + f". The nearest are {', '.join(near)}" * bool(near))


def _rate(rate: Decimal) -> Fraction:
    if not 0 <= rate <= 100:
        raise RuleError(f"A rate is from 0 to 100, not {rate}")
    return Fraction(rate)


def _whole(name: str, value: Decimal, least: int) -> int:
    if not least <= value <= MAX_QUANTITY or value % 1:
        raise RuleError(f"--{name} must be a whole number from {least} to {MAX_QUANTITY:,}, not {value}")
    return int(value)


def _period(rulebook: Rulebook, args: Namespace) -> Period:
    """The volume is taken as auction trades in the eligible issues and hours."""
    programme, day = programme_named(rulebook, args.programme), args.on or date.today()
    requirement = rulebook.on(day, Requirement, programme.code)
    product = rulebook.get(Product, programme.product_id)
    schedule = rulebook.get(Schedule, product.schedule_id) if product else None
    if args.holiday and not (schedule and schedule.holiday_trading):
        raise RuleError(f"{programme.product_id} does not trade on holidays, and has no holiday incentives")
    if not (rows := rows_of(rulebook, programme.code, day)):
        raise RuleError(f"{programme.code} has no incentives on {day}")
    if not args.premium and any(row.pays == Incentive.Pays.BASIS_POINTS for row in rows):
        print("zaraba: without --premium, a discount in basis points comes to nothing", file=sys.stderr)
    if requirement and args.rate is None:
        raise RuleError(f"{programme.code} pays by performance: give --rate")
    months = " ".join(name for name in Incentive.Months.values if name != Incentive.Months.QUARTERLY)
    session = "night" if requirement and requirement.hours == Requirement.Hours.NIGHT else "day"
    dealt = Dealt(programme.product_id, session, False, months, to_scaled(_whole("premium", args.premium, 0)))
    rate, rank = None if args.rate is None else _rate(args.rate), _whole("rank", args.rank, 1)
    rates = {programme_named(rulebook, code).code: whole_percent(_rate(other)) for code, other in args.also}
    if programme.companions and not rates:
        print("zaraba: without --also, the companion product is taken as met", file=sys.stderr)
        rates = dict.fromkeys(parse_needs(programme.companions).names, 100)
    rates[programme.code] = whole_percent(rate)
    lots, user_ids = {dealt: _whole("volume", args.volume, 0)}, _whole("user-ids", args.user_ids, 0)
    return Period(programme, day, args.holiday, rate, lots, user_ids, None, rates, lambda row: rank)


def run(args: Namespace) -> None:
    rulebook = rulebook_for(args)
    period = _period(rulebook, args)
    lines = work_out(rulebook, period)
    total = sum((line.amount for line in lines), Decimal(0)).normalize()
    if args.json:
        rows = [{"name": line.name, "working": line.working, "amount": f"{line.amount:f}"} for line in lines]
        print(json.dumps({"programme": period.programme.code, "lines": rows, "total": f"{total:f}"}))
        return
    table = [*((line.name, line.amount, line.working) for line in lines), ("Total", total, "")]
    width = max(len(name) for name, _, _ in table)
    for name, amount, working in table:
        print(f"{name:{width}}  JPY {figure(amount):>12}  {working}".rstrip())
