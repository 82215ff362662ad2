"""The month ends, and the meter drafts the makers' statements."""

from collections.abc import Iterator
from datetime import datetime, time

from django.urls import reverse

from exchange.connection import journal
from exchange.engine.commands import MassCancel
from exchange.engine.markets import Market
from exchange.engine.units import JST, to_ms
from exchange.engine.vocabulary import Condition, Side
from exchange.models import Schedule
from exchange.notation.steps import add_months
from marketmaker.meter.meter import NIGHT_ENDS, measured_date
from marketmaker.models import Designation, MonthlyStatement
from zaraba.demo import clock, makers
from zaraba.demo.drills.stage import Briefing, DrillError, Script, Stage, Task

LOTS_QUOTED = 100


def script(stage: Stage) -> Script:
    first = measured_date(journal().now_ms()).replace(day=1)
    following = add_months(first, 1)
    designated = Designation.objects.filter(starts__lt=following).exclude(ends__lte=first)
    if not designated.exists():
        raise DrillError(
            f"No market maker is designated in {first:%B}, so there would be no statement. "
            "Run the demo with its bots, or designate a maker and reach the month in which it starts"
        )
    ends_ms = to_ms(datetime.combine(following, time(), JST) + NIGHT_ENDS)
    if designated.filter(account=makers.PMM).exists():
        yield from _keep_quoting(stage, ends_ms)
    yield from stage.travel(clock.time_of("day", ends_ms, clock.coming_sessions(ends_ms)))

    waiting = MonthlyStatement.objects.filter(month=first, approved_by=None).count()
    if not waiting:
        raise DrillError(f"{first:%B} has ended, but no maker was measured on any day of it")
    statements = reverse("admin:marketmaker_monthlystatement_changelist")
    return Briefing(
        f"{first:%B %Y} has ended. Statements that await approval: {waiting}.",
        [
            Task("Read each statement's working, and add a line of your own where one is due.", statements),
            Task("Select the statements, and run “Approve and pay”.", statements),
            Task("Make an inquiry of any maker that missed its criterion.", reverse("admin:marketmaker_measure_add")),
            Task("Sign in as the maker to see its statement paid.", reverse("making")),
        ],
    )


def _keep_quoting(stage: Stage, until_ms: int) -> Iterator[str]:
    """The maker's bot cannot quote through hours that the clock jumps, so orders that stand take its place."""
    schedule = Schedule.objects.get(pk=stage.product(makers.PRODUCT).rules.schedule)
    while True:
        now_ms = journal().now_ms()
        orders = [
            stage.order(makers.PMM, market, side, price, LOTS_QUOTED, Condition.GTC)
            for market in stage.product(makers.PRODUCT).outrights[-2:]
            if (centre := _centre(market))
            for quote in [makers.quote(market, centre, None)]
            for side, price in ((Side.BUY, quote.bid), (Side.SELL, quote.ask))
            if price
        ]
        stage.send(makers.PRODUCT, MassCancel(makers.PMM, ""), *orders)
        coming = clock.coming_sessions(now_ms, schedule)
        next_ms = next(each.open_ms for each in coming if each.lists_contracts and each.open_ms > now_ms)
        yield from stage.travel(min(next_ms, until_ms))
        if next_ms >= until_ms:
            stage.send(makers.PRODUCT, MassCancel(makers.PMM, ""))
            return


def _centre(market: Market) -> int | None:
    bid, ask = (side.best.price if side.best else None for side in (market.bids, market.asks))
    return market.nearest((bid + ask) // 2) if bid and ask else market.last or market.reference
