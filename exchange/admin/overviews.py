"""For a table whose rows each have a page of their own, which the list opens instead of the form."""

from typing import Any

from django.contrib import admin
from django.contrib.admin.views.main import ChangeList
from django.http import HttpRequest
from django.urls import reverse


class OverviewList(ChangeList):
    def url_for_result(self, result: Any) -> str:
        return reverse(self.model_admin.overview, args=[result.pk])  # type: ignore[attr-defined]


class OverviewAdmin(admin.ModelAdmin):
    overview: str
    """The name of the page's route, which takes the row's key."""

    def get_changelist(self, request: HttpRequest, **kwargs: Any) -> type[ChangeList]:
        return OverviewList
