"""The admin page from which staff move the demo's clock."""

from collections.abc import Callable
from functools import wraps
from typing import Any, get_args

from django import forms
from django.conf import settings
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.http import urlencode

from exchange.connection import journal
from exchange.engine.units import to_clock, to_datetime
from exchange.models import Product, Schedule
from exchange.rulebook.book import RuleError
from zaraba.demo import clock as demo_clock

MOVES: dict[demo_clock.Target, str] = {
    "phase": "Next phase",
    "close": "End of the trading day",
    "day": "Next day session",
}


class ClockForm(forms.Form):
    schedule = forms.ModelChoiceField(Schedule.objects.all(), label="By the hours of", empty_label=None)
    why = forms.CharField(max_length=300, required=False, widget=forms.TextInput({"size": 50}))


def for_demo_operators(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    @wraps(view)
    def guarded(request: HttpRequest, **kwargs: Any) -> HttpResponse:
        if not settings.DEMO:
            raise Http404
        if not request.user.has_perm("exchange.add_intervention"):
            raise PermissionDenied
        return view(request, **kwargs)

    return guarded


@for_demo_operators
def clock(request: HttpRequest) -> HttpResponse:
    given = request.POST if request.method == "POST" else request.GET
    form = ClockForm({"schedule": Product.objects.all()[0].schedule_id, **given.dict()})
    now_ms, moves = journal().now_ms(), {}
    if form.is_valid():
        try:
            coming = demo_clock.coming_sessions(now_ms, form.cleaned_data["schedule"])
            moves = {target: demo_clock.time_of(target, now_ms, coming) for target in get_args(demo_clock.Target)}
        except RuleError as error:
            form.add_error("schedule", str(error))
    if request.method == "POST" and form.is_valid():
        action, by = request.POST.get("action", ""), request.user.get_username()
        why = form.cleaned_data["why"]
        if action in MOVES:
            demo_clock.move(journal(), moves[action], by, why or MOVES[action])
            messages.success(request, f"The clock is now at {to_clock(moves[action])}.")
        elif action in ("pause", "run"):
            demo_clock.move(journal(), 0, by, why or action, "pause" if action == "pause" else "run")
        return redirect(f"{request.path}?{urlencode({'schedule': form.cleaned_data['schedule'].pk})}")
    context = {
        **admin.site.each_context(request),
        "title": "Demo clock",
        "form": form,
        "paused": journal().is_paused(),
        "moves": [(target, label, to_datetime(moves[target])) for target, label in MOVES.items() if moves],
    }
    return render(request, "admin/clock.html", context)
