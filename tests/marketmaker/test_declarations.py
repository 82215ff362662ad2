from datetime import timedelta

import pytest
from django.core.exceptions import ValidationError

from exchange.models import Notice
from marketmaker import declarations
from marketmaker.models import Declaration, Relief
from tests.support.forms import add, url_of


def act(client, action):
    keys = list(Declaration.objects.values_list("pk", flat=True))
    return client.post(url_of(Declaration, "changelist"), {"action": action, "_selected_action": keys}, follow=True)


def test_relief_needs_several_makers_declarations_and_lasts_while_it_has_them(house, designate, maker, admin_client):
    first, second, provider = designate("A", "GLD-PMM1"), designate("B", "GLD-PMM1"), designate("C", "GLD-LP")
    house.at("09:00")
    page = f"/making/{first.pk}/declarations/"
    assert "within 31 days" in maker.post(page, {"until": "2026-08-07T08:00", "why": "A fault"}).text
    assert maker.post(page, {"until": "2026-08-07T11:00", "why": "A fault"}).status_code == 302
    assert "still waits" in maker.post(page, {"until": "2026-08-07T12:00", "why": "A fault"}).text
    with pytest.raises(ValidationError, match="requires no quotes"):
        declarations.declare(house.user, house.now, provider, house.now + timedelta(hours=1), "A fault")
    assert "Of the 2 makers in GLD, 1 declared" in act(admin_client, "exempt").text
    declarations.declare(house.user, house.now, second, house.now + timedelta(hours=1), "A fault")
    easing = {"product": "GLD", "spread_percent": 200, "why": "Faults", "on_declarations": "on"}
    easing |= {"starts_0": "2026-08-07", "starts_1": "09:00", "ends_0": "2026-08-07", "ends_1": "10:30"}
    assert "last until 2026-08-07 10:00" in add(admin_client, Relief, **easing)["ends"]
    assert act(admin_client, "ease").context["adminform"].form.initial["on_declarations"]
    assert "GLD is exempt until 2026-08-07 10:00" in act(admin_client, "exempt").text
    assert "No declaration waits" in act(admin_client, "exempt").text
    house.run()
    house.at("10:30")
    assert first.days.get().exempt_ms == 3_600_000
    assert Notice.objects.filter(code="makers_exempted").count() == 2


def test_the_only_makers_declaration_is_enough_and_may_be_withdrawn_or_refused(
    house, designate, maker, admin_client, monkeypatch
):
    monkeypatch.setattr("channels.db.close_old_connections", lambda: None)  # It would end this test's transaction.
    held = designate("A", "GLD-PMM1")
    route, body = f"/api/v1/designations/{held.pk}/declarations", {"until": "2026-08-07T15:00:00+09:00", "why": "Fault"}
    assert maker.delete(route).json()["code"] == "no_declaration_waits"
    for answer in (
        lambda: maker.delete(route),
        lambda: act(admin_client, "refuse"),
        lambda: act(admin_client, "exempt"),
    ):
        assert maker.post(route, body, content_type="application/json").status_code == 200
        answer()
    assert [each["status"] for each in maker.get(route).json()["items"]] == ["accepted", "refused", "withdrawn"]
