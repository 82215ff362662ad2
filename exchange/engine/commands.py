"""All that can change the engine.

Commands are journalled as arrays that start with the class's name. To keep old journals readable,
never rename a class or reorder fields; add a field last, with a default.
"""

from datetime import date

from msgspec import Struct

from exchange.engine.reasons import Reason
from exchange.engine.rules import ProductRules, Session
from exchange.engine.vocabulary import Capacity, Condition, Side

WHOLE_VENUE = "*"


class Command(Struct, array_like=True, tag=True, frozen=True, gc=False):
    pass


class OrderCommand(Command, frozen=True):
    account: str
    client_order_id: str


class NewOrder(OrderCommand, frozen=True):
    symbol: str
    side: Side
    price: int | None
    quantity: int
    condition: Condition | None = None
    until: date | None = None
    user: str = ""


class AmendOrder(OrderCommand, frozen=True):
    """`quantity` is the new total, filled part included. None keeps the old value."""

    price: int | None = None
    quantity: int | None = None
    user: str = ""


class CancelOrder(OrderCommand, frozen=True):
    user: str = ""


class Tick(Command, frozen=True):
    """Carries time alone, so that a deadline runs when nothing else arrives."""


class Unusable(Command, frozen=True):
    """Stands in the journal for a command that could not be read or run."""

    reason: Reason
    message: str


class SetRules(Command, frozen=True):
    products: tuple[ProductRules, ...]
    schedules: dict[str, tuple[Session, ...]]


class AccountTerms(Struct, frozen=True):
    code: str
    participant: str
    capacity: Capacity = Capacity.PROPRIETARY
    max_quantity: int | None = None
    max_value: int | None = None
    self_trade_group: str = ""
    """Orders of accounts that share a group never trade with each other. Empty turns prevention off."""


class SetAccounts(Command, frozen=True):
    accounts: tuple[AccountTerms, ...]


class StaffCommand(Command, frozen=True):
    """A scope is a symbol, the code of a product or of a rule set, or WHOLE_VENUE."""

    by: str
    why: str


class SetReferences(StaffCommand, frozen=True):
    prices: dict[str, int]
    """By scope."""


class SetHalt(StaffCommand, frozen=True):
    scope: str
    halted: bool


class SetLimits(StaffCommand, frozen=True):
    """Replaces the price limits until the trading day ends. With no figure, restores the rulebook's."""

    scope: str
    percent: int | None = None
    lower: int | None = None
    upper: int | None = None


class SetBreakerReference(StaffCommand, frozen=True):
    symbol: str
    price: int


class SetProprietaryBan(StaffCommand, frozen=True):
    scope: str
    banned: bool


class SetSuspension(StaffCommand, frozen=True):
    participant: str
    suspended: bool


class NoteClockMove(StaffCommand, frozen=True):
    """Records who moved a demo's clock. The move itself shows in the times of the commands."""
