"""Deciding, apart from doing. The worker runs the checks; whoever follows the journal takes their outcome from it."""

from collections.abc import Sequence
from typing import TypeVar

from exchange.engine.events import Event, QuoteRejected, Rejected
from exchange.engine.state import State

R = TypeVar("R", Rejected, QuoteRejected)

Verdict = Sequence[Event]
"""A command's events as they were journalled. Where none of them is a refusal, they may be left out."""
ACCEPTED: Verdict = ()


def upcoming(state: State, kind: type[R]) -> R | None:
    """The journal's next event for the command under way, if it is such a refusal."""
    verdict, index = state.verdict, len(state.events)
    event = verdict[index] if index < len(verdict) else None
    return event if isinstance(event, kind) else None


def as_journalled(state: State, refusal: R) -> R:
    """A refusal that is decided again for the same reason keeps the words and figures that it was first given."""
    first = upcoming(state, type(refusal))
    return first if first and first.reason is refusal.reason else refusal
