"""Time: phases, the ends of sessions and trading days, and halts running out.

A product is always moved to wherever its schedule says it is now. An edit of today's hours therefore
runs the same auctions and expiries as the clock does.
"""

from bisect import bisect_right
from datetime import date, timedelta
from typing import NamedTuple

from exchange.engine import auction, breakers, editions, limits, listings, option_trading, triggers
from exchange.engine.book import Order
from exchange.engine.commands import SetRules
from exchange.engine.events import AllDaysEnded, DayEnded, PhaseChanged, Resumed, SeriesClose
from exchange.engine.execution import expire, oldest_first
from exchange.engine.markets import Market, Product
from exchange.engine.rules import Session, in_force
from exchange.engine.state import State
from exchange.engine.units import NEVER_MS, to_datetime
from exchange.engine.vocabulary import Cause, Condition, Phase


class _Place(NamedTuple):
    session: Session | None
    phase: Phase
    trading_day: date
    due_ms: int


def set_rules(state: State, command: SetRules) -> None:
    state.schedules = {**state.schedules, **command.schedules}
    state.securities = command.securities
    state.last_order_id = max(state.last_order_id, command.ids_from)
    state.last_trade_id = max(state.last_trade_id, command.ids_from)
    for rules in command.products:
        product = state.products.get(rules.code)
        if product is None:
            day = _locate(state, rules.schedule, date.min).trading_day
            product = state.products[rules.code] = Product(
                rules=rules, terms=in_force(rules.terms, day), trading_day=day
            )
        product.rules = rules
        listings.respecify(state, product)
    _move(state, list(state.products.values()))
    _find_next_deadline(state)


def run_deadlines(state: State, time_ms: int) -> None:
    """Run every deadline up to `time_ms`, each at its own time."""
    if state.due_ms == editions.AT_ONCE:
        editions.catch_up(state)
        _find_next_deadline(state)
    while state.due_ms <= time_ms:
        state.now_ms = now_ms = state.due_ms
        _move(state, [product for product in state.products.values() if product.due_ms <= now_ms])
        ended = [state.markets[symbol] for symbol, end_ms in state.halt_ends_ms.items() if end_ms <= now_ms]
        auction.start_trading(state, [(market, auction.next_range(market)) for market in ended], after_halt=True)
        triggers.fire(state)
        _find_next_deadline(state)


def _find_next_deadline(state: State) -> None:
    phases = (product.due_ms for product in state.products.values())
    state.due_ms = min([NEVER_MS, *phases, *state.halt_ends_ms.values()])


def _locate(state: State, schedule: str, earliest_day: date) -> _Place:
    sessions = state.schedules.get(schedule, ())
    index = bisect_right(sessions, state.now_ms, key=lambda session: session.close_ms)
    # A trading day that has ended never opens again, whatever an edit does to its hours.
    session = next((session for session in sessions[index:] if session.trading_day >= earliest_day), None)
    if session is None:
        after = sessions[-1].trading_day + timedelta(1) if sessions else to_datetime(state.now_ms).date()
        return _Place(None, Phase.CLOSED, max(after, earliest_day), NEVER_MS)
    phase, due_ms = session.phase_at(state.now_ms)
    return _Place(session, phase, session.trading_day, due_ms)


def _move(state: State, products: list[Product]) -> None:
    places = {product: _locate(state, product.rules.schedule, product.trading_day) for product in products}
    causes: dict[Order, Cause] = {}
    closes = {}
    for product, place in places.items():
        _leave(state, product, place)
        if place.trading_day > product.trading_day and state.edition > 1:
            closes[product] = option_trading.at_the_close(product)
        causes |= _lapsed(product, place)
    for order in oldest_first(causes):
        expire(state, order, causes[order])

    opening: list[tuple[Market, breakers.Range]] = []
    for product, place in places.items():
        opens = place.phase is Phase.CONTINUOUS and not (product.phase is place.phase and _same_session(product, place))
        _arrive(state, product, place, closes.get(product, {}))
        if opens:
            opening += [(market, "opening") for market in product.markets]

    day = min((product.trading_day for product in state.products.values()), default=state.trading_day)
    if day > state.trading_day:
        for account in state.accounts.values():
            if state.edition > 1:
                account.note_closed(state.trading_day)
            account.forget_before(state.trading_day)
        if state.trading_day != date.min:
            state.events.append(AllDaysEnded(state.now_ms, state.trading_day, day))
        state.trading_day = day
    auction.start_trading(state, opening, after_halt=False)


def _leave(state: State, product: Product, place: _Place) -> None:
    if place.phase is product.phase and _same_session(product, place):
        return
    closing = place.phase is Phase.CLOSED or not _same_session(product, place)
    product.static_halt_ends_ms = 0
    for market in product.markets:
        if market.breaker_halt:
            breakers.lift(state, market)
            if not market.staff_halt:
                state.events.append(Resumed(state.now_ms, market.symbol))
        if closing and product.phase is Phase.PRE_CLOSE:
            auction.close_trading(state, market)
        if closing:
            auction.expire_collected(state, market)


def _same_session(product: Product, place: _Place) -> bool:
    return product.session is not None and place.session is not None and place.session.continues(product.session)


def _lapsed(product: Product, place: _Place) -> dict[Order, Cause]:
    """The orders whose validity ends on the way to `place`."""
    day = place.trading_day
    day_ends = day > product.trading_day
    session_ends = day_ends or not _same_session(product, place)
    causes = {}
    for market in product.markets:
        if listings.is_over(market.spec, day):
            causes.update(dict.fromkeys(market.orders(), Cause.CONTRACT_EXPIRED))
        elif session_ends:
            for order in market.orders():
                until = order.request.until
                if (
                    order.condition is Condition.GFD
                    or order.id in market.reports
                    or (order.condition is Condition.FAS and day_ends)
                    or (until is not None and until < day)
                ):
                    causes[order] = Cause.SESSION_END
    return causes


def _arrive(state: State, product: Product, place: _Place, series: dict[str, SeriesClose]) -> None:
    code, ended_day, terms = product.rules.code, product.trading_day, product.terms
    was = product.phase
    product.session, product.phase, product.trading_day, product.due_ms = place
    if place.phase is not was:
        name = place.session.name if place.session else ""
        state.events.append(PhaseChanged(state.now_ms, code, place.phase, name, place.trading_day))
    new_day = place.trading_day > ended_day
    if new_day:
        references = {market.symbol: market.reference for market in product.markets if not market.legs}
        state.events.append(DayEnded(state.now_ms, code, ended_day, place.trading_day, references, series))
        _reset_day(state, product)
    listings.update(state, product)
    # The new day's reference price comes while the market is closed, so orders are held to the limits only as it opens.
    sweep = place.phase is not Phase.CLOSED and (was is Phase.CLOSED or new_day or product.terms != terms)
    for market in product.markets:
        market.refresh()
        if sweep:
            limits.expire_stranded(state, market)


def _reset_day(state: State, product: Product) -> None:
    widened = product.lower_stage or product.upper_stage
    product.lower_stage = product.upper_stage = 0
    for market in product.markets if state.edition > 1 else ():
        market.anchor, market.implied, market.traded_on = market.anchor or market.base, None, ()
    listings.rebase(state, product)
    for market in product.markets:
        market.open = market.last = market.breaker_reference = market.staff_breaker = None
        market.high = market.low = market.volume = 0
        if widened or market.staff_limits:
            market.staff_limits = None
            limits.recompute(state, market)
