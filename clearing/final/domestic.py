"""The special quotation (SQ) of a domestic index from its constituents: case 1 of the plan, and its appendix."""

from collections.abc import Mapping
from datetime import date, time
from decimal import Decimal

from clearing.files.prices import Stock
from clearing.final.case import Case, Missing, Proposal
from clearing.formulas import figure

READY_BY = time(16)
Stocks = Mapping[tuple[date, str], Stock]


def special_quotation(case: Case, stocks: Stocks, *, by_capitalisation: bool) -> Proposal:
    """The constituents, their weights and the divisor are those of the initial day, whenever the prices are found."""
    initial = {code: stock for (day, code), stock in stocks.items() if day == case.initial_day}
    if not initial:
        raise Missing(f"There are no constituents for {case.initial_day}")
    total, sq_day, working = Decimal(0), case.initial_day, []
    for code, stock in initial.items():
        if stock.weight is None:
            raise Missing(f"{code} has no {'shares' if by_capitalisation else 'factor'} on {case.initial_day}")
        day = _resumption(case, stocks, code) if case.may_postpone else case.initial_day
        price, how = constituent_price(code, day, stocks[day, code])
        total, sq_day = total + price * stock.weight, max(sq_day, day)
        working.append(f"{code}: {figure(price)} × {figure(stock.weight)}, {how}")
    if sq_day > case.initial_day:
        working.append(f"Postponed to {sq_day}, when all constituents traded again")
    elif case.may_postpone and (case.late or any((stock.priced_at or time()) > READY_BY for stock in initial.values())):
        sq_day = case.day_after(sq_day)
        working.append(f"Postponed to {sq_day}: the SQ was not ready by {READY_BY:%H:%M}")
    divisor = _one(
        case, "base_market_value" if by_capitalisation else "divisor", {each.divisor for each in initial.values()}
    )
    base = _one(case, "base_value", {each.base_value for each in initial.values()}) if by_capitalisation else Decimal(1)
    price = case.rounded(total * base / divisor)
    scale = f" × {figure(base)}" if by_capitalisation else ""
    working.append(f"{len(initial)} constituents: {figure(total)} ÷ {figure(divisor)}{scale} = {figure(price)}")
    return Proposal(price, sq_day, tuple(working))


def _resumption(case: Case, stocks: Stocks, code: str) -> date:
    """The first day, from the initial one, on which the stock was not halted all day."""
    day = case.initial_day
    while True:
        stock = stocks.get((day, code))
        if stock is None and day not in case.halted:
            raise Missing(f"{code} was halted on {case.initial_day}, and has no row for {day}")
        if stock and not stock.halted and (stock.open or stock.special_quote or day not in case.halted):
            return day
        day = case.day_after(day)


def constituent_price(code: str, day: date, stock: Stock) -> tuple[Decimal, str]:
    """The appendix's ladder."""
    if stock.open:
        return stock.open, f"the opening price of {day}"
    if stock.special_quote:
        return stock.special_quote, f"the final special quote of {day}"
    if stock.last_price and stock.ex_rights_date and not stock.last_price_date:
        raise Missing(f"{code} needs its last_price_date on {day}, to hold against its ex-rights day")
    if stock.last_price and (stock.last_price_date or day) >= (stock.ex_rights_date or date.min):
        return stock.last_price, "the most recent price"
    if stock.staff_price:
        return stock.staff_price, "staff's price, as none has been made since its ex-rights day"
    raise Missing(f"{code} has no usable price on {day}: it needs a staff_price")


def _one(case: Case, name: str, values: set[Decimal | None]) -> Decimal:
    given = sorted(value for value in values if value is not None)
    if len(given) != 1:
        raise Missing(f"{case.initial_day} needs one {name}, and has {' and '.join(map(figure, given)) or 'none'}")
    return given[0]
