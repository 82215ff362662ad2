import pytest
from django.contrib import admin
from django.contrib.auth.models import Permission, User

from clearing.models import MarginRate
from exchange import models
from exchange.rulebook.shipped import tables
from tests.support.forms import add, change, confirm, preview, url_of

UNDERLYINGS = "GLD,DGOLD,TSR2,COPP"
SOURCED = {"source": "A notice", "basis": "assumed"}


def gold_limit():
    return models.PriceLimit.objects.get(product="GLD")


def test_every_admin_page_opens(house, admin_client):
    house.buy("a1", 20000)
    house.sell("b1", 20000)
    assert "Rulebook: limits and breakers" in admin_client.get("/admin/").text
    for model in admin.site._registry:
        assert admin_client.get(url_of(model, "changelist"), {"q": "GLD"}).status_code == 200, model
        assert admin_client.get(url_of(model, "add")).status_code in (200, 403), model
        if (
            row := admin.site.get_model_admin(model)
            .get_queryset(admin_client.get("/admin/login/").wsgi_request)
            .first()
        ):
            assert admin_client.get(url_of(model, "change", row.pk)).status_code == 200, model


def test_an_edit_reaches_the_running_engine_and_the_history_shows_the_difference(house, admin_client):
    assert change(admin_client, gold_limit(), normal="２.５") == {}
    house.run()
    assert house.limits() == "19500 20500"
    history = admin_client.get(url_of(models.PriceLimit, "history", gold_limit().pk)).text
    assert all(words in history for words in ("Normal", "2.5", "admin"))


def test_staff_can_list_a_new_product_from_the_admin(house, admin_client):
    product = {"code": "COPP", "name": "Copper", "group": "Metals", "underlying": "COPP", "schedule": "METALS"}
    assert (
        add(admin_client, models.Product, **product, rule_set="OSE", trade_type="cash_settled_future", **SOURCED) == {}
    )
    assert add(admin_client, models.ExpiryRule, code="WED", name="x", steps="1st Wednesday", **SOURCED) == {}
    for table, figures in {
        models.ContractTerms: {"unit": "1 t", "quoted_in": "JPY per kg", "multiplier": 1000, "tick": "0.5"},
        models.ListingRule: {"months": "2 quarterly", "expiry_rule": "WED"},
        models.PriceLimit: {"normal": 10},
        MarginRate: {"per_lot": 50_000, "spread_percent": 20},
    }.items():
        assert add(admin_client, table, product="COPP", **figures, **SOURCED) == {}
    house.run()
    listed = [(market.symbol, str(market.spec.last_day)) for market in house.state.products["COPP"].markets]
    assert listed == [("COPP-202609", "2026-09-02"), ("COPP-202612", "2026-12-02")]


@pytest.mark.parametrize(
    ("table", "key", "changes", "words"),
    [
        (models.PriceLimit, {"product": "GLD"}, {"first_widening": 4}, "wider than"),
        (models.PriceLimit, {"product": "GLD"}, {"normal": "0"}, "more than zero"),
        (models.PriceLimit, {"product": "GLD"}, {"effective_from": "9999-01-01"}, "outside the years"),
        (models.ContractTerms, {"product": "GLD"}, {"tick": "0.00001"}, "four decimals"),
        (models.ContractTerms, {"product": "GLD"}, {"tick": "abc"}, "not a number"),
        (models.ListingRule, {"product": "GLD"}, {"months": "6 evn"}, "'evn' is not"),
        (models.ListingRule, {"product": "GLD"}, {"waits_for": "GLDM"}, "waits for itself"),
        (models.ExpiryRule, {"code": "METALS"}, {"steps": "last trading day of GLDM"}, "defined by itself"),
        (models.ExpiryRule, {"code": "SQ"}, {"steps": "24 months before"}, "too far"),
        (models.ExpiryRule, {"code": "SQ"}, {"steps": "whenever"}, "not a step"),
        (models.SessionHours, {"schedule": "METALS", "session": "day"}, {"closes": "15:00"}, "in order"),
        (models.OrderRule, {"rule_set": "ODEX"}, {"default_condition": "GFD"}, "one of the conditions"),
    ],
)
def test_an_invalid_edit_is_refused_beside_its_field(house, admin_client, table, key, changes, words):
    [(field, error)] = change(admin_client, table.objects.get(**key), **changes).items()
    assert (field, words in error) == (next(iter(changes)), True), error
    assert not models.Outbox.objects.filter(sent=False).exists()


def test_sessions_may_not_overlap(house, admin_client):
    day = models.SessionHours.objects.get(schedule="METALS", session="day")
    assert "before the day session closes" in change(admin_client, day, closes="17:30")["opens"]


