"""A page that asks staff to confirm, with a reason, something done to one row that cannot be undone."""

from collections.abc import Callable
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from exchange.admin.tasks import WhyForm


def confirm_deed(
    owner: admin.ModelAdmin,
    request: HttpRequest,
    number: int,
    title: str,
    about: Callable[[Any], str],
    do: Callable[[Any, str, str], object],
) -> HttpResponse:
    """`do` takes the row, the user's name and the reason. Staff then return to the row's page."""
    opts = owner.opts
    if not request.user.has_perm(f"{opts.app_label}.change_{opts.model_name}"):
        raise PermissionDenied
    row = owner.get_object(request, str(number))
    if row is None:
        raise Http404
    form = WhyForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            do(row, request.user.get_username(), form.cleaned_data["why"])
        except ValidationError as error:
            form.add_error(None, error.messages)
        else:
            owner.log_change(request, row, f"{title}: {form.cleaned_data['why']}")
            messages.success(request, f"{title}: done.")
            return redirect(f"admin:{opts.app_label}_{opts.model_name}_change", number)
    context = {**owner.admin_site.each_context(request), "title": title, "about": about(row), "form": form}
    return render(request, "admin/task.html", context)
