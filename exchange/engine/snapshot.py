"""The engine's state as plain data, and back. Equal states give equal bytes."""

from datetime import date
from typing import TypeVar

import msgspec
from msgspec import Struct
from msgspec.structs import asdict

from exchange.engine.accounts import Account, Holding, Refused
from exchange.engine.book import Order, new_book
from exchange.engine.commands import AccountTerms, AmendOrder, NewOrder
from exchange.engine.markets import Market, Product, SavedMarket, SavedProduct
from exchange.engine.state import SavedState, State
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


class SavedHolding(Struct, array_like=True):
    position: int
    cost: int


class SavedAccount(Struct):
    terms: AccountTerms
    holdings: dict[str, SavedHolding]
    refused: dict[str, Refused]


class Snapshot(Struct):
    state: SavedState
    products: list[SavedProduct]
    markets: list[tuple[str, SavedMarket]]
    accounts: list[SavedAccount]
    orders: list[SavedOrder]
    """Resting orders in their priority, then the closed ones that are still remembered."""


def _saved(kind: type[S], live: Struct) -> S:
    return kind(**{name: getattr(live, name) for name in kind.__struct_fields__})


def dump(state: State) -> bytes:
    orders = [order for market in state.markets.values() for order in market.orders()]
    orders += [order for account in state.accounts.values() for order in account.closed.values()]
    return msgspec.json.encode(
        Snapshot(
            _saved(SavedState, state),
            [_saved(SavedProduct, product) for product in state.products.values()],
            [(market.product.rules.code, _saved(SavedMarket, market)) for market in state.markets.values()],
            [
                SavedAccount(
                    account.terms,
                    {symbol: _saved(SavedHolding, holding) for symbol, holding in account.holdings.items()},
                    account.refused,
                )
                for account in state.accounts.values()
            ],
            [_saved(SavedOrder, order) for order in orders],
        )
    )


def load(data: bytes) -> State:
    snapshot = msgspec.json.decode(data, type=Snapshot)
    state = State(**asdict(snapshot.state))
    state.products = {saved.rules.code: Product(**asdict(saved)) for saved in snapshot.products}
    for code, saved_market in snapshot.markets:
        bids, asks = new_book()
        market = Market(**asdict(saved_market), product=state.products[code], bids=bids, asks=asks)
        market.refresh()
        state.markets[market.symbol] = market
    for market in sorted(state.markets.values(), key=lambda market: market.spec.month):
        if market.listed:
            market.product.markets.append(market)
    for saved_account in snapshot.accounts:
        account = state.accounts[saved_account.terms.code] = Account(saved_account.terms, refused=saved_account.refused)
        for symbol, saved_holding in saved_account.holdings.items():
            account.holdings[symbol] = Holding(account, state.markets[symbol], **asdict(saved_holding))
    for saved_order in snapshot.orders:
        _restore_order(state, saved_order)
    return state


def _restore_order(state: State, saved: SavedOrder) -> None:
    request = saved.request
    account, market = state.accounts[request.account], state.markets[request.symbol]
    side = market.bids if request.side is Side.BUY else market.asks
    order = Order(**asdict(saved), holding=account.holdings[request.symbol], side=side)
    if order.status is Status.OPEN:
        side.add(order)
        account.open[request.client_order_id] = order
    else:
        account.closed[request.client_order_id] = order
