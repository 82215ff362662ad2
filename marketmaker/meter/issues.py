"""Which issues a requirement asks for, as the engine's state stands."""

from bisect import bisect_left
from collections import Counter
from datetime import date, timedelta
from typing import NamedTuple

from exchange.engine import chains
from exchange.engine.commands import WHOLE_VENUE
from exchange.engine.markets import Product
from exchange.engine.rules import ContractSpec
from exchange.engine.state import State
from exchange.notation.steps import add_months
from exchange.rulebook.days import Calendar
from marketmaker.models import Requirement
from marketmaker.notation import parse_issues, parse_roll

WEDNESDAY, FRIDAY = 2, 4


class Issue(NamedTuple):
    symbol: str
    month: str
    """The symbol of its month."""
    position: int
    """Of that month among the eligible ones."""


def listed_months(product: Product) -> list[ContractSpec]:
    return [chain.spec for chain in product.chains.values()] or [market.spec for market in product.outrights]


def expiry_of(month: str) -> date | None:
    """The day that a weekly contract is named for."""
    return date.fromisoformat(month) if len(month) == 8 and month.isdecimal() else None


def is_kind(month: str, kind: str) -> bool:
    """A flexible month is of no kind."""
    if day := expiry_of(month):
        if kind == "second-friday":
            return day.weekday() == FRIDAY and 7 < day.day <= 14
        return day.weekday() == {"friday": FRIDAY, "wednesday": WEDNESDAY}.get(kind)
    if len(month) != 6 or not month.isdecimal():
        return False
    return kind in ("", "spread", "serial" if int(month[4:]) % 3 else "quarterly")


def eligible_months(calendar: Calendar, requirement: Requirement, product: Product) -> list[str]:
    listed, chosen = listed_months(product), []
    for first, last, kind in parse_issues(requirement.issues):
        specs = [spec for spec in listed if is_kind(spec.month, kind) and spec.symbol not in chosen]
        if requirement.roll and specs and product.trading_day >= _rolls_on(calendar, requirement.roll, specs[0]):
            last += 1
        if kind == "spread":
            chosen += [
                f"{near.symbol}/{far.month}" for near, far in zip(specs[first - 1 : last], specs[first:], strict=False)
            ]
        else:
            chosen += [spec.symbol for spec in specs[first - 1 : last]]
    return chosen


def _rolls_on(calendar: Calendar, text: str, nearest: ContractSpec) -> date:
    """The trading day from which the next month is quoted too. The last trading day is the first one counted back."""
    steps, unit = parse_roll(text)
    if nearest.last_day is None:
        return date.max
    if unit == "week":
        return nearest.last_day - timedelta(nearest.last_day.weekday())
    if unit == "months":
        return add_months(nearest.last_day, -steps)
    return calendar.shift(nearest.last_day, 1 - steps) if steps > 1 else nearest.last_day


def money_of(state: State, requirement: Requirement, product: Product, month: str) -> int | None:
    """The index of the strike nearest the underlying. Midway between two, it is the higher."""
    chain = product.chains[month]
    futures = state.products.get(requirement.money_from_id or "")
    regular = (market for market in futures.outrights if is_kind(market.spec.month, "")) if futures else iter(())
    price = next((market.mark for market in regular), 0)
    if not price and (underlying := chains.latest(state, product, chain)):
        price = underlying.price
    if not price or not chain.strikes:
        return None
    above = min(bisect_left(chain.strikes, price), len(chain.strikes) - 1)
    return above - (above > 0 and price - chain.strikes[above - 1] < chain.strikes[above] - price)


def issues_of(state: State, requirement: Requirement, product: Product, months: list[str]) -> list[Issue]:
    if not product.chains:
        return [Issue(month, month, position) for position, month in enumerate(months)]
    issues = []
    inside, outside = requirement.in_the_money or 0, requirement.out_of_the_money or 0
    for position, month in enumerate(months):
        money = money_of(state, requirement, product, month)
        if money is not None:
            for call, below, above in ((True, inside, outside), (False, outside, inside)):
                strikes = product.chains[month].strikes[max(money - below, 0) : money + above + 1]
                issues += [Issue(chains.series_symbol(month, call, strike), month, position) for strike in strikes]
    return issues


def series_required(requirement: Requirement) -> int:
    """In each month of an option: a call and a put at the money, and at each strike in and out of it."""
    return 2 * ((requirement.in_the_money or 0) + 1 + (requirement.out_of_the_money or 0))


def unlisted(
    state: State, requirement: Requirement, product: Product, months: list[str], found: list[Issue]
) -> dict[str, int]:
    """How many required series each month lacks. A halted month lacks none, since nothing is due in it."""
    listed = Counter(issue.month for issue in found)
    return {
        month: lacking
        for position, month in enumerate(months if product.chains else ())
        if (lacking := series_required(requirement) - listed[month])
        and is_trading(state, product, Issue(month, month, position))
    }


def is_trading(state: State, product: Product, issue: Issue) -> bool:
    """A series or a spread that nobody has used has no book to ask."""
    if market := state.markets.get(issue.symbol):
        return market.halt is None
    scopes = {WHOLE_VENUE, product.rules.venue, product.rules.code, issue.month, issue.symbol}
    if state.now_ms < product.static_halt_ends_ms or not scopes.isdisjoint(state.halted_scopes):
        return False
    near, _, far = issue.symbol.partition("/")
    return not far or not (state.markets[near].halt or state.markets[f"{product.rules.code}-{far}"].halt)
