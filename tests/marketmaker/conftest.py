import pytest
from django.contrib.auth.models import User

from exchange.models import Account, Trader
from marketmaker import designation
from marketmaker.meter.reader import MeterReader
from marketmaker.models import Programme, Recruitment


@pytest.fixture
def apply(house):
    house.readers.append(MeterReader(house.journal))
    Recruitment.objects.create(first_day="2026-08-01", last_day="2026-08-31")

    def applied(account, code, others=(), **details):
        terms = Account.objects.get(pk=account), Programme.objects.get(pk=code), Account.objects.filter(pk__in=others)
        return designation.apply(
            house.user, house.now, *terms, contact_name="Desk", contact_email="d@example.com", **details
        )

    return applied


@pytest.fixture
def designate(house, apply):
    """With effect at once, to spare the tests a month."""

    def designated(account, code):
        done = designation.designate(apply(account, code), house.now, house.now.date())
        house.run()
        return done

    return designated


@pytest.fixture
def maker(house, client):
    """A browser signed in for account A."""
    client.force_login(user := User.objects.create(username="ann"))
    Trader.objects.create(user=user, participant_id="PA").accounts.add("A")
    return client
