"""An account's booked trades, and moving them: give-ups, flag corrections, transfers and the position statement."""

from collections.abc import Callable, Sequence
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, pgettext, pgettext_lazy
from django.views.decorators.http import require_POST

from clearing import funding, moves, options
from clearing.models import Booking, DailyPosition, ExerciseNotice, Position, PositionMove, PositionStatement
from exchange.admin.controls import report_outcome
from exchange.connection import venue_now
from exchange.engine.units import MAX_QUANTITY
from exchange.files.queries import rows_of
from exchange.models import Account, Contract
from exchange.models.participants import accounts_of
from terminal.pages.account import ROWS_SHOWN, account_page, posted, show, url_for
from terminal.pages.reports import DayField, Link, Report, download, respond, wants_csv
from terminal.wording.retelling import retold

TRADES_SHOWN = 500
BOOKED = (
    *("time", "trading_day", "trade", "contract", "lots", "price"),
    *("kind", "cancelled", "opens", "fee_lots", "trading_fee", "clearing_fee"),
)


def account_field(**options: Any) -> forms.ModelChoiceField:
    """Typed, not chosen: a participant does not get a list of the others' accounts."""
    errors = {"invalid_choice": _("There is no account with that code.")}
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
        report_outcome(request, done.outbox, retold)
    else:
        words = _("The {request} is on offer.") if done.is_waiting else _("The {request} is noted.")
        messages.success(request, words.format(request=retold(done)))
    return True


class TradeFilter(forms.Form):
    date = DayField(label=gettext_lazy("Trading day"))
    symbol = forms.CharField(label=gettext_lazy("Symbol"), required=False, max_length=48)


def _trade_row(booked: Sequence[Any]) -> list[Any]:
    *plain, kind, cancelled, opens, fee_lots, trading_fee, clearing_fee = booked
    kind = retold(kind.replace("_", " ")) + (_(" (cancelled)") if cancelled else "") + (_(" (open)") if opens else "")
    return [*plain, kind, fee_lots * (trading_fee + clearing_fee)]


@account_page
def trades(request: HttpRequest, account: Account) -> HttpResponseBase:
    form, booked = TradeFilter(request.GET), Booking.objects.none()
    if form.is_valid():
        wanted = {"trading_day": form.cleaned_data["date"], "contract": form.cleaned_data["symbol"].upper()}
        booked = Booking.objects.filter(account=account, **{name: value for name, value in wanted.items() if value})
    columns = [
        _("Time"),
        _("Trading day"),
        pgettext("number", "Trade"),
        _("Contract"),
        _("Lots"),
        _("Price"),
        _("Kind"),
        _("Fees (JPY)"),
    ]
    if wants_csv(request):
        if not form.is_valid():
            return respond(request, None, form)
        return download(f"Trades {account.code}", columns, map(_trade_row, rows_of(booked, *BOOKED)))
    rows = [
        [*_trade_row(each), Link(_("Give up or correct"), url_for("move_trade", account, number)) if stands else None]
        for number, stands, *each in booked.values_list("pk", "stands", *BOOKED)[:TRADES_SHOWN]
    ]
    note = _("The latest {count} trades. The CSV file has them all.").format(count=TRADES_SHOWN)
    report = Report("", [*columns, _("Move")], rows, empty=_("No trades."))
    return show(request, _("Trades"), report, filters=form, csv=True, about=note if len(rows) == TRADES_SHOWN else "")


class MoveTradeForm(forms.Form):
    kind = forms.ChoiceField(
        label=gettext_lazy("Kind"),
        choices=[
            ("give_up", gettext_lazy("Give up to another participant")),
            ("correction", gettext_lazy("Correct the proprietary or customer flag")),
        ],
    )
    taker = account_field(label=gettext_lazy("To account"))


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
            raise ValidationError(_("{account} is not one of your accounts.").format(account=taker))
        return moves.correct_flag(request.user, venue_now(), booking, taker)

    if _attempt(request, form, do):
        return redirect(url_for("moves", account))
    return show(
        request,
        _("Trade {number}: {lots} {contract} at {price}").format(
            number=booking.trade, lots=f"{booking.lots:+}", contract=booking.contract_id, price=f"{booking.price:,}"
        ),
        form=form,
        button=_("Send"),
    )


