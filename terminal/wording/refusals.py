"""A refusal in the active language."""

from django.conf import settings
from django.utils.translation import get_language, gettext
from django.utils.translation import gettext_noop as _

from exchange.engine.reasons import Reason, Refusal
from terminal.wording.saying import said

MEANINGS = {
    Reason.INVALID_REQUEST: _("The request is malformed"),
    Reason.UNKNOWN_ACCOUNT: _("You may not use that account"),
    Reason.UNKNOWN_SYMBOL: _("That contract is not listed"),
    Reason.UNKNOWN_ORDER: _("There is no such working order"),
    Reason.DUPLICATE_ORDER: _("That order id is in use"),
    Reason.MARKET_CLOSED: _("Orders are not taken at this hour"),
    Reason.TRADING_HALTED: _("Trading is halted"),
    Reason.NO_REFERENCE_PRICE: _("The contract has no reference price"),
    Reason.INVALID_PRICE: _("The price is not valid"),
    Reason.OFF_TICK: _("The price is off the tick"),
    Reason.OUTSIDE_PRICE_LIMITS: _("The price is outside the price limits"),
    Reason.INVALID_QUANTITY: _("The quantity is not valid"),
    Reason.CONDITION_NOT_ALLOWED: _("That condition is not allowed"),
    Reason.MARKET_ORDER_NOT_ALLOWED: _("A market order is not allowed"),
    Reason.NO_CANCEL_PERIOD: _("Orders cannot be amended or cancelled just now"),
    Reason.ORDER_TOO_LARGE: _("The order is too large"),
    Reason.TOO_MANY_ORDERS: _("The account has too many working orders"),
    Reason.INSUFFICIENT_MARGIN: _("There is too little margin"),
    Reason.MARGIN_CALL: _("Under a margin call, an account can only reduce"),
    Reason.POSITION_LIMIT: _("It would break a position limit"),
    Reason.NO_POSITION: _("There is too little position to close"),
    Reason.INVALID_STOP: _("The stop is not valid"),
    Reason.INVALID_BRACKET: _("The bracket is not valid"),
    Reason.INVALID_LOSS_CUT: _("The loss-cut terms are not valid"),
    Reason.JNET_NOT_ALLOWED: _("That J-NET trade is not allowed"),
    Reason.QUOTES_PULLED: _("Your protection has pulled your quotes"),
    Reason.PARTICIPANT_SUSPENDED: _("Your participant is suspended"),
    Reason.PROPRIETARY_PROHIBITED: _("Proprietary trading is prohibited"),
    Reason.BUSY: _("The venue is busy"),
    Reason.RATE_LIMITED: _("Requests are coming too fast"),
    Reason.OUTCOME_UNKNOWN: _("The outcome is unknown"),
    Reason.UNAUTHORIZED: _("You are not signed in, or not allowed"),
    Reason.FORBIDDEN: _("You are not allowed to do that"),
    Reason.NOT_FOUND: _("There is no such thing"),
    Reason.INTERNAL_ERROR: _("The venue had an internal error"),
}


def meanings() -> dict[Reason, str]:
    """None in English, where the engine's own message says it all."""
    if get_language() == settings.LANGUAGE_CODE:
        return {}
    return {reason: gettext(meaning) for reason, meaning in MEANINGS.items()}


def explained(refusal: Refusal) -> str:
    """One with no code has only its English, which stays beside the meaning of its reason."""
    if refusal.code:
        return said(refusal.code, refusal.figures)
    meaning = meanings().get(refusal.reason)
    return f"{meaning} ({refusal.message})" if meaning else refusal.message
