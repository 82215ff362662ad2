"""The engine's verbs: apply a command at a time, or follow one that the journal has applied."""

from collections.abc import Callable
from typing import Any

from exchange.engine import commands, controls, editions, exercise, funds, orders, quotes, sessions, triggers, verdicts
from exchange.engine.commands import CancelOrder, NewOrder
from exchange.engine.events import Event, Rejected
from exchange.engine.liquidation.run import liquidate
from exchange.engine.orders import cancel, enter
from exchange.engine.reasons import Refusal
from exchange.engine.state import State
from exchange.engine.verdicts import Verdict


def _nothing(state: State, command: commands.Command) -> None:
    pass


def _refuse(state: State, command: commands.Unusable) -> None:
    raise Refusal(command.reason, command.message)


HANDLERS: dict[type[commands.Command], Callable[[State, Any], None]] = {
    commands.NewOrder: orders.enter,
    commands.AmendOrder: orders.amend,
    commands.CancelOrder: orders.cancel,
    commands.Tick: _nothing,
    commands.Unusable: _refuse,
    commands.SetRules: sessions.set_rules,
    commands.SetAccounts: controls.set_accounts,
    commands.SetReferences: controls.set_references,
    commands.SetHalt: controls.set_halt,
    commands.SetLimits: controls.set_limits,
    commands.SetBreakerReference: controls.set_breaker_reference,
    commands.SetProprietaryBan: controls.set_proprietary_ban,
    commands.SetSuspension: controls.set_suspension,
    commands.NoteClockMove: _nothing,
    commands.NoteMakerChange: _nothing,
    commands.MoveAsset: funds.move_asset,
    commands.Allot: funds.allot,
    commands.MovePosition: funds.move_position,
    commands.OffsetPosition: funds.offset_position,
    commands.CloseContract: exercise.close_contract,
    commands.Exercise: exercise.exercise_early,
    commands.SetUnderlyings: controls.set_underlyings,
    commands.SetSmiles: controls.set_smiles,
    commands.MassQuote: quotes.mass_quote,
    commands.MassCancel: quotes.mass_cancel,
    commands.SetProtection: quotes.set_protection,
    commands.RequestQuote: quotes.request_quote,
    commands.Settle: funds.settle,
    commands.ReservePayment: funds.reserve_payment,
    commands.Liquidate: liquidate,
    commands.AskClearing: funds.ask_clearing,
}


def apply(state: State, command: commands.Command, time_ms: int) -> list[Event]:
    """Run the deadlines due by `time_ms`, then the command. Time never runs backwards."""
    events: list[Event] = []
    state.events = events
    if time_ms >= state.due_ms:
        sessions.run_deadlines(state, time_ms)
    if time_ms > state.now_ms:
        state.now_ms = time_ms
    try:
        if type(command) is NewOrder:
            enter(state, command)
        elif type(command) is CancelOrder:
            cancel(state, command)
        else:
            state.version += not isinstance(command, (commands.OrderCommand, commands.Tick))
            HANDLERS[type(command)](state, command)
    except Refusal as refusal:
        account, key = "", ""
        if isinstance(command, commands.OrderCommand):
            account, key = command.account, command.client_order_id
        words = refusal.reason, refusal.stored_message, refusal.code, refusal.figures
        _reject(state, command, verdicts.as_journalled(state, Rejected(state.now_ms, account, key, *words)))
    if state.reached or state.has_sequel:
        triggers.fire(state)
    return events


def follow(
    state: State, command: commands.Command, time_ms: int, verdict: Verdict, *, decide_again: bool = False
) -> list[Event]:
    """As `apply`, but what the journal refused is refused and all else is done, whatever the checks say today.

    With `decide_again` the checks do run, and the events differ from the journal's if they disagree with it.
    """
    state.deciding, state.verdict = decide_again, verdict
    state.version += not decide_again
    try:
        rejected = next((event for event in verdict if type(event) is Rejected), None) if verdict else None
        if rejected is None or decide_again:
            return apply(state, command, time_ms)
        state.events = []
        sessions.run_deadlines(state, time_ms)
        state.now_ms = max(state.now_ms, time_ms)
        editions.left_by_refusal(state, command, verdict)
        _reject(state, command, rejected)
        triggers.fire(state)
        return state.events
    finally:
        state.deciding, state.verdict = True, verdicts.ACCEPTED


def _reject(state: State, command: commands.Command, rejected: Rejected) -> None:
    state.events.append(rejected)
    if type(command) is NewOrder:
        orders.remember_refusal(state, command, rejected)
