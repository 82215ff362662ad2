import html
import re
from datetime import date
from decimal import Decimal
from urllib.parse import urlsplit

import pytest
from django.contrib import admin
from django.contrib.auth.models import Group, Permission, User

from clearing.models import Balance, Booking, MarginRate, Statement
from exchange.models import ContractTerms, Intervention, Order, Participant, Trade
from exchange.rulebook.shipped import tables
from terminal.models import StaffAction
from terminal.staff.health import health
from terminal.troubles import Kind, Trouble
from tests.support.forms import add, url_of


def links_in(text):
    return {html.unescape(url) for url in re.findall(r'href="(/admin/[^"]*)"', text)}


def menu_of(client):
    return links_in(client.get("/admin/").text.partition('<nav id="menu"')[2].partition("</nav>")[0])


def main_of(response):
    return response.text.partition('<div id="content"')[2]


def signed_in(client, *permissions, group=None):
    user = User.objects.create(username=f"user{User.objects.count()}", is_staff=True)
    user.user_permissions.set(Permission.objects.filter(codename__in=permissions))
    user.groups.set(Group.objects.filter(name=group))
    client.force_login(user)
    return client


def test_the_menu_reaches_every_table_and_offers_each_role_the_pages_it_may_open(house, admin_client, client, settings):
    settings.DEMO = True
    everything = menu_of(admin_client)
    assert {url_of(model, "changelist") for model in admin.site._registry} <= everything
    tables = {url_of(model, "changelist") for model in admin.site._registry}
    for group in ("Market operations", "Clearing", "Rulebook editing"):
        offered = menu_of(signed_in(client, group=group))
        assert "/admin/auth/user/" not in offered
        assert offered - tables == {url for url in everything - tables if client.get(url).status_code == 200}, group
    assert menu_of(signed_in(client)) == {"/admin/"}
    assert "Waiting for staff" not in client.get("/admin/").text


@pytest.mark.parametrize(
    ("kind", "subject", "ready", "level", "clearing"),
    [
        (None, "", True, "good", "3 behind"),
        (None, "", False, "bad", "3 behind"),
        (Kind.PUT_OFF, "GLD", True, "warn", "3 behind"),
        (Kind.FAILING, "clearing", True, "bad", "Failing, 3 behind"),
        (Kind.UNREACHABLE, "redis", False, "bad", "Not known"),
    ],
)
def test_health_takes_the_colour_of_its_worst_cause(kind, subject, ready, level, clearing):
    found = health([Trouble(kind, subject, "The cause")] if kind else [], {"clearing": 3}, ready=ready)
    assert (found.level, {role.name: role.state for role in found.roles}["clearing"]) == (level, clearing)
    assert len(found.causes) == bool(kind) + (not ready)


def test_one_search_finds_each_kind_of_thing_that_the_role_may_see(house, admin_client, client):
    house.buy("a-mine", 20000)
    house.sell("b1", 20000)
    Participant.objects.create(code="PX", name="<b>Gold</b> & Sons")

    def found(client, words):
        context = client.get("/admin/search/", {"q": words}).context
        return {table.caption: re.sub("<.*?>", "", table.rows[0][0]) for table in context.get("tables", ())}

    order, trade = str(Order.objects.get(client_order_id="a-mine").pk), str(Trade.objects.get().pk)
    assert found(admin_client, "ｇｌｄ")["Products"] == "GLD"
    assert found(admin_client, "a-mine") == {"Orders": order}
    assert found(admin_client, f"#{trade}")["Trades"] == trade
    assert found(admin_client, "gld-202706").keys() == {"Contracts", "Orders", "Trades"}
    assert found(admin_client, "pa").keys() >= {"Participants", "Orders", "Trades"}
    assert found(admin_client, "margin call") == {"Pages": "Margin calls"}
    assert [found(admin_client, words) for words in ("", "\0", "9" * 30, "%", "x" * 101)] == [{}] * 5
    assert "<b>" not in admin_client.get("/admin/search/", {"q": "<b>Gold"}).text
    assert found(signed_in(client, "view_trade"), "gld-202706") == {"Trades": trade}
    assert found(signed_in(client), "gld-202706") == {}


