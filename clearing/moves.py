"""Positions that change hands without a trade: transfers, give-ups, flag corrections, cancellations and statements."""

from datetime import date, datetime
from typing import cast

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q
from msgspec.structs import replace

from clearing.corrections import plans
from clearing.corrections.changes import change_of, whole_trade
from clearing.deadlines import check_in_time
from clearing.funding import decide
from clearing.models import Booking, DailyPosition, Due, Position, PositionMove, PositionStatement, SettlementPrice
from clearing.notices import ClearingNotice
from clearing.refusals import Objection
from exchange.engine.commands import MovePosition, OffsetPosition
from exchange.engine.corrections import STATEMENT
from exchange.engine.events import PositionMoved, Rejected
from exchange.engine.sentences import Sentence
from exchange.engine.units import to_datetime, to_scaled
from exchange.engine.vocabulary import Capacity, MoveKind, Side, TradeKind
from exchange.models import Account, Contract, Notice, Outbox
from exchange.refusals import invalid

UNDER_WAY = Q(decided_by=None) | Q(outbox__refusal="")
MOST_ATTEMPTS = 200
"""Of several corrections that are sent at once for one account or contract, one gets through at each attempt."""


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
    move = _move_of(MoveKind.GIVE_UP, user, now, booking, taker)
    plans.check_can_be_undone(change_of(move))
    return move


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
    """Undoes it for whoever holds its two sides now. A spread and its legs go together."""
    standing = Booking.objects.filter(trade__in=_numbers_of(trade), stands=True)
    sides = list(standing.order_by("trade", "-lots"))
    if len(sides) not in (2, 4):
        raise invalid(Objection.NO_STANDING_TRADE(trade=trade))
    for side in sides[1:]:
        _check_free(side)
    move = _move_of(MoveKind.CANCELLATION, user, now, sides[0], sides[1].account, why)
    _send(move, user)
    return move


def tell_of_cancellation(event: PositionMoved) -> None:
    """Before it is booked, to whoever holds its sides. A spread is told by its legs."""
    for side in Booking.objects.filter(trade__in=event.command.cancelled_trades, stands=True).order_by("id"):
        terms = {"number": side.trade, "lots": abs(side.lots), "symbol": side.contract_id, "price": side.price}
        notice = ClearingNotice.TRADE_CANCELLED(side=Side.BUY if side.lots > 0 else Side.SELL, **terms)
        Notice.send(notice, to_datetime(event.time_ms), side.account_id)


def _numbers_of(trade: int | None) -> list[int]:
    return [] if trade is None else [each.pk for each in whole_trade(trade)] or [trade]


def _trade_day(booking: Booking) -> date:
    return Booking.objects.filter(trade=booking.trade).order_by("id")[0].trading_day


def _check_free(booking: Booking, but: int = 0) -> None:
    numbers = _numbers_of(booking.trade)
    list(Booking.objects.select_for_update().filter(trade__in=numbers).order_by("id"))
    booking.refresh_from_db()
    moving = Q(booking=booking) | Q(kind=MoveKind.CANCELLATION, booking__trade__in=numbers)
    if not booking.stands or PositionMove.objects.filter(UNDER_WAY, moving).exclude(pk=but).exists():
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
    _send(move, user)


def _send(move: PositionMove, user: User) -> None:
    if not move.is_waiting:
        raise invalid(Objection.ALREADY_DECIDED(request=move))
    by = user.get_username()
    decide(move, user, plans.move_command(move, by) if move.booking else _transfer_command(move, by))


def _transfer_command(move: PositionMove, by: str) -> MovePosition:
    terms = move.contract_id, move.giver_id, move.taker_id, move.lots, to_scaled(move.price)
    opens = move.taker.capacity == Capacity.CUSTOMER
    return MovePosition(by, move.why, move.pk, MoveKind.TRANSFER, *terms, taker_opens=opens)


@transaction.atomic
def state_position(user: User, now: datetime, held: DailyPosition, long: int, short: int) -> PositionStatement:
    check_in_time(Due.POSITION_STATEMENT, held.trading_day, now)
    if held.account.capacity != Capacity.CUSTOMER:
        raise invalid(Objection.STATEMENT_NOT_NEEDED())
    if min(long, short) < 0:
        raise invalid(Objection.STATEMENT_NEGATIVE())
    place = {"account": held.account, "contract": held.contract, "trading_day": held.trading_day}
    statement = PositionStatement(by=user, asked=now, long=long, short=short, **place)
    command = plans.statement_command(statement, user.get_username())
    statement.save()
    decide(statement, user, replace(command, number=statement.pk))
    return statement


def send_again(refused: Rejected) -> None:
    """A correction that was out of date when it reached the engine. It was in time when it was first sent."""
    kind, number, attempt = refused.figures["kind"], refused.figures["number"], int(refused.figures["attempt"])
    model = PositionStatement if kind == STATEMENT else PositionMove
    if (request := model.objects.filter(pk=number).exclude(outbox=None).first()) is None:
        return
    try:
        with transaction.atomic():
            request.outbox = Outbox.queue(_command_again(request, attempt + 1))
            request.save(update_fields=["outbox"])
    except ValidationError as error:
        why = cast(Sentence, error.message)
        refusal = {"refusal": str(why), "refusal_code": why.code, "refusal_figures": why.figures}
        Outbox.objects.filter(pk__in=[request.outbox_id]).update(**refusal)


def _command_again(request: PositionMove | PositionStatement, attempt: int) -> MovePosition | OffsetPosition:
    if attempt > MOST_ATTEMPTS:
        raise invalid(Objection.POSITIONS_KEEP_CHANGING(symbol=request.contract_id))
    by = request.decided_by.get_username()
    if isinstance(request, PositionStatement):
        later = PositionStatement.objects.filter(
            UNDER_WAY, account=request.account, contract=request.contract, trading_day=request.trading_day
        )
        if later.filter(pk__gt=request.pk).exists():
            raise invalid(Objection.STATEMENT_REPLACED())
        return plans.statement_command(request, by, attempt)
    sides = Booking.objects.filter(pk__in=[request.booking_id])
    if request.kind == MoveKind.CANCELLATION:
        sides |= Booking.objects.filter(trade__in=_numbers_of(sides.get().trade), stands=True)
    for side in sides:
        _check_free(side, but=request.pk)
    return plans.move_command(request, by, attempt)
