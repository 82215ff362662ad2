"""The demo's market maker and takers. They send ordinary orders through a switchboard of their own."""

import asyncio
import random
import secrets
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import count, zip_longest

from exchange.connection import journals, venue_now
from exchange.engine.book import Order
from exchange.engine.commands import AmendOrder, CancelOrder, Command, MassQuote, NewOrder
from exchange.engine.markets import Market
from exchange.engine.reasons import Refusal
from exchange.engine.vocabulary import Condition, Phase, Side
from exchange.journal.server import UNREACHABLE
from exchange.journal.switchboard import Switchboard
from zaraba.demo import clock, makers, option_bots
from zaraba.demo.levels import levels
from zaraba.demo.setup import MAKER_BOT, OPTIONS_BOT, TAKER_BOTS

STEP_S = 0.25
OPTIONS_STEP_S = 5
LEVELS = 10
MOOD_S = 20
LAPSE_CHANCE = 0.1
IDLE_BEFORE_SKIP_S = 120
LEAD_IN_MS = 15_000


class Bots:
    def __init__(self, board: Switchboard, seed: int | None = None) -> None:
        self.board = board
        self.random = random.Random(seed)
        self.months = {code: level.bot_months for code, level in levels().items() if level.bot_months}
        self.drift: dict[str, float] = {}
        """By underlying: fair value as a fraction above the reference price."""
        self.references: dict[str, int] = {}
        self.ids = map(f"{secrets.token_hex(3)}-{{}}".format, count())

    def markets(self) -> Iterator[Market]:
        """The lead contract of each product, or the month that matches it, and those just before."""
        products = self.board.products
        for code, months in self.months.items():
            listed = products[code].outrights if code in products else []
            large = products.get(products[code].rules.underlying) if listed else None
            lead = next((market.spec.month for market in large.markets if market.leads), "") if large else ""
            chosen = [market for market in listed if market.spec.month <= lead][-months:] or listed[:1]
            yield from (market for market in chosen if market.reference and market.product.phase is not Phase.CLOSED)

    def step(self) -> Iterator[Command]:
        for index, market in enumerate(self.markets() if self.board.accounts(MAKER_BOT) else ()):
            resting = [order for order in market.orders() if order.request.account == MAKER_BOT]
            busy = 0.7 if index < 2 else 0.2
            if not resting or self.random.random() < busy:
                centre = self._centre(market)
                yield from self._quote(market, centre, resting)
                if market.product.rules.code == makers.PRODUCT and self._may_quote_for_pmm(market):
                    yield MassQuote(makers.PMM, next(self.ids), (makers.quote(market, centre, self._lapse(market)),))
                if self.random.random() < (0.4 if market.matching else 0.05):
                    yield self._take(market, centre)

    def _centre(self, market: Market) -> int:
        """A random walk that leans toward the reference price, and follows the market where others move it."""
        reference, tick, underlying = market.reference or 0, market.product.terms.tick, market.product.rules.underlying
        if self.references.setdefault(market.symbol, reference) != reference:
            # Yesterday's move is in the new reference price.
            self.references[market.symbol], self.drift[underlying] = reference, 0
        drift = 0.999 * self.drift.get(underlying, 0) + self.random.gauss(0, 0.3 * min(tick / reference, 1e-4))
        fair = reference * (1 + drift)
        if market.last is not None:
            fair = min(max(fair, market.last - 4 * tick), market.last + 4 * tick)
        self.drift[underlying] = fair / reference - 1 if market.leads or market.symbol == underlying else drift
        return round(fair / tick) * tick

    def _quote(self, market: Market, centre: int, resting: list[Order]) -> Iterator[Command]:
        """Keep the quotes that are still wanted, and move the others. The side that steps away goes first."""
        tick = market.product.terms.tick
        rising = any(order.request.side is Side.SELL and (order.price or 0) <= centre for order in resting)
        for side in (Side.SELL, Side.BUY) if rising else (Side.BUY, Side.SELL):
            step = -tick if side is Side.BUY else tick
            wanted = {price for n in range(1, LEVELS + 1) if market.lower < (price := centre + n * step) < market.upper}
            mine = [order for order in resting if order.request.side is side]
            kept = {order.price: order for order in mine if order.price in wanted}
            spare = [order for order in mine if order not in kept.values()]
            for order, price in zip_longest(spare, sorted(wanted - kept.keys())):
                if order is None:
                    yield NewOrder(MAKER_BOT, next(self.ids), market.symbol, side, price, self._size())
                elif price is None:
                    yield CancelOrder(MAKER_BOT, order.request.client_order_id)
                else:
                    yield AmendOrder(MAKER_BOT, order.request.client_order_id, price, order.filled + self._size())
            if kept and self.random.random() < 0.4:
                order = self.random.choice(list(kept.values()))
                yield AmendOrder(MAKER_BOT, order.request.client_order_id, None, order.filled + self._size())

    def _may_quote_for_pmm(self, market: Market) -> bool:
        """A program of the user's own takes the account over with its first quote, for as long as that stands."""
        theirs = (order for order in market.orders() if order.request.account == makers.PMM)
        taken = any((order.amendment or order.request).user for order in theirs if order.request.instructions)
        return bool(self.board.accounts(makers.PMM)) and not taken

    def _lapse(self, market: Market) -> float | None:
        """The designated maker's lapses last long enough to be seen on its dashboard."""
        mood = random.Random(f"{market.symbol} {self.board.main.now_ms() // 1000 // MOOD_S}")
        return mood.random() if mood.random() < LAPSE_CHANCE else None

    def _size(self) -> int:
        return self.random.randint(4, 45)

    def _take(self, market: Market, centre: int) -> NewOrder:
        side = self.random.choice(list(Side))
        price = centre + market.product.terms.tick * self.random.choice((1, 1, 2)) * (1 if side is Side.BUY else -1)
        quantity = 1 + min(int(self.random.expovariate(0.25)), 40)
        account = self.random.choice([code for code in (*TAKER_BOTS, makers.LP) if self.board.accounts(code)])
        return NewOrder(account, next(self.ids), market.symbol, side, price, quantity, Condition.FAK)


