"""The admin page on which staff confirm a jump of the system clock."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.contrib.auth.decorators import permission_required
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from exchange import jumps
from exchange.journal.clock import LARGE_JUMP_MS, span

CHANGED = "The clock has changed since the page was shown, and that jump is not held any more."


class ConfirmationForm(forms.Form):
    """It names the jumps that staff saw, so that their word covers no other."""

    why = forms.CharField(max_length=300, widget=forms.TextInput({"size": 50}))

    def __init__(self, data: Any, held: list[jumps.Jump]) -> None:
        super().__init__(data)
        for jump in held:
            self.fields[f"ahead_ms_{jump.partition}"] = forms.IntegerField(
                initial=jump.ahead_ms, min_value=0, max_value=2**53, required=False, widget=forms.HiddenInput
            )

    def seen(self, jump: jumps.Jump) -> jumps.Jump:
        return jump._replace(ahead_ms=self.cleaned_data[f"ahead_ms_{jump.partition}"] or 0)


@permission_required("exchange.view_intervention", raise_exception=True)
def clock_jump(request: HttpRequest) -> HttpResponse:
    held, may_confirm = jumps.held(), request.user.has_perm("exchange.add_intervention")
    form = ConfirmationForm(request.POST if request.method == "POST" else None, held)
    if request.method == "POST":
        if not may_confirm:
            raise PermissionDenied
        if not held:
            messages.error(request, CHANGED)
            return redirect(request.path)
        if form.is_valid():
            for jump in held:
                if jumps.confirm(form.seen(jump), request.user.get_username(), form.cleaned_data["why"]):
                    messages.success(request, f"Partition {jump.partition} has gone {jump.length} ahead.")
                else:
                    messages.error(request, f"Partition {jump.partition}: {CHANGED}")
            return redirect(request.path)
    context = {"title": "System clock", "held": held, "form": may_confirm and form, "limit": span(LARGE_JUMP_MS)}
    return render(request, "admin/clock_jump.html", admin.site.each_context(request) | context)
