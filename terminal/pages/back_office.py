"""An account's booked trades, and moving them: give-ups, flag corrections, transfers and the position statement."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.http import require_POST

from clearing import funding, moves, options
from clearing.models import Booking, DailyPosition, ExerciseNotice, Position, PositionMove, PositionStatement
from exchange.admin.controls import report_outcome
from exchange.connection import venue_now
from exchange.engine.units import MAX_QUANTITY
from exchange.models import Account, Contract
from exchange.models.participants import accounts_of
from terminal.pages.account import ROWS_SHOWN, account_page, posted, show, url_for
from terminal.pages.reports import DayField, Link, Report, respond, wants_csv

TRADES_SHOWN = 500


def account_field(**options: Any) -> forms.ModelChoiceField:
    """Typed, not chosen: a participant does not get a list of the others' accounts."""
    errors = {"invalid_choice": "There is no account with that code."}
    return forms.ModelChoiceField(Account.objects.all(), widget=forms.TextInput, error_messages=errors, **options)


def _attempt(request: HttpRequest, form: forms.Form, do: Callable[..., Any]) -> bool:
    """Run `do` on a valid form's fields, and show its outcome, or its refusal on the form."""
    if not form.is_valid():
        return False
    try:
        done = do(**form.cleaned_data)
    except ValidationError as error:
        form.add_error(None, error)
        return False
    if done.outbox:
        report_outcome(request, done.outbox)
    else:
        messages.success(request, f"The {done} is {'on offer' if done.is_waiting else 'noted'}.")
    return True


class TradeFilter(forms.Form):
    date = DayField(label="Trading day")
    symbol = forms.CharField(required=False, max_length=48)


@account_page
def trades(request: HttpRequest, account: Account) -> HttpResponse:
    form, booked = TradeFilter(request.GET), Booking.objects.none()
    if form.is_valid():
        wanted = {"trading_day": form.cleaned_data["date"], "contract": form.cleaned_data["symbol"].upper()}
        booked = Booking.objects.filter(account=account, **{name: value for name, value in wanted.items() if value})
    rows = [
        [
            *(each.time, each.trading_day, each.trade, each.contract_id, each.lots, each.price),
            each.kind.replace("_", " ") + " (cancelled)" * each.cancelled + " (open)" * each.opens,
            each.fee_lots * (each.trading_fee + each.clearing_fee),
            Link("Give up or correct", url_for("move_trade", account, each.pk)) if each.stands else None,
        ]
        for each in (booked if wants_csv(request) else booked[:TRADES_SHOWN])
    ]
    columns = ["Time", "Trading day", "Trade", "Contract", "Lots", "Price", "Kind", "Fees (JPY)"]
    if wants_csv(request):
        return respond(
            request,
            Report(f"Trades {account.code}", columns, [row[:-1] for row in rows]) if form.is_valid() else None,
            form,
        )
    return show(request, "Trades", Report("", [*columns, "Move"], rows, empty="No trades."), filters=form, csv=True)


class MoveTradeForm(forms.Form):
    kind = forms.ChoiceField(
        choices=[
            ("give_up", "Give up to another participant"),
            ("correction", "Correct the proprietary or customer flag"),
        ]
    )
    taker = account_field(label="To account")


@account_page
def move_trade(request: Any, account: Account, number: int) -> HttpResponse:
    booking, form = (
        get_object_or_404(Booking, account=account, pk=number, trade__isnull=False),
        MoveTradeForm(posted(request)),
    )

    def do(kind: str, taker: Account) -> PositionMove:
        if kind == "give_up":
            return moves.offer_give_up(request.user, venue_now(), booking, taker)
        if taker not in accounts_of(request.user.pk):
            raise ValidationError(f"{taker} is not one of your accounts.")
        return moves.correct_flag(request.user, venue_now(), booking, taker)

    if _attempt(request, form, do):
        return redirect(url_for("moves", account))
    return show(
        request,
        f"Trade {booking.trade}: {booking.lots:+} {booking.contract_id} at {booking.price:,}",
        form=form,
        button="Send",
    )


class TransferForm(forms.Form):
    contract = forms.ModelChoiceField(Contract.objects.none())
    side = forms.TypedChoiceField(choices=[(1, "Long"), (-1, "Short")], coerce=int)
    lots = forms.IntegerField(min_value=1, max_value=MAX_QUANTITY)
    taker = account_field(label="To account")


