"""The special quotation (SQ) of a domestic index from its constituents: case 1 of the plan, and its appendix."""

from collections.abc import Iterator, Mapping
from datetime import date, time
from decimal import Decimal

from clearing.files.prices import Stock
from clearing.final.case import Case, Missing, Proposal, some_of
from clearing.formulas import figure

READY_BY = time(16)
Stocks = Mapping[tuple[date, str], Stock]


def special_quotation(case: Case, stocks: Stocks, *, by_capitalisation: bool) -> Proposal:
    """The constituents, their weights and the divisor are those of the initial day, whenever the prices are found."""
    initial = rows_of(stocks, case.initial_day)
    if not initial:
        raise Missing(f"There are no constituents for {case.initial_day}")
    resumed = _resumptions(case, stocks) if case.may_postpone else {}
    total, sq_day, working = Decimal(0), case.initial_day, []
    for code, stock in initial.items():
        if stock.weight is None:
            raise Missing(f"{code} has no {'shares' if by_capitalisation else 'factor'} on {case.initial_day}")
        day = resumed.get(code, case.initial_day)
        price, how = constituent_price(code, day, _with_history(stocks[day, code], stock))
        total, sq_day = total + price * stock.weight, max(sq_day, day)
        working.append(f"{code}: {figure(price)} × {figure(stock.weight)}, {how}")
    if sq_day > case.initial_day:
        working.append(f"Postponed to {sq_day}, when all constituents traded again")
    elif case.may_postpone and (case.late or priced_late(initial)):
        sq_day = case.day_after(sq_day)
        working.append(f"Postponed to {sq_day}: the SQ was not ready by {READY_BY:%H:%M}")
    divisor = _one(
        case, "base_market_value" if by_capitalisation else "divisor", {each.divisor for each in initial.values()}
    )
    base = _one(case, "base_value", {each.base_value for each in initial.values()}) if by_capitalisation else Decimal(1)
    price = case.rounded(total * base / divisor)
    scale = f" × {figure(base)}" if by_capitalisation else ""
    counted = f"{len(initial)} constituent{'s' * (len(initial) > 1)}"
    working.append(f"{counted}: {figure(total)} ÷ {figure(divisor)}{scale} = {figure(price)}")
    return Proposal(price, sq_day, tuple(working), warnings=tuple(_doubts(case, stocks)))


def rows_of(stocks: Stocks, day: date) -> dict[str, Stock]:
    return {code: stock for (its_day, code), stock in stocks.items() if its_day == day}


def priced_late(rows: Mapping[str, Stock]) -> bool:
    return any(stock.priced_at and stock.priced_at > READY_BY and not stock.news for stock in rows.values())


def halted_all_day(rows: Mapping[str, Stock], *, declared: bool) -> list[str]:
    """Those that a contingency kept from trading. One that was halted for news, or found no buyer, is not among them.

    A declaration names no stock, so the file's marks decide. With no marks it means the rows that say nothing of a
    price or, where the file shows no sign of a session, the whole market.
    """
    marked = [code for code, stock in rows.items() if stock.halted and not stock.open]
    if marked or not declared:
        return marked
    in_session = {code for code, stock in rows.items() if stock.open or stock.special_quote or stock.news}
    bare = [
        code
        for code, stock in rows.items()
        if code not in in_session and not (stock.last_price or stock.ex_rights_date or stock.staff_price)
    ]
    return bare if bare or in_session else list(rows)


def _resumptions(case: Case, stocks: Stocks) -> dict[str, date]:
    """For each constituent, the first day from the initial one on which it was not halted all day."""
    day = case.initial_day
    found: dict[str, date] = {}
    waiting = list(rows_of(stocks, day))
    while waiting:
        rows = {code: stocks[day, code] for code in waiting if (day, code) in stocks}
        absent = [code for code in waiting if code not in rows]
        if absent and day not in case.halted:
            raise Missing(f"{absent[0]} was halted on {case.initial_day}, and has no row for {day}")
        halted = halted_all_day(rows, declared=day in case.halted)
        found |= dict.fromkeys(rows.keys() - set(halted), day)
        waiting, day = halted + absent, case.day_after(day)
    return found


def _with_history(stock: Stock, initial: Stock) -> Stock:
    """A stock makes no price while it is halted, so its row of the initial day still holds when it resumes."""
    if stock.last_price is None:
        stock = stock._replace(last_price=initial.last_price, last_price_date=initial.last_price_date)
    return stock._replace(ex_rights_date=stock.ex_rights_date or initial.ex_rights_date)


def _doubts(case: Case, stocks: Stocks) -> Iterator[str]:
    day = case.initial_day
    initial = rows_of(stocks, day)
    if case.least_constituents and len(initial) < case.least_constituents:
        yield (
            f"The SQ is from only {len(initial):,} constituent{'s' * (len(initial) > 1)}, and the index has at least "
            f"{case.least_constituents:,}. Check that the file is whole."
        )
    halted = halted_all_day(initial, declared=day in case.halted)
    strangers = sorted({code for its_day, code in stocks if its_day > day and code not in initial})
    if strangers and (halted or day in case.halted):
        yield f"Left out, with a row on a later day but none on {day}: {some_of(strangers)}."
    if opened := [code for code, stock in initial.items() if stock.halted and stock.open]:
        yield f"Marked halted, but with an opening price on {day}, which is used: {some_of(opened)}."
    if unmarked := [code for code in halted if not initial[code].halted]:
        yield f"Taken as halted on {day} from the declaration, since the file marks none: {some_of(unmarked)}."
    if day in case.halted and not halted:
        yield f"A halt is declared for {day}, but the file marks no constituent as halted all day."
    if halted and not case.may_postpone:
        yield f"Halted on {day}, and taken at an earlier price since nothing is postponed: {some_of(halted)}."


def constituent_price(code: str, day: date, stock: Stock) -> tuple[Decimal, str]:
    """The appendix's ladder."""
    if stock.open:
        return stock.open, f"the opening price of {day}"
    if stock.special_quote:
        return stock.special_quote, f"the final special quote of {day}"
    if stock.last_price and stock.last_price_date and stock.last_price_date > day:
        raise Missing(f"{code} has a last price of {stock.last_price_date} in its row for {day}, which is earlier")
    ex_rights = stock.ex_rights_date if stock.ex_rights_date and stock.ex_rights_date <= day else None
    if stock.last_price and ex_rights and not stock.last_price_date:
        raise Missing(f"{code} needs its last_price_date on {day}, to hold against its ex-rights day")
    if stock.last_price and (stock.last_price_date or day) >= (ex_rights or date.min):
        return stock.last_price, "the most recent price"
    if stock.staff_price:
        return stock.staff_price, "staff's price, as none has been made since its ex-rights day"
    raise Missing(f"{code} has no usable price on {day}: it needs a staff_price")


def _one(case: Case, name: str, values: set[Decimal | None]) -> Decimal:
    given = sorted(value for value in values if value is not None)
    if len(given) != 1:
        raise Missing(f"{case.initial_day} needs one {name}, and has {' and '.join(map(figure, given)) or 'none'}")
    return given[0]
