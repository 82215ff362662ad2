"""The engine's state as plain data, and back. Equal states give equal bytes."""

from dataclasses import fields
from datetime import date
from operator import attrgetter
from typing import Any, TypeVar

import msgspec
from msgspec import Struct
from msgspec.structs import asdict

from exchange.engine.accounts import Account, Holding, SavedAccount, SavedHolding
from exchange.engine.book import Order, new_book
from exchange.engine.commands import AmendOrder, NewOrder
from exchange.engine.execution import oldest_first
from exchange.engine.markets import Market, Product, SavedMarket, SavedProduct
from exchange.engine.state import SavedState, State
from exchange.engine.vocabulary import Condition, Side, Status

S = TypeVar("S")


class SavedOrder(Struct, array_like=True, gc=False):
    id: int
    request: NewOrder
    price: int | None
    quantity: int
    remaining: int
    condition: Condition
    status: Status
    time_ms: int
    trading_day: date
    amendment: AmendOrder | None
    stop: int | None = None
    other: str | None = None


class Snapshot(Struct):
    state: SavedState
    products: list[SavedProduct]
    markets: list[tuple[str, SavedMarket]]
    accounts: list[tuple[SavedAccount, dict[str, SavedHolding]]]
    orders: list[SavedOrder]
    """Resting orders in their priority, then the closed ones that are still remembered."""


def _values(kind: Any, source: object) -> dict[str, Any]:
    return {field.name: getattr(source, field.name) for field in fields(kind)}


def _saved(kind: type[S], live: object) -> S:
    return kind(**_values(kind, live))


def dump(state: State) -> bytes:
    orders = [order for market in state.markets.values() for order in market.orders()]
    remembered = (order for account in state.accounts.values() for order in account.orders.values())
    orders += oldest_first(order for order in remembered if order.status is not Status.OPEN)
    return msgspec.json.encode(
        Snapshot(
            _saved(SavedState, state),
            [_saved(SavedProduct, product) for product in state.products.values()],
            [(market.product.rules.code, _saved(SavedMarket, market)) for market in state.markets.values()],
            [
                (
                    _saved(SavedAccount, account),
                    {symbol: _saved(SavedHolding, holding) for symbol, holding in account.holdings.items()},
                )
                for account in state.accounts.values()
            ],
            [SavedOrder(*row) for row in map(attrgetter(*SavedOrder.__struct_fields__), orders)],
        )
    )


def load(data: bytes) -> State:
    snapshot = msgspec.json.decode(data, type=Snapshot)
    state = State(**_values(SavedState, snapshot.state))
    state.products = {saved.rules.code: Product(**_values(SavedProduct, saved)) for saved in snapshot.products}
    for code, saved_market in snapshot.markets:
        bids, asks = new_book()
        market = Market(**_values(SavedMarket, saved_market), product=state.products[code], bids=bids, asks=asks)
        if market.leg_symbols:
            market.legs = state.markets[market.leg_symbols[0]], state.markets[market.leg_symbols[1]]
            for leg in market.legs if market.listed else ():
                leg.spreads.append(market)
        market.refresh()
        state.markets[market.symbol] = market
    for market in sorted(state.markets.values(), key=lambda market: market.spec.month):
        if market.listed:
            market.product.markets.append(market)
    for saved_account, holdings in snapshot.accounts:
        account = state.accounts[saved_account.terms.code] = Account(**_values(SavedAccount, saved_account))
        account.room = account.terms.max_open_orders
        for symbol, saved_holding in holdings.items():
            account.holdings[symbol] = Holding(
                **_values(SavedHolding, saved_holding), account=account, market=state.markets[symbol]
            )
    for saved_order in snapshot.orders:
        _restore_order(state, saved_order)
    return state


def _restore_order(state: State, saved: SavedOrder) -> None:
    request = saved.request
    account, market = state.accounts[request.account], state.markets[request.symbol]
    side = market.bids if request.side is Side.BUY else market.asks
    order = Order(**asdict(saved), holding=account.holdings[request.symbol], side=side)
    if order.status is Status.OPEN:
        account.room -= 1
        if request.instructions and request.instructions.counterparty:
            market.reports[order.id] = order
        elif order.stop is None:
            side.add(order)
        else:
            market.stops[order.id] = order
        if request.instructions is not None:
            order.holding.instructed[order.id] = order
    account.orders[request.client_order_id] = order
