"""Free margin by the rules in docs/clearing.md, with none of the engine's margin code.

It takes only facts from the engine: cash, lots, orders and prices. Where the rules leave a choice it is generous, and
it sets nothing aside for stops, pairs and closing orders. So the engine may count less as free, but never more.
"""

from collections import Counter, defaultdict
from functools import lru_cache
from typing import NamedTuple

from exchange.engine import chains
from exchange.engine.black import SCENARIOS
from exchange.engine.commands import PLAIN
from exchange.engine.guards import known_market
from exchange.engine.rules import Underlying
from exchange.engine.scenarios import option_losses
from exchange.engine.units import SCALE
from exchange.engine.vocabulary import Capacity, Effect, Side

NEAR_PERCENT = 20
OPTION_STEPS = 64
"""An option follows its future in steps of this part of the margin."""


class Working(NamedTuple):
    key: str
    symbol: str
    buys: bool
    price: int | None
    lots: int
    stop: int | None
    paired: bool
    closes: bool
    opens: bool
    protected: bool

    @classmethod
    def of(cls, order):
        request, extra = order.request, order.request.instructions or PLAIN
        protected, customer = extra.loss_cut is not None, order.holding.account.terms.capacity is Capacity.CUSTOMER
        return cls(
            key=request.client_order_id,
            symbol=request.symbol,
            buys=request.side is Side.BUY,
            price=order.price,
            lots=order.remaining,
            stop=order.stop,
            paired=order.other is not None,
            closes=extra.effect is Effect.CLOSE,
            opens=customer and (protected or extra.effect is Effect.OPEN),
            protected=protected,
        )

    @property
    def is_plain(self):
        return self.stop is None and not (self.paired or self.closes or self.protected)


class Portfolio(NamedTuple):
    """One account in one partition, at one moment."""

    funds: int
    received: int
    """Prices received less prices paid, and less what has been paid out."""
    longs: Counter
    shorts: Counter
    orders: list[Working]
    loss_cuts: list[tuple[str, int, int, int]]
    """The symbol, signed lots, cost and deposit of each."""
    dearest: dict[str, int]
    """For an option: the most that a lot has been bought or settled at since the last close."""
    for_deliveries: int

    @classmethod
    def of(cls, state, account, dearest):
        held = account.holdings.items()
        collateral = sum(units * state.securities.get(code, 0) for code, units in account.securities.items())
        return cls(
            funds=account.cash + collateral,
            received=sum(each.flow * each.market.spec.multiplier for _, each in held) - account.paid_out,
            longs=Counter({symbol: each.long for symbol, each in held if each.long}),
            shorts=Counter({symbol: each.short for symbol, each in held if each.short}),
            orders=[Working.of(order) for order in account.open_orders()],
            loss_cuts=[
                (symbol, cut.lots if cut.side is Side.BUY else -cut.lots, cut.cost, cut.deposit)
                for symbol, each in held
                for cut in each.loss_cuts
            ],
            dearest=dict(dearest),
            for_deliveries=sum(getattr(account, "deliveries", {}).values()),
        )

    @property
    def nets(self):
        return {symbol: self.longs[symbol] - self.shorts[symbol] for symbol in self.longs | self.shorts}

    def closable(self, symbol, buys):
        return (self.shorts if buys else self.longs)[symbol]

    def after_closing(self, legs):
        longs, shorts = self.longs.copy(), self.shorts.copy()
        for symbol, lots in legs:
            (shorts if lots > 0 else longs)[symbol] -= abs(lots)
        cuts, left = [], {True: longs.copy(), False: shorts.copy()}
        for symbol, lots, cost, deposit in reversed(self.loss_cuts):
            if kept := min(abs(lots), left[lots > 0][symbol]):
                left[lots > 0][symbol] -= kept
                shares = cost * kept // abs(lots), deposit * kept // abs(lots)
                cuts.append((symbol, kept if lots > 0 else -kept, *shares))
        return self._replace(longs=longs, shorts=shorts, loss_cuts=cuts)


