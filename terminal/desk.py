"""The order path that every way in shares: one permission check, one gateway, one set of reasons."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from exchange.engine.commands import CancelOrder, OrderCommand
from exchange.engine.events import Event, Rejected, Repeated
from exchange.engine.reasons import Reason, Refusal
from exchange.engine.state import State
from exchange.engine.vocabulary import Status
from exchange.journal.gateway import Gateway
from terminal.access import Identity
from terminal.wire.making import AnyBulkRequest
from terminal.wire.orders import OrderOut, order_out
from terminal.wire.requests import OrderRequest


class Done(NamedTuple):
    order: OrderOut
    repeated: bool


Outcome = Done | Refusal


def submit(gateway: Gateway, who: Identity, request: OrderRequest, reply: Callable[[Outcome], None]) -> None:
    """Calls `reply` exactly once: at once for what is refused here, else when the engine's answer is on disk."""
    try:
        command = request.command(who, gateway.state)
        gateway.submit(command, lambda events: reply(_outcome(gateway.state, command, events)))
    except Refusal as refusal:
        reply(refusal)


def submit_bulk(
    gateway: Gateway, who: Identity, request: AnyBulkRequest, reply: Callable[[Mapping[str, Any] | Refusal], None]
) -> None:
    def answer(events: list[Event] | None) -> None:
        last = events[-1] if events else None
        refusal = Refusal(last.reason, last.message) if isinstance(last, Rejected) else None
        reply(_unknown() if events is None else refusal or request.answer(events))

    try:
        gateway.submit(request.command(who, gateway.state), answer)
    except Refusal as refusal:
        reply(refusal)


def _unknown() -> Refusal:
    return Refusal(
        Reason.OUTCOME_UNKNOWN, "The outcome is unknown: the engine has not answered. The same request again is safe"
    )


def _outcome(state: State, command: OrderCommand, events: list[Event] | None) -> Outcome:
    if events is None:
        return _unknown()
    account, last = state.accounts.get(command.account), events[-1]
    order = account.orders.get(command.client_order_id) if account else None
    if isinstance(last, Rejected):
        if order and type(command) is CancelOrder and order.status is Status.CANCELLED:
            return Done(order_out(order), repeated=True)
        return Refusal(last.reason, last.message)
    if order is None:
        return Refusal(Reason.INTERNAL_ERROR, "The engine answered without an order")
    return Done(order_out(order), isinstance(last, Repeated))
