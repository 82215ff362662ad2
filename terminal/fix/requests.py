"""FIX's order messages as the requests that REST and the WebSocket also make."""

from typing import Any, TypeVar

from pydantic import ValidationError

from exchange.engine.reasons import Reason, Refusal
from exchange.engine.vocabulary import Effect
from terminal.fix.dictionary import FIELDS
from terminal.fix.framing import Message
from terminal.fix.reports import SIDES, TIMES_IN_FORCE, Tracked
from terminal.wire.making import MassCancel
from terminal.wire.requests import Amend, Cancel, New, Request, explain

R = TypeVar("R", bound=Request)
ORDER_TYPES = {"1": (), "2": (44,), "3": (99,), "4": (44, 99)}
"""Market, limit, stop and stop-limit, with the prices that each needs."""
NOT_OFFERED = (18, 110, 111, 126, 152, 168, 210, 211, 388, 389, 516, 847)
"""Instructions that would change an order's meaning, and so must not be ignored."""
SIDE_OF = {code: side for side, code in SIDES.items()}
CONDITION_OF = {"0": None} | {code: condition for condition, code in TIMES_IN_FORCE.items()}
EFFECT_OF = {"O": Effect.OPEN, "C": Effect.CLOSE}
BY_SYMBOL, ALL = "1", "7"


def _valid(kind: type[R], **fields: Any) -> R:
    try:
        return kind(**fields)
    except ValidationError as error:
        raise explain(error.errors()) from None


def _meaning(message: Message, tag: int, meanings: dict[str, Any], reason: Reason = Reason.INVALID_REQUEST) -> Any:
    value = message.get(tag)
    if value is not None and value not in meanings:
        raise Refusal(reason, f"{FIELDS[tag].name} ({tag}) must be one of {', '.join(sorted(meanings))}")
    return meanings.get(value or "")


def _terms(message: Message) -> dict[str, str | None]:
    needed = _meaning(message, 40, ORDER_TYPES)
    for tag in NOT_OFFERED:
        if message.get(tag) is not None:
            raise Refusal(Reason.INVALID_REQUEST, f"The venue does not offer {FIELDS[tag].name} ({tag})")
    for tag in (38, *needed):
        if message.get(tag) is None:
            reason = Reason.INVALID_QUANTITY if tag == 38 else Reason.INVALID_PRICE
            raise Refusal(reason, f"This order needs {FIELDS[tag].name} ({tag})")
    prices = {name: message[tag] for name, tag in (("price", 44), ("stop_price", 99)) if tag in needed}
    return {"quantity": message[38], **prices}


def new_order(message: Message) -> New:
    until = message.get(432)
    return _valid(
        New,
        account=message.get(1),
        client_order_id=message[11],
        symbol=message[55],
        side=_meaning(message, 54, SIDE_OF),
        condition=_meaning(message, 59, CONDITION_OF, Reason.CONDITION_NOT_ALLOWED),
        until=until and f"{until[:4]}-{until[4:6]}-{until[6:]}",
        effect=_meaning(message, 77, EFFECT_OF),
        **_terms(message),
    )


def change(message: Message, order: Tracked) -> Amend | Cancel:
    """From an OrderCancelRequest or an OrderCancelReplaceRequest."""
    if (message[55], message[54], message.get(1) or order.account) != (order.symbol, SIDES[order.side], order.account):
        raise Refusal(Reason.INVALID_REQUEST, f"That order is a {order.side} of {order.symbol} for {order.account}")
    if message.type == "F":
        return _valid(Cancel, account=order.account, client_order_id=order.key)
    terms = _terms(message)
    if ("price" in terms, "stop_price" in terms) != (order.price is not None, order.stop is not None):
        raise Refusal(Reason.INVALID_REQUEST, "OrdType (40) cannot be changed")
    if message.get(59) not in (None, TIMES_IN_FORCE.get(order.condition, "0")):
        raise Refusal(Reason.CONDITION_NOT_ALLOWED, "TimeInForce (59) cannot be changed")
    return _valid(Amend, account=order.account, client_order_id=order.key, **terms)


def scope_of(message: Message, tag: int) -> str | None:
    """The symbol that a mass request names, or None for all."""
    if _meaning(message, tag, {BY_SYMBOL: True, ALL: False}) and message.get(55) is None:
        raise Refusal(Reason.INVALID_REQUEST, "This request needs Symbol (55)")
    return message[55] if message[tag] == BY_SYMBOL else None


def mass_cancel(message: Message, account: str) -> MassCancel:
    return _valid(MassCancel, account=account, scope=scope_of(message, 530) or "*", side=_meaning(message, 54, SIDE_OF))