@pytest.mark.parametrize(
    ("symbol", "day", "field"),
    [
        ("GLD-202707", "2027-07-20", "symbol"),
        ("GLD-202608", "2026-08-03", "date"),
        ("GLD-202608", "2026-08-11", "date"),
    ],
)
def test_a_last_trading_day_must_be_a_coming_business_day_of_a_real_contract(house, admin_client, symbol, day, field):
    assert list(add(admin_client, models.LastTradingDay, symbol=symbol, date=day, **SOURCED)) == [field]


def test_a_tick_change_warns_of_the_orders_it_expires(house, admin_client):
    house.buy("a1", 19999)
    change(admin_client, models.ContractTerms.objects.get(product="GLD"), tick=5)
    assert "off the new tick: 1" in admin_client.get("/admin/").text
    assert house.run() == ["expired a1 1 tick_changed"]


def test_a_row_in_force_cannot_be_deleted_and_deleting_an_override_reaches_the_engine(house, admin_client):
    assert admin_client.post(url_of(models.PriceLimit, "delete", gold_limit().pk), {"post": "yes"}).status_code == 403
    add(admin_client, models.LastTradingDay, symbol="GLD-202706", date="2027-06-01", **SOURCED)
    house.run()
    admin_client.post(url_of(models.LastTradingDay, "delete", models.LastTradingDay.objects.get().pk), {"post": "yes"})
    house.run()
    assert str(house.market.spec.last_day) == "2027-06-25"


def test_filters_narrow_the_list_and_its_export(house, admin_client):
    query = {"basis__exact": "assumed", "when": "now", "product__group": "Rubber", "export": "csv"}
    lines = admin_client.get(url_of(models.PriceLimit, "changelist"), query).text.splitlines()
    assert [line.split(",")[0] for line in lines] == ["product", "TSR2"]


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_every_table_imports_its_own_export_unchanged(house, admin_client, kind):
    for table in tables():
        exported = admin_client.get(url_of(table, "changelist"), {"export": kind}).content
        context = preview(admin_client, table, exported).context
        assert (context.get("problems"), context.get("count")) == (None, 0), table


def test_an_import_shows_its_changes_and_applies_them_only_when_confirmed(house, admin_client):
    data = "値幅\nProduct;Effective from;Normal\nGLD;2000/1/1;2,5\n".encode("cp932")
    previewed = preview(admin_client, models.PriceLimit, data)
    assert "<del>5</del> <ins>2.5</ins>" in previewed.text
    assert gold_limit().normal == 5
    confirm(admin_client, models.PriceLimit, previewed)
    house.run()
    assert house.limits() == "19500 20500"
    assert "no longer there" in confirm(admin_client, models.PriceLimit, previewed).text


def test_a_bad_import_is_refused_whole_and_names_every_bad_row(house, admin_client):
    data = "product,effective_from,normal\nGLD,2000-01-01,2\nSILV,2000-01-01,x\nPLT,2000-01-01,25\nGLD,2000-01-01,3\n"
    problems = preview(admin_client, models.PriceLimit, data).context["problems"]
    assert [problem.removeprefix("rows.csv, ")[:26] for problem in problems] == [
        "line 3: normal 'x' is not ", "line 4: first_widening: Mu", "line 5: the same row as on",
    ]  # fmt: skip
    assert gold_limit().normal == 5


def test_an_import_names_what_is_missing_and_never_overwrites_an_edit_made_since_its_preview(house, admin_client):
    header = "product,effective_from,per_lot\n"
    problems = preview(admin_client, MarginRate, f"{header}GLD,2000-01-01,\nGOLD,2000-01-01,5\n").context["problems"]
    assert {"rows.csv, line 2: per_lot: Needs a value.", "rows.csv, line 3: product: There is no product GOLD."} <= {
        *problems
    }
    page = preview(admin_client, MarginRate, f"{header}GLD,2000-01-01,1300000\n")
    assert change(admin_client, MarginRate.objects.get(product="GLD"), per_lot=1_400_000) == {}
    assert "since the preview" in confirm(admin_client, MarginRate, page, _seal=page.wsgi_request.seal).text
    assert MarginRate.objects.get(product="GLD").per_lot == 1_400_000


def test_rows_that_only_work_together_import_together(house, admin_client):
    data = (
        "schedule,session,effective_from,orders_from,opens,pre_close,closes\n"
        "METALS,day,2000-01-01,8:00,8:45,17:25,17:30\nMETALS,night,2000-01-01,18:00,18:15,5:55,6:00\n"
    )
    assert preview(admin_client, models.SessionHours, data).context["count"] == 2


def test_staff_who_may_only_view_cannot_import(house, client):
    user = User.objects.create(username="viewer", is_staff=True)
    user.user_permissions.add(Permission.objects.get(codename="view_pricelimit"))
    client.force_login(user)
    assert client.get(url_of(models.PriceLimit, "changelist")).status_code == 200
    assert preview(client, models.PriceLimit, "product,effective_from\n").status_code == 403
