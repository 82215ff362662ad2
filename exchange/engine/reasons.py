"""Why a request is refused. The codes are the same on every way in."""

from enum import StrEnum


class Reason(StrEnum):
    INVALID_REQUEST = "invalid_request"
    UNKNOWN_ACCOUNT = "unknown_account"
    UNKNOWN_SYMBOL = "unknown_symbol"
    UNKNOWN_ORDER = "unknown_order"
    NOT_FOUND = "not_found"
    DUPLICATE_ORDER = "duplicate_order"
    MARKET_CLOSED = "market_closed"
    TRADING_HALTED = "trading_halted"
    NO_REFERENCE_PRICE = "no_reference_price"
    INVALID_PRICE = "invalid_price"
    OFF_TICK = "off_tick"
    OUTSIDE_PRICE_LIMITS = "outside_price_limits"
    INVALID_QUANTITY = "invalid_quantity"
    CONDITION_NOT_ALLOWED = "condition_not_allowed"
    MARKET_ORDER_NOT_ALLOWED = "market_order_not_allowed"
    NO_CANCEL_PERIOD = "no_cancel_period"
    ORDER_TOO_LARGE = "order_too_large"
    TOO_MANY_ORDERS = "too_many_orders"
    INSUFFICIENT_MARGIN = "insufficient_margin"
    MARGIN_CALL = "margin_call"
    POSITION_LIMIT = "position_limit"
    NO_POSITION = "no_position"
    INVALID_STOP = "invalid_stop"
    INVALID_LOSS_CUT = "invalid_loss_cut"
    JNET_NOT_ALLOWED = "jnet_not_allowed"
    QUOTES_PULLED = "quotes_pulled"
    PARTICIPANT_SUSPENDED = "participant_suspended"
    PROPRIETARY_PROHIBITED = "proprietary_trading_prohibited"
    BUSY = "busy"
    RATE_LIMITED = "rate_limited"
    OUTCOME_UNKNOWN = "outcome_unknown"
    UNAUTHORIZED = "unauthorized"
    FORBIDDEN = "forbidden"
    INTERNAL_ERROR = "internal_error"


class Refusal(Exception):
    """Raised by a guard before anything has changed."""

    def __init__(self, reason: Reason, message: str, retry_after_ms: int | None = None) -> None:
        super().__init__(message)
        self.reason = reason
        self.message = message
        self.retry_after_ms = retry_after_ms
