"""The page on which a user turns one-time codes (TOTP) on or off."""

from base64 import b32encode
from typing import Any

import django_otp
import segno
from django import forms
from django.conf import settings
from django.contrib import auth, messages
from django.contrib.auth.decorators import login_required
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django_otp.plugins.otp_totp.models import TOTPDevice

from terminal.security.sign_in import CodeField


class CodeForm(forms.Form):
    code = CodeField()


@never_cache
@login_required
def second_factor(request: HttpRequest) -> HttpResponse:
    user: Any = request.user
    with transaction.atomic():
        own = TOTPDevice.objects.select_for_update().filter(user=user).order_by("-confirmed").first()
        device = own or TOTPDevice.objects.create(user=user, name="Authenticator", confirmed=False)
        if device.confirmed and django_otp.DEVICE_ID_SESSION_KEY not in request.session:
            # This browser signed in before the codes were turned on.
            auth.logout(request)
            return redirect("login")
        required = settings.STAFF_TOTP and user.is_staff
        form = CodeForm(request.POST if request.method == "POST" and not (required and device.confirmed) else None)
        if form.is_valid():
            if device.verify_token(form.cleaned_data["code"]):
                _switch(request, device)
                return redirect("second_factor")
            form.add_error("code", _("Enter the code that your authenticator shows now."))
    context = {"form": form, "is_on": device.confirmed, "required": required, "section": "settings"}
    if not device.confirmed:
        context["picture"] = segno.make(device.config_url).svg_data_uri(scale=4, light="white")
        context["key"] = b32encode(device.bin_key).decode()
    return render(request, "terminal/second_factor.html", context)


def _switch(request: HttpRequest, device: TOTPDevice) -> None:
    if device.confirmed:
        device.delete()
        messages.success(request, _("One-time codes are off."))
    else:
        device.confirmed = True
        device.save()
        django_otp.login(request, device)
        messages.success(request, _("One-time codes are on. You need one at each sign-in."))
