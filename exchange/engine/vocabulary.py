"""The market's words. Each value is stored in the journal and shown in the API as it is."""

from enum import StrEnum


class Side(StrEnum):
    BUY = "buy"
    SELL = "sell"


class Condition(StrEnum):
    GFD = "GFD"
    GTD = "GTD"
    GTC = "GTC"
    FAS = "FAS"
    FAK = "FAK"
    FOK = "FOK"


IMMEDIATE = frozenset({Condition.FAK, Condition.FOK})


class Capacity(StrEnum):
    PROPRIETARY = "proprietary"
    CUSTOMER = "customer"


class Status(StrEnum):
    OPEN = "open"
    FILLED = "filled"
    CANCELLED = "cancelled"
    EXPIRED = "expired"


class Offer(StrEnum):
    OFFERED = "offered"
    HIDDEN = "hidden"
    RETIRED = "retired"


class Phase(StrEnum):
    CLOSED = "closed"
    PRE_OPEN = "pre_open"
    CONTINUOUS = "continuous"
    PRE_CLOSE = "pre_close"


class TradeKind(StrEnum):
    CONTINUOUS = "continuous"
    AUCTION = "auction"
    STOP_LOSS = "stop_loss"
    SPREAD_LEG = "spread_leg"
    JNET = "jnet"


ON_BOOK = frozenset({TradeKind.CONTINUOUS, TradeKind.AUCTION})
"""The kinds of trade that set prices."""


class Style(StrEnum):
    """What an exercised option turns into."""

    CASH = "cash"
    FUTURE = "future"
    SHARES = "shares"


class Effect(StrEnum):
    """An order that names neither closes what it can and opens the rest."""

    OPEN = "open"
    CLOSE = "close"


class MoveKind(StrEnum):
    """How a position changes hands without a trade."""

    TRANSFER = "transfer"
    GIVE_UP = "give_up"
    CORRECTION = "correction"
    CANCELLATION = "cancellation"


class HaltCause(StrEnum):
    DYNAMIC = "dynamic_circuit_breaker"
    STATIC = "static_circuit_breaker"
    STAFF = "staff"


class Cause(StrEnum):
    """Why an order left the book unfilled."""

    REQUESTED = "requested"
    CONDITION = "condition"
    SESSION_END = "session_end"
    CONTRACT_EXPIRED = "contract_expired"
    PRICE_LIMITS = "price_limits"
    TICK_CHANGED = "tick_changed"
    SELF_TRADE = "self_trade_prevention"
    SUSPENDED = "suspended"
    PROHIBITED = "prohibited"
    PROTECTION = "quote_protection"
    OTHER_ORDER = "one_cancels_other"
    LOSS_CUT = "loss_cut"
    POSITION_CLOSED = "position_closed"
    RISK_CHECK = "risk_check"
    LIQUIDATION = "liquidation"


class Obstacle(StrEnum):
    """Why a liquidation left a position open."""

    CLOSED = "closed"
    HALTED = "halted"
    BANNED = "banned"
    EXPIRED = "expired"
    NO_ORDERS = "no_orders"
    NO_RELIEF = "no_relief"
    NEXT_TRY = "next_try"


class Unit(StrEnum):
    """What the width of a price limit or breaker range is counted in."""

    PERCENT = "percent"
    POINTS = "points"
    TICKS = "ticks"