async def run() -> None:
    board = Switchboard(journals())
    await asyncio.gather(
        board.run(), _trade(board), _quote_options(board), _add_makers(board), _skip_closed_hours(board)
    )


async def _add_makers(board: Switchboard) -> None:
    await board.started.wait()
    while not (board.ready and board.accounts(MAKER_BOT)):
        await asyncio.sleep(STEP_S)
    await asyncio.to_thread(lambda: makers.seed(venue_now()))


async def _trade(board: Switchboard) -> None:
    bots = Bots(board)
    await board.started.wait()
    while True:
        if board.ready:
            with suppress(Refusal):
                await asyncio.gather(*map(board.ask, list(bots.step())))
        await asyncio.sleep(STEP_S)


async def _quote_options(board: Switchboard) -> None:
    dice = random.Random()
    await board.started.wait()
    while True:
        if board.ready and board.accounts(OPTIONS_BOT):
            for state in [each.state for each in board if each.state.products]:
                quotes = option_bots.quote(state, dice, secrets.token_hex(4))
                with suppress(Refusal):
                    await asyncio.gather(*map(board.ask, [*option_bots.simulate_underlyings(state, dice), *quotes]))
        await asyncio.sleep(OPTIONS_STEP_S if board.ready else STEP_S)


async def _skip_closed_hours(board: Switchboard) -> None:
    """Once the first product has stood idle for a while, jump to just before it opens, unless staff hold the clock."""
    idle_since = time.monotonic()
    while True:
        await asyncio.sleep(1)
        product = next(iter(board.products.values()), None)
        session = product.session if product and product.phase in (Phase.CLOSED, Phase.PRE_OPEN) else None
        if session is None or board.main.paused or board.main.now_ms() >= session.open_ms - LEAD_IN_MS:
            idle_since = time.monotonic()
        elif time.monotonic() - idle_since > IDLE_BEFORE_SKIP_S:
            with suppress(*UNREACHABLE):
                await asyncio.to_thread(
                    clock.move, board.main.journal, session.open_ms - LEAD_IN_MS, "demo", "Closed hours"
                )
