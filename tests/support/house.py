"""A whole venue inside the test's process: real Valkey and the test database, with each role stepped by hand."""

from decimal import Decimal

from django.contrib.auth.models import User

from clearing import funding
from clearing.house import ClearingHouse
from clearing.models import AssetRequest
from exchange.engine import commands
from exchange.engine.units import to_datetime
from exchange.journal.worker import Worker
from exchange.models import Account, Participant
from exchange.recording.audit import audit
from exchange.recording.recorder import Recorder
from exchange.relay import Relay
from tests.support.floor import REFERENCES, Trading, brief, moment_ms, scaled
from zaraba.commands.verify import all_checks

FUNDS = 10**9


class House(Trading):
    def __init__(self, journal, at="09:00"):
        self.journal = journal
        journal.set_clock(moment_ms(at), "pause", back=True)
        self.worker, self.relay, self.readers = (
            Worker(journal),
            Relay(journal),
            [Recorder(journal), ClearingHouse(journal)],
        )
        self.seen, self.events = 0, []
        for code in "ABC":
            participant = Participant.objects.create(code=f"P{code}", name=f"Participant {code}")
            Account.objects.create(code=code, participant=participant)
        self.user = User.objects.create(username="clerk")
        for code in "ABC":
            self.fund(code, FUNDS, run=False)
        self.run()
        self.staff(commands.SetReferences, {scope: scaled(price) for scope, price in REFERENCES.items()})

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
        number = self.journal.head()
        self.sell(f"{seller.lower()}{number}s", price, lots, symbol=terms.get("symbol"))
        lines = self.buy(f"{buyer.lower()}{number}b", price, lots, **terms)
        assert lines[1].startswith("trade"), lines

    @property
    def state(self):
        return self.worker.replica.state

    def run(self):
        """Step every role until none has work, and return what happened."""
        while self.relay.step() + self.worker.step(0) + sum(reader.step() for reader in self.readers):
            pass
        batches = self.journal.history(self.seen, self.journal.head())
        self.events = [event for batch in batches for events in batch.events() for event in events]
        self.seen = self.journal.head()
        return [line for line in map(brief, self.events) if line]

    def send(self, command):
        self.journal.append(command)
        return self.run()

    def at(self, time):
        self.journal.set_clock(moment_ms(time, to_datetime(self.journal.now_ms()).date()))
        return self.send(commands.Tick())

    def problems(self):
        return audit(self.journal, all_checks())[1]
