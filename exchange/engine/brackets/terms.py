"""A bracket's terms: checking them, and changing those of an exit that is not working yet."""

from msgspec.structs import replace

from exchange.engine import execution, guards, trailing
from exchange.engine.accounts import Holding
from exchange.engine.book import Order
from exchange.engine.brackets import names
from exchange.engine.brackets.names import Exit
from exchange.engine.commands import AmendOrder, Bracket, CancelOrder, Instructions, NewOrder
from exchange.engine.markets import Market
from exchange.engine.refusals import Why
from exchange.engine.state import State
from exchange.engine.units import to_text
from exchange.engine.vocabulary import Effect, Side


def check(holding: Holding, request: NewOrder, extra: Instructions, terms: Bracket) -> None:
    market, key, buys = holding.market, request.client_order_id, request.side is Side.BUY
    if extra.effect is Effect.CLOSE or extra.loss_cut is not None or extra.loss_cut_limit is not None:
        raise Why.BRACKET_NOT_AN_ENTRY()
    for price, offset in ((terms.target, terms.target_offset), (terms.stop, terms.stop_offset)):
        if price is not None and offset is not None:
            raise Why.EXIT_GIVEN_TWICE(price=to_text(price), offset=to_text(offset))
    _check_figures(market, terms)
    check_sides(market, buys, terms, request.price, trailing.first_stop(market, buys, extra))
    # Exits may outlast the engine's memory of their entry.
    for each in holding.account.holdings.values():
        if any(order.entry_id == key for order in each.conditional.values()):
            raise Why.ID_TAKEN(order=key)


def _check_figures(market: Market, terms: Bracket) -> None:
    for price in (terms.target, terms.stop):
        if price is not None:
            guards.valid_price(market, price)
    for distance in (terms.target_offset, terms.stop_offset, terms.trail):
        if distance is not None:
            trailing.check_distance(market, distance)


def check_sides(market: Market, buys: bool, terms: Bracket, price: int | None, stop: int | None) -> None:
    """Each price at which the entry is likely to fill lies between its stop and its target."""
    likely = [each for each in (price, stop) if each is not None]
    best = (market.asks if buys else market.bids).best
    touch = best.price if best and stop is None and market.matching else None
    if touch is not None and (price is None or (touch < price if buys else touch > price)):
        likely.append(touch)
    low, high = min(likely or [market.mark]), max(likely or [market.mark])
    if terms.target is not None and (terms.target <= high if buys else terms.target >= low):
        why = Why.TARGET_NOT_ABOVE if buys else Why.TARGET_NOT_BELOW
        raise why(target=to_text(terms.target), price=to_text(high if buys else low))
    if terms.stop is not None and (terms.stop >= low if buys else terms.stop <= high):
        why = Why.STOP_LOSS_NOT_BELOW if buys else Why.STOP_LOSS_NOT_ABOVE
        raise why(stop=to_text(terms.stop), price=to_text(low if buys else high))


def amend_awaited(state: State, entry: Order, request: AmendOrder) -> None:
    key, market = request.client_order_id, entry.holding.market
    terms, kind = _awaited_terms(entry, key), names.kind_of(key)
    if kind is Exit.TARGET:
        given, unusable = Bracket(target=request.price), [request.quantity, request.stop, request.trail]
        terms = replace(terms, target=request.price, target_offset=None) if request.price is not None else terms
    else:
        given, unusable = Bracket(stop=request.stop, trail=request.trail), [request.quantity, request.price]
        terms = replace(terms, stop=request.stop, stop_offset=None) if request.stop is not None else terms
        terms = replace(terms, trail=request.trail) if request.trail is not None else terms
    if state.deciding:
        if any(figure is not None for figure in unusable):
            raise (Why.AWAITED_TARGET_AMENDED if kind is Exit.TARGET else Why.AWAITED_STOP_AMENDED)(order=key)
        _check_figures(market, given)
        check_sides(market, entry.side.buys, given, entry.price, entry.stop)
    _restate(state, entry, terms, request.user)


def cancel_awaited(state: State, entry: Order, request: CancelOrder) -> None:
    _awaited_terms(entry, request.client_order_id)
    drop(state, entry, request)


def drop(state: State, entry: Order, request: CancelOrder) -> None:
    """An exit that is cancelled by its id does not come back with the entry's next fill."""
    terms = entry.cover.terms if entry.cover else Bracket()
    if names.kind_of(request.client_order_id) is Exit.TARGET:
        _restate(state, entry, replace(terms, target=None, target_offset=None), request.user)
    else:
        _restate(state, entry, replace(terms, stop=None, stop_offset=None, trail=None), request.user)


def _awaited_terms(entry: Order, key: str) -> Bracket:
    if entry.cover is None or not names.kind_of(key).is_in(entry.cover.terms):
        raise Why.ALREADY_CANCELLED(order=key)
    return entry.cover.terms


def _restate(state: State, entry: Order, terms: Bracket, user: str) -> None:
    if entry.cover:
        entry.cover.terms = terms
    execution.report_amended(state, entry, kept_priority=True, user=user)
