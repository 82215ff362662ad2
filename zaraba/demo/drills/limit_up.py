"""Gold is bought up to its limit, in steps that the dynamic breaker lets pass."""

from collections.abc import Iterator

from django.urls import reverse

from exchange.engine import breakers
from exchange.engine.commands import Command, SetBreakerReference
from exchange.engine.markets import Market
from exchange.engine.units import to_datetime, to_decimal
from exchange.engine.vocabulary import Condition, HaltCause, Side
from zaraba.demo.drills.stage import BUYER, SELLER, Briefing, DrillError, Script, Stage, Task

PRODUCT = "GLD"
LOTS_A_STEP = 3
LARGEST_ORDER = 500
FEWEST_STEPS = 20


def script(stage: Stage) -> Script:
    rule = stage.product(PRODUCT).terms.static
    if rule is None:
        raise DrillError("The rulebook gives gold no static breaker")
    yield from stage.reach_trading(PRODUCT, rule.quiet_ms)
    lead = _lead(stage)
    limit = lead.upper
    stage.send(PRODUCT, *_rally(stage, lead))
    yield f"Buyers are lifting {lead.symbol}"

    product = stage.product(PRODUCT)
    if lead.halt is not HaltCause.STATIC:
        raise DrillError(
            f"{lead.symbol} did not reach its limit: the bots' orders were refused, or met too many offers"
        )
    situation = (
        f"{lead.symbol} traded at its upper limit, {to_decimal(limit):,}. Everything on gold is halted until "
        f"{to_datetime(product.static_halt_ends_ms):%H:%M:%S}, and the limit is now {to_decimal(lead.upper):,}."
    )
    return Briefing(
        situation,
        [
            Task("See the halt on the console.", reverse("console")),
            Task("Watch orders gather for the auction that ends it.", reverse("workspace", args=[lead.symbol])),
            Task("Tell participants what has happened.", reverse("admin:exchange_notice_add")),
            Task("Decide whether the market needs restrictions.", reverse("admin:restrictions")),
            Task("End the trading day, then look for margin calls on the console.", reverse("demo_clock")),
        ],
    )


def _lead(stage: Stage) -> Market:
    product = stage.product(PRODUCT)
    lead = next(market for market in product.outrights if market.leads)
    if lead.reference is None:
        raise DrillError(f"{lead.symbol} has no reference price. Set one first")
    if not product.terms.limit.widens_after(product.upper_stage):
        raise DrillError("Gold's upper limit is at its widest for this trading day. End the day first")
    if lead.staff_limits:
        raise DrillError(f"Staff have set the limits of {lead.symbol}, and those never widen. Restore them first")
    if not lead.matching:
        raise DrillError(f"{lead.symbol} is halted. Start when it trades again")
    return lead


def _rally(stage: Stage, lead: Market) -> Iterator[Command]:
    """At each step one bot offers a little, and another takes all that is offered up to there."""
    bid = lead.bids.best.price if lead.bids.best else None
    start = max(lead.last or lead.reference or 0, bid or 0)
    low, high = breakers.dynamic_range(lead, "regular")
    step = max(min((high - low) // 4, (lead.upper - start) // FEWEST_STEPS) // lead.tick, 1) * lead.tick
    offers = {level.price: level.quantity for level in lead.asks if level.price is not None}
    yield SetBreakerReference(stage.by, stage.why, lead.symbol, start)
    for price in [*range(start + step, lead.upper, step), lead.upper]:
        resting = sum(offers.pop(each) for each in list(offers) if each <= price)
        yield stage.order(SELLER, lead, Side.SELL, price, LOTS_A_STEP, Condition.GFD)
        for _ in range(1 + (resting + LOTS_A_STEP) // LARGEST_ORDER):
            yield stage.order(BUYER, lead, Side.BUY, price, LARGEST_ORDER, Condition.FAK)
