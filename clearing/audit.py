"""Holds clearing's tables against the replayed engine, and against themselves."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal

from django.db.models import Q, Sum

from clearing.house import ClearingHouse
from clearing.models import Allotment, Balance, Booking, Entry, Pledge, Position
from clearing.models.ledger import CLEARING_HOUSE
from clearing.statements import net_by_account
from exchange.engine.commands import Settle
from exchange.engine.state import State
from exchange.engine.units import to_decimal
from exchange.journal.codec import decode_command
from exchange.journal.layout import MAIN
from exchange.models import Outbox
from exchange.recording.audit import Check, differences


def _nonzero(figures: dict) -> dict:
    return {key: value for key, value in figures.items() if (any(value) if isinstance(value, tuple) else value)}


class LedgerCheck(Check):
    reader = ClearingHouse.name

    def __init__(self) -> None:
        self.entries = 0
        self._cash: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
        self._pledged: dict[tuple[str, str], int] = {}
        self._held: dict[tuple[str, str], tuple[int, int, Decimal]] = {}

    def reach(self, partition: str, sequence: int, state: State) -> None:
        for code, account in state.accounts.items():
            self._cash[code, partition] += to_decimal(account.cash)
            self._pledged |= {(code, name): units for name, units in account.securities.items()}
            for symbol, holding in account.holdings.items():
                self._held[code, symbol] = holding.long, holding.short, to_decimal(holding.flow)
        on_their_way = Outbox.objects.filter(Q(sequence=None) | Q(sequence__gt=sequence), partition=partition)
        for payload in on_their_way.filter(kind=Outbox.Kind.COMMAND).values_list("payload", flat=True):
            if isinstance(command := decode_command(payload), Settle):
                for payment in command.payments:
                    self._cash[payment.account, partition] += to_decimal(payment.cash)

    def summary(self) -> str:
        return f"{self.entries:,} ledger entries"

    def problems(self) -> Iterator[str]:
        self.entries = Entry.objects.count()
        net = net_by_account(Entry.objects.all())
        balances = _nonzero(dict(Balance.objects.values_list("account", "amount")))
        yield from differences("Balance of", _nonzero(net), balances, "the entries give")
        if total := sum(balances.values()):
            yield f"The ledger sums to {total}, not to zero"
        if net[CLEARING_HOUSE]:
            yield f"The clearing house is left with {net[CLEARING_HOUSE]}"
        cash = defaultdict(Decimal, {(code, MAIN): amount for code, amount in net.items() if code[0] != "@"})
        for code, partition, amount in Allotment.objects.values_list("account", "partition", "amount"):
            cash[code, partition] = amount
            cash[code, MAIN] -= amount
        yield from differences("Cash of", _nonzero(self._cash), _nonzero(cash))
        pledged = {(pledge.account_id, pledge.security): pledge.units for pledge in Pledge.objects.all()}
        yield from differences("Pledge of", _nonzero(self._pledged), _nonzero(pledged))
        yield from _positions(self._held)
        yield from _variation()


def _positions(engine: dict[tuple[str, str], tuple[int, int, Decimal]]) -> Iterator[str]:
    stored = {
        (each.account_id, each.contract_id): (each.long, each.short, each.flow) for each in Position.objects.all()
    }
    yield from differences("Position of", _nonzero(engine), _nonzero(stored))
    net: Counter[str] = Counter()
    for (_, symbol), (long, short, _) in stored.items():
        net[symbol] += long - short
    yield from (f"Longs exceed shorts by {lots} in {symbol}" for symbol, lots in net.items() if lots)


def _variation() -> Iterator[str]:
    """What an account has been paid is what its settled bookings are worth at the latest prices, options at nothing."""
    marks = {
        (each.account_id, each.contract_id): each.settled_price
        for each in Position.objects.exclude(contract__trade_type="option")
    }
    earned: dict[str, Decimal] = defaultdict(Decimal)
    settled = Booking.objects.filter(settled=True).order_by()
    sums = settled.values_list("account", "contract", "contract__multiplier", "price").annotate(Sum("lots"))
    for account, symbol, multiplier, price, lots in sums.iterator():
        earned[account] += lots * (marks.get((account, symbol), 0) - price) * multiplier
    received = net_by_account(Entry.objects.filter(kind__in=Entry.VARIATION))
    yield from differences("Variation of", _nonzero(earned), _nonzero(received), "its trades give")
