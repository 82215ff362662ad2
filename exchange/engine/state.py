"""Everything that the engine knows."""

from datetime import date

from msgspec import Struct

from exchange.engine.accounts import Account
from exchange.engine.events import Event
from exchange.engine.markets import Market, Product
from exchange.engine.rules import Session
from exchange.engine.units import NEVER_MS


class SavedState(Struct, kw_only=True, eq=False):
    now_ms: int = 0
    due_ms: int = NEVER_MS
    """No deadline comes before this."""
    trading_day: date = date.min
    """The earliest trading day that any product is still in."""
    last_order_id: int = 0
    last_trade_id: int = 0
    schedules: dict[str, tuple[Session, ...]] = {}
    halt_ends_ms: dict[str, int] = {}
    halted_scopes: list[str] = []
    banned_scopes: list[str] = []
    suspended: list[str] = []


class State(SavedState, kw_only=True, eq=False):
    products: dict[str, Product] = {}
    markets: dict[str, Market] = {}
    accounts: dict[str, Account] = {}
    events: list[Event] = []
    """What the command under way has caused so far."""
