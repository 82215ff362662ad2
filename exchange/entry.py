"""From the figures that a person or program sent to the engine's integers. Every way in uses these."""

import re
from decimal import Decimal

from exchange.engine import guards
from exchange.engine.brackets.names import SUFFIX_PATTERN
from exchange.engine.commands import Bracket, Instructions
from exchange.engine.markets import Market
from exchange.engine.state import State
from exchange.engine.units import MAX_PRICE, MAX_QUANTITY, SCALE, to_scaled
from exchange.engine.vocabulary import Effect
from exchange.refusals import Unreadable

MAX_ID_LENGTH = 64
ID_PATTERN = r"^[A-Za-z0-9_][A-Za-z0-9_.:@+=~#-]*$"
_is_id = re.compile(ID_PATTERN).fullmatch
_MAX_PRICE = MAX_PRICE // SCALE


def known_order_id(text: str) -> str:
    """An id that a client chose, or one that the engine gave to a side of a mass quote or a bracket's exit."""
    if "!" not in text:
        return client_order_id(text)
    if of_exit := re.fullmatch(f"([^!]+){SUFFIX_PATTERN}", text):
        client_order_id(of_exit[1])
        return text
    return text if re.fullmatch(r"!q[0-9]{1,18}", text) else client_order_id(text)


def client_order_id(text: str) -> str:
    if len(text) > MAX_ID_LENGTH or not _is_id(text):
        raise Unreadable.BAD_ORDER_ID(most=MAX_ID_LENGTH)
    return text


def participant(code: str, state: State) -> str:
    """As the venue spells it. A code that fits none, or two that differ only in case, is left for the engine."""
    known = {account.terms.participant for account in state.accounts.values()}
    alike = [each for each in known if each.upper() == code.upper()]
    return alike[0] if len(alike) == 1 else code


def price(figure: Decimal | None, market: Market | None) -> int | None:
    if figure is None:
        return None
    if not -_MAX_PRICE <= figure <= _MAX_PRICE:
        raise Unreadable.PRICE_BEYOND_ANY_LIMIT(price=str(figure)[:40])
    try:
        # The exponent is checked first: 1e-999999999 is short to write and takes minutes to expand.
        if not figure or figure.adjusted() >= -4:
            return to_scaled(figure) if figure else 0
    except ValueError:
        pass
    if market is not None:
        raise guards.off_tick(str(figure)[:40], market.tick_at(int(figure * SCALE)))
    raise Unreadable.PRICE_TOO_FINE(price=str(figure)[:40])


def instructions(
    market: Market | None,
    effect: Effect | None,
    cancels: str | None,
    stop: Decimal | None,
    loss_cut: Decimal | None,
    loss_cut_limit: Decimal | None,
    counterparty: str | None,
    trail: Decimal | None = None,
    exits: Bracket | None = None,
) -> Instructions | None:
    """None for a plain order."""
    if (
        effect is None
        and not cancels
        and not counterparty
        and stop is None
        and loss_cut is None
        and loss_cut_limit is None
        and trail is None
        and exits is None
    ):
        return None
    return Instructions(
        effect,
        price(stop, market),
        cancels or None,
        price(loss_cut, market),
        price(loss_cut_limit, market),
        counterparty or None,
        trail=price(trail, market),
        bracket=exits,
    )


def bracket(market: Market | None, *figures: Decimal | None) -> Bracket | None:
    """From the figures in the order of its fields. None if there are none."""
    if all(figure is None for figure in figures):
        return None
    return Bracket(*(price(figure, market) for figure in figures))


def quantity(figure: Decimal) -> int:
    if not -MAX_QUANTITY <= figure <= MAX_QUANTITY or figure != figure.to_integral_value():
        raise Unreadable.QUANTITY_NOT_WHOLE(quantity=str(figure)[:40], most=MAX_QUANTITY)
    return int(figure)
