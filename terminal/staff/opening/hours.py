"""“Open now”: the state of each schedule that has products on offer, and extra hours for those that are not trading."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.contrib import messages
from django.contrib.auth.decorators import permission_required
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Max
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from clearing.models import EndedDay
from exchange.connection import venue_now
from exchange.engine.rules import Session
from exchange.engine.units import to_datetime, to_ms
from exchange.engine.vocabulary import Cause, Phase
from exchange.models import ExtraHours, Product, Schedule
from exchange.rulebook.book import Rulebook, RuleError
from exchange.rulebook.days import Calendar
from exchange.rulebook.opening import end_hours, hours_from, hours_under_way, session_at
from exchange.trial import Effect, trying
from terminal.staff.opening.offers import on_offer
from terminal.staff.opening.pages import page, wait_for_rules

COLLECTING = timedelta(milliseconds=1)
"""The pre-open of a session that opens at once."""


@dataclass
class Hours:
    schedule: Schedule
    products: list[Product]
    session: Session | None
    phase: Phase
    until: datetime | None
    extra: list[ExtraHours]

    @property
    def is_trading(self) -> bool:
        return self.phase is Phase.CONTINUOUS

    @property
    def is_closing(self) -> bool:
        return self.phase is Phase.PRE_CLOSE

    @property
    def can_open(self) -> bool:
        """Extra hours that were added in the pre-close wait for its auction."""
        return not (self.is_trading or (self.is_closing and self.extra))

    @property
    def state(self) -> str:
        return "Trading" if self.is_trading else self.phase.replace("_", "-").capitalize()


def hours_now(rulebook: Rulebook, now: datetime) -> list[Hours]:
    calendar, products, extra = Calendar(rulebook), on_offer(rulebook), hours_under_way(now)
    reached = EndedDay.objects.aggregate(day=Max("next_trading_day"))["day"]
    found = []
    for schedule in rulebook.all(Schedule):
        if own := [product for product in products if product.schedule_id == schedule.code]:
            session = session_at(calendar, schedule, now, reached)
            phase, due_ms = session.phase_at(to_ms(now)) if session else (Phase.CLOSED, None)
            until = to_datetime(due_ms) if due_ms else None
            under_way = [row for row in extra if row.schedule_id == schedule.code]
            found.append(Hours(schedule, own, session, phase, until, under_way))
    return found


def _open(closed: list[Hours], now: datetime, by: str) -> None:
    calendar = Calendar(Rulebook.stored())
    for each in closed:
        row = hours_from(calendar, each.schedule, now, f"Opened by {by}")
        row.full_clean()
        row.save()
    schedules = [each.schedule for each in closed]
    for each in hours_now(Rulebook.stored(), now + COLLECTING):
        if each.schedule in schedules and each.can_open:
            raise RuleError(
                f"The calendar puts {each.schedule.code} in a trading day that the venue has ended, and none runs "
                "twice. Mark that day as closed under Calendar days, and try again"
            )


def _report_opened(request: HttpRequest, opened: list[Hours]) -> None:
    if at_once := [each.schedule.name for each in opened if not each.is_closing]:
        messages.success(request, f"Open now: {', '.join(at_once)}.")
    for each in opened:
        if each.is_closing:
            messages.warning(request, f"{each.schedule.name} opens after its closing auction at {each.until:%H:%M}.")


@transaction.atomic
def _change(request: HttpRequest, now: datetime) -> list[Effect]:
    """Returns what staff must confirm first, if anything: trades made, or orders ended."""
    hours, to_open = hours_now(Rulebook.stored(), now), request.POST.get("open")
    closed = [each for each in hours if to_open in ("*", each.schedule.code) and each.can_open]
    extra = [row for each in hours if request.POST.get("close") == each.schedule.code for row in each.extra]
    with trying(ExtraHours) as effects:
        _open(closed, now, request.user.get_username())
        end_hours(extra, now)
    asked = [effect for effect in effects if effect.grave or effect.kind.endswith(tuple(Cause))]
    if asked and "confirm" not in request.POST:
        transaction.set_rollback(True)
        return asked
    if closed:
        _report_opened(request, closed)
    elif extra:
        messages.success(request, f"{extra[0].schedule.name} is back on its regular hours.")
    else:
        messages.warning(request, "There was nothing to change. The page shows the markets as they are now.")
    return []


@permission_required("exchange.add_intervention", raise_exception=True)
def open_now(request: HttpRequest) -> HttpResponse:
    """The button names a schedule, or * for all."""
    if request.method != "POST":
        return redirect("opening")
    try:
        if asked := _change(request, venue_now()):
            button = "open" if "open" in request.POST else "close"
            title = "Open now" if button == "open" else "End extra hours"
            return page(request, "hours", title, effects=asked, button=button, schedule=request.POST.get(button))
    except RuleError as error:
        messages.error(request, f"Nothing has changed. {error}.")
    except ValidationError as error:
        messages.error(request, f"Nothing has changed. {' '.join(error.messages)}")
    wait_for_rules()
    return redirect("opening")
