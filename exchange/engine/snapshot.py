"""The engine's state as plain data, and back. Equal states give equal bytes."""

from collections import deque
from datetime import date
from operator import attrgetter
from typing import Any, TypeVar

import msgspec
from msgspec import Struct
from msgspec.structs import asdict, astuple

from exchange.engine import schema, watching
from exchange.engine.accounts import Account, Holding, LossCut, Protection, Refused
from exchange.engine.book import Cover, Order, new_book
from exchange.engine.commands import AmendOrder, NewOrder
from exchange.engine.execution import oldest_first
from exchange.engine.markets import Chain, Market, Product, Series, Trigger
from exchange.engine.state import TRADES_KEPT, State
from exchange.engine.vocabulary import Condition, Side, Status

S = TypeVar("S", bound=Struct)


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
    closed_by: date | None = None
    trail: int | None = None
    cover: schema.Cover | None = None


class Snapshot(Struct):
    state: schema.Venue
    products: list[schema.Product]
    markets: list[tuple[str, schema.Market]]
    accounts: list[tuple[schema.Account, dict[str, schema.Holding]]]
    orders: list[SavedOrder]
    """Resting orders in their priority, then the closed ones that are still remembered."""


def _saved(kind: type[S], live: object, **converted: Any) -> S:
    """The schema says which fields are taken. Those that hold live classes come `converted`."""
    return kind(**{name: getattr(live, name) for name in kind.__struct_fields__} | converted)


def _saved_product(product: Product) -> schema.Product:
    chains = {symbol: _saved(schema.Chain, chain) for symbol, chain in product.chains.items()}
    return _saved(schema.Product, product, chains=chains)


def _saved_account(account: Account) -> tuple[schema.Account, dict[str, schema.Holding]]:
    """A check may leave an empty holding behind, which is no part of the state."""
    refused = {key: _saved(schema.Refused, each) for key, each in account.refused.items()}
    protection = account.protection and _saved(schema.Protection, account.protection)
    holdings = {
        symbol: _saved(schema.Holding, each, loss_cuts=tuple(_saved(schema.LossCut, cut) for cut in each.loss_cuts))
        for symbol, each in sorted(account.holdings.items())
    }
    kept = {symbol: each for symbol, each in holdings.items() if any(astuple(each))}
    return _saved(schema.Account, account, refused=refused, protection=protection), kept


def _saved_orders(orders: list[Order]) -> list[SavedOrder]:
    saved = [SavedOrder(*row) for row in map(attrgetter(*SavedOrder.__struct_fields__), orders)]
    for order in saved:
        if order.cover is not None:
            order.cover = _saved(schema.Cover, order.cover)
    return saved


def dump(state: State) -> bytes:
    orders = [order for market in state.markets.values() for order in market.orders()]
    remembered = (order for account in state.accounts.values() for order in account.orders.values())
    orders += oldest_first(order for order in remembered if order.status is not Status.OPEN)
    return msgspec.json.encode(
        Snapshot(
            _saved(schema.Venue, state, latest_trades=list(state.latest_trades)),
            [_saved_product(product) for product in state.products.values()],
            [(market.product.rules.code, _saved(schema.Market, market)) for market in state.markets.values()],
            [_saved_account(account) for account in state.accounts.values()],
            _saved_orders(orders),
        )
    )


def _fields(saved: Struct, **converted: Any) -> dict[str, Any]:
    return asdict(saved) | converted


def _triggers(saved: list[schema.Trigger]) -> list[Trigger]:
    return [Trigger(**each._asdict()) for each in saved]


def load(data: bytes) -> State:
    snapshot = msgspec.json.decode(data, type=Snapshot)
    trades = deque(snapshot.state.latest_trades, TRADES_KEPT)
    state = State(**_fields(snapshot.state, reached=_triggers(snapshot.state.reached), latest_trades=trades))
    for product in snapshot.products:
        chains = {symbol: Chain(**asdict(chain)) for symbol, chain in product.chains.items()}
        state.products[product.rules.code] = Product(**_fields(product, chains=chains))
    for code, saved_market in snapshot.markets:
        _restore_market(state, code, saved_market)
    for market in sorted(state.markets.values(), key=lambda market: market.spec.month):
        if market.listed:
            market.product.markets.append(market)
    for saved_account, holdings in snapshot.accounts:
        _restore_account(state, saved_account, holdings)
    for saved_order in snapshot.orders:
        _restore_order(state, saved_order)
    return state


def _restore_market(state: State, code: str, saved: schema.Market) -> None:
    bids, asks = new_book()
    series = saved.series and Series(*saved.series)
    fields = _fields(saved, series=series, rising=_triggers(saved.rising), falling=_triggers(saved.falling))
    market = Market(**fields, product=state.products[code], bids=bids, asks=asks)
    if market.leg_symbols:
        market.legs = state.markets[market.leg_symbols[0]], state.markets[market.leg_symbols[1]]
        for leg in market.legs if market.listed else ():
            leg.spreads.append(market)
    market.refresh()
    state.markets[market.symbol] = market


def _restore_account(state: State, saved: schema.Account, holdings: dict[str, schema.Holding]) -> None:
    refused = {key: Refused(**asdict(each)) for key, each in saved.refused.items()}
    protection = saved.protection and Protection(**asdict(saved.protection))
    fields = _fields(saved, refused=refused, protection=protection)
    account = state.accounts[saved.terms.code] = Account(**fields, room=saved.terms.max_open_orders)
    for symbol, holding in holdings.items():
        fields = _fields(holding, loss_cuts=tuple(LossCut(**asdict(cut)) for cut in holding.loss_cuts))
        account.holdings[symbol] = Holding(**fields, account=account, market=state.markets[symbol])


def _restore_order(state: State, saved: SavedOrder) -> None:
    request = saved.request
    account, market = state.accounts[request.account], state.markets[request.symbol]
    side = market.bids if request.side is Side.BUY else market.asks
    order = Order(**asdict(saved), holding=account.holding(market), side=side)
    if saved.cover is not None:
        order.cover = Cover(**asdict(saved.cover))
    if order.status is Status.OPEN:
        account.room -= 1
        if request.instructions and request.instructions.counterparty:
            market.reports[order.id] = order
        elif order.stop is None:
            side.add(order)
        else:
            market.stops[order.id] = order
            watching.start_trailing(order)
        if request.instructions is not None:
            order.holding.instruct(order)
    account.orders[request.client_order_id] = order
