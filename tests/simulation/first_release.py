"""The first release's rules, put back into today's venue.

Edition 1 is what it did with an accepted command. Checks have no editions, so its own are written out here.
"""

from contextlib import contextmanager
from unittest.mock import patch

from msgspec.structs import replace

from clearing.corrections import plans
from exchange.engine import editions, risk
from exchange.engine.margin import bookings, gate, position_limits
from exchange.engine.refusals import Why
from exchange.journal import worker


def _check_lots(state, holding, lots, opens):
    """No price counts, a spread has no legs, and whatever is for lots that are held passes."""
    account, buys, more = holding.account, lots > 0, abs(lots)
    position_limits.check(holding, buys, more, opens)
    if more + (holding.buying + holding.position if buys else holding.selling - holding.position) <= 0:
        return
    before = risk.standing(state, account)
    risk.add_working(holding, buys, more)
    needed = risk.standing(state, account, holding).required - before.required
    risk.add_working(holding, buys, -more)
    if account.under_call or needed > max(before.free, 0):
        raise Why.NOTHING_FREE(account=account.terms.code)


def _check_order(state, order, price, lots, **_):
    if (more := lots - order.remaining) > 0:
        _check_lots(state, order.holding, more if order.side.buys else -more, order.opens_gross)


def _check_booking(state, account, booking, *exercise):
    if not exercise:
        _check_lots(state, account.holding(booking.market), booking.lots, booking.opens)


@contextmanager
def rules():
    move_command = plans.move_command
    with (
        patch.object(worker, "EDITION", editions.FIRST),
        patch.object(gate, "check", _check_order),
        patch.object(gate, "is_well_funded", return_value=False),
        patch.object(position_limits, "spread_lots", return_value=0),
        patch.object(bookings, "check", _check_booking),
        # A cancellation was an opposite trade.
        patch.object(plans, "move_command", lambda *terms: replace(move_command(*terms), correction=None)),
    ):
        yield
