"""Market information: what traded, by session, by trading day and by type of investor."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Sum

from exchange.engine.chains import SPREAD
from exchange.engine.vocabulary import Capacity
from exchange.models import Account, Contract, SessionStatistics, Trade


class Summary(NamedTuple):
    open: Decimal | None
    high: Decimal | None
    low: Decimal | None
    close: Decimal | None
    volume: int
    value: Decimal
    trades: int


def summarise(rows: list[SessionStatistics]) -> Summary:
    """One contract's sessions taken together."""
    priced = [row for row in rows if row.open is not None]
    return Summary(
        min(priced, key=lambda row: row.first_trade).open if priced else None,
        max((row.high for row in priced), default=None),
        min((row.low for row in priced), default=None),
        max(priced, key=lambda row: row.last_trade).close if priced else None,
        sum(row.volume for row in rows),
        sum((row.points * row.contract.multiplier for row in rows), Decimal(0)),
        sum(row.trades for row in rows),
    )


def sessions_of(day: date) -> dict[Contract, list[SessionStatistics]]:
    found = defaultdict(list)
    for row in (
        SessionStatistics.objects.filter(trading_day=day).select_related("contract").order_by("contract", "first_trade")
    ):
        found[row.contract].append(row)
    return found


@dataclass
class Flow:
    sold: int = 0
    sold_value: Decimal = Decimal(0)
    bought: int = 0
    bought_value: Decimal = Decimal(0)


def by_investor(first: date, last: date) -> Iterable[tuple[tuple[str, str], Flow]]:
    """Sales and purchases on these trading days, by product and type of investor. Own accounts are one type."""
    flows: dict[tuple[str, str], Flow] = defaultdict(Flow)
    for side in ("buy", "sell"):
        groups = (
            Trade.objects.filter(trading_day__range=(first, last), cancelled=False)
            .exclude(contract__trade_type=SPREAD)
            .values_list(
                "contract__product",
                "contract__multiplier",
                f"{side}_account__capacity",
                f"{side}_account__investor_type",
                "price",
            )
            .annotate(lots=Sum("quantity"))
            .order_by()
        )
        for product, multiplier, capacity, investor, price, lots in groups:
            points = price * lots
            kind = "proprietary" if capacity == Capacity.PROPRIETARY else Account.Investor(investor).label
            flow = flows[product, kind]
            if side == "buy":
                flow.bought, flow.bought_value = flow.bought + lots, flow.bought_value + points * multiplier
            else:
                flow.sold, flow.sold_value = flow.sold + lots, flow.sold_value + points * multiplier
    return sorted(flows.items())
