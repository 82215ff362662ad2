"""Which bookings a cancellation, a give-up or a flag correction takes away, and which it adds."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from clearing.corrections.history import Edit, Step
from clearing.models import Booking, PositionMove
from exchange.engine.units import to_scaled
from exchange.engine.vocabulary import ON_BOOK, Capacity, Effect, MoveKind
from exchange.models import Account, Contract, Order, Trade


class Stake(NamedTuple):
    account: str
    contract: Contract


@dataclass
class Change:
    trade: int
    day: date
    """The trade's."""
    undone: list[Booking]
    """All that stands for those sides in anyone's position."""
    added: list[Booking]
    """Not yet saved: a reversal of each side, fees included, and the taker's booking."""
    cancels: list[Trade]

    @property
    def priced(self) -> Contract | None:
        """The contract whose price a cancelled trade may have set. A spread sets none that is settled."""
        return self.cancels[0].contract if len(self.cancels) == 1 and self.cancels[0].kind in ON_BOOK else None

    def edits(self) -> dict[Stake, Edit]:
        without, added = defaultdict(set), defaultdict(list)
        for row in self.undone:
            without[stake_of(row)].add(row.pk)
        for row in self.added:
            if row.place:
                terms = row.lots, to_scaled(row.price), row.opens, row.kind, row.trade, row.fee_lots
                added[stake_of(row)].append(Step(self.day, row.place, *terms))
        return {stake: Edit(frozenset(without[stake]), tuple(added[stake])) for stake in [*without, *added]}

    def booked_to(self, stake: Stake) -> list[Booking]:
        return [row for row in self.added if stake_of(row) == stake]


def stake_of(booking: Booking) -> Stake:
    return Stake(booking.account_id, booking.contract)


def whole_trade(number: int) -> list[Trade]:
    """A trade by itself or, for a spread or one of its legs, the spread and the two legs that follow it."""
    near = list(Trade.objects.filter(id__range=(number - 2, number + 2)).select_related("contract").order_by("id"))
    for index, trade in enumerate(near):
        if "/" in trade.contract_id and trade.pk <= number:
            return near[index : index + 3]
    return [trade for trade in near if trade.pk == number]


def change_of(move: PositionMove) -> Change:
    booking, cancelling = move.booking, move.kind == MoveKind.CANCELLATION
    if booking is None or booking.trade is None:
        raise ValueError(f"Request {move.pk} is about no trade")
    cancels = whole_trade(booking.trade) if cancelling else []
    numbers = [trade.pk for trade in cancels] or [booking.trade]
    rows = list(Booking.objects.filter(trade__in=numbers).select_related("contract").order_by("id"))
    if not cancelling:
        rows = [row for row in rows if _is_of_buyer(row) == _is_of_buyer(booking)]
    first, standing = rows[0], [row for row in rows if row.stands]
    added = [_copy(row, move, first.trading_day, sign=-1, stands=False, void=True) for row in standing]
    if not cancelling:
        taken = _copy(booking, move, first.trading_day, sign=1, place=first.pk, opens=_opens(first, move.taker))
        taken.account = move.taker
        added.append(taken)
    return Change(booking.trade, first.trading_day, [row for row in rows if not row.void], added, cancels)


def _is_of_buyer(row: Booking) -> bool:
    """A booking that gives fees back reverses one of the other sign."""
    return (row.lots > 0) != (row.fee_lots < 0)


def _copy(row: Booking, move: PositionMove, day: date, sign: int, **more: object) -> Booking:
    return Booking(
        account_id=row.account_id,
        contract=row.contract,
        trading_day=day,
        kind=move.kind,
        lots=sign * row.lots,
        price=row.price,
        trade=row.trade,
        fee_lots=sign * abs(row.lots),
        trading_fee=row.trading_fee,
        clearing_fee=row.clearing_fee,
        **more,
    )


def _opens(first: Booking, taker: Account) -> bool:
    """As the order said, though a proprietary account that held the trade has netted it."""
    side = "buy_order" if first.lots > 0 else "sell_order"
    order = Order.objects.filter(pk__in=Trade.objects.filter(pk__in=[first.trade]).values(side), effect=Effect.OPEN)
    return taker.capacity == Capacity.CUSTOMER and (first.opens or order.exists())
