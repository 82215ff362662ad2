"""A table that is both a page and a CSV file."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from django import forms
from django.http import HttpRequest, HttpResponse, HttpResponseBadRequest, HttpResponseBase
from django.shortcuts import render
from django.utils.text import slugify
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from exchange.engine.units import to_iso, to_ms
from exchange.files.exports import csv_download, csv_response

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise as Text
else:
    Text = str


class Link(NamedTuple):
    text: str
    url: str


class Report(NamedTuple):
    title: Text
    columns: Sequence[Text]
    rows: Sequence[Sequence[Any]]
    total: Sequence[Any] | None = None
    empty: Text = gettext_lazy("Nothing has traded.")
    note: str = ""


class DayField(forms.DateField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(required=False, widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"), **kwargs)

    def validate(self, value: date | None) -> None:
        if value and not 2000 <= value.year <= 2100:
            raise forms.ValidationError(_("Enter a date from 2000 to 2100."))


def filters_of(request: HttpRequest, form: type[forms.Form], **defaults: Any) -> forms.Form:
    """The form, bound to the query and, where that is silent, to the defaults."""
    return form({**defaults, **{name: value for name, value in request.GET.items() if value}})


def wants_csv(request: HttpRequest) -> bool:
    return request.GET.get("format") == "csv"


def respond(
    request: HttpRequest, report: Report | None, form: forms.Form | None = None, **context: Any
) -> HttpResponse:
    """`report` is None when the form has errors."""
    if not wants_csv(request):
        context |= {"report": report, "table": report and table_of(report)}
        return render(request, context.pop("template", "terminal/report.html"), {"form": form, **context})
    if report is None:
        errors = (f"{field}: {' '.join(map(str, texts))}" for field, texts in (form.errors if form else {}).items())
        return HttpResponseBadRequest("\n".join(errors), content_type="text/plain; charset=utf-8")
    rows = [*report.rows, *([report.total] if report.total else [])]
    return csv_response(*_as_file(report.title, report.columns, rows))


def download(title: Text, columns: Sequence[Text], rows: Iterable[Sequence[Any]]) -> HttpResponseBase:
    """The CSV file of a table that may be too long to hold."""
    return csv_download(*_as_file(title, columns, rows))


def _as_file(
    title: Text, columns: Sequence[Text], rows: Iterable[Sequence[Any]]
) -> tuple[str, list[str], Iterable[list[Any]]]:
    header = [slugify(str(column)).replace("-", "_") for column in columns]
    return f"{slugify(str(title))}.csv", header, ([_plain(value) for value in row] for row in rows)


def table_of(report: Report) -> dict[str, Any]:
    """What the template terminal/table.html takes."""
    cells = [[_shown(value) for value in row] for row in report.rows]
    numeric = [any(row[index]["number"] for row in cells) for index in range(len(report.columns))]
    total = report.total and [_shown(value) for value in report.total]
    return {"report": report, "columns": list(zip(report.columns, numeric, strict=True)), "rows": cells, "total": total}


def _plain(value: Any) -> Any:
    if isinstance(value, Decimal):
        return value.normalize()
    return value.text if isinstance(value, Link) else to_iso(to_ms(value)) if isinstance(value, datetime) else value


def _shown(value: Any) -> dict[str, Any]:
    plain = _plain(value)
    number = isinstance(plain, int | Decimal)
    if isinstance(value, datetime):
        plain = plain[:23].replace("T", " ")
    text = f"{Decimal(plain):,f}" if number else "" if plain is None else str(plain)
    return {"text": text, "number": number, "url": value.url if isinstance(value, Link) else "", "long": len(text) > 40}
