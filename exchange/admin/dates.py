"""Every date filter counts from the venue's day, which in a demo is not the machine's."""

from datetime import timedelta
from typing import Any

from django.contrib import admin
from django.db import models
from django.utils.timezone import localtime

from exchange.connection import venue_now


class VenueDateFilter(admin.DateFieldListFilter):
    def __init__(self, field: Any, *args: Any, **kwargs: Any) -> None:
        super().__init__(field, *args, **kwargs)
        midnight = localtime(venue_now()).replace(hour=0, minute=0, second=0, microsecond=0)
        today = midnight if isinstance(field, models.DateTimeField) else midnight.date()
        tomorrow, month, year = today + timedelta(1), today.replace(day=1), today.replace(month=1, day=1)
        spans = {
            "Today": (today, tomorrow),
            "Past 7 days": (today - timedelta(7), tomorrow),
            "This month": (month, (month + timedelta(31)).replace(day=1)),
            "This year": (year, year.replace(year=year.year + 1)),
        }
        self.links = tuple(
            (title, dict(zip((self.lookup_kwarg_since, self.lookup_kwarg_until), spans[str(title)], strict=True)))
            if str(title) in spans
            else (title, lookups)
            for title, lookups in self.links
        )


def _by_the_venues_clock(field: Any) -> bool:
    """The times of signing in, and those that Django stamps by itself, are the machine's."""
    if not isinstance(field, models.DateField) or field.model._meta.app_label in ("auth", "axes"):
        return False
    return not (field.auto_now or field.auto_now_add)


admin.FieldListFilter.register(_by_the_venues_clock, VenueDateFilter, take_priority=True)
