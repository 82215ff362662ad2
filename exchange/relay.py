"""Carries outbox rows to the engine, and keeps it supplied with the coming weeks' sessions and listings."""

import logging
from datetime import date

from exchange.engine.commands import AccountTerms, SetAccounts
from exchange.engine.units import to_datetime, to_scaled
from exchange.engine.vocabulary import Capacity
from exchange.journal.codec import decode_command
from exchange.journal.streams import Journal
from exchange.models import Account, Outbox
from exchange.models.rows import announce_rules
from exchange.rulebook.book import Rulebook
from exchange.rulebook.compiler import compile_rules

log = logging.getLogger(__name__)

ROWS_A_STEP = 900
ORIGIN = "outbox:"


class Relay:
    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        self._announced_on: date | None = None

    def step(self) -> int:
        """Send what is waiting, in order. Rules and accounts are sent whole, so many rows need one command."""
        today = to_datetime(self.journal.now_ms()).date()
        if today != self._announced_on:
            announce_rules()
            self._announced_on = today
        rows = list(Outbox.objects.filter(sent=False).order_by("id")[:ROWS_A_STEP])
        if rules := [row for row in rows if row.kind == Outbox.Kind.RULES]:
            self._send_rules(rules[-1], today)
        if participants := {row.payload for row in rows if row.kind == Outbox.Kind.ACCOUNTS}:
            accounts = Account.objects.filter(participant__in=participants)
            terms = map(account_terms, accounts.select_related("participant", "sub_participant"))
            self.journal.append(SetAccounts(tuple(terms)))
        for row in rows:
            if row.kind == Outbox.Kind.COMMAND:
                self.journal.append(decode_command(row.payload), origin=f"{ORIGIN}{row.pk}", once=row.key.hex)
        if rows:
            Outbox.objects.filter(pk__in=[row.pk for row in rows]).update(sent=True)
        return len(rows)

    def _send_rules(self, row: Outbox, today: date) -> None:
        try:
            rules = compile_rules(Rulebook.stored(), today)
        except ValueError as error:
            log.error("The engine keeps its old rules, since the rulebook does not add up: %s", error)
            Outbox.objects.filter(pk=row.pk).update(refusal=str(error))
        else:
            self.journal.append(rules, origin=f"{ORIGIN}{row.pk}")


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
    )
