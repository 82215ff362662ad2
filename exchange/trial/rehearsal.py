"""The edit, given to a copy of each engine."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from django.conf import settings
from django.core.exceptions import NON_FIELD_ERRORS

from exchange.engine import editions, limits, risk
from exchange.engine import events as ev
from exchange.engine.commands import SetRules, Tick
from exchange.engine.listings import is_over
from exchange.engine.machine import apply
from exchange.engine.markets import Market
from exchange.engine.rules import in_force
from exchange.engine.state import EDITION, State
from exchange.engine.vocabulary import Cause
from exchange.journal.layout import MAIN
from exchange.journal.replica import Replica
from exchange.journal.streams import Journal
from exchange.models import Product
from exchange.relay import offered_products
from exchange.rulebook.book import Rulebook, RuleError
from exchange.rulebook.compiler import compile_rules
from exchange.trial.edit import Edit, Effect, Fault, counted, refusal, shown, some
from exchange.trial.standing import Month, Standing

LATER_DAYS_TRIED = 6
EXPIRED = {
    Cause.TICK_CHANGED: "off the new tick",
    Cause.PRICE_LIMITS: "outside the new limits",
    Cause.SESSION_END: "whose session ends",
    Cause.CONTRACT_EXPIRED: "in contracts that end",
}
Margins = dict[str, risk.Standing]


def copy_of(journal: Journal) -> State:
    state = Replica.recover(journal).state
    editions.advance(state, EDITION)
    apply(state, Tick(), journal.now_ms())
    return state


def effects(edit: Edit, states: dict[str, State]) -> Iterator[Effect]:
    homes = {underlying: name for name, underlyings in settings.PARTITIONS.items() for underlying in underlyings}
    for partition, state in states.items():
        codes = {
            product.code
            for product in edit.products
            if product.code in state.products
            or (product.code not in edit.venue.trading_days and homes.get(product.underlying, MAIN) == partition)
        }
        yield from _now(edit, state, codes)
        for day in edit.days[1 : 1 + LATER_DAYS_TRIED]:
            if day > state.trading_day:
                yield from _later(edit, state, codes, day)


def _rules(rulebook: Rulebook, codes: set[str], day: date) -> SetRules:
    products: list[Product] = [product for product in offered_products(rulebook) if product.code in codes]
    return compile_rules(rulebook, day, products)


def _now(edit: Edit, state: State, codes: set[str]) -> Iterator[Effect]:
    # The engine may have yet to hear of an earlier edit, whose effects are not this one's.
    with suppress(RuleError):
        apply(state, _rules(edit.before, codes, edit.today), state.now_ms)
    was, margins, bounds = Standing.of([state]), _margins(state, codes), _limits(state, codes)
    rules = _rules(edit.after, codes, edit.today)
    _check_last_days(edit, was, rules)
    missed = _missed(state)
    events = apply(state, rules, state.now_ms)
    months = Standing.of([state]).months
    ended = [event.symbol for event in events if isinstance(event, ev.Delisted) and event.symbol in was.months]
    if held := [symbol for symbol in ended if was.months[symbol].open_lots]:
        raise refusal(Fault(NON_FIELD_ERRORS, f"This would at once end {some(held)}, in which positions are open"))
    new = state.products.keys() - was.trading_days.keys()
    yield from _of_sessions([event for event in events if getattr(event, "product", None) not in new])
    if late := sorted(_missed(state) - missed - {event.product for event in events if isinstance(event, ev.DayEnded)}):
        text = f"No session opens today for {some(late)}: a later trading day has begun, and none goes back."
        yield Effect("too late", text)
    if ended:
        yield Effect("delisted", f"Now: {counted(ended, 'contract')} delisted: {some(ended)}.")
    if listed := [symbol for symbol in months if symbol not in was.months]:
        yield Effect("listed", f"Now: {counted(listed, 'contract')} listed: {some(listed)}.")
    yield from _of_months([(month, months[symbol]) for symbol, month in was.months.items() if symbol in months])
    yield from _of_orders("Now", Counter(event.cause for event in events if isinstance(event, ev.Expired)))
    yield from _of_limits("Now", bounds, _limits(state, codes))
    yield from _of_margin("Now", margins, _margins(state, codes))


def _check_last_days(edit: Edit, standing: Standing, rules: SetRules) -> None:
    for product in rules.products:
        for spec in product.contracts:
            month = standing.months.get(spec.symbol)
            today = standing.trading_days.get(product.code, edit.today)
            if month and month.used and is_over(spec, today) and not is_over(month.spec, today):
                text = f"{spec.symbol} has taken orders, and would end on {spec.last_day}, which has passed"
                raise refusal(Fault(NON_FIELD_ERRORS, text))


def _missed(state: State) -> set[str]:
    """The products with a session still to close whose trading day they have left behind."""
    return {
        code
        for code, product in state.products.items()
        for session in state.schedules.get(product.rules.schedule, ())
        if session.close_ms > state.now_ms and session.trading_day < product.trading_day
    }


def _of_sessions(events: list[ev.Event]) -> Iterator[Effect]:
    if ended := [event.product for event in events if isinstance(event, ev.DayEnded)]:
        text = f"Now: the trading day ends and is settled for {some(ended)}. It cannot be opened again."
        yield Effect("day ended", text, grave=True)
    changes = [event for event in events if isinstance(event, ev.PhaseChanged)]
    for phase in dict.fromkeys(event.phase for event in changes):
        moved = some(event.product for event in changes if event.phase is phase)
        yield Effect(f"phase {phase}", f"Now: the phase becomes {phase.replace('_', '-')} for {moved}.")
    if trades := [event for event in events if isinstance(event, ev.Traded)]:
        yield Effect("auction", f"Now: auctions make {counted(trades, 'trade')}.", grave=True)


def _of_months(pairs: list[tuple[Month, Month]]) -> Iterator[Effect]:
    free = []
    for old, new in pairs:
        if old.spec.last_day != new.spec.last_day:
            move = f"{new.spec.symbol} from {old.spec.last_day} to {new.spec.last_day}"
            if new.open_lots:
                text = f"The last trading day moves for {move}, with {counted(new.open_lots, 'lot')} open."
                yield Effect(f"last day {new.spec.symbol}", text, grave=True)
            else:
                free.append(move)
    if free:
        yield Effect("last days", f"Last trading days move for {counted(free, 'contract')} not held: {some(free)}.")
    if sized := [
        f"{new.spec.symbol} to {new.spec.multiplier:,}"
        for old, new in pairs
        if old.spec.multiplier != new.spec.multiplier
    ]:
        text = f"The multiplier changes for {some(sized)}. Contracts that have taken an order keep theirs."
        yield Effect("multipliers", text)


def _of_orders(when: str, expired: Counter[Cause]) -> Iterator[Effect]:
    for cause, count in expired.items():
        which = EXPIRED.get(cause, f"ended by {cause.replace('_', ' ')}")
        yield Effect(f"{when} {cause}", f"Resting orders {which}: {count:,}. They expire {when.lower()}.")


def _markets(state: State, codes: set[str]) -> list[Market]:
    return [market for code, product in state.products.items() if code in codes for market in product.markets]


def _limits(state: State, codes: set[str]) -> dict[str, str]:
    priced = (market for market in _markets(state, codes) if market.reference is not None and not market.legs)
    return {market.symbol: f"{shown(market.lower)}–{shown(market.upper)}" for market in priced}


def _of_limits(when: str, old: dict[str, str], new: dict[str, str]) -> Iterator[Effect]:
    if changed := [symbol for symbol in old if new.get(symbol, old[symbol]) != old[symbol]]:
        example = f"{changed[-1]} goes from {old[changed[-1]]} to {new[changed[-1]]}"
        yield Effect(f"{when} limits", f"{when}: price limits change for {counted(changed, 'contract')}. {example}.")


def _margins(state: State, codes: set[str]) -> Margins:
    return {
        code: risk.standing(state, account)
        for code, account in state.accounts.items()
        if account.securities or any(each.market.product.rules.code in codes for each in account.holdings.values())
    }


def _of_margin(when: str, old: Margins, new: Margins) -> Iterator[Effect]:
    for field, name in (("required", "the margin"), ("collateral", "the collateral")):
        if changed := [code for code in old if getattr(old[code], field) != getattr(new[code], field)]:
            was, will = (shown(sum(getattr(each[code], field) for code in changed)) for each in (old, new))
            text = f"{when}: {name} of {counted(changed, 'account')} goes from JPY {was} to JPY {will} in all."
            yield Effect(f"{when} {field}", text)
    if short := [code for code in old if new[code].free < 0 <= old[code].free]:
        amount = shown(-sum(new[code].free for code in short))
        yield Effect(f"{when} short", f"{when}: {counted(short, 'account')} short, by JPY {amount}: {some(short)}.")


def _later(edit: Edit, state: State, codes: set[str], day: date) -> Iterator[Effect]:
    """That day's terms on today's orders, positions and prices."""
    rules = _rules(edit.after, codes, day)
    with suppress(RuleError):
        _put_in_force(state, _rules(edit.before, codes, day), day)
    margins, bounds, stranded = _margins(state, codes), _limits(state, codes), _stranded(state, codes)
    _put_in_force(state, rules, day)
    when = edit.when(day)
    yield from _of_orders(when, _stranded(state, codes) - stranded)
    yield from _of_limits(when, bounds, _limits(state, codes))
    yield from _of_margin(when, margins, _margins(state, codes))


def _put_in_force(state: State, rules: SetRules, day: date) -> None:
    for each in rules.products:
        product = state.products[each.code]
        product.terms, product.risk = in_force(each.terms, day), in_force(each.risk, day)
        for market in product.markets:
            limits.recompute(state, market)


def _stranded(state: State, codes: set[str]) -> Counter[Cause]:
    return Counter(cause for market in _markets(state, codes) for cause in limits.stranded(market).values())
