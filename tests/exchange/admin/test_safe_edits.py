"""Edits that staff make in good faith. Each is refused with its cause, or leaves the venue sound."""

from datetime import date

import pytest
from django.contrib.auth.models import Group, User
from django.core.exceptions import ValidationError

from clearing import models as clearing
from exchange import models
from exchange.engine import risk
from exchange.rulebook.book import Rulebook
from exchange.rulebook.carried import listing_of
from exchange.trial import try_changes
from marketmaker.models import Incentive
from tests.support.forms import add, agree, change, confirm, press, preview, url_of

UNDERLYINGS = "GLD,PLT,RSS3,SILV"
SOURCED = {"source": "A notice", "basis": "assumed"}


def free(house, account):
    return risk.standing(house.state, house.state.accounts[account]).free


def last_day(house, symbol):
    return str(house.state.markets[symbol].spec.last_day)


def effects(page):
    return [effect.text for effect in page.context["effects"]]


def of(model, product):
    return model.objects.get(product=product)


def test_held_months_end_on_their_own_terms_whatever_is_listed_later(house, admin_client):
    house.at("08-18T10:00")
    house.cross("A", "B", 20000, symbol="GLD-202608")
    house.cross("A", "B", 20000, symbol="GLD-202610")
    for starts, months, expiry in (("2026-08-19", "4 quarterly", "DAY15"), ("2027-04-01", "none", "")):
        rule = {"product": "GLD", "effective_from": starts, "months": months, "expiry_rule": expiry}
        assert add(admin_client, models.ListingRule, **rule, **SOURCED) == {}
    assert (
        add(
            admin_client,
            models.ListingRule,
            **rule | {"effective_from": "2026-08-20", "months": "6 even", "expiry_rule": "DAY15"},
            **SOURCED,
        )
        == {}
    )
    for time in ("08-19T15:46", "08-26T15:46", "08-27T15:46", "09-02T10:00"):
        house.at(time)
    assert clearing.Statement.objects.filter(account="A", trading_day="2026-08-19").exists()
    assert str(clearing.Delivery.objects.get().first_day) == "2026-08-31"
    assert (last_day(house, "GLD-202610"), last_day(house, "GLD-202612")) == ("2026-10-27", "2026-12-15")
    assert not clearing.Setback.objects.exists()


def test_an_expiry_rule_moves_only_the_contracts_that_never_traded(house, admin_client):
    house.at("08-18T10:00")
    house.cross("A", "B", 400, symbol="RSS3-202608")
    rule, held_to = of(models.ListingRule, "RSS3").expiry_rule, last_day(house, "RSS3-202608")
    assert change(admin_client, rule, steps="day 15; earlier if closed", december_steps="") == {}
    house.run()
    assert (last_day(house, "RSS3-202608"), last_day(house, "RSS3-202609")) == (held_to, "2026-09-15")
    assert house.buy("a9", 400, symbol="RSS3-202608")[0] == "accepted a9"


def test_no_edit_ends_a_contract_with_orders_in_the_past(house, admin_client):
    house.at("08-26T10:00")
    house.buy("a1", 19990, symbol="GLD-202608")
    words = "GLD-202608 has taken orders, and would end on"
    assert words in change(admin_client, models.ExpiryRule.objects.get(code="METALS"), steps="day 20")["__all__"]
    assert words in add(admin_client, models.CalendarDay, date="2026-08-28", status="closed", **SOURCED)["__all__"]
    data = "symbol,date,source,basis\nGLD-202608,2026-08-25,A notice,assumed\n"
    assert "has passed" in preview(admin_client, models.LastTradingDay, data).context["problems"][0]
    models.LastTradingDay.objects.create(symbol="GLD-202608", date=date(2026, 8, 25))
    assert (house.run(), last_day(house, "GLD-202608")) == ([], "2026-08-26")


