"""Days and hours."""

from datetime import datetime, time, timedelta
from itertools import pairwise

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models

from exchange.engine.units import to_ms
from exchange.models.fields import code_validator
from exchange.models.rows import DatedRow, RuleRow
from exchange.notation.steps import CALENDARS

SUBJECT = "Rulebook: days and hours"
DAY_SECONDS = 86_400
LONGEST_EXTRA_HOURS = timedelta(90)


class CalendarDay(RuleRow):
    """A day that differs from the public holiday calendars."""

    class Status(models.TextChoices):
        OPEN = "open", "business day"
        HOLIDAY_TRADING = "holiday_trading", "holiday, with holiday trading"
        CLOSED = "closed", "closed"

    key_fields = ("calendar", "date")
    subject, data_file = SUBJECT, "calendar_days"

    calendar = models.CharField(max_length=8, choices=list(CALENDARS.items()), default="JP")
    date = models.DateField()
    every_year = models.BooleanField(default=False, help_text="Repeat on this day and month, from this date on.")
    status = models.CharField(max_length=16, choices=Status.choices)

    class Meta:
        ordering = ["calendar", "date"]
        unique_together = [("calendar", "date")]

    def clean(self) -> None:
        if self.status == self.Status.HOLIDAY_TRADING and self.calendar != "JP":
            raise ValidationError({"status": "Only the exchange's own calendar has holiday trading."})


class Schedule(RuleRow):
    """Hours that a group of products shares."""

    subject, data_file = SUBJECT, "schedules"

    code = models.CharField(max_length=16, primary_key=True, validators=[code_validator])
    name = models.CharField(max_length=100)
    holiday_trading = models.BooleanField(default=True)
    round_the_clock = models.BooleanField(
        default=False, help_text="It also trades between its sessions, at weekends and on holidays."
    )

    class Meta:
        ordering = ["code"]


class Hours(models.Model):
    class Part(models.TextChoices):
        DAY = "day", "day (up to any lunch break)"
        AFTERNOON = "afternoon", "day, after the lunch break"
        NIGHT = "night", "night"

    schedule = models.ForeignKey(Schedule, models.PROTECT)
    session = models.CharField(max_length=9, choices=Part.choices)
    orders_from = models.TimeField(null=True, blank=True, help_text="Empty for a session without auctions.")
    opens = models.TimeField(null=True, blank=True, help_text="Leave all four times empty for no session.")
    pre_close = models.TimeField(null=True, blank=True, help_text="When matching stops before the closing auction.")
    closes = models.TimeField(null=True, blank=True)
    no_cancel_before_open_s = models.PositiveIntegerField(
        "no cancel before the open, seconds", default=0, validators=[MaxValueValidator(3600)]
    )
    no_cancel_before_close_s = models.PositiveIntegerField(
        "no cancel before the close, seconds", default=0, validators=[MaxValueValidator(3600)]
    )

    class Meta:
        abstract = True

    def seconds(self) -> list[int] | None:
        """The four times, from midnight of the day the session starts. A night session may run into the next."""
        if self.opens is None or self.closes is None:
            return None
        times = [_seconds(at) for at in (self.orders_from or self.opens, self.opens, self.pre_close or self.closes)]
        times.append(_seconds(self.closes))
        overnight = self.session == self.Part.NIGHT
        return [at + DAY_SECONDS if overnight and at < times[0] else at for at in times]

    def clean(self) -> None:
        times = self.seconds()
        if times is None:
            if any(at is not None for at in (self.orders_from, self.opens, self.pre_close, self.closes)):
                raise ValidationError({"closes" if self.opens else "opens": "A session needs an open and a close."})
            return
        for field, (before, after) in zip(("opens", "pre_close", "closes"), pairwise(times), strict=True):
            if after < before or (field == "pre_close" and after == before):
                raise ValidationError({field: "The times must run in order: orders from, opens, pre-close, closes."})
        if (times[0] == times[1]) != (times[2] == times[3]):
            raise ValidationError({"pre_close": "A session has both auctions or neither: give both times or neither."})
        if self.no_cancel_before_open_s > times[1] - times[0]:
            raise ValidationError({"no_cancel_before_open_s": "Longer than the time for which orders are collected."})
        if self.no_cancel_before_close_s > times[3] - times[2]:
            raise ValidationError({"no_cancel_before_close_s": "Longer than the pre-close."})


def _seconds(at: time) -> int:
    return at.hour * 3600 + at.minute * 60 + at.second


class SessionHours(Hours, DatedRow):
    key_fields = ("schedule", "session", "effective_from")
    subject, data_file = SUBJECT, "session_hours"

    class Meta:
        verbose_name_plural = "session hours"
        ordering = ["schedule", "effective_from", "opens"]
        unique_together = [("schedule", "session", "effective_from")]


class SpecialHours(Hours, RuleRow):
    """Replaces one session on one date."""

    key_fields = ("schedule", "session", "date")
    subject, data_file = SUBJECT, "special_hours"

    date = models.DateField(help_text="The date on which the session starts.")

    class Meta:
        verbose_name_plural = "special hours"
        ordering = ["-date", "schedule", "opens"]
        unique_together = [("schedule", "session", "date")]


class ExtraHours(RuleRow):
    """A stretch of time in which a schedule trades, whatever its sessions and the calendar say."""

    key_fields = ("schedule", "date", "opens")
    subject, data_file = SUBJECT, "extra_hours"

    schedule = models.ForeignKey(Schedule, models.PROTECT)
    date = models.DateField(help_text="The date on which they start.")
    opens = models.TimeField()
    closes_on = models.DateField()
    closes = models.TimeField()

    class Meta:
        verbose_name_plural = "extra hours"
        ordering = ["-date", "-opens", "schedule"]
        unique_together = [("schedule", "date", "opens")]

    def span_ms(self) -> tuple[int, int]:
        return to_ms(datetime.combine(self.date, self.opens)), to_ms(datetime.combine(self.closes_on, self.closes))

    def clean(self) -> None:
        if None in (self.date, self.opens, self.closes_on, self.closes):
            return
        if (self.closes_on, self.closes) <= (self.date, self.opens):
            raise ValidationError({"closes": "They must close after they open."})
        if self.closes_on - self.date > LONGEST_EXTRA_HOURS:
            longest = LONGEST_EXTRA_HOURS.days
            raise ValidationError({"closes_on": f"For more than {longest} days, use a round-the-clock schedule."})
