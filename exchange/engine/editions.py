"""Editions of the rules. Each batch of the journal names the one that ran it.

What only an earlier edition did is in this file, so a reader of today's rules can skip it. A step that it lacked
stands behind a test of `state.edition`. Checks have no past: what an earlier edition refused is read from the journal.
"""

from exchange.engine import chains, closing_orders, execution, guards
from exchange.engine.commands import Command, SetReferences
from exchange.engine.events import Listed
from exchange.engine.state import EDITION, State
from exchange.engine.verdicts import Verdict

FIRST = 1
AT_ONCE = 0
"""As the next deadline, it makes `catch_up` run before the next command."""


def advance(state: State, edition: int = EDITION) -> None:
    """Bring a state to a later edition, before the first command that it runs. It causes no event."""
    if state.edition < 2 <= edition:
        for account in state.accounts.values():
            account.forget_old_refusals()
            for holding in account.holdings.values():
                if holding.market.series and holding.market.reference is not None:
                    holding.markup = abs(holding.position) * holding.market.reference - holding.cost
                if closing_orders.excess(holding):
                    state.due_ms = AT_ONCE
    state.edition = max(state.edition, edition)
    state.version += 1


def catch_up(state: State) -> None:
    """Edition 1 left closing orders at their size when their position went."""
    for account in state.accounts.values():
        for _, holding in sorted(account.holdings.items()):
            execution.trim_closing_orders(state, holding)


def left_by_refusal(state: State, command: Command, verdict: Verdict) -> None:
    """Edition 1 gave a book to the series that staff named before it refused their reference prices."""
    if state.edition == 1 and type(command) is SetReferences:
        for event in verdict[len(state.events) :]:
            if type(event) is Listed:
                chains.adopt(state, guards.listed_market(state, event.spec.symbol, any_strike=True))