def test_a_products_page_has_its_rules_in_force_and_to_come_and_leads_to_their_forms(house, admin_client, client):
    rate = MarginRate.objects.get(product="GLD")
    kept = {"product_id": "GLD", "spread_percent": rate.spread_percent, "source": "A notice"}
    for day, per_lot in ((date(2026, 8, 3), 1_234_000), (date(2026, 10, 1), 2_345_000)):
        MarginRate.objects.create(effective_from=day, per_lot=per_lot, **kept)
    assert "/admin/products/GLD/" in links_in(admin_client.get("/admin/exchange/product/").text)
    page = admin_client.get("/admin/products/GLD/")
    cards = {card.title: card for subject in page.context["subjects"] for card in subject.cards}
    assert [version.heading for version in cards["Margin rate"].versions] == ["In force", "From 2026-10-01"]
    assert cards["Margin rate"].lines[0] == ("Per lot", [("1,234,000", False), ("2,345,000", True)])
    assert page.context["changing"] == [cards["Margin rate"]]
    shown = {type(version.row) for card in cards.values() for version in card.versions}
    own = {model for model in tables() if hasattr(model, "product") and model.objects.filter(product="GLD").exists()}
    assert own < shown
    assert any("Shared by every product on schedule" in card.shared for card in cards.values())

    terms = ContractTerms.objects.get(product="GLD")
    form = admin_client.get(cards["Contract terms"].successor_url).context["adminform"].form
    assert (form["effective_from"].value(), Decimal(form["tick"].value())) == ("2026-08-08", terms.tick)
    assert ">Edit<" in page.text
    reading = signed_in(client, "view_product", "view_marginrate").get("/admin/products/GLD/")
    assert [card.title for subject in reading.context["subjects"] for card in subject.cards] == ["Margin rate"]
    assert not re.search(">Edit<|Change from a date|Add:", reading.text)
    assert {admin_client.get(f"/admin/products/{code}/").status_code for code in ("NONE", "%00")} == {404}


def test_a_participants_page_keeps_to_the_role_and_its_forms_return_to_it(house, admin_client, client):
    house.cross("A", "B", 20000)
    here = "/admin/participants/PA/"

    def captions(client):
        return [table.caption for table in client.get(here).context["tables"] if table.rows]

    assert captions(admin_client) == ["Accounts", "Latest orders", "Latest trades"]
    assert captions(signed_in(client, "view_participant", "view_trade")) == ["Latest trades"]
    fields = {"name": "New", "max_order_quantity": 5, "max_order_value": 5, "max_open_orders": 5}
    form, listing = url_of(Participant, "change", "PA"), url_of(Participant, "changelist")
    for back, lands in ((here, here), ("//example.com/", listing), ("/admin/../", listing)):
        assert urlsplit(admin_client.post(f"{form}?_back={back}", fields).url).path == lands
    polled, opened = admin_client.get("/admin/console/", headers={"HX-Request": "true"}), admin_client.get(here)
    assert ["changed successfully" in page.text for page in (polled, opened)] == [False, True]


