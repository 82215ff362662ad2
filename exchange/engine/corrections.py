"""Corrections: positions and prices as they would be, had a trade never been or been another account's.

The engine keeps no history, so clearing works the figures out and says what it saw. Trades that have come since are
taken from the engine's latest ones. If anything else has come between, it refuses, and clearing works them out again.
"""

from collections.abc import Iterator
from typing import NamedTuple

from exchange.engine import execution, guards, trailing, watching
from exchange.engine.accounts import Holding, LossCut
from exchange.engine.commands import Correction, RestatedHolding, RestatedPrices
from exchange.engine.events import Traded
from exchange.engine.markets import Market
from exchange.engine.positions import Lots
from exchange.engine.refusals import Why
from exchange.engine.state import State
from exchange.engine.vocabulary import ON_BOOK

STATEMENT = "statement"
"""In a refusal, the kind of request that is no move."""


class Prices(NamedTuple):
    open: int | None
    high: int
    low: int
    last: int | None
    last_trade: int
    volume: int


def check(state: State, correction: Correction, kind: str, number: int) -> None:
    for restated in correction.holdings:
        guards.not_closed(guards.known_market(state, restated.symbol))
    if not (
        state.trading_day <= correction.trading_day
        and all(_holding_follows(state, restated) for restated in correction.holdings)
        and all(_volume_follows(state, restated) for restated in _todays(state, correction))
    ):
        raise Why.CORRECTION_OUTDATED(kind=kind, number=number, attempt=correction.attempt)


def apply(state: State, correction: Correction) -> None:
    for restated in correction.holdings:
        holding, lots = _holding(state, restated), _restated_lots(state, restated)
        holding.position, holding.hedged, holding.flow = lots.position, lots.hedged, lots.flow
        holding.cost, holding.markup = lots.cost, lots.markup
        if not any(_fills_since(state, restated)):
            _restate_loss_cuts(state, holding, restated)
        execution.position_changed(state, holding)
    for prices in _todays(state, correction):
        market = state.markets[prices.symbol]
        _set_prices(market, _restated_prices(state, prices))
        for order in trailing.take_back(state, market):
            execution.report_amended(state, order, kept_priority=True)


def _holding(state: State, restated: RestatedHolding) -> Holding:
    return guards.known_account(state, restated.account).holding(guards.known_market(state, restated.symbol))


def _trades_since(state: State, symbol: str, trade_id: int) -> list[Traded]:
    return [trade for trade in state.latest_trades if trade.trade_id > trade_id and trade.symbol == symbol]


def _fills_since(state: State, restated: RestatedHolding) -> Iterator[tuple[int, int, bool]]:
    for trade in _trades_since(state, restated.symbol, restated.after_trade):
        if trade.buy_account == restated.account:
            yield trade.quantity, trade.price, trade.buy_opens
        if trade.sell_account == restated.account:
            yield -trade.quantity, trade.price, trade.sell_opens


def _holding_follows(state: State, restated: RestatedHolding) -> bool:
    """Whether what clearing saw and the fills since then account for it. They do not say what a loss-cut protects."""
    holding, (position, hedged, flow) = _holding(state, restated), restated.seen
    lots, fills = Lots(position=position, hedged=hedged, flow=flow), list(_fills_since(state, restated))
    for fill in fills:
        lots.take(*fill)
    if fills and (holding.loss_cuts or restated.loss_cuts):
        return False
    return (lots.position, lots.hedged, lots.flow) == (holding.position, holding.hedged, holding.flow)


def _restated_lots(state: State, restated: RestatedHolding) -> Lots:
    position, _, flow = restated.seen
    lots = Lots(
        position=position + restated.lots,
        hedged=restated.hedged,
        cost=restated.cost,
        flow=flow + restated.flow,
        markup=restated.markup,
    )
    for fill in _fills_since(state, restated):
        lots.take(*fill)
    return lots


def _restate_loss_cuts(state: State, holding: Holding, restated: RestatedHolding) -> None:
    """A contract that had ended protects its lots again, for as long as the customer has an approved broker."""
    cuts, broker = {cut.order_id: cut for cut in holding.loss_cuts}, holding.account.terms.broker_account
    wanted = {each.order_id: (each.lots, each.cost, each.deposit) for each in restated.loss_cuts}
    for each in restated.loss_cuts:
        if broker and each.order_id not in cuts:
            cuts[each.order_id] = LossCut(
                each.order_id, each.client_order_id, each.side, each.level, each.limit, broker
            )
    holding.loss_cuts = tuple(cuts[order_id] for order_id in sorted(cuts))
    for cut in holding.loss_cuts:
        watching.set_protected(state, holding, cut, *wanted.get(cut.order_id, (0, 0, 0)))


def _todays(state: State, correction: Correction) -> list[RestatedPrices]:
    """The prices of a day that has ended are clearing's to correct."""
    return [
        prices
        for prices in correction.prices
        if guards.known_market(state, prices.symbol).product.trading_day == prices.trading_day
    ]


def _volume_follows(state: State, restated: RestatedPrices) -> bool:
    since = sum(trade.quantity for trade in _trades_since(state, restated.symbol, restated.after_trade))
    return restated.seen_volume + since == state.markets[restated.symbol].volume


def _restated_prices(state: State, restated: RestatedPrices) -> Prices:
    since = _trades_since(state, restated.symbol, restated.after_trade)
    volume = restated.seen_volume - restated.lots + sum(trade.quantity for trade in since)
    on_book = [trade for trade in since if trade.kind in ON_BOOK]
    prices = [*restated.prices, *(trade.price for trade in on_book)]
    if not prices:
        return Prices(None, 0, 0, None, 0, volume)
    last_trade = on_book[-1].trade_id if on_book else restated.last_trade
    return Prices(prices[0], max(prices), min(prices), prices[-1], last_trade, volume)


def _set_prices(market: Market, prices: Prices) -> None:
    """The breaker goes by the last trade that stands, or by what staff have set since that trade."""
    if market.breaker_reference == market.last:
        by_staff = market.staff_breaker
        market.breaker_reference = by_staff[0] if by_staff and by_staff[1] >= prices.last_trade else prices.last
    if prices.last != market.last:
        unmoved = 0 if market.legs else market.reference or 0
        market.mark = unmoved if prices.last is None else prices.last
        if market.implied and market.implied[1] == market.last:
            market.implied = market.implied[0], prices.last
    market.open, market.high, market.low, market.last = prices.open, prices.high, prices.low, prices.last
    market.volume = prices.volume
    market.refresh()
