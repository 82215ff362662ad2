"""A user's settings, and the layout that the trading screen saves."""

from typing import Annotated, Any, Literal

import msgspec
from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse, HttpResponseBadRequest
from django.shortcuts import redirect, render
from django.utils.functional import SimpleLazyObject
from django.utils.translation import get_language_from_request, override
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from terminal.api.history import Minutes
from terminal.models import Preferences
from terminal.pages.account import posted

MOST_PINNED, MOST_FAVOURITES = 3, 200
Symbol = Annotated[str, msgspec.Meta(max_length=48)]
Size = Literal["list", "ladder", "side", "top", "board"]


class Layout(msgspec.Struct, forbid_unknown_fields=True):
    pinned: Annotated[list[Symbol], msgspec.Meta(max_length=MOST_PINNED)] = []
    chart_minutes: Minutes = Minutes.ONE
    hint_seen: bool = False
    notices_seen: Annotated[dict[Annotated[str, msgspec.Meta(max_length=32)], int], msgspec.Meta(max_length=1000)] = {}
    """The latest notice read, by account."""
    favourites: Annotated[list[Symbol], msgspec.Meta(max_length=MOST_FAVOURITES)] = []
    watch_order: Literal["group", "symbol", "volume", "change"] = "group"
    active_only: bool = False
    sizes: dict[Size, Annotated[int, msgspec.Meta(ge=100, le=4000)]] = {}
    """In pixels, of the panels that have been resized."""

    def __post_init__(self) -> None:
        if any("\0" in name for name in (*self.pinned, *self.favourites, *self.notices_seen)):
            raise ValueError("A name cannot hold NUL")


class PreferencesForm(forms.ModelForm):
    class Meta:
        model = Preferences
        fields = ["language", "theme", "rise", "zone", "confirm", "sound"]


def in_templates(request: HttpRequest) -> dict[str, Any]:
    return {"preferences": SimpleLazyObject(lambda: Preferences.of(request.user)), "public": settings.PUBLIC_PAGES}


@login_required
def settings_page(request: HttpRequest) -> HttpResponse:
    form = PreferencesForm(posted(request), instance=Preferences.of(request.user))
    if form.is_valid():
        with override(form.save().language or get_language_from_request(request)):
            messages.success(request, _("Saved."))
        return redirect("settings")
    about = _("Buying is always blue and selling red. The colour of a rise is for price changes, profit and the chart.")
    context = {"title": _("Settings"), "about": about, "form": form, "button": _("Save"), "section": "settings"}
    return render(request, "terminal/account.html", context)


@login_required
@require_POST
def save_layout(request: HttpRequest) -> HttpResponse:
    try:
        layout = msgspec.json.decode(request.body, type=Layout)
    except (msgspec.DecodeError, UnicodeError) as error:
        return HttpResponseBadRequest(f"That is not a layout: {error}", content_type="text/plain; charset=utf-8")
    Preferences.objects.update_or_create(pk=request.user.pk or 0, defaults={"layout": msgspec.to_builtins(layout)})
    return HttpResponse(status=204)
