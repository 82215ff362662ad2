"""The order path that every way in shares: one permission check, one switchboard, one set of reasons."""

from collections.abc import Callable, Mapping
from time import perf_counter
from typing import Any, NamedTuple, Protocol

from channels.db import database_sync_to_async
from django.db import Error as DatabaseError

from exchange.engine.commands import CancelOrder, OrderCommand
from exchange.engine.events import Event, Rejected, Repeated
from exchange.engine.reasons import Refusal
from exchange.engine.vocabulary import Status
from exchange.journal.gateway import Answer
from exchange.journal.switchboard import Switchboard
from exchange.models import Account
from terminal.access import Identity
from terminal.metrics import LATENCY
from terminal.refusals import Trouble
from terminal.wire.making import AnyBulkRequest, AskedOut, AskForQuote
from terminal.wire.orders import OrderOut, awaited_exit_out, order_out
from terminal.wire.requests import OrderRequest


class Done(NamedTuple):
    order: OrderOut
    repeated: bool


Outcome = Done | Refusal


class Asking(Protocol):
    def command(self, who: Identity, board: Switchboard) -> OrderCommand: ...


def send(board: Switchboard, who: Identity, request: Asking, answer: Answer, note: str = "") -> OrderCommand:
    """Raises a Refusal for what never reaches the engine. The journal keeps the `note` with the command."""
    who.check_may_trade()
    command, began = request.command(who, board), perf_counter()

    def timed(events: list[Event] | None) -> None:
        LATENCY.observe(perf_counter() - began)
        answer(events)

    board.submit(command, timed, note)
    return command


def submit(board: Switchboard, who: Identity, request: OrderRequest, reply: Callable[[Outcome], None]) -> None:
    """Calls `reply` exactly once: at once for what is refused here, else when the engine's answer is on disk."""
    try:
        command: OrderCommand = send(board, who, request, lambda events: reply(_outcome(board, command, events)))
    except Refusal as refusal:
        reply(refusal)


def submit_bulk(
    board: Switchboard, who: Identity, request: AnyBulkRequest, reply: Callable[[Mapping[str, Any] | Refusal], None]
) -> None:
    def answer(events: list[Event] | None) -> None:
        last = events[-1] if events else None
        refusal = last.refusal if isinstance(last, Rejected) else None
        reply(unknown_outcome() if events is None else refusal or request.answer(events))

    try:
        send(board, who, request, answer)
    except Refusal as refusal:
        reply(refusal)


async def makers_asked(who: Identity, request: AskForQuote) -> AskedOut:
    """The answer to a request for quote that the engine has taken."""
    makers = Account.objects.filter(makes_markets_in=request.symbol.partition("-")[0], traders__user__is_active=True)
    others = makers.exclude(code=who.account(request.account)).distinct()
    try:
        return {"makers": await database_sync_to_async(others.count)()}
    except DatabaseError:
        return {"makers": None}


def unknown_outcome() -> Refusal:
    return Trouble.ENGINE_SILENT()


def _outcome(board: Switchboard, command: OrderCommand, events: list[Event] | None) -> Outcome:
    if events is None:
        return unknown_outcome()
    order, last = board.order(command.account, command.client_order_id), events[-1]
    if "!" in command.client_order_id and (
        awaited := awaited_exit_out(board, command.account, command.client_order_id)
    ):
        is_refused = type(last) is Rejected
        if not is_refused or (type(command) is CancelOrder and awaited["status"] is Status.CANCELLED):
            return Done(awaited, repeated=is_refused)
    if type(last) is Rejected:
        if order and type(command) is CancelOrder and order.status is Status.CANCELLED:
            return Done(order_out(order), repeated=True)
        return last.refusal
    if order is None:
        return Trouble.ANSWER_WITHOUT_ORDER()
    return Done(order_out(order), type(last) is Repeated)
