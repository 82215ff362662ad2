"""A whole venue inside the test's process: real Valkey and the test database, with each role stepped by hand."""

from decimal import Decimal

from django.contrib.auth.models import User

from clearing import funding
from clearing.house import ClearingHouse
from clearing.models import AssetRequest
from exchange.connection import journal, journals
from exchange.engine import commands
from exchange.engine.units import to_datetime
from exchange.journal.layout import split
from exchange.journal.worker import Worker
from exchange.models import Account, Participant, Partition
from exchange.recording.audit import audit
from exchange.recording.recorder import Recorder
from exchange.relay import Relay
from tests.support.floor import REFERENCES, Trading, brief, moment_ms, scaled
from zaraba.commands.verify import all_checks

FUNDS = 10**9


class House(Trading):
    def __init__(self, at="09:00"):
        self.journal, *others = self.journals = journals()
        for each in self.journals:
            each.set_clock(moment_ms(at), "pause", back=True)
        self.worker, self.other_workers = Worker(self.journal, 0), [Worker(each, 0) for each in others]
        self.relay, self.readers = Relay(*self.journals), [Recorder(*self.journals), ClearingHouse(*self.journals)]
        self.seen, self.events = dict.fromkeys(self.journals, 0), []
        for code in "ABC":
            participant = Participant.objects.create(code=f"P{code}", name=f"Participant {code}")
            Account.objects.create(code=code, participant=participant)
        self.user = User.objects.create(username="clerk")
        for code in "ABC":
            self.fund(code, FUNDS, run=False)
        self.run()
        self.staff(
            commands.SetReferences, {scope: scaled(price) for scope, price in REFERENCES.items() if self.offers(scope)}
        )

    def offers(self, product):
        return any(product in worker.replica.state.products for worker in (self.worker, *self.other_workers))

    @property
    def now(self):
        return to_datetime(self.journal.now_ms())

    def fund(self, account, amount, security=None, *, run=True):
        """A negative amount is a withdrawal. Returns the approved request."""
        terms = {
            "direction": "deposit" if amount > 0 else "withdrawal",
            "amount": Decimal(abs(amount)),
            "security_id": security,
        }
        request = AssetRequest.objects.create(account_id=account, by=self.user, asked=self.now, **terms)
        funding.approve(request, self.user)
        if run:
            self.run()
        return AssetRequest.objects.get(pk=request.pk)

    def customer(self, code, participant, funds=FUNDS):
        Account.objects.create(code=code, participant_id=participant, capacity="customer", investor_type="individual")
        self.fund(code, funds)

    def cross(self, buyer, seller, price, lots=1, **terms):
        """One trade. `terms` go on the buyer's order, and `symbol` on both."""
        number = sum(each.head() for each in self.journals)
        self.sell(f"{seller.lower()}{number}s", price, lots, symbol=terms.get("symbol"))
        lines = self.buy(f"{buyer.lower()}{number}b", price, lots, **terms)
        assert lines[1].startswith("trade"), lines

    @property
    def state(self):
        return self.worker.replica.state

    def run(self):
        """Step every role until none has work, and return what happened."""
        while (
            self.relay.step()
            + sum(worker.step(0) for worker in (self.worker, *self.other_workers))
            + sum(reader.step() for reader in self.readers)
        ):
            pass
        batches = [batch for journal, seen in self.seen.items() for batch in journal.history(seen, journal.head())]
        self.events = [event for batch in batches for events in batch.events() for event in events]
        self.seen = {journal: journal.head() for journal in self.journals}
        return [line for line in map(brief, self.events) if line]

    def send(self, command):
        for partition, part in split(command, Partition.homes()).items():
            journal(partition).append(part)
        return self.run()

    def at(self, time):
        time_ms = moment_ms(time, self.now.date())
        for each in self.journals:
            each.set_clock(time_ms)
        return self.send(commands.Tick())

    def problems(self):
        return audit(self.journals, all_checks())[1]
