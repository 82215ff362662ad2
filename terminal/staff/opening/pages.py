"""What the checklist's pages share."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from exchange.admin.controls import report_outcome, wait_for_answer
from exchange.models import Outbox


def page(request: HttpRequest, name: str, title: str, **context: Any) -> HttpResponse:
    return render(request, f"admin/opening/{name}.html", {**admin.site.each_context(request), "title": title} | context)


def report_unless_done(request: HttpRequest, outbox: Outbox | None) -> None:
    if outbox:
        wait_for_answer(outbox)
        if outbox.refusal or not outbox.applied:
            report_outcome(request, outbox)


def wait_for_rules() -> None:
    """So that the next page shows the venue with the rows that were just committed."""
    if outbox := Outbox.objects.filter(kind=Outbox.Kind.RULES).last():
        wait_for_answer(outbox)
