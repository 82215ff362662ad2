"""An amend or a cancel may repeat what it cannot change, and must then agree with its order."""

from decimal import Decimal

from exchange.engine.book import Order
from exchange.engine.commands import PLAIN
from exchange.engine.reasons import Reason, Refusal
from exchange.engine.units import to_decimal
from zaraba.replay.order_file import Action, Line


def check(line: Line, order: Order) -> None:
    request, extra = order.request, order.request.instructions or PLAIN
    stop, loss_cut, loss_cut_limit = line.levels
    is_day_order = request.condition is None or order.condition is order.holding.market.usual
    agrees = {
        "symbol": line.symbol in ("", request.symbol),
        "side": line.side in (None, request.side),
        "condition": is_day_order if line.for_the_day else line.condition in (None, order.condition, request.condition),
        "until": line.until in (None, request.until),
        "effect": line.effect in (None, extra.effect),
        "cancels": line.cancels in ("", extra.cancels, order.other),
        "loss_cut": _is_same(loss_cut, extra.loss_cut),
        "loss_cut_limit": _is_same(loss_cut_limit, extra.loss_cut_limit),
        "counterparty": line.counterparty.casefold() in ("", (extra.counterparty or "").casefold()),
        "order_type": line.order_type is None or line.order_type.fits(request.price, extra.stop),
    }
    if line.action is Action.CANCEL:
        agrees["price"] = _is_same(line.price, order.price)
        agrees["stop"] = _is_same(stop, order.stop or extra.stop)
        agrees["quantity"] = line.quantity in (None, order.quantity, order.remaining)
    if all(agrees.values()):
        return
    differing = ", ".join(column for column, is_same in agrees.items() if not is_same)
    if line.action is Action.CANCEL:
        raise Refusal(Reason.INVALID_REQUEST, f"A cancel ends the whole order, and this one names another {differing}")
    raise Refusal(Reason.INVALID_REQUEST, f"An amendment cannot change an order's {differing}")


def _is_same(given: Decimal | None, own: int | None) -> bool:
    return given is None or (own is not None and given == to_decimal(own))
