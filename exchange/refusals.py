"""Grounds for refusing a figure or an id before the engine sees it, and the way a refusal reaches a form."""

from django.core.exceptions import ValidationError

from exchange.engine.reasons import Grounds, Reason, Refusal
from exchange.engine.sentences import Sentence


class Unreadable(Grounds):
    BAD_ORDER_ID = (
        Reason.INVALID_REQUEST,
        "client_order_id must be 1 to {most} letters, digits or _.:@+=~#-, and start with no symbol",
    )
    PRICE_BEYOND_ANY_LIMIT = Reason.OUTSIDE_PRICE_LIMITS, "Price {price} is outside any price limits"
    PRICE_TOO_FINE = Reason.OFF_TICK, "Price {price} has more decimals than any tick"
    QUANTITY_NOT_WHOLE = Reason.INVALID_QUANTITY, "Quantity {quantity} is not a whole number between 1 and {most:,}"

    NUMBER_TOO_LONG = Reason.INVALID_REQUEST, "A number may have {most} characters."
    NOT_A_NUMBER = Reason.INVALID_REQUEST, "'{text}' is not a number."
    FIGURE_TOO_LARGE = Reason.INVALID_REQUEST, "{figure} is too large: the limit is {most:,}."
    FIGURE_TOO_FINE = Reason.INVALID_REQUEST, "{figure} has more than four decimals."


def invalid(refusal: Refusal, field: str | None = None) -> ValidationError:
    """For a form, whose page words it from the code and the figures."""
    sentence = Sentence.of(refusal.code, refusal.figures)
    return ValidationError({field: sentence} if field else sentence)
