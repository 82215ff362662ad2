"""Links between staff's pages."""

from typing import Any

from django.contrib import admin
from django.contrib.admin.utils import quote
from django.db.models import Model
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html
from django.utils.http import urlencode

from exchange.models import Intervention
from exchange.site import BACK


def link(label: Any, url: str) -> str:
    return format_html('<a href="{}">{}</a>', url, label)


def table_url(model: type[Model], view: str, *keys: Any, back: str = "", **query: Any) -> str:
    """`back` is the page to return to once the form is saved."""
    url = reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_{view}", args=[quote(key) for key in keys])
    if back:
        query[BACK] = back
    return f"{url}?{urlencode(query)}" if query else url


def control_url(action: str, target: str, back: str) -> str:
    return table_url(Intervention, "add", back=back, action=action, target=target)


def may_view(request: HttpRequest, model: type[Model]) -> bool:
    return admin.site.is_registered(model) and admin.site.get_model_admin(model).has_view_permission(request)


def may_add(request: HttpRequest, model: type[Model]) -> bool:
    return admin.site.get_model_admin(model).has_add_permission(request)
