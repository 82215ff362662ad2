"""An amend or a cancel may repeat what it cannot change, and must then agree with its order."""

from decimal import Decimal

from msgspec.structs import astuple

from exchange.engine.book import Order
from exchange.engine.commands import PLAIN, Bracket
from exchange.engine.reasons import Reason, Refusal
from exchange.engine.units import to_decimal
from exchange.engine.vocabulary import Condition, Effect
from zaraba.replay.columns import BRACKET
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
        "order_type": line.order_type is None or line.order_type.fits(request.price, extra.stop or extra.trail),
    }
    terms = astuple(order.cover.terms if order.cover else Bracket())
    agrees |= {column: _is_same(given, own) for column, given, own in zip(BRACKET, line.bracket, terms, strict=False)}
    if line.action is Action.CANCEL:
        agrees["price"] = _is_same(line.price, order.price)
        agrees["stop"] = _is_same(stop, order.stop or extra.stop)
        agrees["quantity"] = line.quantity in (None, order.quantity, order.remaining)
        agrees["trail_by"] = _is_same(line.trail_by, order.trail)
    _refuse_differences(line, agrees)


def check_awaited(line: Line, entry: Order) -> None:
    """For an exit whose entry has yet to fill."""
    agrees = {
        "symbol": line.symbol in ("", entry.request.symbol),
        "side": line.side is not entry.request.side,
        "condition": line.condition in (None, Condition.GTC) and not line.for_the_day,
        "until": line.until is None,
        "effect": line.effect in (None, Effect.CLOSE),
        "cancels": not line.cancels,
        "loss_cut": line.levels[1:] == (None, None),
        "counterparty": not line.counterparty,
    }
    agrees |= {column: given is None for column, given in zip(BRACKET, line.bracket, strict=False)}
    _refuse_differences(line, agrees)


def _refuse_differences(line: Line, agrees: dict[str, bool]) -> None:
    if all(agrees.values()):
        return
    differing = ", ".join(column for column, is_same in agrees.items() if not is_same)
    if line.action is Action.CANCEL:
        raise Refusal(Reason.INVALID_REQUEST, f"A cancel ends the whole order, and this one names another {differing}")
    raise Refusal(Reason.INVALID_REQUEST, f"An amendment cannot change an order's {differing}")


def _is_same(given: Decimal | None, own: int | None) -> bool:
    return given is None or (own is not None and given == to_decimal(own))
