from datetime import date

import pytest
from django.core.exceptions import ValidationError

from exchange.models import Account, Notice, SubParticipant
from marketmaker import designation
from marketmaker.models import Designation, Incentive, Measure, Recruitment, Requirement
from tests.support.forms import add, change, confirm, preview, url_of


def test_an_ineligible_application_is_refused_with_its_rule(apply):
    for code in ("GLD-PMM1", "TOA3M-PMM1", "TOA3M-PMM4", "TOA3M-PMMA", "225MC-PMM1", "225MC-PMM2", "TPXM-PMM1"):
        apply("A", code)
    apply("A", "TPXM-PMM1-NIGHT")
    apply("A", "7203OP-PMM1", user_ids=8)
    for code, details, rule in [
        ("GLD-PMM1", {}, "already"),
        ("GLD-LP", {}, "either a PMM or an LP"),
        ("TOA3M-PMM5", {}, "only one type"),
        ("225-LP", {}, "final customer"),
        ("225M-PMM1", {}, "First apply for 1 of DJIA-PMM1"),
        ("6758OP-PMM1", {"user_ids": 3}, "allows 10 extra user IDs, of which 8"),
        ("PLT-PMM1", {"others": ["B"]}, "one investor's"),
    ]:
        with pytest.raises(ValidationError, match=rule):
            apply("A", code, **details)
    apply("A", "REIT-PMM2")
    apply("A", "225M-PMM1")
    Recruitment.objects.all().delete()
    with pytest.raises(ValidationError, match="not recruiting"):
        apply("B", "GLD-LP")
    assert Designation.objects.count() == 11


def test_a_participants_own_business_is_one_maker_and_each_customer_another(apply):
    for code, capacity in (("A2", "proprietary"), ("K1", "customer"), ("K2", "customer")):
        Account.objects.create(code=code, participant_id="PA", capacity=capacity)
    for account, code in (("A", "RSS3-PMM4"), ("K1", "RSS3-PMM4"), ("K2", "RSS3-LP"), ("A2", "GLD-LP")):
        apply(account, code)
    for code, rule in (("RSS3-LP", "not both: A holds"), ("RSS3-PMM4", "A holds"), ("RSS3-PMM1", "only one type")):
        with pytest.raises(ValidationError, match=rule):
            apply("A2", code)


def test_codes_are_dedicated_twenty_at_most_and_all_but_one_prevent_self_trades(house, apply):
    plain = [SubParticipant.objects.create(code=f"S{number}", participant_id="PA") for number in range(2)]
    codes = [f"A{number}" for number in range(20)]
    for code, sub_participant in zip(codes, [plain[0], *plain, *[None] * 17], strict=True):
        Account.objects.create(code=code, participant_id="PA", sub_participant=sub_participant)
    for others, rule in [(codes, "20 sub-participant codes"), (codes[:1], "nothing else"), (codes[:3], "self-trade")]:
        with pytest.raises(ValidationError, match=rule):
            apply("A", "GLD-PMM1", others)
    approved = designation.approve(apply("A", "GLD-PMM1", codes[2:4]), house.now)
    assert [each.sub_participant.self_trade_prevention for each in approved.measured.all()] == [True, False, True]
    with pytest.raises(ValidationError, match="measured already"):
        apply("A3", "PLT-LP")


def test_staff_designate_up_to_the_cap_from_next_months_first_business_day(apply, admin_client):
    Recruitment.objects.update(most_makers=1, selection="First come")
    keys = [apply(account, "GLD-PMM1").pk for account in "AB"]
    page = admin_client.post(
        url_of(Designation, "changelist"), {"action": "approve", "_selected_action": keys}, follow=True
    )
    assert "GLD has its 1 market makers" in page.text
    assert [each.starts for each in Designation.objects.all()] == [date(2026, 9, 1), None]
    assert designation.next_start(date(2026, 10, 15)) == date(2026, 11, 2)


def test_cancelling_takes_a_month_and_revoking_takes_an_inquiry(house, designate, admin_client):
    held = designate("A", "GLD-PMM1")
    with pytest.raises(ValidationError, match="earliest day is 2026-09-07"):
        designation.cancel(held, house.now, date(2026, 9, 6))
    designation.cancel(held, house.now, date(2026, 9, 7))
    revocation = {"designation": held.pk, "kind": "revocation", "why": "No quotes", "first_day": "2026-08-10"}
    assert "inquiry before" in add(admin_client, Measure, **revocation)["kind"]
    assert add(admin_client, Measure, designation=held.pk, kind="inquiry", why="Why no quotes?") == {}
    assert add(admin_client, Measure, **revocation) == {}
    Account.objects.get(pk="A").makes_markets_in.add("GLD")
    house.run()
    house.at("08-10T10:00")
    assert [str(day.date) for day in held.days.all()] == ["2026-08-07"]
    assert not Account.objects.get(pk="A").makes_markets_in.exists()
    assert Notice.objects.first().text == "GLD-PMM1: revocation from 2026-08-10. No quotes."


def test_terms_change_with_a_months_notice_unless_minor_and_tiers_must_join_up(house, admin_client):
    gold = Requirement.objects.get(programme="GLD-PMM1")
    assert "month's notice" in change(admin_client, gold, quantity="10")["effective_from"]
    row = "programme,effective_from,issues,spread,quantity,criterion,source\nGLD-PMM1,{},5-6,8,10,60,Staff"
    assert "month's notice" in preview(admin_client, Requirement, row.format("2026-09-06")).context["problems"][0]
    confirm(admin_client, Requirement, preview(admin_client, Requirement, row.format("2026-10-01")))
    assert Notice.objects.get().text == "The requirements of GLD-PMM1 change from 2026-10-01."
    assert change(admin_client, gold, quantity="10", minor=True) == {}
    tiers = Incentive.objects.get(programme="GLD-LP")
    for figure in ("0 up to 200; 5 up to 100; 9", "0 up to 100; 5 up to 100; 9", "0 up to 100; 5 up to 200"):
        assert "overlaps or leaves a gap" in change(admin_client, tiers, figure=figure, minor=True)["figure"]
