"""Editions of the rules. Each batch of the journal names the one that ran it.

All that an earlier edition did differently is in this file, so a reader of today's rules can skip it. Checks have no
past here: what an earlier edition refused is read from the journal.
"""

from exchange.engine import chains, guards
from exchange.engine.commands import Command, SetReferences
from exchange.engine.events import Listed
from exchange.engine.state import EDITION, State
from exchange.engine.verdicts import Verdict

FIRST = 1


def advance(state: State, edition: int = EDITION) -> None:
    """Bring a state to a later edition, before the first command that it runs. It causes no event."""
    if state.edition < 2 <= edition:
        for account in state.accounts.values():
            account.forget_old_refusals()
    state.edition = max(state.edition, edition)
    state.version += 1


def left_by_refusal(state: State, command: Command, verdict: Verdict) -> None:
    """Edition 1 gave a book to the series that staff named before it refused their reference prices."""
    if state.edition == 1 and type(command) is SetReferences:
        for event in verdict[len(state.events) :]:
            if type(event) is Listed:
                chains.adopt(state, guards.listed_market(state, event.spec.symbol, any_strike=True))
