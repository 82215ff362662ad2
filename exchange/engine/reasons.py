"""Why a request is refused. The codes are the same on every way in."""

from enum import Enum, StrEnum

from exchange.engine.sentences import Figures, declare, in_english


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
    INVALID_BRACKET = "invalid_bracket"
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
    """Raised by a guard before anything has changed. One with a `code` needs no `message`."""

    def __init__(
        self,
        reason: Reason,
        message: str,
        retry_after_ms: int | None = None,
        *,
        code: str = "",
        figures: Figures | None = None,
    ) -> None:
        self.reason = reason
        self.code = code
        self.figures = figures or {}
        self.message = in_english(code, self.figures) if code else message
        self.retry_after_ms = retry_after_ms
        super().__init__(self.message)

    @property
    def stored_message(self) -> str:
        """What the journal keeps beside the code and the figures."""
        return "" if self.code else self.message


class Grounds(Enum):
    """Each member is a reason and an English template. Called with its figures, it gives the Refusal."""

    def __init__(self, reason: Reason, template: str) -> None:
        self.reason, self.template, self.code = reason, template, self.name.lower()
        declare(self.code, template)

    def __call__(self, retry_after_ms: int | None = None, /, **figures: object) -> Refusal:
        plain = {name: figure if type(figure) is int else str(figure) for name, figure in figures.items()}
        return Refusal(self.reason, "", retry_after_ms, code=self.code, figures=plain)
