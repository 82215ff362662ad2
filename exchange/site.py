"""The admin site, with its tables grouped by subject instead of by app."""

import re
from functools import wraps
from typing import Any

from django.conf import settings
from django.contrib import admin
from django.contrib.admin.apps import AdminConfig
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import Resolver404, resolve
from django.utils.http import urlencode
from django.utils.text import slugify

FIRST_SUBJECTS = ["Market operations", "Clearing", "Market makers", "Participants"]
BACK = "_back"
STAFF_PATH = re.compile(r"/admin/([\w-][\w.-]*/)*", re.ASCII)


def _leads_to_a_list(response: HttpResponse) -> bool:
    try:
        return (resolve(response.get("Location", "").partition("?")[0]).url_name or "").endswith("_changelist")
    except Resolver404:
        return False


def subject_of(page: admin.ModelAdmin) -> str:
    return str(getattr(page, "subject", None) or getattr(page.model, "subject", "Participants"))


class StaffSite(admin.AdminSite):
    site_header = "Zaraba staff"
    site_title = "Zaraba staff"
    index_title = "Run the market"
    enable_nav_sidebar = False

    def admin_view(self, view: Any, cacheable: bool = False) -> Any:
        """A form that was opened with `?_back=` returns there, instead of to its table's list."""

        @wraps(view)
        def returning(request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
            response, back = view(request, *args, **kwargs), request.GET.get(BACK, "")
            if request.method == "POST" and STAFF_PATH.fullmatch(back) and _leads_to_a_list(response):
                return redirect(back)
            return response

        return super().admin_view(returning, cacheable)

    def each_context(self, request: HttpRequest) -> dict[str, Any]:
        from exchange.connection import venue_now

        return {**super().each_context(request), "demo": settings.DEMO, "venue_now": venue_now}

    def login(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        """The admin's own form would be a way around the one-time code."""
        if request.user.is_authenticated and not request.user.is_staff:
            raise PermissionDenied
        return redirect(f"{settings.LOGIN_URL}?{urlencode({'next': request.GET.get('next', '/admin/')})}")

    def get_app_list(self, request: HttpRequest, app_label: str | None = None) -> list[Any]:
        groups: dict[str, dict[str, Any]] = {}
        for app in super().get_app_list(request, app_label):
            for entry in app["models"]:
                subject = subject_of(self.get_model_admin(entry["model"]))
                group = {**app, "name": subject, "app_label": slugify(subject), "models": []}
                groups.setdefault(subject, group)["models"].append(entry)
        order = [*FIRST_SUBJECTS, *sorted(groups, key=lambda subject: (not subject.startswith("Rulebook"), subject))]
        return sorted(groups.values(), key=lambda group: order.index(group["name"]))


class StaffSiteConfig(AdminConfig):
    default_site = "exchange.site.StaffSite"