def test_figures_are_grouped_and_aligned_in_lists_fields_and_inlines_but_names_are_not(house, admin_client):
    house.buy("a1", 20000, 2)
    house.sell("b1", 20000, 2)
    house.at("15:45")
    assert 'value="100,000,000,000"' in admin_client.get(url_of(Participant, "change", "PA")).text
    Booking.objects.update(trade=7654321)
    Order.objects.filter(client_order_id="a1").update(client_order_id="1234567")
    Balance.objects.create(account="BIG", amount=Decimal("-123456789012345678.25"))

    def cell(model, name):
        found = re.search(rf'class="field-{name}([^"]*)">(?:<a[^>]*>)?([^<]*)', main_of(lists[model]))
        return found[2], "figure" in found[1]

    lists = {model: admin_client.get(url_of(model, "changelist")) for model in (Trade, Booking)}
    lists[Order] = admin_client.get(url_of(Order, "changelist"), {"q": "1234567"})
    lists[Balance] = admin_client.get(url_of(Balance, "changelist"), {"q": "BIG"})
    assert cell(Trade, "price") == ("20,000", True)
    assert cell(Balance, "amount") == ("-123,456,789,012,345,678.25", True)
    assert (cell(Booking, "trade"), cell(Order, "client_order_id")) == (("7654321", False), ("1234567", False))
    life = admin_client.get(url_of(Order, "change", Order.objects.get(client_order_id="1234567").pk)).text
    assert (life.count('<span class="figure">20,000</span>'), "1,234,567" in life) == (3, False)
    worked_out = admin_client.get("/admin/clearing/statement/").text
    assert re.search(r'class="field-excess figure">\d{3},\d{3},\d{3}', worked_out)
    statement = admin_client.get(url_of(Statement, "change", Statement.objects.get(account="A").pk)).text
    assert f'<td class="figure">-{Statement.objects.get(account="A").required:,}</td>' in statement


def test_a_record_shows_japan_s_time_and_a_mapping_as_lines_of_text(house, admin_client, monkeypatch):
    monkeypatch.setattr("exchange.admin.controls.ANSWER_WITHIN_S", 0)
    assert add(admin_client, Intervention, action="halt", target="GLD", why="A <b>drill") == {}
    house.run()
    page = admin_client.get(url_of(Intervention, "change", Intervention.objects.get().pk))
    assert f">{house.now:%Y-%m-%d %H:%M:%S}</div>" in main_of(page)
    action = StaffAction.objects.create(username="staff", path="/", status=302, fields={"why": "<b>", "ms": 630000})
    page = main_of(admin_client.get(url_of(StaffAction, "change", action.pk)))
    assert ("why: &lt;b&gt;" in page, "ms: 630,000" in page) == (True, True)


def test_a_trade_is_cancelled_from_its_page_and_is_then_marked(house, admin_client, client):
    house.cross("A", "B", 20000)
    number = Trade.objects.get().pk
    page, cancel = url_of(Trade, "change", number), url_of(Trade, "cancel", number)
    assert cancel in links_in(admin_client.get(page).text)
    assert cancel not in links_in(signed_in(client, group="Market operations").get(page).text)
    assert client.post(cancel, {"why": "No"}).status_code == 403
    assert list(admin_client.post(cancel, {}).context["form"].errors) == ["why"]
    assert "pill bad cancelled" not in admin_client.get(url_of(Booking, "changelist")).text
    assert admin_client.post(cancel, {"why": "A wrong price"}).url == page
    house.run()
    after = admin_client.get(page).text
    assert ("A wrong price" in after, cancel in links_in(after)) == (True, False)
    lists = url_of(Trade, "changelist"), url_of(Booking, "changelist")
    for url in (*lists, "/admin/participants/PA/", url_of(Order, "change", 1)):
        assert "pill bad cancelled" in admin_client.get(url).text, url
    assert admin_client.post(cancel, {"why": "Again"}).context["form"].non_field_errors()
    assert house.problems() == []


def test_today_in_a_filter_is_the_venues_day(house, admin_client):
    house.cross("A", "B", 20000)

    def todays():
        listing = url_of(Trade, "changelist")
        query = re.search(r'href="([^"]*)"[^>]*>Today<', admin_client.get(listing).text)[1]
        return admin_client.get(listing + html.unescape(query)).context["cl"].result_count

    assert todays() == 1
    house.at("08-08T00:01")
    assert todays() == 0
