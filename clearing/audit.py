"""Holds clearing's tables against the replayed engine, and against themselves."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal

from django.db.models import F, Sum

from clearing.house import ClearingHouse
from clearing.models import Balance, Booking, Entry, Pledge, Position
from clearing.models.ledger import CLEARING_HOUSE
from clearing.statements import net_by_account
from exchange.engine.events import Event
from exchange.engine.state import State
from exchange.engine.units import to_decimal
from exchange.models.fields import FigureField
from exchange.recording.audit import differences
from exchange.relay import ORIGIN


def _nonzero(figures: dict) -> dict:
    return {key: value for key, value in figures.items() if (any(value) if isinstance(value, tuple) else value)}


class LedgerCheck:
    reader = ClearingHouse.name

    def __init__(self) -> None:
        self.told: set[int] = set()
        self.entries = 0

    def observe(self, state: State, origin: str, events: list[Event]) -> None:
        if origin.startswith(ORIGIN):
            self.told.add(int(origin.removeprefix(ORIGIN)))

    def summary(self) -> str:
        return f"{self.entries:,} ledger entries"

    def problems(self, state: State) -> Iterator[str]:
        self.entries = Entry.objects.count()
        net = net_by_account(Entry.objects.all())
        balances = _nonzero(dict(Balance.objects.values_list("account", "amount")))
        yield from differences("Balance of", _nonzero(net), balances, "the entries give")
        if total := sum(balances.values()):
            yield f"The ledger sums to {total}, not to zero"
        if net[CLEARING_HOUSE]:
            yield f"The clearing house is left with {net[CLEARING_HOUSE]}"
        yield from self._funds(state, net)
        yield from _positions(state)
        yield from _variation()

    def _funds(self, state: State, net: dict[str, Decimal]) -> Iterator[str]:
        on_its_way = set(Entry.objects.exclude(outbox=None).values_list("outbox", flat=True).distinct()) - self.told
        unheard = net_by_account(Entry.objects.filter(outbox__in=on_its_way))
        cash = {code: to_decimal(account.cash) + unheard[code] for code, account in state.accounts.items()}
        yield from differences("Cash of", _nonzero(cash), _nonzero({code: net[code] for code in net if code[0] != "@"}))
        pledged = {
            (code, name): units for code, each in state.accounts.items() for name, units in each.securities.items()
        }
        stored = {(pledge.account_id, pledge.security): pledge.units for pledge in Pledge.objects.all()}
        yield from differences("Pledge of", _nonzero(pledged), _nonzero(stored))


def _positions(state: State) -> Iterator[str]:
    engine = {
        (code, symbol): (holding.long, holding.short, to_decimal(holding.flow))
        for code, account in state.accounts.items()
        for symbol, holding in account.holdings.items()
    }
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
    sums = settled.values_list("account", "contract", "contract__multiplier").annotate(
        Sum("lots"), paid=Sum(F("lots") * F("price"), output_field=FigureField())
    )
    for account, symbol, multiplier, lots, paid in sums:
        earned[account] += (lots * marks.get((account, symbol), 0) - paid) * multiplier
    received = net_by_account(Entry.objects.filter(kind__in=Entry.VARIATION))
    yield from differences("Variation of", _nonzero(earned), _nonzero(received), "its trades give")
