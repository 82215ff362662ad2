"""Every URL under /admin/ is found from the URL patterns, and tried with every method by those who lack the right."""

from copy import copy

from django.contrib import admin
from django.contrib.auth.models import AnonymousUser, Permission, User
from django.core.exceptions import PermissionDenied
from django.db import connection
from django.http import Http404, QueryDict
from django.urls import get_resolver
from django.utils.regex_helper import normalize

from exchange.models import Account, Trader
from tests.terminal.test_access_rules import ANYONE, DECLARED, STAFF, VALUES

READING = ("GET", "HEAD", "OPTIONS")
WRITING = ("POST", "PUT", "PATCH", "DELETE")
BUTTONS = "post=yes&confirm=1&action=delete_selected&select_across=1&_selected_action=1&why=A+test"


def admin_urls(patterns, prefix=""):
    """Each as a path with gaps, the gaps' names and its pattern."""
    for each in patterns:
        text = prefix + each.pattern.regex.pattern.removeprefix("^")
        if hasattr(each, "url_patterns"):
            yield from admin_urls(each.url_patterns, text)
        elif text.startswith("admin/"):
            yield *normalize(text)[0], each


def gaps_by_table():
    """A real row of each table that has one, and a real version of it."""
    found = {}
    for model in admin.site._registry:
        if row := model._default_manager.first():
            version = row.history.values_list("pk", flat=True).first() if hasattr(row, "history") else 1
            gaps = {"object_id": row.pk, "id": row.pk, "_0": row.pk, "_1": version}
            found[model._meta.app_label, model._meta.model_name] = gaps
    return found


def answer(request, view, values):
    """The view alone, since middleware lets nobody in. Returns None for a refusal, and what it wrote."""
    written = []

    def watch(execute, sql, *more):
        written.extend([sql] if sql.startswith(("INSERT", "UPDATE", "DELETE")) else [])
        return execute(sql, *more)

    named = {name: value for name, value in values.items() if not name.startswith("_")}
    with connection.execute_wrapper(watch):
        try:
            response = view.callback(request, *(() if named else values.values()), **named, **view.default_args)
        except (PermissionDenied, Http404):
            return None, written
    # The admin sends a bare id on to its change page, and a row that it does not have back to its index.
    location = response.get("Location", "")
    sent_away = "/login/" in location or location.endswith(("/change/", "/admin/"))
    lists_methods = "Allow" in response and not response.content
    return None if sent_away or lists_methods or response.status_code in (403, 404, 405) else response, written


def takes_input(response, path):
    """Whether it looked at what was posted, where a page that only shows things would have ignored it."""
    if response.status_code != 200:
        return response.get("Location") != path
    if hasattr(response, "context_data"):
        form = response.context_data.get("form") or getattr(response.context_data.get("adminform"), "form", None)
        return bool(form and form.is_bound)
    return b'class="errorlist' in response.content or b'class="errornote' in response.content


def test_no_method_on_any_admin_url_lets_in_one_who_lacks_the_right(house, client, settings, monkeypatch):
    settings.DEMO = True
    house.cross("A", "B", 20000)
    house.at("15:45")
    trader = Trader.objects.create(user=User.objects.create(username="trader2"), participant_id="PB")
    trader.accounts.add(Account.objects.get(pk="B"))
    roleless, viewer = (User.objects.create(username=name, is_staff=True) for name in ("roleless", "viewer"))
    viewer.user_permissions.set(Permission.objects.filter(codename__startswith="view_"))
    blank, rows, let_in, tried = client.get("/healthz").wsgi_request, gaps_by_table(), [], set()
    blank._dont_enforce_csrf_checks = True
    menus, menu_of = {}, admin.site.get_app_list

    def remembered_menu(request, label=None):
        if (request.user, label) not in menus:
            menus[request.user, label] = menu_of(request, label)
        return menus[request.user, label]

    monkeypatch.setattr(admin.site, "get_app_list", remembered_menu)
    for gapped, names, view in admin_urls(get_resolver().url_patterns):
        gaps = VALUES | rows.get(tuple(gapped.split("/")[1:3]), {})
        texts = {name: str(gaps.get(name, 1)) for name in names}
        converters = view.pattern.converters
        values = {
            name: converters[name].to_python(text) if name in converters else text for name, text in texts.items()
        }
        route, path = gapped % {name: f"<{name}>" for name in names}, "/" + gapped % texts
        if route in DECLARED[ANYONE].split():
            continue
        tried.add(path)
        staff = [] if route in DECLARED[STAFF].split() else [roleless, viewer]
        for user in (AnonymousUser(), trader.user, *staff):
            for method in WRITING if user is viewer else READING + WRITING:
                request = copy(blank)
                request.user, request.method, request.path, request.path_info = user, method, path, path
                request.POST = QueryDict(BUTTONS if method == "POST" else "")
                request.resolver_match = get_resolver().resolve("/admin/")
                response, written = answer(request, view, values)
                if written or (response is not None and (user is not viewer or takes_input(response, path))):
                    let_in.append(f"{user} {method} {path}: {response} {written[:1]}")
    assert not let_in, "\n".join(let_in)
    blank.user = viewer
    actions = {action for page in admin.site._registry.values() for action in page.get_actions(blank)}
    assert actions <= {"cleanup_expired_attempts"}, "An action that changes anything must name its permission"
    version = Account.objects.get(pk="A").history.first().pk
    assert {"/admin/console/", f"/admin/exchange/account/A/history/{version}/"} <= tried
