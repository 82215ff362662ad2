"""An index future expires with open positions, and one constituent is halted on its SQ day."""

import random
from datetime import date, datetime
from decimal import Decimal

from django.contrib.admin.utils import quote
from django.urls import reverse

from clearing import proposals
from exchange.connection import venue_now
from exchange.engine.units import JST, to_decimal, to_ms
from exchange.engine.vocabulary import Condition, Side
from exchange.models import Contract, Notice
from exchange.notices import MarketNotice
from zaraba.demo.drills.stage import BUYER, SELLER, Briefing, DrillError, Script, Stage, Task
from zaraba.demo.setup import STARTS_AT

PRODUCT = "225M"
LOTS = 10
CONSTITUENTS = 225
HALTED = "S007"
DIVISOR = 30
FALL_ON_RESUMING = Decimal("0.8")


def script(stage: Stage) -> Script:
    yield from stage.reach_trading(PRODUCT)
    market = next(each for each in stage.product(PRODUCT).outrights if each.spec.month.isdecimal())
    symbol, price = market.symbol, market.last or market.reference
    if price is None:
        raise DrillError(f"{symbol} has no reference price. Set one first")
    if not market.matching:
        raise DrillError(f"{symbol} is halted. Start when it trades again")
    stage.send(
        PRODUCT,
        stage.order(SELLER, market, Side.SELL, price, LOTS, Condition.GFD),
        stage.order(BUYER, market, Side.BUY, price, LOTS, Condition.FAK),
    )
    yield f"Two bots take positions in {symbol}"

    if not proposals.has_positions(symbol):
        raise DrillError(f"The bots' orders in {symbol} were refused, and nothing is postponed without positions")
    day = proposals.ending_of(stage.calendar, Contract.objects.get(pk=symbol)).initial_day
    yield from stage.travel(to_ms(datetime.combine(day, STARTS_AT, JST)))

    Notice.send(MarketNotice.DRILL_HALTS_STOCK(stock=HALTED, day=day, symbol=symbol), venue_now())
    resumes = stage.calendar.shift(day, 1)
    files = price_files(to_decimal(price), day, resumes)
    first, second = files
    page = reverse("admin:clearing_expiry_change", args=[quote(symbol)])
    return Briefing(
        f"It is {day}, the SQ day of {symbol}, and {HALTED} will not trade today. The constituents are made up.",
        [
            Task(f"Add {first} to the expiry, enter {day} as “Halted from” with a reason, and save.", page),
            Task(f"Press “End of the trading day”, then “Next day session”, until {resumes}.", reverse("demo_clock")),
            Task(f"{HALTED} trades again. Add {second}, read the working, and confirm the postponed SQ.", page),
            Task(
                "Confirm any other index contract of that SQ day, since they all settle together.",
                reverse("admin:clearing_expiry_changelist"),
            ),
            Task("End two more trading days, and the positions settle in cash.", reverse("demo_clock")),
        ],
        files,
    )


def price_files(index: Decimal, day: date, resumes: date) -> dict[str, str]:
    """Opening prices that come to about that index, and the halted stock's, lower, on the day that it resumes."""
    dice = random.Random(day.toordinal())
    weights = {f"S{number:03}": dice.randint(10, 190) for number in range(1, CONSTITUENTS + 1)}
    opens = {code: round(index * DIVISOR * weight / sum(weights.values())) for code, weight in weights.items()}

    def row(when: date, code: str, price: int | None) -> str:
        return f"{when},{code},{price or ''},1,{DIVISOR},{'' if price else 'halted'}\n"

    header = "date,code,open,factor,divisor,status\n"
    rows = "".join(row(day, code, None if code == HALTED else price) for code, price in opens.items())
    resumed = row(resumes, HALTED, round(opens[HALTED] * FALL_ON_RESUMING))
    return {f"openings-{day}.csv": header + rows, f"openings-{resumes}.csv": header + resumed}
