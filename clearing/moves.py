"""Positions that change hands without a trade: transfers, give-ups, flag corrections, cancellations and statements."""

from datetime import date, datetime

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q

from clearing.deadlines import check_in_time
from clearing.funding import decide
from clearing.models import Booking, DailyPosition, Due, Position, PositionMove, PositionStatement, SettlementPrice
from clearing.refusals import Objection
from exchange.engine.commands import MovePosition, OffsetPosition
from exchange.engine.units import to_scaled
from exchange.engine.vocabulary import Capacity, MoveKind, TradeKind
from exchange.models import Account, Contract
from exchange.refusals import invalid

UNDER_WAY = Q(decided_by=None) | Q(outbox__refusal="")


@transaction.atomic
def offer_transfer(
    user: User, now: datetime, giver: Account, taker: Account, contract: Contract, lots: int
) -> PositionMove:
    """`lots` is negative for a short position."""
    _check_listed(contract)
    if giver == taker:
        raise invalid(Objection.TRANSFER_TO_SELF())
    position = Position.objects.filter(account=giver, contract=contract).first() or Position()
    if abs(lots) > (held := position.long if lots > 0 else position.short):
        too_few = Objection.TOO_FEW_LONG_TO_TRANSFER if lots > 0 else Objection.TOO_FEW_SHORT_TO_TRANSFER
        raise invalid(too_few(account=giver.code, held=held, symbol=contract.symbol, lots=abs(lots)))
    parties = {"giver": giver, "taker": taker, "contract": contract, "lots": lots}
    return PositionMove.objects.create(kind=MoveKind.TRANSFER, by=user, asked=now, **parties)


def _check_listed(contract: Contract) -> None:
    if not contract.listed:
        raise invalid(Objection.TRANSFER_AFTER_EXPIRY(symbol=contract.symbol, day=contract.last_trading_day))


@transaction.atomic
def offer_give_up(user: User, now: datetime, booking: Booking, taker: Account) -> PositionMove:
    check_in_time(Due.GIVE_UP, _trade_day(booking), now)
    if taker.participant_id == booking.account.participant_id:
        raise invalid(Objection.GIVE_UP_TO_SELF())
    return _move_of(MoveKind.GIVE_UP, user, now, booking, taker)


@transaction.atomic
def correct_flag(user: User, now: datetime, booking: Booking, taker: Account) -> PositionMove:
    """The flag is the account's, so the trade moves to the participant's account of the other kind."""
    check_in_time(Due.CORRECTION, _trade_day(booking), now)
    if taker.participant_id != booking.account.participant_id or taker.capacity == booking.account.capacity:
        other = Capacity.CUSTOMER if booking.account.capacity == Capacity.PROPRIETARY else Capacity.PROPRIETARY
        raise invalid(Objection.WRONG_CAPACITY(participant=booking.account.participant_id, capacity=other))
    move = _move_of(MoveKind.CORRECTION, user, now, booking, taker)
    _send(move, user)
    return move


@transaction.atomic
def cancel_trade(user: User, now: datetime, trade: int, why: str) -> PositionMove:
    """Reverses it between whoever holds its two sides now."""
    sides = list(Booking.objects.filter(trade=trade, stands=True).order_by("-lots"))
    if len(sides) != 2:
        raise invalid(Objection.NO_STANDING_TRADE(trade=trade))
    _check_free(sides[1])
    move = _move_of(MoveKind.CANCELLATION, user, now, sides[0], sides[1].account, why)
    _send(move, user, taker_opens=_was_closing(sides[1]))
    return move


def _was_closing(booking: Booking) -> bool:
    """Whether undoing it must reopen lots beside an opposite position that the customer still holds gross."""
    position = Position.objects.get(account=booking.account, contract=booking.contract)
    return not booking.opens and position.hedged > 0


def _trade_day(booking: Booking) -> date:
    return Booking.objects.filter(trade=booking.trade).order_by("id")[0].trading_day


def _check_free(booking: Booking) -> None:
    list(Booking.objects.select_for_update().filter(trade=booking.trade))
    booking.refresh_from_db()
    cancelling = PositionMove.objects.filter(UNDER_WAY, kind=MoveKind.CANCELLATION, booking__trade=booking.trade)
    if not booking.stands or booking.moves.filter(UNDER_WAY).exists() or cancelling.exists():
        raise invalid(Objection.TRADE_ALREADY_MOVED(trade=booking.trade))


def _move_of(
    kind: MoveKind, user: User, now: datetime, booking: Booking, taker: Account, why: str = ""
) -> PositionMove:
    _check_free(booking)
    if booking.kind == TradeKind.STOP_LOSS and kind is not MoveKind.CANCELLATION:
        raise invalid(Objection.STOP_LOSS_STAYS())
    terms = {"contract": booking.contract, "lots": booking.lots, "price": booking.price, "booking": booking}
    return PositionMove.objects.create(
        kind=kind, by=user, asked=now, why=why, giver=booking.account, taker=taker, **terms
    )


@transaction.atomic
def take_up(move: PositionMove, user: User, now: datetime) -> None:
    """The taker accepts a give-up or a transfer. A transfer is priced now, at the previous settlement price."""
    if move.booking:
        check_in_time(Due.TAKE_UP, _trade_day(move.booking), now)
    else:
        _check_listed(move.contract)
        settled = SettlementPrice.objects.filter(contract=move.contract).first()
        move.price = settled.price if settled else move.contract.reference_price
        PositionMove.objects.filter(pk=move.pk).update(price=move.price)
    _send(move, user, taker_opens=move.booking.opens if move.booking else True)


def _send(move: PositionMove, user: User, *, taker_opens: bool = False) -> None:
    booking = move.booking
    command = MovePosition(
        user.get_username(),
        move.why,
        move.pk,
        MoveKind(move.kind),
        move.contract_id,
        move.giver_id,
        move.taker_id,
        move.lots,
        to_scaled(move.price),
        giver_opens=booking is not None and _was_closing(booking),
        taker_opens=taker_opens and move.taker.capacity == Capacity.CUSTOMER,
        trade_id=booking.trade if booking else None,
        trading_day=_trade_day(booking) if booking else None,
    )
    decide(move, user, command)


@transaction.atomic
def state_position(user: User, now: datetime, held: DailyPosition, long: int, short: int) -> PositionStatement:
    check_in_time(Due.POSITION_STATEMENT, held.trading_day, now)
    if held.account.capacity != Capacity.CUSTOMER:
        raise invalid(Objection.STATEMENT_NOT_NEEDED())
    if long - short != held.net:
        raise invalid(Objection.STATEMENT_OFF_NET(net=f"{held.net:+}"))
    place = {"account": held.account, "contract": held.contract, "trading_day": held.trading_day}
    earlier = PositionStatement.objects.filter(UNDER_WAY, **place).first()
    statement = PositionStatement.objects.create(by=user, asked=now, long=long, short=short, **place)
    lots = (min(earlier.long, earlier.short) if earlier else held.hedged) - min(long, short)
    decide(
        statement, user, OffsetPosition(user.get_username(), "", statement.pk, held.account_id, held.contract_id, lots)
    )
    return statement
