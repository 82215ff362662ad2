"""Forms, deletions and imports that show what they will do before they do it."""

import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple

from django import forms
from django.contrib import admin, messages
from django.contrib.admin.utils import unquote
from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.http import HttpRequest, HttpResponse

from exchange.admin.bases import CheckedForm
from exchange.connection import venue_now
from exchange.models import DatedRow
from exchange.trial import Effect, try_changes

BUTTONS = ("_save", "_saveasnew", "_addanother", "_continue")
UNCONFIRMED = "unconfirmed"


def seal_of(effects: list[Effect], values: Sequence[str] = ()) -> str:
    """Stands for these kinds of effect and these figures, so that a confirmation holds for nothing else."""
    return hashlib.sha256(repr([sorted(effect.kind for effect in effects), *values]).encode()).hexdigest()


class TriedForm(CheckedForm):
    """The page asks before any effect. A program that posts the fields alone is asked only before a grave one."""

    effects: list[Effect] = []
    seal = ""

    def check(self) -> None:
        self.effects = try_changes([self.instance])
        values = [str(field.value_from_object(self.instance)) for field in self.instance.columns()]
        self.seal = seal_of(self.effects, values)
        asked = [effect.text for effect in self.effects if effect.grave or "_preview" in self.data]
        if asked and self.data.get("_confirm") != self.seal:
            raise ValidationError(f"Confirm what this will do. {' '.join(asked)}", UNCONFIRMED)


class Deletion(NamedTuple):
    effects: list[Effect]
    refusals: list[str]


class TriedAdmin(admin.ModelAdmin):
    form = TriedForm
    change_form_template = "admin/rule_form.html"
    delete_confirmation_template = "admin/rule_delete.html"
    delete_selected_confirmation_template = "admin/rule_delete_selected.html"

    def changeform_view(
        self, request: HttpRequest, object_id: str | None = None, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        context = dict(extra_context or {})
        if request.method == "POST":
            request.POST = data = request.POST.copy()  # type: ignore[assignment]
            if "_confirm" in data and data.get("_pressed") in BUTTONS:
                data[str(data["_pressed"])] = "1"
            context["pressed"] = next((button for button in BUTTONS if button in data), "")
            if object_id and "_saveasnew" not in data and self._is_another_row(request, object_id):
                data["_saveasnew"] = "1"
                context |= {"show_save": True, "new_row": True}
            if object_id and "_saveasnew" in data:
                context |= {"original": self.get_object(request, unquote(object_id)), "show_delete": False}
        return super().changeform_view(request, object_id, form_url, context)

    def _is_another_row(self, request: HttpRequest, object_id: str) -> bool:
        """A later date, or another owner, would leave the days that the row covers with no rule."""
        row = self.get_object(request, unquote(object_id))
        if not isinstance(row, DatedRow):
            return False
        try:
            day = forms.DateField().clean(request.POST.get("effective_from"))
        except ValidationError:
            return False
        chosen = [field for field in row.columns()[: len(row.owner)] if field.is_relation or field.choices]
        moved = any(request.POST.get(field.name) != field.value_from_object(row) for field in chosen)
        return day > row.effective_from or (moved and row.effective_from <= venue_now().date())

    def render_change_form(self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any) -> Any:
        form = context["adminform"].form
        if form.has_error(NON_FIELD_ERRORS, UNCONFIRMED):
            context |= {"errors": [], "effects": form.effects, "seal": form.seal}
        return super().render_change_form(request, context, *args, **kwargs)

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if "_confirm" not in request.POST:
            for effect in getattr(form, "effects", ()):
                messages.warning(request, effect.text)

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """Both the page and the bulk action ask this, before they show and again before they delete."""
        rows, counts, rights_lacking, protected = super().get_deleted_objects(objs, request)
        deletion = Deletion([], [])
        if not (rights_lacking or protected):
            try:
                deletion = Deletion(try_changes(deleted=objs), [])
            except ValidationError as error:
                deletion = Deletion([], error.messages)
        request.deletion = deletion  # type: ignore[attr-defined]
        return rows, counts, rights_lacking, protected or deletion.refusals
