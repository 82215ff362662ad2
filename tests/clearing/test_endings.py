"""A contract ends on the terms that it traded on, and a feed is told how far its price moves."""

from decimal import Decimal
from importlib import import_module

import pytest
from django.apps import apps

from clearing.models import Delivery, DeliveryTerms, EndingTerms, TermsCorrection, UnderlyingPrice
from exchange.engine.reasons import Refusal
from exchange.models import ExpiryRule
from terminal.api.making import _set_underlying
from terminal.staff.console import _waiting
from tests.support.forms import add

UNDERLYINGS = "GLD"
SYMBOL = "GLD-202608"


@pytest.mark.parametrize("corrected", [False, True])
def test_only_a_correction_changes_how_a_held_contract_ends(house, admin_client, corrected):
    house.cross("A", "B", 20000, 3, symbol=SYMBOL)
    kept = EndingTerms.objects.get(pk=SYMBOL).terms
    EndingTerms.objects.all().delete()
    import_module("clearing.migrations.0010_fill_ending_terms").fill(apps, None)
    assert EndingTerms.objects.get(pk=SYMBOL).terms == kept

    terms = DeliveryTerms.objects.get(product="GLD")
    terms.unit_lots = 2
    terms.save()
    house.run()
    if corrected:
        row = {"symbol": SYMBOL, "source": "A notice", "basis": "assumed"}
        assert list(add(admin_client, TermsCorrection, **row | {"symbol": "GLD-1"})) == ["symbol"]
        asked = add(admin_client, TermsCorrection, **row)["__all__"]
        assert f"{SYMBOL}, with 3 lots open, will end by delivery on 2026-08-31 in units of 2 lots" in asked
        TermsCorrection(**row).save()
    ExpiryRule.objects.filter(pk=terms.first_day_id).update(steps="day 28", december_steps="")
    terms.delete()
    for day in ("08-26", "08-27"):
        house.at(f"{day}T15:46")
    delivery = Delivery.objects.get()
    assert (delivery.lots, str(delivery.first_day), house.problems()) == (3 - corrected, "2026-08-31", [])


def test_a_feeds_far_price_is_measured_shown_and_refused_on_request(house, admin_user, admin_client):
    def put(price, refuse_far=False):
        return _set_underlying(admin_user.username, "9432", {"price": Decimal(price)}, refuse_far)

    assert put(300, True) == {"last": None, "distance": None, "distance_percent": None, "far": False}
    assert put(303, True) == {"last": "300", "distance": "3", "distance_percent": "1.00", "far": False}
    with pytest.raises(Refusal, match="3,030 is far from the last price, 303"):
        put(3030, True)
    assert UnderlyingPrice.objects.get(underlying="9432").price == 303
    assert put(3030)["far"]
    ((count, url),) = [(count, url) for name, count, url in _waiting() if name.startswith("Far prices")]
    assert count == admin_client.get(url).context["cl"].result_count == 1
