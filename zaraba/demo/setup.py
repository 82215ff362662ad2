"""Making a demo ready to trade in. Every step is safe to repeat."""

import json
from datetime import datetime, time
from decimal import Decimal

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction

from clearing import allotments, funding
from clearing.models import AssetRequest
from clearing.onboarding import set_random_password
from exchange.connection import journals, venue_now
from exchange.engine.commands import SetReferences, SetUnderlyings
from exchange.engine.units import to_datetime, to_ms
from exchange.engine.vocabulary import Capacity
from exchange.journal.layout import MAIN
from exchange.models import Account, Outbox, Participant, Product, SubParticipant, Token, Trader
from exchange.notation.steps import add_months
from exchange.relay import offered_products
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar, check_covered
from exchange.rulebook.listing import listed_on
from marketmaker.models import Recruitment
from zaraba.demo import clock
from zaraba.demo.levels import levels, underlyings
from zaraba.folder import Folder, VenueError, write_private

STARTS_AT = time(9, 30)
TRADERS = {"trader1": "ALPHA", "trader2": "BETA", "maker": "GAMMA"}
TRADERS_FUNDS = Decimal(1_250_000_000)
"""Margin for 1,000 lots of gold, with room for fees and losses."""
BOTS_FUNDS = Decimal(10**12)
MAKER_BOT = "BOTS-MAKER"
OPTIONS_BOT = "BOTS-OPTIONS"
TAKER_BOTS = {f"BOTS-{kind.name.partition('_')[0]}": kind for kind in list(Account.Investor)[:6]}

Logins = dict[str, dict[str, str]]


def _stopped_at() -> int | None:
    return max((time_ms for journal in journals() if (time_ms := journal.last_time_ms())), default=None)


def hold_clock() -> None:
    """Put a stopped demo's clock back where it stopped, before any process can read it."""
    if (time_ms := _stopped_at()) is not None:
        for journal in journals():
            journal.set_clock(time_ms, "pause", back=True)


def set_clock(at: datetime | None, *, paused: bool, skip_closed: bool) -> None:
    """A new demo starts inside a day session, or at `at`. An old one goes on from where it stopped."""
    time_ms = _stopped_at()
    if time_ms is None:
        day = Calendar(Rulebook.stored()).roll(venue_now().date(), 1)
        time_ms = to_ms(at or datetime.combine(day, STARTS_AT))
        check_covered(to_datetime(time_ms).date())
    elif skip_closed and not paused:
        time_ms = clock.time_of("open", time_ms, clock.coming_sessions(time_ms))
    for journal in journals():
        journal.set_clock(time_ms, "pause" if paused else "run", back=True)


def populate(folder: Folder) -> Logins:
    seeded = Account.objects.filter(code=MAKER_BOT).exists()
    if seeded and folder.logins.exists():
        return json.loads(folder.logins.read_text())
    if not seeded and User.objects.exists():
        raise VenueError("This database belongs to a real venue, and the demo will not add its bots to it")
    with transaction.atomic():
        if not seeded:
            _add_participants()
            _set_references()
            today = venue_now().date()
            Recruitment.objects.create(first_day=today, last_day=add_months(today, 120))
        logins = _new_logins()
        write_private(folder.logins, json.dumps(logins, indent=2) + "\n")
    return logins


def _add_participants() -> None:
    for username, code in TRADERS.items():
        participant = Participant.objects.create(code=code, name=f"Demo participant {code.title()}")
        own = Account.objects.create(code=f"{code}-1", participant=participant, name="Own account")
        customer = Account.objects.create(
            code=f"{code}-C1",
            participant=participant,
            name="A customer",
            capacity=Capacity.CUSTOMER,
            investor_type=Account.Investor.INDIVIDUAL,
        )
        trader = Trader.objects.create(user=User.objects.create(username=username), participant=participant)
        trader.accounts.add(own, customer)
        participant.loss_cut_account = own
        participant.save()
    staff = User.objects.create(username="staff", is_staff=True, is_superuser=True)
    bots = Participant.objects.create(code="BOTS", name="The demo's bots")
    quoting = SubParticipant.objects.create(code="BOTS-Q", participant=bots, self_trade_prevention=True)
    for code in (MAKER_BOT, OPTIONS_BOT):
        Account.objects.create(code=code, participant=bots, sub_participant=quoting)
    Account.objects.get(code=f"{TRADERS['maker']}-1").makes_markets_in.set(Product.objects.all())
    for code, investor in TAKER_BOTS.items():
        Account.objects.create(code=code, participant=bots, capacity=Capacity.CUSTOMER, investor_type=investor)
    for account in Account.objects.all():
        fund(account, BOTS_FUNDS if account.participant_id == bots.code else TRADERS_FUNDS, staff)


def fund(account: Account, amount: Decimal, staff: User) -> None:
    """That much in each partition."""
    total = amount * len(settings.PARTITIONS)
    funding.approve(AssetRequest.objects.create(account=account, amount=total, by=staff, asked=venue_now()), staff)
    for partition in list(settings.PARTITIONS)[1:]:
        allotments.ask(staff.username, account.code, MAIN, partition, amount)


def _set_references() -> None:
    calendar, today = Calendar(Rulebook.stored()), venue_now().date()
    yesterday = calendar.shift(today, -1)
    offered = {product.code for product in offered_products(calendar.rulebook)}
    prices = {
        code: level.price
        for code, level in levels().items()
        if code in offered and listed_on(calendar, code, yesterday)
    }
    Outbox.queue(SetReferences("demo", "Opening prices", prices))
    Outbox.queue(SetUnderlyings("demo", "Opening prices", today, underlyings()))


def _new_logins() -> Logins:
    logins = {}
    for name in (*TRADERS, "staff"):
        user = User.objects.get_or_create(username=name)[0]
        password = set_random_password(user)
        user.save()
        logins[name] = {"password": password, "token": Token.issue(user, "demo")}
    return logins
