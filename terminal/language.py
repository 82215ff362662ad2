"""Chooses the language of a request."""

from datetime import timedelta

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.middleware.locale import LocaleMiddleware
from django.utils import translation
from django.utils.http import url_has_allowed_host_and_scheme

from terminal.models import Preferences

ALWAYS_ENGLISH = ("/admin/", "/api/", "/healthz", "/metrics")
REMEMBERED = timedelta(365)


class LanguageMiddleware(LocaleMiddleware):
    """The user's setting, else the switch's cookie, else the browser's. What programs and staff read is English."""

    def process_request(self, request: HttpRequest) -> None:
        if request.path_info.startswith(ALWAYS_ENGLISH) or request.GET.get("format") == "csv":
            language = settings.LANGUAGE_CODE
        else:
            language = Preferences.of(request.user).language or translation.get_language_from_request(request)
        translation.activate(language)
        request.LANGUAGE_CODE = language

    def process_response(self, request: HttpRequest, response: HttpResponseBase) -> HttpResponseBase:
        response = super().process_response(request, response)
        translation.deactivate()
        return response


def switch_language(request: HttpRequest, language: str) -> HttpResponse:
    """For pages that need no sign-in. The choice is the browser's alone, so a link may make it."""
    if language not in dict(settings.LANGUAGES):
        raise Http404
    back = request.GET.get("next", "")
    response = HttpResponseRedirect(back if url_has_allowed_host_and_scheme(back, None) else "/")
    response.set_cookie(settings.LANGUAGE_COOKIE_NAME, language, max_age=REMEMBERED, samesite="Lax")
    return response
