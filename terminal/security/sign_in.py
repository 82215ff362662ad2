"""The one sign-in, for traders and staff alike, with a one-time code for those who have set one up."""

from typing import Any

import django_otp
from django import forms
from django.conf import settings
from django.contrib.auth.forms import AuthenticationForm
from django.contrib.auth.views import LoginView
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from exchange.files import cells


class CodeField(forms.CharField):
    def __init__(self, **options: Any) -> None:
        widget = forms.TextInput({"inputmode": "numeric", "autocomplete": "one-time-code"})
        super().__init__(label=gettext_lazy("One-time code"), max_length=20, widget=widget, **options)

    def to_python(self, value: Any) -> str:
        """A long one is left for `max_length` to refuse: folding a run of accents takes the square of its length."""
        code = "".join((value or "").split())
        return code if len(code) > cells.LONGEST_FIGURE else "".join(cells.tidy(code).split())


class SignInForm(AuthenticationForm):
    code = CodeField(required=False, help_text=gettext_lazy("Only if you have set one up."))
    device = None

    def confirm_login_allowed(self, user: Any) -> None:
        super().confirm_login_allowed(user)
        if django_otp.user_has_device(user):
            code = self.cleaned_data.get("code")
            self.device = django_otp.match_token(user, code) if code else None
            if self.device is None:
                raise forms.ValidationError({"code": _("Enter the code that your authenticator shows now.")})


class SignIn(LoginView):
    form_class = SignInForm
    template_name = "terminal/login.html"

    def form_valid(self, form: Any) -> HttpResponse:
        response = super().form_valid(form)
        django_otp.login(self.request, form.device)
        return response


def locked_out(request: HttpRequest, *about: Any) -> HttpResponse:
    seconds = int(settings.AXES_COOLOFF_TIME.total_seconds())
    words = _("Too many wrong passwords. Try again in %(minutes)d minutes, or ask staff to unlock you.")
    response = render(request, "terminal/problem.html", {"message": words % {"minutes": seconds // 60}}, status=429)
    response["Retry-After"] = seconds
    return response


def lacks_second_factor(user: Any, session: Any) -> bool:
    return settings.STAFF_TOTP and user.is_staff and django_otp.DEVICE_ID_SESSION_KEY not in session
