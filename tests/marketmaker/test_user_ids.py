from datetime import date

import pytest
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError

from exchange.engine.reasons import Refusal
from exchange.models import Notice, Trader
from exchange.rulebook.book import Rulebook
from marketmaker import designation, user_ids
from marketmaker.models import Designation, Measure, UserIdLimit, UserIdSuspension
from marketmaker.periods import Month
from terminal.access import identity_of
from terminal.wire.making import MassCancel, MassQuote
from tests.support.forms import add, url_of


def test_the_limit_is_the_least_of_the_makers_partitions_with_their_extra_ids(house, apply):
    for code, extra, most in [("225OP-PMM1", 15, 71), ("225OP-PMM1-NIGHT", 4, 75), ("GLD-PMM1", 2, 36)]:
        held = designation.designate(apply("A", code, user_ids=extra), house.now, house.now.date())
        assert user_ids.of(held, house.now.date()).most == most
    with pytest.raises(ValidationError, match="A holds or has applied for some in"):
        apply("A", "PLT-PMM1", unregistered=True)
    for _ in range(2):
        user_ids.record_registration(held, registered=False)
    assert Notice.objects.filter(account="A", code="maker_unregistered").count() == 1
    assert user_ids.of(held, house.now.date()).most == 2
    for account, details in [("A", {}), ("B", {"unregistered": True})]:
        with pytest.raises(ValidationError, match="registered high-speed trader"):
            apply(account, "PLT-PMM1", user_ids=1, **details)


def test_no_user_is_added_beyond_the_limit_and_a_suspension_bars_the_latest(house, apply, maker, admin_client):
    UserIdLimit.objects.update(most=1)
    held = designation.designate(apply("A", "GLD-PMM1", user_ids=1), house.now, house.now.date())
    second, third = (User.objects.create(username=name) for name in ("second", "third"))
    assert add(admin_client, Trader, user=second.pk, participant="PA", accounts=["A"]) == {}
    assert "may use 2 user IDs" in str(add(admin_client, Trader, user=third.pk, participant="PA", accounts=["A"]))
    assert "inquiry before" in add(admin_client, UserIdSuspension, designation=held.pk, why="No quotes")["designation"]
    add(admin_client, Measure, designation=held.pk, kind="inquiry", why="Why no quotes?")
    assert add(admin_client, UserIdSuspension, designation=held.pk, why="No quotes") == {}

    assert not identity_of(User.objects.get(username="ann")).barred
    with pytest.raises(Refusal, match="beyond the user IDs"):
        MassQuote(client_order_id="q", quotes=[]).command(identity_of(second), None)
    assert MassCancel(scope="GLD").command(identity_of(second), None).account == "A"
    assert "User IDs: 2 of 1, extra IDs suspended" in maker.get(f"/making/applications/{held.pk}/").text
    assert "2 of 1" in admin_client.get(url_of(Designation, "changelist")).text
    paid = [Month(Rulebook.stored(), date(2026, month, 1)).weekdays(held).user_ids for month in (8, 9)]
    assert paid == [1, 0]

    lifting = {"action": "lift", "_selected_action": [UserIdSuspension.objects.get().pk]}
    admin_client.post(url_of(UserIdSuspension, "changelist"), lifting)
    assert not identity_of(second).barred


def test_staff_are_told_which_application_was_not_approved(house, apply, admin_client):
    waiting = apply("A", "GLD-PMM1", user_ids=1)
    user_ids.record_registration(waiting, registered=False)
    approving = {"action": "approve", "_selected_action": [waiting.pk]}
    page = admin_client.post(url_of(Designation, "changelist"), approving, follow=True).text
    assert "A in GLD-PMM1 is not designated. Only a registered" in page
