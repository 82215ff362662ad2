from datetime import date

import pytest
from django.core.exceptions import ValidationError

from exchange.rulebook.book import Rulebook
from marketmaker import designation
from marketmaker.incentives import shortfall
from marketmaker.models import Companions
from marketmaker.periods import Month
from tests.marketmaker.test_months import measured
from tests.support.forms import add


def test_only_a_companion_named_in_advance_counts_and_any_does_where_none_was_named(
    house, apply, designate, maker, admin_client
):
    index, reit = designate("A", "NVI-PMM1"), designate("A", "REIT-PMM1")
    for code, named, rule in [("225M-PMM1", "DJIA", "DJIA is not a companion"), ("GLD-PMM1", "NVI", "no companion")]:
        with pytest.raises(ValidationError, match=rule):
            apply("A", code, companions=[named])
    mini = designation.designate(apply("A", "225M-PMM1", companions=["NVI"]), house.now, house.now.date())
    for held, rate in [(index, 30), (reit, 90), (mini, 90)]:
        measured(held, 3, rate)

    def missed():
        month = Month(Rulebook.stored(), date(2026, 8, 1))
        return shortfall(month.rulebook, month.weekdays(mini))

    assert missed() == "needs 1 of NVI-PMM1, NVI-PMM2 at 60% or more, and has 0"
    change = {"contact_name": "Desk", "contact_email": "d@example.com", "companions": ["REIT"]}
    assert maker.post(f"/making/applications/{mini.pk}/", change).status_code == 302
    assert missed()
    assert mini.companions_in(date(2026, 9, 1)) == ("REIT",)
    assert add(admin_client, Companions, designation=mini.pk, products="REIT NVI") == {}
    assert mini.companions_in(date(2026, 9, 1)) == ("NVI", "REIT")
    Companions.objects.all().delete()
    assert not missed()
