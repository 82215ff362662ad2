"""Deciding, apart from doing. The worker runs the checks; whoever follows the journal takes their outcome from it."""

from collections.abc import Sequence
from typing import TypeVar

from exchange.engine.events import Event, QuoteRejected, Rejected
from exchange.engine.state import State

R = TypeVar("R", Rejected, QuoteRejected)
E = TypeVar("E", bound=Event)

Verdict = Sequence[Event]
"""A command's events as they were journalled. Where none of them has a mark, they may be left out."""
ACCEPTED: Verdict = ()
MARKS = (b'Rejected"', b'"risk_check"', b'"Liquidated"')
"""One of these is in the encoding of every event that a check has decided."""


def upcoming(state: State, kind: type[E]) -> E | None:
    """The journal's next event for the command under way, if it is of that kind."""
    verdict, index = state.verdict, len(state.events)
    event = verdict[index] if index < len(verdict) else None
    return event if isinstance(event, kind) else None


def as_journalled(state: State, refusal: R) -> R:
    """A refusal that is decided again for the same reason keeps the words and figures that it was first given."""
    first = upcoming(state, type(refusal))
    return first if first and first.reason is refusal.reason else refusal