def legs_of(state, symbol, lots):
    legs = known_market(state, symbol).legs
    return [(legs[0].symbol, lots), (legs[1].symbol, -lots)] if legs else [(symbol, lots)]


def large_of(state, market):
    code, _, month = market.symbol.partition("-")
    large = state.markets.get(f"{code[:-1]}-{month}") if code.endswith("M") else None
    return large if large and large.listed and large.reference is not None else None


def worth(state, market):
    """What a long lot counts at, and what a short one does."""
    if market.legs:
        (long, short), (other_long, other_short) = (worth(state, leg) for leg in market.legs)
        return long - other_short, short - other_long
    if not market.listed:
        return market.mark, market.mark
    if market.series:
        return _option_worth(state, market)
    if market.symbol == "GLDD":
        return _spot_worth(state, market)
    mark = (large_of(state, market) or market).mark
    return mark, mark


def _spot_worth(state, spot):
    """The line through the moves of the 2nd and 6th months, at today."""
    months = [month for month in state.products["GLD"].outrights if month.reference is not None]
    if len(months) < 6:
        return spot.mark, spot.mark
    (near, near_move), (far, far_move) = (
        ((month.spec.last_day - spot.product.trading_day).days, month.mark - month.reference) for month in months[1::4]
    )
    price = spot.reference + (near_move * far - far_move * near) // (far - near)
    return price + 1, price - 1


@lru_cache(maxsize=10_000)
def _value(option, underlying):
    return option.value(underlying)


def _option_worth(state, market):
    terms, code = market.product.terms.option, market.product.rules.underlying
    then = getattr(market, "anchor", None) or market.base
    if then is None or market.reference is None:
        return market.mark, market.mark

    def by(underlying):
        return max(market.reference + _value(market.option, underlying) - _value(market.option, then), 0)

    estimates = []
    if entered := not terms.future and state.underlyings.get(code):
        entered = chains.with_smile(market, entered._replace(volatility=entered.volatility or terms.volatility))
        estimates += [(by(entered), by(entered))] if entered != then else []
    future = _future_of(state, market)
    if future and future.reference not in (None, future.mark):
        price = future.mark if terms.future else then.price + future.mark - future.reference
        step = future.margin // future.spec.multiplier // OPTION_STEPS
        ends = [by(then._replace(price=price + each)) for each in (-step, step)]
        estimates.append((max(ends), min(ends)))
    estimates = estimates or [(market.reference, market.reference)]
    estimates += [(market.mark, market.mark)] if market.last is not None else []
    return min(long for long, _ in estimates), max(short for _, short in estimates)


def _future_of(state, option):
    product = state.products.get(option.product.rules.underlying)
    months = product.outrights if product else []
    if option.product.terms.option.future:
        return next((month for month in months if month.spec.month >= option.spec.month), None)
    return next((month for month in months if month.leads), None)


