"""Behaviour that several admin pages share."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import Model
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseNotAllowed
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path
from django.utils.text import slugify
from simple_history.admin import SimpleHistoryAdmin

from exchange.admin.uploads import EncodingForm, keep, upload_of, warning
from exchange.engine.units import to_iso, to_ms
from exchange.files.changes import Change
from exchange.files.decoding import FileError
from exchange.files.exports import MAX_SHEET_ROWS, Rows, csv_download, excel_response
from exchange.files.queries import rows_of

READING = ("GET", "HEAD")
EXPORTS: dict[str, Callable[..., Any]] = {"csv": partial(csv_download, free_text=True), "xlsx": excel_response}


class CheckedForm(forms.ModelForm):
    """Runs `check` on the filled-in instance, once every field is valid by itself."""

    def check(self) -> None:
        pass

    def full_clean(self) -> None:
        super().full_clean()
        if self.is_bound and not self.errors:
            try:
                self.check()
            except ValidationError as error:
                for field, errors in error.update_error_dict({}).items():
                    self.add_error(field if field in self.fields else None, ValidationError(errors))


class AddOnlyAdmin(admin.ModelAdmin):
    """For what is a matter of record once it is saved."""

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False


class HistoryAdmin(SimpleHistoryAdmin):
    def history_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> Any:
        if self.opts.pk.auto_created and not (object_id.isascii() and object_id.isdecimal()):
            raise Http404
        if request.method not in READING:
            return HttpResponseNotAllowed(READING)
        return super().history_view(request, object_id, extra_context)

    def history_form_view(
        self, request: HttpRequest, object_id: str, version_id: str, extra_context: Any = None
    ) -> Any:
        """The library saves what is posted here with no check of the right to change. It is an edit like any other."""
        if not self.has_view_or_change_permission(request):
            raise PermissionDenied
        numbers = [version_id, object_id] if self.opts.pk.auto_created else [version_id]
        if not all(number.isascii() and number.isdecimal() for number in numbers):
            raise Http404
        if request.method == "POST":
            return self.change_view(request, object_id)
        if request.method not in READING:
            return HttpResponseNotAllowed([*READING, "POST"])
        return super().history_form_view(request, object_id, version_id, extra_context)


class FixedKeyAdmin(admin.ModelAdmin):
    """Changing a primary key in a form would save a copy, so it is fixed once the row exists."""

    fixed_fields: tuple[str, ...] = ()

    def get_readonly_fields(self, request: HttpRequest, obj: Model | None = None) -> list[str]:
        fixed = [self.opts.pk.name, *self.fixed_fields] if obj and not self.opts.pk.auto_created else []
        return [*super().get_readonly_fields(request, obj), *fixed]


class ExportingAdmin(admin.ModelAdmin):
    """Exports the list as it is filtered, by `?export=csv` or `xlsx`."""

    change_list_template = "admin/exporting_list.html"
    tools: list[tuple[str, Any]] = []
    """More buttons above the list: each a label and a relative URL."""

    def export_table(self, rows: Any) -> tuple[list[str], Rows]:
        fields = self.opts.concrete_fields
        found = rows_of(rows, *(field.attname for field in fields))
        return [field.name for field in fields], ([_exported(value) for value in row] for row in found)

    def changelist_view(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        request.GET = query = request.GET.copy()  # type: ignore[assignment]
        kind = query.pop("export", [""])[0]
        response: Any = super().changelist_view(request, {"tools": self.tools, **(extra_context or {})})
        if kind in EXPORTS and (listing := getattr(response, "context_data", {}).get("cl")):
            if kind == "xlsx" and listing.result_count > MAX_SHEET_ROWS:
                limit = f"An Excel sheet holds {MAX_SHEET_ROWS:,} rows, and this list has {listing.result_count:,}"
                messages.error(request, f"{limit}. Filter it, or export CSV.")
                return redirect(request.path + listing.get_query_string())
            name = slugify(self.opts.verbose_name_plural or "").replace("-", "_")
            return EXPORTS[kind](f"{name}.{kind}", *self.export_table(listing.queryset))
        return response


class ReadOnlyAdmin(AddOnlyAdmin, ExportingAdmin):
    show_full_result_count = False

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False


def _exported(value: Any) -> Any:
    if isinstance(value, datetime):
        return to_iso(to_ms(value))
    return str(value) if isinstance(value, list | dict) else value


class ImportingAdmin(ExportingAdmin):
    """Upload, preview, confirm. The preview is the import itself, rolled back."""

    import_help = ""
    import_form: type[forms.Form] = forms.Form
    """For what the import needs to know beside the file."""

    def import_file(self, request: HttpRequest, name: str, data: bytes, options: dict[str, Any]) -> list[Change]:
        raise FileError("This table takes no imports")

    def has_import_permission(self, request: HttpRequest) -> bool:
        return self.has_add_permission(request) and self.has_change_permission(request)

    def get_urls(self) -> list[URLPattern]:
        name = f"{self.opts.app_label}_{self.opts.model_name}_import"
        return [path("import/", self.admin_site.admin_view(self.import_view), name=name), *super().get_urls()]

    def changelist_view(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        return super().changelist_view(
            request, {"may_import": self.has_import_permission(request), **(extra_context or {})}
        )

    def import_view(self, request: HttpRequest) -> HttpResponse:
        if not self.has_import_permission(request):
            raise PermissionDenied
        form = self.import_form(request.POST if request.method == "POST" else None)
        context: dict[str, Any] = {"title": f"Import {self.opts.verbose_name_plural}", "help": self.import_help}
        if request.method == "POST" and form.is_valid():
            confirmed = "confirm" in request.POST
            try:
                with warning(request), transaction.atomic():
                    upload = upload_of(request)
                    changes = self.import_file(request, upload.name, bytes(upload.data), form.cleaned_data)
                    if confirmed and not upload.delete()[0]:
                        raise FileError("That file has been imported already")
                    transaction.set_rollback(not confirmed)
            except FileError as error:
                context["problems"] = str(error).splitlines()
            else:
                if confirmed:
                    messages.success(request, f"Imported {upload.name}. Rows changed: {len(changes)}.")
                    return redirect(f"admin:{self.opts.app_label}_{self.opts.model_name}_changelist")
                keep(upload)
                context |= {"upload": upload, "changes": changes, "count": len(changes)}
        context |= {
            **self.admin_site.each_context(request),
            "opts": self.opts,
            "form": form,
            "encoding": EncodingForm(initial={"encoding": request.POST.get("encoding")}),
        }
        return TemplateResponse(request, "admin/import.html", context)
