"""Every route and socket topic has a declared rule here, and is tried by those whom the rule keeps out."""

import re
from typing import get_args

import httpx
import pytest
from django.contrib import admin
from django.urls import get_resolver
from websockets.exceptions import InvalidStatus

from terminal import consumer
from terminal.api.routes import api
from tests.support.venue import new_order, receive, send

ANYONE, USERS, OWNERS, STAFF, ROLE = "anyone", "users", "owners", "staff", "role"
KEPT_OUT = {
    ANYONE: [],
    USERS: ["anonymous"],
    OWNERS: ["anonymous", "trader2", "roleless"],
    STAFF: ["anonymous", "trader2"],
    ROLE: ["anonymous", "trader2", "roleless"],
}
DECLARED = {
    ANYONE: """
        healthz readyz pulse
        accounts/login/ accounts/logout/ accounts/language/<language>/ api/v1/openapi.json api/v1/docs
        api/v1/ ^api/ markets/ markets/prices/ markets/contracts/ markets/grades/ markets/calendar/ markets/settlement/
        admin/login/ admin/logout/
    """,
    USERS: """
        / trade/<symbol>/ options/ spreads/ markets/sessions/ markets/investors/ markets/open-interest/ markets/final/
        markets/ticks/<symbol>/ markets/depth/<symbol>/ rules/<table>/<key>/ making/ making/applications/
        making/programmes/ making/programmes/terms/
        accounts/settings/ accounts/codes/ accounts/layout/ search/ accounts/tokens/
        api/v1/contracts api/v1/contracts/<symbol> api/v1/book/<symbol> api/v1/trades/<symbol> api/v1/candles/<symbol>
        api/v1/loss-cut/<symbol> api/v1/volume-at-price/<symbol> api/v1/designations api/v1/options/<month>
    """,
    OWNERS: """
        account/ account/funds/ account/partitions/ account/exercise/ account/open-positions/ account/trades/
        account/loss-cut/
        account/trades/<number>/ account/moves/ account/moves/<number>/ account/deliveries/ account/deliveries/<number>/
        account/statements/ account/statements/<number>/ accounts/tokens/<number>/revoke/ making/<number>/
        making/<number>/now/ making/statements/<number>/ making/applications/<number>/
        api/v1/orders api/v1/orders/<client_order_id> api/v1/fills api/v1/trail api/v1/notices api/v1/positions
        api/v1/profit api/v1/inbox api/v1/alerts api/v1/alerts/dismiss
        api/v1/margin api/v1/allotments api/v1/statements api/v1/statements/<trading_day> api/v1/queue/<symbol>
        api/v1/equity
        api/v1/quotes api/v1/mass-cancel api/v1/protection api/v1/rfq api/v1/designations/<number>
        api/v1/designations/<number>/days api/v1/designations/<number>/declarations making/<number>/declarations/
    """,
    STAFF: "metrics admin/ admin/password_change/ admin/password_change/done/ admin/jsi18n/ "
    "admin/search/ admin/r/<content_type_id>/<object_id>/",
    ROLE: """
        api/v1/underlyings/<code> admin/clock/ admin/drills/ admin/drills/<name> admin/console/ admin/past-book/
        admin/onboarding/ admin/system-clock/ admin/autocomplete/ admin/<app_label>/ admin/<url>
        admin/products/<code>/ admin/participants/<code>/
        admin/opening/ admin/opening/products/ admin/opening/products/<code>/ admin/opening/new-product/
        admin/opening/references/ admin/opening/hours/
    """,
}
"""A route under one of the admin's tables needs a role, and need not be named. `test_admin_access` tries them."""
TOPICS = {"book": USERS, "trades": USERS, "contracts": USERS, "phases": USERS, "rfq": USERS, "account": OWNERS}
TOPICS |= {"chain": USERS, "spreads": USERS}
TOPICS |= {"profit": OWNERS, "inbox": OWNERS}
VALUES = {
    "symbol": "GLD-202706", "number": 777, "client_order_id": "mine", "trading_day": "2026-08-07", "code": "225",
    "table": "exchange.product", "key": "GLD", "language": "en", "name": "x", "app_label": "exchange", "url": "x",
    "content_type_id": 1, "object_id": 1, "id": 1, "month": "JBLOP-202612",
}  # fmt: skip
QUERY = {"account": "ALPHA-1", "side": "buy", "price": 21795, "level": 21000, "limit": 900, "quantity": 1}
ORDER = new_order(VALUES["symbol"], "buy", 21700, client_order_id="mine")
BODIES = {
    "orders": ORDER, "orders/<client_order_id>": {"quantity": 2}, "quotes": {"client_order_id": "q", "quotes": []},
    "mass-cancel": {"scope": "GLDD"}, "protection": {"quantity": 0}, "rfq": {"symbol": "GLDD", "quantity": 1},
    "alerts/dismiss": {"ids": []},
    "allotments": {"client_order_id": "a", "target": "main", "amount": 1},
    "designations/<number>/declarations": {"until": "2026-08-08T00:00:00+09:00", "why": "A fault"},
}  # fmt: skip
ALPHAS_THINGS = """
from exchange.connection import venue_now
owner, now, day = User.objects.get(username="trader1"), venue_now(), "2026-08-07"
on = {"id": 777, "contract_id": "GLD-202706"}
Token.objects.create(id=777, user=owner, name="Spare", digest="spare")
Statement.objects.create(id=777, account_id="ALPHA-1", trading_day=day, cash=0, collateral=0, required=0, workings=[])
Booking.objects.create(**on, account_id="ALPHA-1", trading_day=day, time=now, lots=1, price=1, trade=1,
    fee_lots=0, trading_fee=0, clearing_fee=0, opens=False, stands=True, cancelled=False)
PositionMove.objects.create(**on, kind="transfer", giver_id="ALPHA-1", taker_id="GAMMA-1", lots=1, by=owner, asked=now)
Delivery.objects.create(**on, seller_id="ALPHA-1", buyer_id="GAMMA-1", lots=1, price=1, first_day=day, last_day=day)
Designation.objects.create(id=777, account_id="ALPHA-1", programme_id="GLD-PMM1", applied=now, by=owner, starts=day)
MonthlyStatement.objects.create(id=777, designation_id=777, month="2026-07-01")
roleless = User.objects.create(username="roleless", is_staff=True, password=owner.password)
print(Token.issue(roleless, "test"))
"""