def near_band(market, price):
    band = market.margin // market.spec.multiplier * NEAR_PERCENT // 100
    return max(max(band, price) * NEAR_PERCENT // 100 if market.series else band, market.tick_at(price))


def leeway(state, market):
    """How far the engine's estimates may lie outside the model's: it also goes by an index that staff have entered."""
    if market.legs:
        return sum(leeway(state, leg) for leg in market.legs)
    if market.series:
        return 2 * market.margin // market.spec.multiplier // OPTION_STEPS
    source = large_of(state, market) or market
    implied = getattr(source, "implied", None)
    return abs(implied[0] - source.mark) if implied else 1


def free(state, portfolio):
    """Working orders may never fill, so they free nothing."""
    profit = portfolio.received
    for symbol, lots in portfolio.nets.items():
        if not (market := state.markets[symbol]).series:
            profit += lots * worth(state, market)[lots < 0] * market.spec.multiplier
    margin = max(required(state, portfolio), required(state, portfolio._replace(orders=[])))
    return portfolio.funds + min(profit, 0) - margin


def required(state, portfolio):
    nets, buying, selling, set_aside = Counter(portfolio.nets), Counter(), Counter(), portfolio.for_deliveries
    for order in portfolio.orders:
        if order.is_plain:
            (buying if order.buys else selling)[order.symbol] += order.lots
            set_aside += order.lots * _loss_in_price(state, order)
    for symbol, lots, cost, deposit in portfolio.loss_cuts:
        market = state.markets[symbol]
        loss = (cost if lots > 0 else -cost) - lots * market.mark
        set_aside += max(deposit - max(loss, 0), 0) * market.spec.multiplier
        nets[symbol] -= lots
        closing = selling if lots > 0 else buying
        closing[symbol] = max(closing[symbol] - abs(lots), 0)
    underlyings = defaultdict(list)
    for symbol in {*nets, *buying, *selling}:
        market = state.markets[symbol]
        if market.legs:
            set_aside += _spread_share(market, (buying[symbol] + selling[symbol]) * market.margin)
        else:
            most, fewest = nets[symbol] + buying[symbol], nets[symbol] - selling[symbol]
            underlyings[market.product.rules.underlying].append((market, most, fewest))
    return set_aside + sum(_margin(state, portfolio, stakes) for stakes in underlyings.values())


def _loss_in_price(state, order):
    market = state.markets[order.symbol]
    price = order.price if order.price is not None else market.upper if order.buys else market.lower
    if market.series:
        return price * market.spec.multiplier if order.buys else 0
    long, short = worth(state, market)
    return max(price - long if order.buys else short - price, 0) * market.spec.multiplier


def _spread_share(market, margin):
    return margin * market.product.risk.spread_percent // (100 * SCALE)


def _margin(state, portfolio, stakes):
    """The worst scenario, plus a share of what offsets between months, less what the options are worth."""
    falls, rises, option_loss, value = Counter(), Counter(), [0] * len(SCENARIOS), 0
    for market, most, fewest in stakes:
        if not market.series:
            falls[market.spec.month] += most * market.margin
            rises[market.spec.month] -= fewest * market.margin
        elif fewest:
            long, short = worth(state, market)
            price = min(long, portfolio.dearest.get(market.symbol, long)) if fewest > 0 else short
            value += fewest * price * market.spec.multiplier
            for index, loss in enumerate(_losses(market)):
                option_loss[index] += fewest * min(loss, price * market.spec.multiplier)
    fall, rise = falls.total(), rises.total()
    scan = max(
        loss + (rise if thirds > 0 else fall) * abs(thirds) // 3
        for (thirds, _), loss in zip(SCENARIOS, option_loss, strict=True)
    )
    offset = (sum(max(falls[month], rises[month]) for month in falls) - max(fall, rise)) // 2
    if any(option_loss):
        # If a stop or a closing order fills, so many fewer lots may offset.
        margins = {market.symbol: market.margin for market, _, _ in stakes if not market.series}
        others = (order for order in portfolio.orders if not order.is_plain and "OP-" not in order.symbol)
        spare = sum(order.lots for order in others) * max(margins.values(), default=0)
        offset = max(offset - spare, 0)
    return max(max(scan, 0) + _spread_share(stakes[0][0], offset) - value, 0)


def _losses(market):
    terms = market.product.terms.option
    base = market.base or Underlying(market.series.strike, 0, 0, terms.volatility)
    return option_losses(market.option, base, terms, market.margin, market.spec.multiplier)


def reach(state, portfolio, buys):
    """By contract: the lots that one side would have if its orders in the book filled."""
    held, opposite = (portfolio.longs, portfolio.shorts) if buys else (portfolio.shorts, portfolio.longs)
    opening, either = Counter(), Counter()
    for order in portfolio.orders:
        if order.stop is None and not order.closes:
            for symbol, lots in legs_of(state, order.symbol, order.lots if order.buys == buys else -order.lots):
                (opening if order.opens else either)[symbol] += max(lots, 0)
    return held + opening + (either - opposite)
