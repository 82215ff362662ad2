"""An admin page that is one form and one deed."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied, ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import URLPattern, path

from exchange.admin.controls import report_outcome
from exchange.models import Outbox


class WhyForm(forms.Form):
    why = forms.CharField(max_length=300, widget=forms.TextInput({"size": 60}))


def task_url(
    owner: admin.ModelAdmin,
    name: str,
    title: str,
    about: str,
    form_class: type[forms.Form],
    do: Callable[..., Outbox | None],
) -> URLPattern:
    """`do` takes the user and the form's fields, and returns what it sent to the engine."""
    opts = owner.opts

    def view(request: HttpRequest) -> HttpResponse:
        if not request.user.has_perm(f"{opts.app_label}.change_{opts.model_name}"):
            raise PermissionDenied
        form = form_class(request.POST if request.method == "POST" else None, initial=request.GET.dict())
        if form.is_valid():
            try:
                outbox = do(request.user, **form.cleaned_data)
            except ValidationError as error:
                form.add_error(None, error.messages)
            else:
                if outbox:
                    report_outcome(request, outbox)
                return redirect(f"admin:{opts.app_label}_{opts.model_name}_changelist")
        context: dict[str, Any] = {"title": title, "about": about, "form": form}
        return render(request, "admin/task.html", {**owner.admin_site.each_context(request), **context})

    return path(f"{name}/", owner.admin_site.admin_view(view), name=f"{opts.app_label}_{opts.model_name}_{name}")
