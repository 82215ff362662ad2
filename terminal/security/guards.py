"""What holds for every page: the content security policy, the second factor for staff, and the log of their actions."""

import re
from typing import Any

from django.conf import settings
from django.core.exceptions import SuspiciousOperation
from django.http import HttpRequest, HttpResponse, HttpResponseBadRequest
from django.http.multipartparser import MultiPartParserError
from django.shortcuts import redirect
from django.utils.deprecation import MiddlewareMixin

from terminal.models import StaffAction
from terminal.security.sign_in import lacks_second_factor

POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; object-src 'none'; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
OPEN_WITHOUT_A_CODE = ("second_factor", "login", "logout", "switch_language")
NEVER_LOGGED = ("password", "csrfmiddlewaretoken", "key")
LOGGED_FIELDS, LOGGED_CHARACTERS = 200, 300
LONGEST_SEARCH = 200
"""Each word of a search is a condition on each column, and Django builds them in the square of their number."""


class GuardMiddleware(MiddlewareMixin):
    def process_view(self, request: HttpRequest, *view: Any) -> HttpResponse | None:
        name = request.resolver_match.url_name if request.resolver_match else None
        if (
            settings.STAFF_TOTP
            and name not in OPEN_WITHOUT_A_CODE
            and lacks_second_factor(request.user, request.session)
        ):
            return redirect("second_factor")
        if name and name.endswith(("_changelist", "autocomplete")) and (fault := _fault_of_search(request)):
            return HttpResponseBadRequest(fault, content_type="text/plain; charset=utf-8")
        return None

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        response.setdefault("Content-Security-Policy", POLICY)
        if request.method == "POST" and request.path.startswith("/admin/") and request.user.is_staff:
            StaffAction.record(request.user.get_username(), request.path, response.status_code, _fields(request))
        return response


def _fault_of_search(request: HttpRequest) -> str | None:
    for name, value in request.GET.items():
        if name in ("q", "term") and len(value) > LONGEST_SEARCH:
            return f"A search may have {LONGEST_SEARCH} characters."
        if name.endswith("__year") and not re.fullmatch("[12][0-9]{3}", str(value)):
            return "A year is from 1000 to 2999."
    return None


def _fields(request: HttpRequest) -> dict[str, str]:
    try:
        # A view may add values that are not text, as Django's does when it adds a user.
        sent = {name: ", ".join(map(str, values)) for name, values in request.POST.lists()}
        sent |= {name: f"The file {file}" for name, file in request.FILES.items()}
    except (SuspiciousOperation, MultiPartParserError):
        return {}
    kept = [(name, text) for name, text in sent.items() if text and not any(word in name for word in NEVER_LOGGED)]
    return {name[:LOGGED_CHARACTERS]: text[:LOGGED_CHARACTERS] for name, text in kept[:LOGGED_FIELDS]}
