"""What makes a table part of the rulebook in the admin: history, trials, import and export."""

from typing import Any

from django.contrib import admin
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest

from exchange.admin.bases import FixedKeyAdmin, HistoryAdmin, ImportingAdmin
from exchange.admin.trials import TriedAdmin, TriedForm, seal_of
from exchange.connection import venue_now
from exchange.files.changes import Change
from exchange.files.decoding import FileError
from exchange.models import DatedRow, RuleRow
from exchange.rulebook.transfer import export_rows, import_rows
from exchange.trial import trying


class RuleForm(TriedForm):
    pass


class InForceFilter(admin.SimpleListFilter):
    title = "effective date"
    parameter_name = "when"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("now", "in force"), ("future", "yet to come"), ("past", "replaced")]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        today = venue_now().date()
        begun = queryset.model._default_manager.filter(effective_from__lte=today)
        current = {row.owner: row.pk for row in begun.order_by("effective_from")}.values()
        return {
            "now": queryset.filter(pk__in=current),
            "future": queryset.filter(effective_from__gt=today),
            "past": queryset.filter(effective_from__lte=today).exclude(pk__in=current),
        }.get(self.value() or "", queryset)


class RuleAdmin(TriedAdmin, FixedKeyAdmin, ImportingAdmin, HistoryAdmin):
    """Takes its columns, filters and search from the model. `figures` narrows the list's columns."""

    model: type[RuleRow]
    form = RuleForm
    figures: tuple[str, ...] | None = None
    list_per_page = 200

    def __init__(self, model: type[RuleRow], admin_site: admin.AdminSite) -> None:
        super().__init__(model, admin_site)
        self.columns = names = [field.name for field in model.columns()]
        figures = names[len(model.key_fields) : -3] if self.figures is None else self.figures
        self.list_display = [*model.key_fields, "basis", *figures, "note"]
        self.import_help = f"Rows are matched by {', '.join(model.key_fields)}. The columns are {', '.join(names)}."

    def get_list_filter(self, request: HttpRequest) -> Any:
        return ["basis", *[InForceFilter] * issubclass(self.model, DatedRow), *self.list_filter]

    def get_search_fields(self, request: HttpRequest) -> list[str]:
        first = self.model.columns()[0]
        return [f"{first.name}__pk" if first.is_relation else first.name, "source", "note", *self.search_fields]

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        return [(None, {"fields": self.columns[:-3]}), ("Where it comes from", {"fields": self.columns[-3:]})]

    @property
    def save_as(self) -> bool:  # type: ignore[override]
        """A dated row is the natural draft of its successor."""
        return issubclass(self.model, DatedRow)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        """A row that has taken effect is ended by a later row, never deleted."""
        begun = isinstance(obj, DatedRow) and obj.effective_from <= venue_now().date()
        return not begun and super().has_delete_permission(request, obj)

    def import_file(self, request: HttpRequest, name: str, data: bytes, options: dict[str, Any]) -> list[Change]:
        try:
            with trying(self.model) as effects:
                changes = import_rows(self.model, name, data, venue_now().date())
        except ValidationError as error:
            raise FileError("\n".join(f"{name}: {text}" for text in error.messages)) from None
        seal = seal_of(effects, [repr((change.line, change.fields)) for change in changes])
        if request.POST.get("_seal", seal) != seal:
            raise FileError(
                "The venue has changed since the preview, and so has what this would do. Choose the file again"
            )
        request.effects, request.seal = effects, seal  # type: ignore[attr-defined]
        return changes

    def export_table(self, rows: Any) -> tuple[list[str], list[list[Any]]]:
        return export_rows(self.model, rows)
