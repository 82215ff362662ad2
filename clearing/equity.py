"""An account's equity by trading day, and how much of each day's change was profit."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Q

from clearing.models import DailyPosition, Entry, Statement
from exchange.engine.accounts import Account
from exchange.engine.state import State
from exchange.engine.units import to_decimal
from exchange.models import Product

TRANSFERS = (Entry.Kind.DEPOSIT, Entry.Kind.WITHDRAWAL, Entry.Kind.DELIVERY)
ZERO = Decimal(0)


@dataclass
class EquityDay:
    trading_day: date
    cash: Decimal = ZERO
    collateral: Decimal = ZERO
    options: Decimal = ZERO
    """What they are worth. Their premium has left the cash, and would otherwise look like a loss."""
    unsettled: Decimal = ZERO
    deposits: Decimal = ZERO
    withdrawals: Decimal = ZERO
    deliveries: Decimal = ZERO
    """Received for goods, or if negative paid for them."""
    profit: Decimal = ZERO

    @property
    def equity(self) -> Decimal:
        return self.cash + self.collateral + self.options + self.unsettled


def live_day(trading_day: date, shares: Iterable[tuple[State, Account]]) -> EquityDay:
    """The account's part in each partition, with its positions at their mark prices."""
    cash = collateral = options = unsettled = 0
    for state, account in shares:
        cash += account.cash
        collateral += sum(units * state.securities.get(code, 0) for code, units in account.securities.items())
        unsettled -= account.paid_out
        for holding in account.holdings.values():
            market = holding.market
            unsettled += holding.flow * market.spec.multiplier
            value = holding.position * market.mark * market.spec.multiplier
            if market.series:
                options += value
            elif not market.legs:
                unsettled += value
    return EquityDay(trading_day, *map(to_decimal, (cash, collateral, options, unsettled)))


def curve(account: str, before: date, count: int, today: EquityDay | None = None) -> list[EquityDay]:
    """Oldest first: the last `count` statements before a day, and then `today` unless it has its statement."""
    statements = Statement.objects.filter(account=account, trading_day__lt=before)
    days = [EquityDay(*row) for row in statements.values_list("trading_day", "cash", "collateral")[: count + 1]]
    days.reverse()
    _value_options(account, days)
    opening = days.pop(0) if len(days) > count else EquityDay(date.min)
    if today and today.trading_day > (days[-1] if days else opening).trading_day:
        days.append(today)
    if days:
        _add_transfers(account, opening.trading_day, days)
    for previous, day in zip([opening, *days], days, strict=False):
        change = (day.equity - day.collateral) - (previous.equity - previous.collateral)
        day.profit = change - day.deposits + day.withdrawals - day.deliveries
    return days


def _value_options(account: str, days: list[EquityDay]) -> None:
    by_date = {day.trading_day: day for day in days}
    held = DailyPosition.objects.filter(
        account=account, trading_day__in=by_date, contract__trade_type=Product.TradeType.OPTION
    )
    for day, lots, price, multiplier in held.values_list("trading_day", "net", "price", "contract__multiplier"):
        by_date[day].options += lots * price * multiplier


def _add_transfers(account: str, after: date, days: list[EquityDay]) -> None:
    """Each counts on the first day whose cash holds it."""
    entries = Entry.objects.filter(
        Q(debit=account) | Q(credit=account),
        kind__in=TRANSFERS,
        trading_day__gt=after,
        trading_day__lte=days[-1].trading_day,
    )
    remaining = iter(days)
    day = next(remaining)
    for entry in entries.order_by("trading_day"):
        while day.trading_day < entry.trading_day:
            day = next(remaining)
        if entry.kind == Entry.Kind.DEPOSIT:
            day.deposits += entry.amount
        elif entry.kind == Entry.Kind.WITHDRAWAL:
            day.withdrawals += entry.amount
        else:
            day.deliveries += entry.amount_for(account)
