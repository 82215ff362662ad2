"""Chooses the next steps at random, from what the venue holds: so most requests are valid, and many are marginal."""

from datetime import datetime, time, timedelta
from random import Random
from typing import NamedTuple

from hypothesis import strategies as st

from exchange.engine import risk
from exchange.engine.guards import known_market
from exchange.engine.units import SCALE
from exchange.engine.vocabulary import Phase
from tests.simulation import model
from tests.simulation.scenes import SCENES
from tests.simulation.scripts import step
from tests.simulation.venue import ORDINARY, PARTICIPANTS, RICH

ALWAYS = {"order": 14, "take": 18, "close": 12, "move_market": 6, "cancel": 4, "pay": 4, "wait": 2}
SOMETIMES = {
    "stop": 8, "pair": 5, "amend": 8, "quote": 6, "report": 4, "loss_cut": 8, "exercise": 4, "transfer": 3,
    "give_up": 4, "correct_flag": 3, "cancel_trade": 5, "trade_and_cancel": 5, "restate": 2, "drain": 6, "pledge": 1,
    "news": 2, "halt": 1, "bar": 1, "reference": 1, "override": 1, "edit_rules": 1, "call_margin": 1, "restart": 0.5,
    "race": 4, "squeeze": 3, "liquidate": 1, "deliver": 1, "bracket": 9, "trailing_stop": 5
}  # fmt: skip
"""How often each action comes. A run leaves some of these out, so that the others meet more often."""
TIMES = time(9), time(14, 50), time(15, 35), time(16), time(16, 50), time(17, 5)


class Plan(NamedTuple):
    scene: str
    left_out: list[str]
    seed: int


