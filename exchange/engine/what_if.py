"""What a new order would meet and do, by the checks and the margin that a real one gets. Nothing is changed."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from exchange.engine import execution, guards, orders
from exchange.engine.accounts import Account
from exchange.engine.commands import NewOrder
from exchange.engine.margin import valuation
from exchange.engine.markets import Market
from exchange.engine.reasons import Refusal
from exchange.engine.risk import Standing, standing
from exchange.engine.state import State
from exchange.engine.vocabulary import Side


class Fill(NamedTuple):
    market: Market
    lots: int
    """Negative for a sale."""
    price: int


def fills_of(market: Market, side: Side, price: int, quantity: int) -> list[Fill]:
    """All of an order, at its own price. A spread fills in its legs."""
    lots = quantity if side is Side.BUY else -quantity
    if market.legs is None:
        return [Fill(market, lots, price)]
    bought_at, sold_at = execution.leg_prices(market.legs, price)
    return [Fill(market.legs[0], lots, bought_at), Fill(market.legs[1], -lots, sold_at)]


def refusal_of(state: State, account: Account, request: NewOrder) -> Refusal | None:
    with _on_trial(state, account):
        try:
            account.holding(guards.listed_market(state, request.symbol))
            orders.check_new(state, account, request)
        except Refusal as refusal:
            return refusal
    return None


def standing_after(state: State, account: Account, fills: list[Fill]) -> Standing:
    with _on_trial(state, account):
        holdings = [account.holding(fill.market) for fill in fills]
        kept = [(each.position, each.hedged, each.cost, each.flow, each.markup) for each in holdings]
        try:
            for holding, fill in zip(holdings, fills, strict=True):
                holding.take(fill.lots, fill.price)
            return standing(state, account)
        finally:
            for each, figures in zip(holdings, kept, strict=True):
                each.position, each.hedged, each.cost, each.flow, each.markup = figures


@contextmanager
def _on_trial(state: State, account: Account) -> Iterator[None]:
    """The holdings that a trial makes are dropped. So are the running sums, which the next real order counts again."""
    kept = account.holdings, account.slack, account.slack_version
    account.holdings, account.slack = dict(account.holdings), 0
    try:
        yield
    finally:
        if account.sums is not None:
            account.sums.discard()
        for holding in account.holdings.values():
            for market in valuation.priced_by(state, holding.market):
                market.watchers.discard(holding)
            if holding.market.series and (future := valuation.lead_future(state, holding.market)):
                future.option_watchers.discard(holding)
        account.holdings, account.slack, account.slack_version = kept