def routes(patterns=None, prefix=""):
    for each in get_resolver().url_patterns if patterns is None else patterns:
        text = prefix + re.sub(r"\^?\(\?P(<\w+>)[^)]*\)|\$", r"\1", re.sub(r"<\w+:", "<", str(each.pattern)))
        yield from routes(each.url_patterns, text) if hasattr(each, "url_patterns") else [text or "/"]


def tables():
    return {f"admin/{model._meta.app_label}/{model._meta.model_name}/": model for model in admin.site._registry}


def rules():
    declared = {route: rule for rule, names in DECLARED.items() for route in names.split()}
    return {route: ROLE for route in routes() if route.startswith(tuple(tables()))} | declared


def path_of(route, **values):
    return "/" + re.sub(r"<(\w+)>", lambda found: str((VALUES | values)[found[1]]), route).lstrip("/")


def is_kept_out(response):
    return response.status_code in (401, 403, 404) or "/login/" in response.headers.get("Location", "")


def test_every_route_and_topic_has_a_rule():
    assert set(routes()) == set(rules())
    assert set(get_args(consumer.Subscription.model_fields["topic"].annotation)) == set(TOPICS)


def test_pages_routes_and_topics_open_to_their_owners_only(new_venue):
    venue = new_venue("--no-bots", "--paused", env={"ZARABA_UNDERLYINGS": "GLD,JBL"})
    venue.logins["roleless"] = {"token": venue.run(ALPHAS_THINGS), "password": venue.login("trader1")["password"]}
    users = {name: venue.signed_in(name) for name in ("trader1", "trader2", "roleless", "staff")}
    users["anonymous"] = httpx.Client(base_url=venue.url, trust_env=False)
    users["anonymous"].get("/accounts/login/")
    methods = {
        re.sub(r"\{(\w+)\}", r"<\1>", path[1:]): each for path, each in api.get_openapi_schema()["paths"].items()
    }

    def answers(name, route, query):
        client, path = users[name], path_of(route)
        headers = {} if name == "anonymous" or not route.startswith(("api/", "metrics")) else venue.headers(name)
        for method in methods.get(route, ["get", "post"] if route != "metrics" else ["get"]):
            body = {"price": 1} if "underlyings" in route else {"account": "ALPHA-1", **BODIES.get(route[7:], {})}
            if route.endswith("/declarations"):
                del body["account"]
            operation, params = methods.get(route, {}).get(method, {}), query
            if operation:
                taken = {each["name"] for each in operation["parameters"]}
                taken -= {"account"} if route in ("api/v1/designations", "api/v1/underlyings/<code>") else set()
                params = {name: value for name, value in query.items() if name in taken}
            headers["X-CSRFToken"] = client.cookies["csrftoken"]
            yield client.request(
                method,
                path,
                params=params,
                json=body if "requestBody" in operation else None,
                headers=headers,
                follow_redirects=False,
            )

    wrong = []
    for route, rule in rules().items():
        if route.startswith(("admin/", "^")) or route in ("accounts/logout/", "api/v1/"):
            continue
        # A numbered thing must also be safe from one who asks for it under an account of their own.
        for name, query in (
            (name, query) for name in KEPT_OUT[rule] for query in [QUERY, {}][: 1 + ("<number>" in route)]
        ):
            wrong += [
                (name, each.request)
                for each in answers(name, route, query)
                if not is_kept_out(each) and each.status_code != 405
            ]
        insider = {ANYONE: "anonymous", USERS: "trader2", OWNERS: "trader1", STAFF: "roleless", ROLE: "staff"}[rule]
        wrong += [
            (insider, each.request, each)
            for each in answers(insider, route, QUERY)
            if is_kept_out(each) or each.is_server_error
        ]
    assert not wrong, "\n".join(map(str, wrong))

    with pytest.raises(InvalidStatus, match="403"), venue.socket(additional_headers={}):
        pass
    symbols = {"chain": VALUES["month"], "spreads": "GLD"}
    asked = [("subscribe", {"topic": name, "symbol": symbols.get(name, "GLDD")}, rule) for name, rule in TOPICS.items()]
    asked.append(("what_if", {"product": "GLD"}, OWNERS))
    bodies = {"new": ORDER, "amend": {"client_order_id": "mine", "quantity": 3}, "cancel": {"client_order_id": "mine"}}
    bodies |= {"mass_quote": BODIES["quotes"], "protect": BODIES["protection"], "rfq": BODIES["rfq"]}
    asked += [
        (op, bodies.get(op, {}), OWNERS) for op in (*consumer.ORDER_OPS, *consumer.BULK_OPS, "cancel_on_disconnect")
    ]
    for name in ("trader1", "trader2", "roleless"):
        for op, fields, rule in asked:
            with venue.socket(name) as socket:
                send(socket, op, account="ALPHA-1", **fields)
                assert (receive(socket).get("reason") == "unknown_account") == (name in KEPT_OUT[rule]), (
                    name,
                    op,
                    fields,
                )