def plans(scenes):
    left_out = st.lists(st.sampled_from(sorted(SOMETIMES)), unique=True, max_size=len(SOMETIMES) // 2)
    return st.builds(Plan, st.sampled_from(scenes), left_out, st.integers(0, 2**32))


def figure(scaled):
    return scaled // SCALE if scaled % SCALE == 0 else scaled / SCALE


class Players:
    def __init__(self, venue, plan, seed):
        self.venue, self.random, self.number = venue, Random(f"{seed} {plan}"), 0
        themes = self.random.choices(SCENES[plan.scene].themes, k=self.random.choice([1, 1, 2]))
        self.symbols = sorted({symbol for theme in themes for symbol in theme})
        self.weights = {name: weight for name, weight in (ALWAYS | SOMETIMES).items() if name not in plan.left_out}

    def steps(self):
        yield from self._set_up()
        while True:
            [action] = self.random.choices(list(self.weights), list(self.weights.values()))
            self.listed = [symbol for symbol in self.symbols if self._is_listed(symbol)]
            if not self.listed:
                action = self.random.choice(["wait", "wait", "drain", "deliver", "cancel_trade", "give_up"])
            elif self.chance(0.25):
                yield from self._until_matching()
            yield from getattr(self, action)()

    def _set_up(self):
        for code in ORDINARY:
            for symbol in {id(self.venue.state_of(symbol)): symbol for symbol in self.symbols}.values():
                yield from self._deposit(code, symbol, self.random.uniform(1, 10))
        if self.chance(0.5):
            yield self._position_limit(self.random.choice(self.symbols))

    def _until_matching(self):
        """Far prices set the breakers off often, and little trades while they halt it."""
        halted = [market for market in map(self._market, self.listed) if not market.matching]
        if any(market.product.phase is Phase.CONTINUOUS for market in halted):
            yield step("at", f"{self.venue.now + timedelta(minutes=11):%m-%dT%H:%M}")
            self.listed = [symbol for symbol in self.symbols if self._is_listed(symbol)] or self.listed

    def chance(self, share):
        return self.random.random() < share

    def _market(self, symbol):
        return known_market(self.venue.state_of(symbol), symbol)

    def _is_listed(self, symbol):
        state = self.venue.state_of(symbol)
        if "OP-" in symbol:
            return symbol.rpartition("-")[0] in state.products[symbol.partition("-")[0]].chains
        return state.markets[symbol.partition("/")[0]].listed

    def _outright(self):
        return self.random.choice([symbol for symbol in self.listed if "/" not in symbol])

    def _account(self):
        return self.random.choice("DDDEEFFABC")

    def _key(self, code):
        self.number += 1
        return f"{code.lower()}{self.number}"

    def _lots(self):
        return self.random.choice([1, 1, 1, 2, 2, 3, 4, 5, 8, 12, 30])

    def _side(self):
        return self.random.choice(["buy", "sell"])

    def _scaled_price(self, symbol, reach=None):
        """Mostly at or near the market, and at times as far away as the limits allow."""
        market = self._market(symbol)
        reach = reach or self.random.choice([0, 0.002, 0.002, 0.02, 0.02, 0.1, 0.3, 1])
        middle = self.random.choice([market.mark, *model.worth(self.venue.state_of(symbol), market)])
        price = middle + int(self.random.uniform(-reach, reach) * market.margin / market.spec.multiplier)
        return market.nearest(min(max(price, market.lower), market.upper))

    def _price(self, symbol, reach=None):
        return figure(self._scaled_price(symbol, reach))

    def _terms(self, symbol, code):
        terms, market = {"symbol": symbol}, self._market(symbol)
        if self.chance(0.25):
            terms["condition"] = self.random.choice(market.product.terms.conditions).value
            if terms["condition"] == "GTD":
                terms["until"] = str(market.product.trading_day + timedelta(5))
        if code in "DE" and not market.legs and self.chance(0.25):
            terms["effect"] = "open"
        return terms

    def _held(self, among="ADEF"):
        """An account, a contract, and one side's lots, negative if short."""
        found = [
            (code, symbol, lots)
            for state in self.venue.states
            for code in among
            for symbol, holding in sorted(state.accounts[code].holdings.items())
            for lots in (holding.long, -holding.short)
            if lots and holding.market.listed
        ]
        return self.random.choice(found) if found else None

    def _working(self, quotes=True):
        accounts = [account for state in self.venue.states for account in state.accounts.values()]
        found = [order for account in accounts for order in account.open_orders()]
        found = [order for order in found if quotes or not order.request.client_order_id.startswith("!")]
        return self.random.choice(sorted(found, key=lambda order: order.id)) if found else None

    def _other_side(self, side, symbol, price, lots):
        """A rich account's order for this one to meet."""
        market = self._market(symbol)
        if market.product.terms.dynamic and abs(price * SCALE - market.mark) > 20 * market.tick and self.chance(0.8):
            yield step("breaker", symbol, price)
        yield step("sell" if side == "buy" else "buy", self._key(self.random.choice(RICH)), price, lots, symbol=symbol)

    def order(self):
        symbol, code = self.random.choice(self.listed), self._account()
        price = None if self.chance(0.06) else self._price(symbol)
        yield step(self._side(), self._key(code), price, self._lots(), **self._terms(symbol, code))

    def take(self):
        symbol, code, side, lots = self.random.choice(self.listed), self._account(), self._side(), self._lots()
        price = self._price(symbol)
        yield from self._other_side(side, symbol, price, lots)
        yield step(side, self._key(code), price, lots, **self._terms(symbol, code))

    def _closing(self):
        """The side, account, contract, lots and effect of an order for lots that are held, or else of any order."""
        if (held := self._held()) is None or self.chance(0.1):
            return self._side(), self._account(), self._outright(), self._lots(), {}
        code, symbol, lots = held
        some = self.random.choice([abs(lots), self.random.randint(1, abs(lots))])
        return "sell" if lots > 0 else "buy", code, symbol, some, {"effect": "close"} if self.chance(0.5) else {}

    def close(self):
        side, code, symbol, lots, effect = self._closing()
        price = self._price(symbol)
        if self.chance(0.4):
            yield from self._other_side(side, symbol, price, self.random.randint(1, lots))
        yield step(side, self._key(code), None if self.chance(0.1) else price, lots, symbol=symbol, **effect)

    def _stop_price(self, side, symbol):
        market = self._market(symbol)
        distance = abs(self._scaled_price(symbol) - market.mark) + market.tick
        return figure(market.nearest(market.mark + (distance if side == "buy" else -distance)))

    def stop(self):
        side, code, symbol, lots, effect = self._closing()
        stop = self._stop_price(side, symbol)
        price = self.random.choice([None, None, stop, self._price(symbol)])
        yield step(side, self._key(code), price, lots, symbol=symbol, stop=stop, **effect)

    def pair(self):
        side, code, symbol, lots, effect = self._closing()
        first, other_side = self._key(code), "sell" if side == "buy" else "buy"
        resting = {"price": self._stop_price(other_side, symbol), "quantity": lots, **effect}
        side_of_stop = side if self.chance(0.9) else other_side
        stop = {"price": None, "quantity": lots, "stop": self._stop_price(side_of_stop, symbol), **effect}
        if self.chance(0.2):
            stop = {"price": None, "quantity": self._lots(), "stop": stop["stop"]}
        orders = self.random.sample([(side, resting), (side_of_stop, stop)], 2)
        yield step(orders[0][0], first, symbol=symbol, **orders[0][1])
        yield step(orders[1][0], self._key(code), symbol=symbol, **orders[1][1], cancels=first)

    def _distance(self, symbol):
        market = self._market(symbol)
        return figure(abs(self._scaled_price(symbol) - market.nearest(market.mark)) + market.finest_tick)

    def trailing_stop(self):
        side, code, symbol, lots, effect = self._closing()
        terms = {"stop": self._stop_price(side, symbol)} if self.chance(0.2) else {}
        yield step(side, self._key(code), None, lots, symbol=symbol, trail=self._distance(symbol), **terms, **effect)

    def bracket(self):
        """Its entry often fills in parts, with other things between them."""
        symbol, code, side, lots = self._outright(), self._account(), self._side(), self._lots()
        price, other_side = self._price(symbol, 0.002), "sell" if side == "buy" else "buy"
        targets = {"target": self._stop_price(side, symbol)}, {"target_offset": self._distance(symbol)}
        stops = {"stop": self._stop_price(other_side, symbol)}, {"stop_offset": self._distance(symbol)}
        exits = self.random.choice([*targets, *targets, {}]) | self.random.choice([*stops, *stops, {}])
        if not exits or self.chance(0.3):
            exits["trail"] = self._distance(symbol)
        key = self._key(code)
        yield step(side, key, price, lots, bracket=exits, **self._terms(symbol, code))
        if self.chance(0.15):
            yield step("amend", f"{key}!target", price=self._stop_price(side, symbol))
        for _ in range(self.random.randint(0, 3)):
            yield from self._other_side(side, symbol, price, self.random.randint(1, lots))
            yield from getattr(self, self.random.choice(["move_market", "move_market", "amend", "close", "drain"]))()

    def move_market(self):
        """To a new price, or to that of a working order."""
        symbol, side, order = self.random.choice(self.listed), self._side(), self._working()
        price, lots = self._price(symbol, self.random.choice([0.05, 0.3, 0.8])), self.random.choice([1, 1, 5, 20])
        if order and (order.stop or order.price) and self.chance(0.5):
            symbol, price = order.request.symbol, figure(order.stop or order.price)
            side = "sell" if order.side.buys else "buy"
        yield from self._other_side(side, symbol, price, lots)
        yield step(side, self._key("C"), price, lots, symbol=symbol)

    def amend(self):
        if order := self._working(quotes=False):
            request = order.request
            changes = [{"price": self._price(request.symbol)}, {"quantity": order.filled + self._lots()}]
            changes.append(changes[0] | changes[1])
            if order.stop is not None:
                changes.append({"stop": self._stop_price(request.side.value, request.symbol)})
                changes.append({"trail": self._distance(request.symbol)})
            yield step("amend", request.client_order_id, **self.random.choice(changes))

    def cancel(self):
        if self.chance(0.25):
            yield step("cancel_all", self._key(self._account()))
        elif order := self._working(quotes=False):
            yield step("cancel", order.request.client_order_id)

    def quote(self):
        quotes = []
        for symbol in self.random.sample(self.listed, self.random.randint(1, len(self.listed))):
            bid, ask = sorted([self._price(symbol), self._price(symbol)])
            quotes.append((symbol, bid, self._lots() * self.chance(0.7), ask, self._lots() * self.chance(0.7)))
        yield step("quote", self._key(self.random.choice("ADFF")), *quotes)

    def report(self):
        side, code, symbol, lots, effect = self._closing()
        other, price = self._account(), self._price(symbol)
        yield step(side, self._key(code), price, lots, symbol=symbol, counterparty=PARTICIPANTS[other], **effect)
        if self.chance(0.85):
            other_side = "sell" if side == "buy" else "buy"
            yield step(other_side, self._key(other), price, lots, symbol=symbol, counterparty=PARTICIPANTS[code])

    def loss_cut(self):
        if "DGOLD" in self.listed:
            side, price, lots = self._side(), self._price("DGOLD"), self._lots()
            sign = 1 if side == "buy" else -1
            level = round(price) - sign * self.random.choice([20, 100, 400])
            if self.chance(0.7):
                yield from self._other_side(side, "DGOLD", price, self.random.randint(1, lots))
            levels = {"loss_cut": level, "loss_cut_limit": level - sign * round(level * 0.061)}
            yield step(side, self._key("D"), price, lots, symbol="DGOLD", **levels)
            if self.chance(0.15):
                gap = levels["loss_cut_limit"] - sign * 100
                yield from self._other_side("buy", "DGOLD", gap, 1)
                yield step("trade_and_cancel", "buy", self._key("C"), gap, 1, symbol="DGOLD")

    def exercise(self):
        if (held := self._held("BDEF")) and "OP-" in held[1] and held[2] > 0:
            lapses = {} if held[1].startswith("JBL") and self.chance(0.9) else {"exercise": False}
            yield step("notice", *held[:2], self.random.randint(1, held[2]), **lapses)

    def transfer(self):
        if held := self._held("BDEF"):
            code, symbol, lots = held
            some = self.random.randint(1, abs(lots))
            yield step("transfer", code, self._account(), symbol, some if lots > 0 else -some)

    def _traded_key(self, among):
        trades = self.venue.referee.trades[-self.random.choice([1, 5, 30]) :]
        keys = [key for trade in trades for key in (trade.buy_client_order_id, trade.sell_client_order_id)]
        keys = [key for key in keys if key and key[0].upper() in among]
        return self.random.choice(keys) if keys else None

    def give_up(self):
        if key := self._traded_key("BCDEF"):
            takers = [code for code in "BDEF" if PARTICIPANTS[code] != PARTICIPANTS[key[0].upper()]]
            yield step("give_up", key, self.random.choice(takers))

    def correct_flag(self):
        if key := self._traded_key("ABDEF"):
            takers = {"a": "D", "b": "E", "d": "AF", "e": "B", "f": "D"}[key[0]]
            yield step("correct_flag", key, self.random.choice(takers))

    def cancel_trade(self):
        if key := self._traded_key("ABCDEF"):
            yield step("cancel_trade", key)

    def race(self):
        if key := self._traded_key("BDEF"):
            yield step("race", key, *self.random.choice([(), (), ("E" if key[0] in "df" else "D",)]))
            for _ in range(self.random.randint(0, 3)):
                yield from getattr(self, self.random.choice(["take", "close", "move_market", "loss_cut"]))()

    def trade_and_cancel(self):
        side, code, symbol, lots, effect = self._closing()
        price = self._price(symbol)
        yield from self._other_side(side, symbol, price, lots)
        yield step("trade_and_cancel", side, self._key(code), price, lots, **self._terms(symbol, code) | effect)

    def restate(self):
        if held := self._held("DE"):
            yield step("restate", *held[:2], self.random.choice([0, 0, 1, 2, 5, 1000]))

    def _deposit(self, code, symbol, margins):
        amount = int(self._market(symbol).margin * margins) // SCALE // 1000 * 1000 + 1000
        yield step("fund", code, amount)
        if self.venue.state_of(symbol) is not self.venue.state:
            yield step("allot", code, amount)

    def pay(self):
        yield from self._deposit(self.random.choice("DEF"), self._outright(), self.random.uniform(0.1, 5))

    def drain(self):
        yield from self._drain(self.random.choice("DDDEEEFFFA"), self.random.choice(self.symbols))

    def _drain(self, code, symbol):
        """Takes out about all that the engine counts as free."""
        state = self.venue.state_of(symbol)
        free = risk.standing(state, state.accounts[code]).free // SCALE
        amount = max(int(free * self.random.choice([0.8, 0.95, 1, 1, 1.01])), 1)
        yield step("fund" if state is self.venue.state else "allot", code, -amount)

    def pledge(self):
        yield step("fund", self.random.choice("DEF"), self.random.choice([100, 300, -100, -300]), "JGB10")

    def news(self):
        for code in self.venue.scene.spots:
            price = self.venue.state.underlyings[code].price // SCALE
            yield step("underlying", code, round(price * self.random.uniform(0.94, 1.06)))

    def _scope(self):
        symbol = self._outright()
        return self.random.choice([symbol, symbol.partition("-")[0]])

    def _for_a_while(self, verb, scope):
        yield step(verb, scope)
        for _ in range(self.random.randint(1, 8)):
            actions = ["order", "take", "close", "amend", "quote", "stop", "exercise", "transfer", "give_up"]
            actions += [action for action in ("bracket", "trailing_stop") if action in self.weights]
            yield from getattr(self, self.random.choice(actions))()
        yield step(verb, scope, False)

    def halt(self):
        yield from self._for_a_while("halt", self._scope())

    def bar(self):
        yield from self._for_a_while(*self.random.choice([("ban", self._scope()), ("suspend", "PA")]))

    def reference(self):
        symbol = self._outright()
        if self.chance(0.3):
            yield step("price_limits", symbol, self.random.choice([1, 5, 20]))
        elif not model.large_of(self.venue.state_of(symbol), self._market(symbol)):
            yield step("reference", symbol, self._price(symbol, 0.5))

    def override(self):
        symbol = self._outright()
        if not model.large_of(self.venue.state_of(symbol), market := self._market(symbol)):
            day = self.venue.calendar.shift(market.product.trading_day, self.random.choice([0, -1]))
            yield step("override", symbol, str(day), self._price(symbol, 0.5))

    def _position_limit(self, symbol):
        total = self.random.choice([4, 8, 15])
        return step("position_limit", symbol.partition("-")[0], total, self.random.choice([None, total // 2]))

    def edit_rules(self):
        symbol = self._outright()
        per_lot = int(self._market(symbol).margin // SCALE * self.random.uniform(0.7, 1.5))
        yield self.random.choice(
            [
                step("margin_rate", symbol.partition("-")[0], per_lot),
                step("security_price", "JGB10", self.random.choice([8000, 10000, 12000])),
                self._position_limit(symbol),
            ]
        )

    def call_margin(self):
        yield step("call_margin")

    def squeeze(self):
        """An account with nothing to spare meets a market that moves against it, a call and a liquidation."""
        if held := self._held("DEF"):
            code, symbol, lots = held
            yield from self._until_matching()
            yield from self._drain(code, symbol)
            if self.venue.state_of(symbol) is not self.venue.state:
                yield from self._drain(code, next(iter(self.venue.state.products)))
            market = self._market(symbol)
            move = int(market.margin / market.spec.multiplier * self.random.uniform(0.1, 0.6))
            price = market.mark - move if lots > 0 else market.mark + move
            price = figure(market.nearest(min(max(price, market.lower + market.tick), market.upper - market.tick)))
            yield step("breaker", symbol, price)
            yield step("sell", self._key("B"), price, 1, symbol=symbol)
            yield step("buy", self._key("C"), price, 1, symbol=symbol)
            yield step("call_margin")
            for _ in range(self.random.randint(0, 3)):
                yield from getattr(self, self.random.choice(["close", "stop", "pair", "order", "transfer"]))()
            yield from self.liquidate()

    def liquidate(self):
        if self.chance(0.15):
            yield step("liquidate_automatically", self.chance(0.7))
        for code in ORDINARY:
            if self.venue.state.accounts[code].under_call:
                yield from self._until_matching()
                for symbol in self.listed:
                    holding = self.venue.state_of(symbol).accounts[code].holdings.get(symbol)
                    if holding and holding.position and self.chance(0.8):
                        side = "sell" if holding.position > 0 else "buy"
                        yield from self._other_side(side, symbol, self._price(symbol, 0.02), self._lots())
                yield step("liquidate", code)

    def deliver(self):
        if not all(map(self._is_listed, self.symbols)):
            yield step("deliver" if self.chance(0.8) else "end_delivery")

    def restart(self):
        yield step("restart", cleanly=self.chance(0.5))

    def wait(self):
        """Past a halt, or on to another part of the day. What can only be done after a close is tried there."""
        now = self.venue.now.replace(tzinfo=None)
        if self.listed and self.chance(0.2):
            yield step("at", f"{now + timedelta(minutes=self.random.choice([1, 11])):%m-%dT%H:%M}")
            return
        days = [day for day in (now.date() + timedelta(ahead) for ahead in range(5)) if day.weekday() < 5]
        later = [moment for day in days for each in TIMES if (moment := datetime.combine(day, each)) > now]
        target = self.random.choice(later[:4])
        for moment in later[: later.index(target) + 1]:
            if moment == target or moment.time() == time(16):
                yield step("at", f"{moment:%m-%dT%H:%M}")
            if moment.time() == time(16):
                yield from self._after_the_close(moment.date())
        if target.time() == time(16):
            yield step("at", f"{target:%m-%d}T{self.random.choice(['16:50', '17:05'])}")

    def _after_the_close(self, day):
        for _ in range(self.random.randint(0, 6)):
            action = self.random.choice(["give_up", "correct_flag", "restate", "cancel_trade", "drain", "exercise"])
            if action in self.weights:
                yield from getattr(self, action)()
        if not all(map(self._is_listed, self.symbols)):
            yield from self._expire()
        self.listed = [symbol for symbol in self.symbols if self._is_listed(symbol)]

    def _expire(self):
        for code in self.venue.scene.spots:
            price = round(self.venue.state.underlyings[code].price // SCALE * self.random.uniform(0.97, 1.03))
            for month in sorted({"-".join(each.split("-")[:2]) for each in self.symbols if not self._is_listed(each)}):
                yield step("final_price", month, price)
        if self.chance(0.7):
            yield step("deliver")
