"""The page from which staff bring in one trader, or a class."""

from contextlib import nullcontext
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.decorators import permission_required
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.cache import never_cache

from clearing.onboarding import Login, onboard, onboard_file, onboard_numbered, preview_file
from exchange.admin.uploads import EncodingForm, keep, upload_of, warning
from exchange.engine.vocabulary import Capacity
from exchange.files.decoding import FileError
from exchange.files.exports import csv_response
from exchange.models.fields import FigureInput, choices_of, positive


class TraderForm(forms.Form):
    participant = forms.CharField(help_text="Its code: a new one, or one that is known.")
    name = forms.CharField(required=False, help_text="Of a new participant.")
    user = forms.CharField(label="Username", max_length=150)
    account = forms.CharField(required=False, help_text="Left empty, it is numbered after the participant.")
    capacity = forms.ChoiceField(choices=choices_of(Capacity))
    funds = FigureInput(required=False, help_text="JPY.")


class NumberedForm(forms.Form):
    prefix = "numbered"

    count = forms.IntegerField(label="How many", initial=2, min_value=1, max_value=100)
    funds = FigureInput(label="Funds for each", initial="100,000,000", validators=[positive], help_text="JPY.")


def _from_file(request: HttpRequest, context: dict[str, Any]) -> HttpResponse:
    """A file that is sent with no `preview` is taken at once."""
    upload = upload_of(request)
    if "preview" in request.POST and not upload.pk:
        with warning(request):
            rows = preview_file(request.user, upload.name, bytes(upload.data))
        keep(upload)
        return render(request, "admin/onboarding_preview.html", {**context, "upload": upload, "rows": rows})
    with nullcontext() if upload.pk else warning(request), transaction.atomic():
        if upload.pk and not upload.delete()[0]:
            raise FileError("That file has been used already")
        logins = onboard_file(request.user, upload.name, bytes(upload.data))
    return csv_response("logins.csv", Login._fields, logins)


@never_cache
@permission_required(["exchange.add_participant", "clearing.add_assetrequest"], raise_exception=True)
def onboarding(request: HttpRequest) -> HttpResponse:
    context: dict[str, Any] = {**admin.site.each_context(request), "title": "Bring in traders"}
    form = TraderForm(request.POST if "participant" in request.POST else None)
    numbered = NumberedForm(request.POST if "numbered-count" in request.POST else None)
    try:
        if numbered.is_valid():
            context["logins"], numbered = onboard_numbered(request.user, **numbered.cleaned_data), NumberedForm()
        elif form.is_valid():
            context["login"], form = onboard(request.user, **form.cleaned_data), TraderForm()
        elif request.method == "POST" and not (form.is_bound or numbered.is_bound):
            return _from_file(request, context)
    except ValidationError as error:
        if numbered.is_bound:
            numbered.add_error(None, error.messages)
        else:
            form.add_error(None, error)
    except FileError as error:
        context["problems"] = str(error).splitlines()
    return render(
        request, "admin/onboarding.html", {**context, "form": form, "numbered": numbered, "encoding": EncodingForm()}
    )
