"""An account's position in one contract, worked out again from its bookings and statements."""

from collections import defaultdict
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from clearing.bookkeeper import EXERCISING
from clearing.models import Booking, DailyPosition, PositionStatement, SettlementPrice
from exchange.engine.positions import Lots
from exchange.engine.units import to_scaled
from exchange.engine.vocabulary import MoveKind
from exchange.models import Contract, Product


class Step(NamedTuple):
    """A booking. Steps sort in the order in which they count."""

    day: date
    turn: int
    lots: int
    price: int
    opens: bool
    kind: str
    trade: int | None
    fee_lots: int


@dataclass(frozen=True)
class Edit:
    """What a correction would change in one history."""

    without: frozenset[int] = frozenset()
    added: tuple[Step, ...] = ()
    offset: tuple[date, int] | None = None
    """A further statement: its day, and the lots that it closes on both sides."""


AS_BOOKED = Edit()
Observer = Callable[[Step | None, Lots], None]
"""Called after each booking, and with None after each statement."""


@dataclass
class History:
    now: Lots
    closes: dict[date, Lots] = field(default_factory=dict)
    most_hedged: dict[date, int] = field(default_factory=dict)
    """For each day: the lots that the account could hold both long and short, had it closed none."""
    start: Lots = field(default_factory=Lots)

    def at_close(self, day: date) -> Lots:
        earlier = [each for each in self.closes if each <= day]
        return self.closes[max(earlier)] if earlier else self.start


def rolls(contract: Contract) -> bool:
    return contract.trade_type == Product.TradeType.ROLLING


def replay(
    account: str,
    contract: Contract,
    since: date,
    edit: Edit = AS_BOOKED,
    *,
    for_engine: bool = False,
    observe: Observer | None = None,
) -> History:
    """From the last close before `since`. Clearing opens rolling spot again at each close, and the engine does not."""
    reopens = rolls(contract) and not for_engine
    daily = DailyPosition.objects.filter(account=account, contract=contract, trading_day__lt=since)
    start = (daily.filter(net=0) if rolls(contract) and for_engine else daily).first()
    after, lots = (start.trading_day, _lots_of(start, contract)) if start else (date.min, Lots())
    steps, offsets = _steps(account, contract, after, edit), _offsets(account, contract, after, edit)
    settled = SettlementPrice.objects.filter(contract=contract, trading_day__gt=after)
    prices: dict[date, Decimal] = dict(settled.values_list("trading_day", "price"))
    history = History(lots, start=copy(lots))
    for day in sorted({*steps, *offsets, *prices}):
        most_hedged = history.most_hedged[day] = _take_day(lots, steps[day], bool(contract.series), observe)
        for offset in offsets[day]:
            lots.hedged = min(max(lots.hedged - offset, 0), most_hedged)
            if observe:
                observe(None, lots)
        if day in prices and reopens:
            lots.cost = abs(lots.position) * to_scaled(prices[day])
        elif day in prices and contract.series:
            lots.markup = abs(lots.position) * to_scaled(prices[day]) - lots.cost
        history.closes[day] = copy(lots)
    return history


def _take_day(lots: Lots, steps: list[Step], is_option: bool, observe: Observer | None) -> int:
    """Returns the most lots that can be held on both sides after it. Lots that were handed on were not traded."""
    most = {True: lots.long, False: lots.short}
    for step in steps:
        lots.take(step.lots, step.price, step.opens)
        buys = step.lots > 0
        transferred = step.kind == MoveKind.TRANSFER and not step.opens
        if transferred or step.fee_lots < 0 or (is_option and step.kind == EXERCISING):
            most[not buys] -= abs(step.lots)
        else:
            most[buys] += abs(step.lots)
        if observe:
            observe(step, lots)
    return max(min(most.values()), lots.hedged)


def _lots_of(daily: DailyPosition, contract: Contract) -> Lots:
    value = daily.net * to_scaled(daily.price)
    paid = value - to_scaled(daily.unrealised) // contract.multiplier
    flow = to_scaled(daily.realised) // contract.multiplier - paid
    cost = paid if daily.net > 0 else -paid
    markup = abs(daily.net) * _settled_at(daily) - cost if contract.series else 0
    return Lots(position=daily.net, hedged=daily.hedged, cost=cost, flow=flow, markup=markup)


def _settled_at(daily: DailyPosition) -> int:
    settled = SettlementPrice.objects.filter(contract=daily.contract_id, trading_day=daily.trading_day).first()
    return to_scaled((settled or daily).price)


def _steps(account: str, contract: Contract, after: date, edit: Edit) -> dict[date, list[Step]]:
    booked = Booking.objects.filter(account=account, contract=contract, trading_day__gt=after, void=False).order_by()
    columns = "id", "place", "trading_day", "lots", "price", "opens", "kind", "trade", "fee_lots"
    steps = [
        Step(day, place or number, lots, to_scaled(price), *rest)
        for number, place, day, lots, price, *rest in booked.values_list(*columns)
        if number not in edit.without
    ]
    days = defaultdict(list)
    for step in sorted([*steps, *edit.added]):
        days[step.day].append(step)
    return days


def _offsets(account: str, contract: Contract, after: date, edit: Edit) -> dict[date, list[int]]:
    stated = PositionStatement.objects.filter(account=account, contract=contract, trading_day__gt=after)
    offsets = list(stated.exclude(offset=None).order_by("outbox").values_list("trading_day", "offset"))
    days = defaultdict(list)
    for day, lots in [*offsets, edit.offset] if edit.offset else offsets:
        days[day].append(lots or 0)
    return days
