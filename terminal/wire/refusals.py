"""A refusal as programs receive it."""

from typing_extensions import TypedDict

from exchange.engine.reasons import Reason, Refusal
from exchange.engine.sentences import Figures


class RefusalOut(TypedDict):
    """`reason` is the kind of refusal, and `code` its exact ground. `message` is worded from `code` and `figures`."""

    reason: Reason
    message: str
    code: str
    figures: Figures


def refusal_out(refusal: Refusal) -> RefusalOut:
    return {"reason": refusal.reason, "message": refusal.message, "code": refusal.code, "figures": refusal.figures}
