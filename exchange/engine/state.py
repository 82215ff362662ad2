"""Everything that the engine knows. A snapshot must keep the fields of the `Saved` base."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from exchange.engine.accounts import Account
from exchange.engine.book import Order
from exchange.engine.events import Event, Traded
from exchange.engine.markets import Market, Product, Trigger
from exchange.engine.quote_requests import QuoteRequests
from exchange.engine.rules import Session, Underlying
from exchange.engine.units import NEVER_MS

EDITION = 2
"""Of the rules. Raise it in each release that changes what the engine refuses or does."""
TRADES_KEPT = 1_000


@dataclass(slots=True, eq=False, kw_only=True)
class SavedState:
    now_ms: int = 0
    due_ms: int = NEVER_MS
    """No deadline comes before this."""
    trading_day: date = date.min
    """The earliest trading day that any product is still in."""
    last_order_id: int = 0
    last_trade_id: int = 0
    schedules: dict[str, tuple[Session, ...]] = field(default_factory=dict)
    halt_ends_ms: dict[str, int] = field(default_factory=dict)
    halted_scopes: list[str] = field(default_factory=list)
    banned_scopes: list[str] = field(default_factory=list)
    suspended: list[str] = field(default_factory=list)
    securities: dict[str, int] = field(default_factory=dict)
    underlyings: dict[str, Underlying] = field(default_factory=dict)
    pulling: list[str] = field(default_factory=list)
    """Accounts whose protection the command under way has set off."""
    reached: list[Trigger] = field(default_factory=list)
    """Triggers whose price has traded, in that order. They fire as soon as their contract is matching."""
    edition: int = EDITION
    latest_trades: deque[Traded] = field(default_factory=lambda: deque(maxlen=TRADES_KEPT))
    """Clearing is behind the engine, and a correction that it has worked out is brought up to date from these."""
    quote_requests: QuoteRequests = field(default_factory=dict)


@dataclass(slots=True, eq=False, kw_only=True)
class State(SavedState):
    products: dict[str, Product] = field(default_factory=dict)
    markets: dict[str, Market] = field(default_factory=dict)
    accounts: dict[str, Account] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    """What the command under way has caused so far."""
    uncovered: deque[Order] = field(default_factory=deque)
    """The brackets' entries that it has filled."""
    has_sequel: bool = False
    """Whether it has added to `uncovered` or `pulling`. Every order's path reads this alone."""
    deciding: bool = True
    """Whether checks run. They do not for a command whose verdict comes from the journal."""
    verdict: Sequence[Event] = ()
    version: int = 1
    """Raised by each change to what an order is checked against, other than by orders and trades themselves."""