def test_the_calendar_stays_as_it_was_on_days_that_the_venue_has_run_through(house, admin_client):
    def mark(day, status, **more):
        return add(admin_client, models.CalendarDay, date=day, status=status, **more, **SOURCED)

    models.CalendarDay.objects.create(date=date(2026, 8, 10), status="closed", **SOURCED)
    house.run()
    house.at("08-12T16:00")
    for day, status in (("07", "closed"), ("09", "open"), ("11", "closed"), ("12", "closed")):
        assert f"already run through 2026-08-{day}," in mark(f"2026-08-{day}", status)["date"]
    assert "already run through 2026-08-07," in mark("2020-08-07", "closed", every_year=True)["date"]
    closed = models.CalendarDay.objects.get(date="2026-08-10")
    page = admin_client.post(url_of(models.CalendarDay, "delete", closed.pk), {"post": "yes"})
    assert "already run through 2026-08-10," in page.text
    page = preview(admin_client, models.CalendarDay, "calendar,date,status\nJP,2026-08-10,open\n")
    assert "already run through 2026-08-10," in page.context["problems"][0]
    export = admin_client.get(url_of(models.CalendarDay, "changelist"), {"export": "csv"}).getvalue()
    assert not preview(admin_client, models.CalendarDay, export).context.get("problems")
    assert (mark("2026-08-06", "closed"), mark("2026-08-08", "closed")) == ({}, {})


def test_a_later_date_makes_a_new_row_whichever_button_is_pressed(house, admin_client):
    house.reference("PLT", 8750)
    terms, fees = of(models.ContractTerms, "PLT"), of(clearing.FeeRate, "PLT")
    for day, button in enumerate(("_save", "_continue", "_addanother", "_saveasnew"), 1):
        page = press(admin_client, terms, button, effective_from=f"2026-10-0{day}", tick=50)
        assert (page if page.status_code == 302 else agree(admin_client, page)).status_code == 302
    assert change(admin_client, fees, effective_from="2026-10-01", trading=1) == {}
    assert change(admin_client, fees, product="GLD", effective_from="2026-01-05") == {}
    house.run()
    assert [row.tick for row in models.ContractTerms.objects.filter(product="PLT")] == [1, 50, 50, 50, 50]
    assert [row.trading for row in clearing.FeeRate.objects.filter(product="PLT")] == [60, 1]
    assert house.buy("a1", 8751, symbol="PLT-202706")[0] == "accepted a1"


def test_a_products_only_terms_cannot_be_deleted(house, admin_client):
    models.ContractTerms.objects.filter(product="PLT").update(effective_from="2026-10-01")
    terms = of(models.ContractTerms, "PLT")
    bulk = {"action": "delete_selected", "_selected_action": terms.pk, "post": "yes"}
    for page in (
        admin_client.post(url_of(models.ContractTerms, "delete", terms.pk), {"post": "yes"}),
        admin_client.post(url_of(models.ContractTerms, "changelist"), bulk),
    ):
        assert "PLT would be left with no contract terms" in page.text
    assert of(models.ContractTerms, "PLT") == terms


