"""Short tables of orders and trades, for the search and for a participant's page."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from django.utils.timezone import localtime

from exchange.admin.records import trade_status
from exchange.models import Order, Trade
from terminal.staff.links import link, table_url


class Table(NamedTuple):
    caption: str
    columns: list[str]
    rows: list[list[Any]]
    more: tuple[str, str] | None = None
    """The label and URL of a link to the rest."""


def orders_table(caption: str, orders: Iterable[Order], more: tuple[str, str] | None = None) -> Table:
    columns = ["Order", "Time", "Account", "Client's id", "Contract", "Side", "Price", "Lots", "Filled", "Status"]
    rows = [
        [
            link(order.pk, table_url(Order, "change", order.pk)),
            localtime(order.time),
            order.account_id,
            order.client_order_id,
            order.contract_id,
            order.side,
            "Market" if order.price is None else order.price,
            order.quantity,
            order.filled_quantity,
            order.status,
        ]
        for order in orders
    ]
    return Table(caption, columns, rows, more)


def trades_table(caption: str, trades: Iterable[Trade], more: tuple[str, str] | None = None) -> Table:
    rows = [
        [
            link(trade.pk, table_url(Trade, "change", trade.pk)),
            localtime(trade.time),
            trade.contract_id,
            trade.price,
            trade.quantity,
            trade.buy_account_id,
            trade.sell_account_id,
            trade_status(trade),
        ]
        for trade in trades
    ]
    return Table(caption, ["Trade", "Time", "Contract", "Price", "Lots", "Buyer", "Seller", "Status"], rows, more)
