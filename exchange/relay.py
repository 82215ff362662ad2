"""Carries outbox rows to the engine, and keeps it supplied with the coming weeks' sessions and listings."""

import logging
import time
from datetime import date

from django.conf import settings
from django.db import transaction
from msgspec.structs import replace

from exchange.engine.commands import AccountTerms, SetAccounts
from exchange.engine.units import to_datetime, to_scaled
from exchange.engine.vocabulary import Capacity
from exchange.journal.codec import decode_command
from exchange.journal.layout import MAIN
from exchange.journal.pulses import BEAT_S, Pulses
from exchange.journal.streams import Journal
from exchange.models import Account, Outbox, Participant, Partition, Product
from exchange.models.rows import announce_rules
from exchange.rulebook.book import Rulebook
from exchange.rulebook.carried import keep_terms
from exchange.rulebook.compiler import compile_rules, complete_products

log = logging.getLogger(__name__)

ROWS_A_STEP = 900
ORIGIN = "outbox:"


class Relay:
    name = "relay"

    def __init__(self, *journals: Journal) -> None:
        self.journals = {journal.partition: journal for journal in journals}
        self._announced_on: date | None = None
        self._beat_at = 0.0

    def step(self) -> int:
        """Send what is waiting, in order. Rules and accounts are sent whole, so many rows need one command."""
        today = to_datetime(self.journals[MAIN].now_ms()).date()
        if today != self._announced_on:
            announce_rules()
            self._announced_on = today
        rows = list(Outbox.objects.filter(sent=False).order_by("id")[:ROWS_A_STEP])
        if rules := [row for row in rows if row.kind == Outbox.Kind.RULES]:
            self._send_rules(rules[-1], today)
        if participants := {row.payload for row in rows if row.kind == Outbox.Kind.ACCOUNTS}:
            accounts = Account.objects.filter(participant__in=participants)
            terms = tuple(map(account_terms, accounts.select_related("participant", "sub_participant")))
            for journal in self.journals.values():
                journal.append(SetAccounts(terms))
        for row in rows:
            if row.kind == Outbox.Kind.COMMAND:
                command = decode_command(row.payload)
                self.journals[row.partition].append(command, origin=f"{ORIGIN}{row.pk}", once=row.key.hex)
        if rows:
            for journal in self.journals.values():
                journal.wait_for_replicas()
            Outbox.objects.filter(pk__in=[row.pk for row in rows]).update(sent=True)
        if time.monotonic() >= self._beat_at:
            Pulses(self.journals[MAIN]).beat(self.name)
            self._beat_at = time.monotonic() + min(BEAT_S, settings.STALL_S / 4)
        return len(rows)

    def _send_rules(self, row: Outbox, today: date) -> None:
        try:
            rulebook = Rulebook.stored()
            products, parts = offered_products(rulebook), {}
            for partition in place_products(products):
                own = [product for product in products if product.code in partition.products]
                parts[partition.name] = replace(compile_rules(rulebook, today, own), ids_from=partition.ids[0])
        except ValueError as error:
            log.error("The engine keeps its old rules, since the rulebook does not add up: %s", error)
            Outbox.objects.filter(pk=row.pk).update(refusal=str(error))
        else:
            for name, rules in parts.items():
                keep_terms(rulebook, rules)
                self.journals[name].append(rules, origin=f"{ORIGIN}{row.pk}")


def offered_products(rulebook: Rulebook) -> list[Product]:
    """An operator may offer only some underlyings. A product that an engine has been given stays on offer."""
    products = complete_products(rulebook)
    if not settings.UNDERLYINGS:
        return products
    placed = {code for codes in Partition.objects.values_list("products", flat=True) for code in codes}
    return [product for product in products if product.underlying in settings.UNDERLYINGS or product.code in placed]


def place_products(products: list[Product]) -> list[Partition]:
    """A partition that is new to the venue is sent every account."""
    with transaction.atomic():
        known = Partition.objects.count()
        partitions = Partition.place(products)
        if known and Partition.objects.count() > known:
            codes = Participant.objects.values_list("code", flat=True)
            Outbox.objects.bulk_create(Outbox(kind=Outbox.Kind.ACCOUNTS, payload=code) for code in codes)
    return partitions


def account_terms(account: Account) -> AccountTerms:
    participant, code = account.participant, account.sub_participant
    return AccountTerms(
        account.code,
        participant.code,
        Capacity(account.capacity),
        participant.max_order_quantity,
        to_scaled(participant.max_order_value),
        code.code if code and code.self_trade_prevention else "",
        margined=True,
        broker_account=(participant.loss_cut_account_id or "") if account.capacity == Capacity.CUSTOMER else "",
        max_open_orders=participant.max_open_orders,
    )