@pytest.mark.parametrize("starts", ["2000-01-01", "2026-08-10"])
def test_a_new_multiplier_leaves_the_margin_of_held_lots_and_scales_that_of_new_ones(house, admin_client, starts):
    house.cross("A", "B", 323, symbol="SILV-202706")
    assert change(admin_client, of(models.ContractTerms, "SILV"), effective_from=starts, multiplier=300_000) == {}
    rate = of(clearing.MarginRate, "SILV")
    assert change(admin_client, rate, effective_from="2026-08-10", spread_percent=25) == {}
    house.at("08-10T09:00")
    margins = [house.state.markets[symbol].margin // 10_000 for symbol in ("SILV-202706", "SILV-202704")]
    assert margins == [870_000, 8_700_000]
    assert clearing.Statement.objects.get(account="A").required == 870_000


def test_a_rate_keeps_its_size_from_before_the_first_order_and_through_imports(house, admin_client):
    assert change(admin_client, of(models.ContractTerms, "PLT"), multiplier=1000) == {}
    assert of(clearing.MarginRate, "PLT").for_multiplier is None
    assert change(admin_client, of(models.ContractTerms, "SILV"), effective_from="2026-08-10", multiplier=300_000) == {}
    house.run()
    house.cross("A", "B", 323, symbol="SILV-202706")
    header = "product,effective_from,per_lot,spread_percent,for_multiplier,source\n"
    for starts in ("2000-01-01", "2026-08-10"):
        page = preview(admin_client, clearing.MarginRate, f"{header}SILV,{starts},870000,25,,A notice\n")
        assert "is for a multiplier of 30,000, and an empty one could mean 300,000" in page.context["problems"][0]
    assert change(admin_client, of(clearing.MarginRate, "SILV"), effective_from="2026-08-10", spread_percent=25) == {}
    house.at("08-10T09:00")
    margins = [house.state.markets[symbol].margin // 10_000 for symbol in ("SILV-202706", "SILV-202704")]
    assert margins == [870_000, 8_700_000]


def test_electricity_s_hours_can_change(house, admin_client):
    models.ContractTerms.objects.filter(product="EEB").update(hours_a_day=None)
    for hours in (24, 12):
        assert change(admin_client, of(models.ContractTerms, "EEB"), hours_a_day=hours) == {}


def test_electricity_keeps_its_delivered_hours_and_its_last_session(house, admin_client):
    for later in ({}, {"effective_from": "2027-01-04"}):
        errors = change(admin_client, of(models.ContractTerms, "EEB"), hours_a_day=None, **later)
        assert "needs the hours" in errors["hours_a_day"]
    night, day = models.SessionHours.objects.filter(schedule="POWER").order_by("-opens")
    blank = dict.fromkeys(("orders_from", "opens", "pre_close", "closes"))
    assert change(admin_client, night, **blank) == {}
    assert "would have no hours" in change(admin_client, day, **blank)["opens"]


def test_tiers_are_shown_grouped_and_stored_plain(house, admin_client):
    row = Incentive.objects.filter(programme__product="GLD").exclude(pays="percent").first()
    plain, shown = "0.1234 up to 20000; 140000", "0.1234 up to 20,000; 140,000"
    assert change(admin_client, row, figure=shown, tiers_by="volume", minor=True) == {}
    assert Incentive.objects.get(pk=row.pk).figure == plain
    for url in (
        url_of(Incentive, "changelist") + "?q=GLD",
        url_of(Incentive, "change", row.pk),
        "/admin/products/GLD/",
    ):
        assert shown in admin_client.get(url).text, url


def test_absurd_figures_are_refused_with_their_cause(house, admin_client):
    house.cross("A", "B", 323, symbol="SILV-202706")
    assert add(admin_client, models.Schedule, code="EMPTY", name="Empty", **SOURCED) == {}
    silver, blank = (
        models.Product.objects.get(pk="SILV"),
        dict.fromkeys(("orders_from", "opens", "pre_close", "closes")),
    )
    models.SessionHours.objects.filter(schedule="RUBBER", session="night").delete()
    house.run()
    for row, changes, words in [
        (of(models.ContractTerms, "SILV"), {"tick": 1000}, "not less than the price, 323"),
        (of(models.ContractTerms, "SILV"), {"tick": 1000, "effective_from": "2028-01-04"}, "not less than the price"),
        (of(models.ContractTerms, "PLT"), {"tick": 5000}, "less than one tick"),
        (of(models.ContractTerms, "GLD"), {"hours_a_day": 24}, "hours a day are only for"),
        (of(models.ContractTerms, "GLDM"), {"hours_a_day": 1, "effective_from": "2027-01-04"}, "hours a day are only"),
        (of(models.PriceLimit, "SILV"), {"normal": "0.01"}, "could not move"),
        (of(models.PriceLimit, "RSS3"), {"unit": "points", "normal": 50_000}, "far more than the price"),
        (of(models.DynamicBreaker, "SILV"), {"regular": "0.01"}, "could not move"),
        (of(models.StrategyRule, "SILV"), {"jnet_tick": 100}, "wider than its band"),
        (of(models.OptionRule, "225OP"), {"strike_steps": ";"}, "says nothing"),
        (of(models.ListingRule, "SILV"), {"months": "rolling", "expiry_rule": ""}, "no other does"),
        (silver, {"schedule": "EMPTY"}, "would have no hours"),
        (silver, {"trade_type": "cash_settled_future"}, "has taken orders"),
        (silver, {"underlying": "GLD"}, "has taken orders"),
        (models.SessionHours.objects.get(schedule="RUBBER"), blank, "would have no hours"),
        (
            models.SessionHours.objects.get(schedule="RUBBER"),
            blank | {"effective_from": "2027-01-04"},
            "no hours after",
        ),
        (models.ExpiryRule.objects.get(pk="DELIVERY"), {"steps": "6 months before"}, "could not be settled"),
        (of(clearing.MarginRate, "SILV"), {"per_lot": 870}, "less than one tick"),
        (of(clearing.MarginRate, "SILV"), {"per_lot": 870_000_000}, "far more than a lot is worth"),
        (of(clearing.FeeRate, "SILV"), {"trading": 900_000}, "more than its margin"),
        (of(clearing.SettlementRule, "SILV"), {"follows": "GLD"}, "another underlying"),
        (of(clearing.FinalRule, "GLDM"), {"rounding": 10_000}, "too coarse"),
        (of(clearing.DeliveryGrade, "RSS3"), {"differential": -400}, "not less than the price"),
        (of(clearing.DeliveryTerms, "SILV"), {"points": ";"}, "at least one"),
        (Incentive.objects.filter(pays="percent").first(), {"figure": "1000", "minor": True}, "at most 100"),
    ]:
        assert words in " ".join(change(admin_client, row, **changes).values()), (row, changes)
    assert not models.Outbox.objects.filter(sent=False).exists()


def test_the_page_shows_what_an_edit_will_do_and_saves_only_what_was_shown(house, admin_client):
    house.cross("A", "B", 20000)
    house.buy("a1", 19999)
    terms = of(models.ContractTerms, "GLD")
    assert press(admin_client, terms, note="Checked").status_code == 302
    page = press(admin_client, terms, tick=5)
    assert effects(page)[0] == "Resting orders off the new tick: 1. They expire now."
    assert agree(admin_client, page, tick=10).status_code == 200
    assert (house.run(), of(models.ContractTerms, "GLD").tick) == ([], 1)
    assert agree(admin_client, page).status_code == 302
    assert house.run() == ["expired a1 1 tick_changed"]

    house.fund("A", 10, "JGB10")
    house.buy("a2", 19005, condition="GTC")
    for row, changes, expected in [
        (
            of(clearing.MarginRate, "GLD"),
            {"per_lot": 1_200_000},
            "Now: the margin of 2 accounts goes from JPY 3,300,000 to JPY 3,600,000",
        ),
        (
            of(clearing.MarginRate, "GLD"),
            {"per_lot": 1_200_000, "effective_from": "2026-12-01"},
            "From 2026-12-01: the margin of 2",
        ),
        (
            of(models.PriceLimit, "GLD"),
            {"normal": 2, "effective_from": "2026-12-01"},
            "new limits: 1. They expire from 2026-12-01",
        ),
        (of(models.ListingRule, "SILV"), {"months": "5 even"}, "Now: 1 contract delisted: SILV-202706"),
        (of(clearing.FeeRate, "GLD"), {"trading": 0}, "a lot of GLD pays JPY 20 in fees, not JPY 80"),
        (of(clearing.PositionLimit, "GLD"), {"capacity": "proprietary", "total": 0}, "2 accounts over the limit"),
        (of(clearing.DeliveryTerms, "GLD"), {"unit_lots": 5}, "GLD-202706 has traded, and keeps its own terms"),
        (clearing.Security.objects.get(pk="JGB10"), {"accepted": False}, "goes from JPY 95,000 to JPY 0"),
        (models.Schedule.objects.get(pk="RUBBER"), {"holiday_trading": False}, "Trading is closed on"),
    ]:
        assert expected in " ".join(effects(press(admin_client, row, **changes))), (row, changes)
    assert house.run() == []


def test_closing_today_and_moving_a_held_contracts_end_always_wait_for_confirmation(house, admin_client):
    house.cross("A", "B", 20000)
    house.buy("a1", 19999)
    asked = add(admin_client, models.CalendarDay, date="2026-08-07", status="closed", **SOURCED)["__all__"]
    assert "the trading day ends and is settled for GLD" in asked
    asked = add(admin_client, models.LastTradingDay, symbol="GLD-202706", date="2027-06-01", **SOURCED)["__all__"]
    assert "GLD-202706 from 2027-06-25 to 2027-06-01, with 1 lot open" in asked
    assert house.run() == []


def test_imports_and_deletions_are_tried_too(house, admin_client):
    house.cross("A", "B", 20000)
    refused = preview(admin_client, models.ContractTerms, "product,effective_from,tick\nSILV,2000-01-01,1000\n")
    assert "not less than the price" in refused.context["problems"][0]
    page = preview(admin_client, models.CalendarDay, "calendar,date,status,source\nJP,2027-06-25,closed,A notice\n")
    assert "Trading is closed on 1 day: 2027-06-25" in page.text
    assert "GLD-202706 from 2027-06-25 to 2027-06-24" in page.text
    assert "since the preview" in confirm(admin_client, models.CalendarDay, page, _seal="of other effects").text
    confirm(admin_client, models.CalendarDay, page, _seal=page.wsgi_request.seal)
    house.run()
    assert last_day(house, "GLD-202706") == "2027-06-24"
    day = models.CalendarDay.objects.get(date="2027-06-25")
    bulk = {"action": "delete_selected", "_selected_action": day.pk}
    for page in (
        admin_client.get(url_of(models.CalendarDay, "delete", day.pk)),
        admin_client.post(url_of(models.CalendarDay, "changelist"), bulk),
    ):
        assert "Trading is opened on 1 day: 2027-06-25" in page.text


def test_a_whole_new_product_is_tried_at_once_and_nothing_is_saved(house):
    def rows(tick):
        own = {"product_id": "GLDX", **SOURCED}
        kind = {"rule_set_id": "OSE", "trade_type": "cash_settled_future", "schedule_id": "METALS"}
        return [
            models.Product(code="GLDX", underlying="GLD", **kind),
            models.ContractTerms(multiplier=10, tick=tick, **own),
            models.ListingRule(months="1 quarterly", expiry_rule_id="SQ", **own),
            models.PriceLimit(normal=10, **own),
            clearing.MarginRate(per_lot=10_000, spread_percent=20, **own),
        ]

    draft = rows(1)
    assert try_changes(draft)[0].text == "Now: 1 contract listed: GLDX-202609."
    with pytest.raises(ValidationError, match="less than one tick"):
        try_changes(rows(5000))
    assert (draft[1].pk, house.run(), models.Product.objects.filter(pk="GLDX").exists()) == (None, [], False)


def test_an_edit_that_cannot_be_tried_on_the_engine_says_so(house, admin_client, settings, tmp_path):
    settings.REDIS_URL = f"unix://{tmp_path}/absent.sock"
    page = press(admin_client, of(models.PriceLimit, "GLD"), normal=4)
    assert "The engine cannot be reached" in effects(page)[0]
    assert agree(admin_client, page).status_code == 302


def test_a_contract_named_by_its_day_stays_weekly_or_flexible(db):
    models.ListedTerms.objects.create(symbol="225-20260820", expiry_steps="1 business day before")
    kinds = [
        listing_of(Rulebook.stored(), models.Contract(symbol, symbol[:-9], month=symbol[-8:])).flexible
        for symbol in ("225-20260820", "225-20260821", "EEBW-20260821")
    ]
    assert kinds == [False, True, False]


def test_a_post_to_the_history_page_is_an_edit_like_any_other(house, client):
    user = User.objects.create_user("teller", is_staff=True)
    user.groups.add(Group.objects.get(name="Rulebook editing"))
    client.force_login(user)

    def post(row, **fields):
        return client.post(f"{url_of(type(row), 'history', row.pk)}{row.history.first().pk}/", fields)

    limits = {"max_order_quantity": 1, "max_order_value": 10**11, "max_open_orders": 50_000}
    assert post(models.Participant.objects.get(pk="PB"), name="Changed", **limits).status_code == 403
    assert models.Participant.objects.get(pk="PB").name == "Participant B"
    terms = {"product": "SILV", "effective_from": "2000-01-01", "unit": "x", "quoted_in": "x", "multiplier": 30_000}
    assert "not less than the price" in post(of(models.ContractTerms, "SILV"), tick=1000, **terms, **SOURCED).text
