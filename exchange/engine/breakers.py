"""The dynamic and the static circuit breaker."""

from typing import Literal

from exchange.engine import limits
from exchange.engine.events import Halted
from exchange.engine.markets import Market, Product
from exchange.engine.rules import band, width_of
from exchange.engine.state import State
from exchange.engine.units import MAX_PRICE
from exchange.engine.vocabulary import HaltCause, Phase

Range = Literal["opening", "regular", "closing"]
UNBOUNDED = (-MAX_PRICE, MAX_PRICE)


def dynamic_range(market: Market, which: Range) -> tuple[int, int]:
    terms = market.product.terms
    rule = terms.dynamic
    reference = market.walked_reference or market.breaker_reference or market.reference
    if rule is None or reference is None or market.legs:
        return UNBOUNDED
    if terms.option and terms.option.breaker_ranges:
        return market.around(reference, max(band(terms.option.breaker_ranges, reference), market.tick))
    # A range narrower than a tick could never walk to the auction's price.
    return market.around(reference, max(width_of(getattr(rule, which), rule.unit, reference, terms.tick), market.tick))


def trip_dynamic(state: State, market: Market) -> None:
    rule, session = market.product.terms.dynamic, market.product.session
    if rule and session:
        _halt(state, market, HaltCause.DYNAMIC, rule.holiday_halt_ms if session.holiday else rule.halt_ms)


def choose_lead(product: Product) -> None:
    rule = product.terms.static
    lead = None
    if rule and (months := product.outrights):
        quarterly = (market for market in months if market.spec.month[4:] in ("03", "06", "09", "12"))
        lead = months[-1] if rule.lead_is_farthest else next(quarterly, months[0])
    for market in product.markets:
        market.leads = market is lead


def check_static(state: State, lead: Market, traded: int | None) -> None:
    """Halt the underlying if its lead contract is bid, offered or has just traded at a limit."""
    bid, ask = lead.bids.best, lead.asks.best
    up = traded == lead.upper or (bid is not None and bid.price == lead.upper)
    down = traded == lead.lower or (ask is not None and ask.price == lead.lower)
    product = lead.product
    rule, session = product.terms.static, product.session
    if not (up or down) or rule is None or session is None or lead.staff_limits:
        return
    up = up and product.terms.limit.widens_after(product.upper_stage)
    down = down and lead.lower > product.terms.tick and product.terms.limit.widens_after(product.lower_stage)
    if not (up or down) or state.now_ms >= session.pre_close_ms - rule.quiet_ms:
        return
    for related in state.products.values():
        if related.rules.underlying == product.rules.underlying:
            related.upper_stage += up
            related.lower_stage += down
            related.static_halt_ends_ms = state.now_ms + rule.halt_ms
            for market in related.markets:
                limits.recompute(state, market)
                if related.phase is Phase.CONTINUOUS:
                    _halt(state, market, HaltCause.STATIC, rule.halt_ms)


def _halt(state: State, market: Market, cause: HaltCause, halt_ms: int) -> None:
    until_ms = state.halt_ends_ms[market.symbol] = state.now_ms + halt_ms
    state.due_ms = min(state.due_ms, until_ms)
    market.breaker_halt = cause
    state.version += 1
    market.refresh()
    state.events.append(Halted(state.now_ms, market.symbol, cause, until_ms))


def lift(state: State, market: Market) -> None:
    state.halt_ends_ms.pop(market.symbol, None)
    market.breaker_halt = market.walked_reference = None
    market.refresh()