class TransferForm(forms.Form):
    contract = forms.ModelChoiceField(Contract.objects.none(), label=gettext_lazy("Contract"))
    side = forms.TypedChoiceField(
        label=gettext_lazy("Side"), choices=[(1, gettext_lazy("Long")), (-1, gettext_lazy("Short"))], coerce=int
    )
    lots = forms.IntegerField(label=gettext_lazy("Lots"), min_value=1, max_value=MAX_QUANTITY)
    taker = account_field(label=gettext_lazy("To account"))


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
            retold(each.get_kind_display()),
            each.contract_id,
            each.lots,
            each.price,
            each.giver_id,
            each.taker_id,
            retold(each.status),
        ]
        for each in mine.exclude(kind="cancellation")[:ROWS_SHOWN]
    ]
    report = Report(
        _("History"),
        [_("Asked"), _("Kind"), _("Contract"), _("Lots"), _("Price"), _("From"), _("To"), _("Status")],
        rows,
        empty=_("None yet."),
    )
    waiting = mine.filter(decided_by=None)
    return show(
        request,
        _("Give-ups and transfers"),
        report,
        template="moves",
        form=form,
        button=_("Offer a transfer"),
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
        messages.error(request, " ".join(map(retold, error.messages)))
    else:
        if move.outbox:
            report_outcome(request, move.outbox, retold)
    return redirect(url_for("moves", account))


class StatementForm(forms.Form):
    held = forms.ModelChoiceField(DailyPosition.objects.none(), label=gettext_lazy("Position"))
    long = forms.IntegerField(label=gettext_lazy("Long"), min_value=0, max_value=MAX_QUANTITY)
    short = forms.IntegerField(label=gettext_lazy("Short"), min_value=0, max_value=MAX_QUANTITY)


@account_page
def position_statement(request: Any, account: Account) -> HttpResponse:
    daily = DailyPosition.objects.filter(account=account)
    latest = daily.filter(trading_day__in=list(daily.values_list("trading_day", flat=True)[:1]))
    form: Any = StatementForm(posted(request))
    form.fields["held"].queryset = latest
    if _attempt(request, form, lambda **fields: moves.state_position(request.user, venue_now(), **fields)):
        return redirect(url_for("position_statement", account))
    columns = [_("Trading day"), _("Contract"), _("Long"), _("Short")]
    rows = [[each.trading_day, each.contract_id, each.long, each.short] for each in latest]
    held = Report(_("At the last close"), columns, rows, empty=_("No position has been through a close yet."))
    sent = PositionStatement.objects.filter(account=account).select_related("outbox")[:ROWS_SHOWN]
    rows = [[each.trading_day, each.contract_id, each.long, each.short, retold(each.status)] for each in sent]
    about = _(
        "Say how many lots a customer held long and short at the close. With no statement, the figures below stand."
    )
    reports = held, Report(_("Sent"), [*columns, _("Status")], rows, empty=_("None yet."))
    return show(request, _("Open-position statement"), *reports, form=form, button=_("Send"), about=about)


class ExerciseForm(forms.Form):
    held = forms.ModelChoiceField(Position.objects.none(), label=gettext_lazy("Position"))
    exercise = forms.TypedChoiceField(
        label=pgettext_lazy("of exercise", "Notice"),
        choices=[(0, gettext_lazy("Do not exercise at expiry")), (1, gettext_lazy("Exercise now"))],
        coerce=lambda value: value == "1",
    )
    lots = forms.IntegerField(label=gettext_lazy("Lots"), min_value=0, max_value=MAX_QUANTITY)


@account_page
def exercise(request: Any, account: Account) -> HttpResponse:
    form: Any = ExerciseForm(posted(request))
    form.fields["held"].queryset = Position.objects.filter(account=account, net__gt=0, contract__trade_type="option")
    if _attempt(request, form, lambda **fields: options.give_notice(request.user, venue_now(), **fields)):
        return redirect(url_for("exercise", account))
    sent = ExerciseNotice.objects.filter(account=account).select_related("outbox")[:ROWS_SHOWN]
    report = Report(
        _("Sent"),
        [_("Asked"), pgettext("of exercise", "Notice"), _("Status")],
        [[each.asked, retold(each), retold(each.status)] for each in sent],
        empty=_("None yet."),
    )
    about = _("An option in the money is exercised at expiry unless you object. Only JGB options can be earlier.")
    return show(request, _("Exercise"), report, form=form, button=_("Send"), about=about)