@account_page
def moves_page(request: Any, account: Account) -> HttpResponse:
    form: Any = TransferForm(posted(request))
    held = Position.objects.filter(account=account, live=True).values("contract")
    form.fields["contract"].queryset = Contract.objects.filter(symbol__in=held)

    def do(contract: Contract, side: int, lots: int, taker: Account) -> PositionMove:
        return moves.offer_transfer(request.user, venue_now(), account, taker, contract, side * lots)

    if _attempt(request, form, do):
        return redirect(url_for("moves", account))
    mine = PositionMove.objects.filter(Q(giver=account) | Q(taker=account)).select_related("outbox")
    rows = [
        [
            each.asked,
            each.get_kind_display(),
            each.contract_id,
            each.lots,
            each.price,
            each.giver_id,
            each.taker_id,
            each.status,
        ]
        for each in mine.exclude(kind="cancellation")[:ROWS_SHOWN]
    ]
    report = Report(
        "History", ["Asked", "Kind", "Contract", "Lots", "Price", "From", "To", "Status"], rows, empty="None yet."
    )
    waiting = mine.filter(decided_by=None)
    return show(
        request,
        "Give-ups and transfers",
        report,
        template="moves",
        form=form,
        button="Offer a transfer",
        waiting=waiting,
    )


@require_POST
@account_page
def decide_move(request: Any, account: Account, number: int) -> HttpResponse:
    """The taker takes it up or declines. The giver may withdraw it."""
    move = get_object_or_404(PositionMove, Q(giver=account) | Q(taker=account), pk=number)
    try:
        if "accept" not in request.POST:
            funding.decide(move, request.user, None)
        elif move.taker == account:
            moves.take_up(move, request.user, venue_now())
        else:
            raise Http404
    except ValidationError as error:
        messages.error(request, " ".join(error.messages))
    else:
        if move.outbox:
            report_outcome(request, move.outbox)
    return redirect(url_for("moves", account))


class StatementForm(forms.Form):
    held = forms.ModelChoiceField(DailyPosition.objects.none(), label="Position")
    long = forms.IntegerField(min_value=0, max_value=MAX_QUANTITY)
    short = forms.IntegerField(min_value=0, max_value=MAX_QUANTITY)


@account_page
def position_statement(request: Any, account: Account) -> HttpResponse:
    daily = DailyPosition.objects.filter(account=account)
    latest = daily.filter(trading_day__in=list(daily.values_list("trading_day", flat=True)[:1]))
    form: Any = StatementForm(posted(request))
    form.fields["held"].queryset = latest
    if _attempt(request, form, lambda **fields: moves.state_position(request.user, venue_now(), **fields)):
        return redirect(url_for("position_statement", account))
    columns = ["Trading day", "Contract", "Long", "Short"]
    rows = [[each.trading_day, each.contract_id, each.long, each.short] for each in latest]
    held = Report("At the last close", columns, rows, empty="No position has been through a close yet.")
    sent = PositionStatement.objects.filter(account=account).select_related("outbox")[:ROWS_SHOWN]
    rows = [[each.trading_day, each.contract_id, each.long, each.short, each.status] for each in sent]
    about = "Say how many lots a customer held long and short at the close. With no statement, the figures below stand."
    reports = held, Report("Sent", [*columns, "Status"], rows, empty="None yet.")
    return show(request, "Open-position statement", *reports, form=form, button="Send", about=about)


class ExerciseForm(forms.Form):
    held = forms.ModelChoiceField(Position.objects.none(), label="Position")
    exercise = forms.TypedChoiceField(
        label="Notice",
        choices=[(0, "Do not exercise at expiry"), (1, "Exercise now")],
        coerce=lambda value: value == "1",
    )
    lots = forms.IntegerField(min_value=0, max_value=MAX_QUANTITY)


@account_page
def exercise(request: Any, account: Account) -> HttpResponse:
    form: Any = ExerciseForm(posted(request))
    form.fields["held"].queryset = Position.objects.filter(account=account, net__gt=0, contract__trade_type="option")
    if _attempt(request, form, lambda **fields: options.give_notice(request.user, venue_now(), **fields)):
        return redirect(url_for("exercise", account))
    sent = ExerciseNotice.objects.filter(account=account).select_related("outbox")[:ROWS_SHOWN]
    report = Report(
        "Sent",
        ["Asked", "Notice", "Status"],
        [[each.asked, str(each), each.status] for each in sent],
        empty="None yet.",
    )
    about = "An option in the money is exercised at expiry unless you object. Only JGB options can be earlier."
    return show(request, "Exercise", report, form=form, button="Send", about=about)
