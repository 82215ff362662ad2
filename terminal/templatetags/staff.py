"""What the admin's templates need beyond Django's own tags."""

from collections.abc import Sequence
from typing import Any

from django import template
from django.contrib.admin.templatetags.admin_list import result_list
from django.urls import reverse

from exchange.models import Participant, Product
from terminal.staff import figures
from terminal.staff.links import may_view
from terminal.staff.navigation import Section, menu

register = template.Library()
register.filter("figure", figures.grouped)


@register.simple_tag(takes_context=True)
def staff_menu(context: Any) -> list[Section]:
    return menu(context["request"], context.get("available_apps", []), context.get("here", ""))


@register.inclusion_tag("admin/change_list_results.html")
def aligned_list(listing: Any) -> dict[str, Any]:
    shown: dict[str, Any] = result_list(listing)
    figures.align_list(listing, shown["result_headers"], shown["results"])
    return shown


@register.filter
def aligned(form: Any) -> Any:
    """Takes an admin form, or a list of inlines."""
    return [figures.AlignedForm(each) for each in form] if isinstance(form, list) else figures.AlignedForm(form)


@register.inclusion_tag("admin/parts/table.html")
def staff_table(
    caption: str, columns: Sequence[str], rows: Sequence[Sequence[Any]], more: tuple[str, str] | None = None
) -> dict[str, Any]:
    """`more` is the label and URL of a link beside the caption."""
    headings, cells = figures.align_table(columns, rows)
    return {"caption": caption, "headings": headings, "rows": cells, "more": more}


@register.simple_tag(takes_context=True)
def overviews_of(context: Any, row: Any) -> list[tuple[str, str]]:
    """Links from a row's form to the page of its product or participant."""
    found = []
    for model, route in ((Product, "staff_product"), (Participant, "staff_participant")):
        code = row.pk if isinstance(row, model) else getattr(row, f"{model._meta.model_name}_id", None)
        if code and may_view(context["request"], model):
            found.append((f"All about {code}", reverse(route, args=[code])))
    return found
