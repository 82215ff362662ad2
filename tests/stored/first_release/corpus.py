"""Seeded commands of every kind on accounts with little money, and what the engine made of them."""

import json
from datetime import date, timedelta
from random import Random

from msgspec.structs import replace

from exchange.engine import commands, events, risk, snapshot
from exchange.engine.commands import AccountTerms, Instructions, NewOrder, Payment, Quote
from exchange.engine.guards import listed_market
from exchange.engine.machine import apply
from exchange.engine.reasons import Refusal
from exchange.engine.rules import PositionLimit, Underlying
from exchange.engine.state import State
from exchange.engine.units import SCALE, to_datetime
from exchange.engine.vocabulary import Capacity, Condition, Effect, MoveKind, Side
from exchange.journal.codec import Record, encode
from tests.support.floor import moment_ms, shipped_rules

CUSTOMER = Capacity.CUSTOMER
REFERENCES = {"GLD": 20000, "GLDM": 20000, "GLDD": 20000, "DGOLD": 20000, "DGOLDM": 20000, "JBL": 130, "225": 20010}
REFERENCES["225M"] = 20010
UNDERLYINGS = {"225": 20010, "7203": 2500}
RUNS = {
    "metals": (
        ["08-24", "08-25", "08-26", "08-27", "08-28"],
        "GLD-202608 GLD-202706 GLD-202706 GLD-202704 GLDM-202608 GLDM-202706 GLDD DGOLD DGOLD DGOLD DGOLDM-202608 "
        "GLD-202704/202706 GLD-202608/202706",
    ),
    "bonds": (
        ["08-27", "08-28", "08-31", "09-01", "09-14", "09-15"],
        "JBL-202609 JBL-202609 JBL-202612 JBL-202609/202612 JBLOP-202609-C129 JBLOP-202609-P131 JBLOP-202610-C130 "
        "JBLOP-202610-P132 DGOLD",
    ),
    "shares": (
        ["09-08", "09-09", "09-10", "09-11", "09-14"],
        "225-202609 225-202612 225M-202609 225M-202612 225-202609/202612 225OP-202609-C19500 225OP-202609-P20500 "
        "225OP-202610-C20000 7203OP-202609-C2400 7203OP-202610-P2500",
    ),
}
"""The days of each run, which take in an expiry, and its contracts."""
HOURS = {"08:30": 20, "09:00": 170, "13:00": 130, "15:01": 10, "15:41": 10, "16:00": 3, "16:50": 10, "19:00": 70}
"""How many commands are sent from each time of day."""
FUNDS = {"A": 9, "B": 25, "C": 4, "D": 14, "E": 1, "M": 150}
"""In millions of yen."""
ACCOUNTS = (
    AccountTerms("A", "P1", margined=True, self_trade_group="G"),
    AccountTerms("B", "P2", margined=True, max_quantity=6),
    AccountTerms("C", "P1", CUSTOMER, margined=True, broker_account="A", self_trade_group="G"),
    AccountTerms("D", "P2", CUSTOMER, margined=True, broker_account="B"),
    AccountTerms("E", "P3", CUSTOMER, margined=True, broker_account="M", max_open_orders=12),
    AccountTerms("M", "P3", margined=True),
    AccountTerms("U", "P4"),
)
WEIGHTS = {
    "plain": 60, "taking": 26, "closing": 16, "opening": 6, "stop": 9, "pair": 5, "loss_cut": 8, "jnet": 4, "amend": 14,
    "cancel": 10, "retry": 2, "quotes": 6, "maker": 3, "exercise": 3, "transfer": 2, "correct": 4, "offset": 2,
    "funds": 4, "control": 4, "prices": 2,
}  # fmt: skip


class Run:
    def __init__(self, name):
        self.days, symbols = RUNS[name]
        self.symbols, self.random, self.state = symbols.split(), Random(name), State()
        self.products = sorted({symbol.partition("-")[0] for symbol in self.symbols})
        self.lines, self.trades, self.requests, self.expired, self.undo = [], [], [], [], []
        self.time_ms, self.number, self.day_ended = moment_ms(f"{self.days[0]}T08:00"), 0, False

    def send(self, command):
        caused = apply(self.state, command, self.time_ms)
        self.lines.append(encode({"record": Record(self.time_ms, "", command), "events": caused}))
        self.trades += [event for event in caused if type(event) is events.Traded]
        self.expired += [event.symbol for event in caused if type(event) is events.Delisted]
        self.day_ended |= any(type(event) is events.AllDaysEnded for event in caused)

    def staff(self, kind, *fields, **more):
        self.send(kind("staff", "why", *fields, **more))

    def next(self):
        self.number += 1
        return self.number

    def rules(self, most_lots):
        rules = shipped_rules(date.fromisoformat(f"2026-{self.days[0]}"))
        limits = {CUSTOMER: PositionLimit(most_lots, 6, 9), Capacity.PROPRIETARY: PositionLimit(6 * most_lots)}
        products = [product for product in rules.products if product.code in self.products]
        risks = tuple((day, replace(terms, limits=limits)) for day, terms in products[0].risk)
        products[0] = replace(products[0], risk=risks)
        schedules = {product.schedule: rules.schedules[product.schedule] for product in products}
        self.send(replace(rules, products=tuple(products), schedules=schedules))

    def play(self):
        self.rules(14)
        self.send(commands.SetAccounts(ACCOUNTS))
        self.staff(commands.SetReferences, {c: p * SCALE for c, p in REFERENCES.items() if c in self.products})
        self.underlyings()
        for code, millions in FUNDS.items():
            self.staff(commands.MoveAsset, self.next(), code, "JPY", millions * 10**6 * SCALE)
        for index, day in enumerate(self.days):
            for hour, count in HOURS.items():
                self.time_ms = moment_ms(f"{day}T{hour}")
                self.send(commands.Tick())
                for _ in range(count):
                    self.step()
                if hour == "09:00" and index in (1, 3):
                    self.keep_snapshot()
            if index == 2:
                self.rules(8)
        self.keep_snapshot()
        return b"\n".join(self.lines)

    def keep_snapshot(self):
        self.lines.append(encode({"snapshot": json.loads(snapshot.dump(self.state))}))

    def step(self):
        self.time_ms += self.random.choice([0, 0, 1000, 1000, 20_000])
        getattr(self, self.random.choices(list(WEIGHTS), WEIGHTS.values())[0])()
        if self.day_ended and self.chance(0.3):
            self.settle()
        if self.undo and self.chance(0.1):
            self.send(self.undo.pop(0))

    def chance(self, share):
        return self.random.random() < share

    def account(self):
        return self.random.choice("AABBCCDDEMMU")

    def market(self, symbol):
        try:
            return listed_market(self.state, symbol)
        except Refusal:
            return None

    def symbol(self):
        return self.random.choice([each for each in self.symbols if self.market(each) or self.chance(0.05)])

    def price(self, symbol, side, away=None):
        """`away` is in ticks from the market, toward the side's own end of the book."""
        market, sign = self.market(symbol), 1 if side is Side.BUY else -1
        if market is None:
            return 100 * SCALE
        if away is None:
            away = self.random.randint(-2, 6) if self.chance(0.93) else self.random.choice([-400, -60, -25, 60, 400])
        centre = market.mark or 0
        return market.nearest(centre - sign * away * market.tick_at(centre)) + self.chance(0.005)

    def order(self, account=None, symbol=None, side=None, away=None, lots=None, condition=None, **terms):
        symbol, side = symbol or self.symbol(), side or self.random.choice(list(Side))
        price = terms.pop("price") if "price" in terms else self.price(symbol, side, away)
        until = to_datetime(self.time_ms).date() + timedelta(3) if condition is Condition.GTD else None
        lots, extra = lots or self.random.choice([1, 1, 1, 2, 2, 3, 7]), Instructions(**terms) if terms else None
        request = NewOrder(account or self.account(), f"{self.next()}", symbol, side, price, lots, condition, until)
        self.requests.append(replace(request, instructions=extra))
        self.send(self.requests[-1])
        return request

    def lasting(self):
        return self.random.choice([None] * 6 + [Condition.GTC, Condition.GTC, Condition.GTD])

    def plain(self):
        self.order(condition=self.lasting())

    def taking(self):
        market_order = {"price": None} if self.chance(0.25) else {}
        self.order(away=-6, condition=self.random.choice([Condition.FAK, Condition.FAK, Condition.FOK]), **market_order)

    def held(self, wanted=lambda holding: holding.long or holding.short):
        holdings = [each for account in self.state.accounts.values() for each in account.holdings.values()]
        found = [each for each in holdings if each.market.listed and wanted(each)]
        return self.random.choice(found) if found else None

    def exit(self):
        """The account, contract and side that would close some position, and its lots."""
        holding = self.held()
        if holding is None:
            return (self.account(), self.symbol(), Side.SELL), 1
        sells = holding.long and (not holding.short or self.chance(0.5))
        way = holding.account.terms.code, holding.market.symbol, Side.SELL if sells else Side.BUY
        return way, self.random.randint(1, holding.long if sells else holding.short)

    def closing(self):
        way, lots = self.exit()
        self.order(*way, lots=lots + self.chance(0.1), condition=self.lasting(), effect=Effect.CLOSE)
        if self.chance(0.3):
            self.order(*way, away=-6, lots=lots)

    def opening(self):
        way, _ = self.exit()
        self.order(*way, away=-4, effect=Effect.OPEN)

    def stop(self, way=None, lots=None, **terms):
        if way is None:
            way, lots = self.exit()
        _, symbol, side = way
        price = None if self.chance(0.4) else self.price(symbol, side, -9)
        stop, effect = self.price(symbol, side, -self.random.randint(1, 6)), self.random.choice([None, Effect.CLOSE])
        self.order(*way, lots=lots, condition=self.lasting(), price=price, stop=stop, effect=effect, **terms)

    def pair(self):
        way, lots = self.exit()
        first = self.order(*way, away=5, lots=lots, effect=self.random.choice([None, Effect.CLOSE]))
        self.stop(way, lots, cancels=first.client_order_id)

    def loss_cut(self):
        if "DGOLD" not in self.symbols:
            return
        side = self.random.choice(list(Side))
        price, sign = self.price("DGOLD", side, -3), 1 if side is Side.BUY else -1
        level = price - sign * self.random.choice([6, 10, 30, 300]) * SCALE // 10
        limit = level - sign * self.random.choice([1300, 1300, 1300, 2000, 100]) * SCALE
        self.order(self.random.choice("CCDDEA"), "DGOLD", side, price=price, loss_cut=level, loss_cut_limit=limit)

    def jnet(self):
        one, other = self.random.sample(ACCOUNTS, 2)
        first = self.order(one.code, counterparty=other.participant, effect=self.random.choice([None, None, *Effect]))
        if self.chance(0.8):
            side = Side.SELL if first.side is Side.BUY else Side.BUY
            terms = {"price": first.price, "lots": first.quantity, "counterparty": one.participant}
            self.order(other.code, first.symbol, side, **terms)

    def some_order(self):
        working = self.state.accounts[self.account()].open_orders()
        if working and self.chance(0.93):
            return self.random.choice(working).request
        return self.random.choice(self.requests[-30:] or [self.order()])

    def amend(self):
        request = self.some_order()
        price = self.price(request.symbol, request.side) if self.chance(0.65) else None
        lots = self.random.randint(1, 6) if price is None or self.chance(0.3) else None
        stopped = request.instructions and request.instructions.stop and self.chance(0.5)
        stop = self.price(request.symbol, request.side, -3) if stopped else None
        self.send(commands.AmendOrder(request.account, request.client_order_id, price, lots, stop=stop))

    def cancel(self):
        request = self.some_order()
        self.send(commands.CancelOrder(request.account, request.client_order_id))

    def retry(self):
        request = self.random.choice(self.requests[-30:] or [self.order()])
        self.send(replace(request, quantity=request.quantity + self.chance(0.3)))

    def quotes(self):
        quotes = []
        for symbol in dict.fromkeys(self.symbol() for _ in range(3)):
            bid, ask = (self.price(symbol, side, self.random.randint(1, 4)) for side in Side)
            quotes.append(Quote(symbol, bid, self.random.randint(0, 4), ask, self.random.randint(0, 4)))
        command = commands.MassQuote(self.random.choice("MMMABC"), f"q{self.next()}", tuple(quotes))
        for _ in range(1 + self.chance(0.1)):
            self.send(command)

    def maker(self):
        key = f"k{self.next()}"
        choices = [
            commands.SetProtection(self.random.choice("MMA"), key, self.random.choice([0, 3, 6]), 600_000),
            commands.MassCancel(self.account(), key, self.random.choice(["*", *self.products])),
            commands.RequestQuote(self.account(), key, self.symbol(), 2),
        ]
        self.send(self.random.choice(choices))

    def exercise(self):
        if holding := self.held(lambda each: each.market.series and each.position > 0):
            lots = self.random.randint(1, holding.position + self.chance(0.1))
            self.staff(commands.Exercise, holding.account.terms.code, holding.market.symbol, lots)

    def transfer(self):
        (giver, symbol, side), lots = self.exit()
        taker = self.random.choice([terms.code for terms in ACCOUNTS if terms.code != giver])
        move = symbol, giver, taker, lots if side is Side.SELL else -lots, self.price(symbol, side, 0)
        self.staff(commands.MovePosition, self.next(), MoveKind.TRANSFER, *move, taker_opens=self.chance(0.3))

    def correct(self):
        if not self.trades:
            return
        trade = self.trades.pop(-self.random.randint(1, min(len(self.trades), 25)))
        kind = self.random.choice([MoveKind.GIVE_UP, MoveKind.CORRECTION, MoveKind.CANCELLATION])
        giver, taker, lots, opens = trade.buy_account, trade.sell_account, trade.quantity, False
        if kind is not MoveKind.CANCELLATION:
            giver, lots, opens = (
                (giver, lots, trade.buy_opens) if self.chance(0.5) else (taker, -lots, trade.sell_opens)
            )
            taker = self.random.choice([terms.code for terms in ACCOUNTS if terms.code != giver])
        move = trade.symbol, giver, taker, lots, trade.price, False, opens, trade.trade_id, trade.trading_day
        self.staff(commands.MovePosition, self.next(), kind, *move)

    def offset(self):
        if holding := self.held(lambda each: each.hedged) or self.held():
            lots = self.random.choice([1, 1, holding.hedged + 1, -1])
            self.staff(commands.OffsetPosition, self.next(), holding.account.terms.code, holding.market.symbol, lots)

    def funds(self):
        code, roll = self.random.choice(list(FUNDS)), self.random.random()
        free = risk.standing(self.state, self.state.accounts[code]).free
        amount = max(free // SCALE, 10**5) * self.random.choice([1, 2, 4, 5]) // 4 * SCALE
        if roll < 0.45:
            self.staff(commands.MoveAsset, self.next(), code, "JPY", FUNDS[code] * 400_000 * SCALE)
        elif roll < 0.7:
            self.staff(commands.MoveAsset, self.next(), code, "JPY", -amount)
        elif roll < 0.9:
            self.staff(commands.MoveAsset, self.next(), code, "JGB10", self.random.choice([100, 200, -100]))
        else:
            self.staff(commands.Allot, code, "main", "other", amount // 2)

    def control(self):
        symbol, roll = self.symbol(), self.random.randrange(7)
        scope = self.random.choice([symbol, symbol.partition("-")[0]])
        if roll < 3:
            kind = [commands.SetHalt, commands.SetProprietaryBan, commands.SetSuspension][roll]
            scope = self.random.choice(ACCOUNTS).participant if kind is commands.SetSuspension else scope
            self.staff(kind, scope, True)
            self.undo.append(kind("staff", "why", scope, False))
        elif roll == 3:
            self.staff(commands.SetLimits, scope, self.random.choice([None, SCALE // 10, SCALE, 20 * SCALE]))
        elif roll == 4:
            self.staff(commands.SetBreakerReference, symbol, self.price(symbol, Side.BUY))
        elif roll == 5:
            self.staff(commands.AskClearing, "margin")
            self.staff(self.random.choice([commands.NoteClockMove, commands.NoteMakerChange]))
        else:
            terms = self.random.choice(ACCOUNTS)
            self.send(commands.SetAccounts((replace(terms, max_value=self.random.choice([None, 4 * 10**8 * SCALE])),)))

    def prices(self):
        symbol = self.symbol()
        prices = {symbol: self.price(symbol, Side.BUY, self.random.randint(-40, 40))}
        if self.chance(0.3):
            prices = {f"{symbol[:-1]}{'5' if symbol.count('-') == 2 else symbol[-1]}": 5 * SCALE, self.symbol(): 0}
        self.staff(commands.SetReferences, prices)
        if self.chance(0.5):
            self.underlyings()

    def underlyings(self):
        prices = {
            code: Underlying(price * self.random.randint(985, 1015) // 1000 * SCALE)
            for code, price in UNDERLYINGS.items()
        }
        self.staff(commands.SetUnderlyings, to_datetime(self.time_ms).date(), prices)

    def settle(self):
        """As clearing would: new references, the day's profit in cash, margin calls, and the end of what expired."""
        self.day_ended, state, payments, calls = False, self.state, [], {}
        self.underlyings()
        listed = [market for market in state.markets.values() if market.listed and market.mark and not market.legs]
        references = {
            market.symbol: max(self.price(market.symbol, Side.BUY, self.random.randint(-50, 50)), market.tick)
            // market.tick
            * market.tick
            for market in listed
            if market.used
        }
        for code, account in state.accounts.items():
            now = risk.standing(state, account)
            payments.append(Payment(code, now.profit, now.profit))
            calls[code] = account.terms.margined and now.free + max(now.profit, 0) < 0
        self.send(commands.Settle(tuple(payments), references, calls))
        self.undo += [commands.Settle(calls={code: False}) for code in calls if calls[code] and self.chance(0.4)]
        while self.expired:
            self.close_contract(self.expired.pop(0))

    def close_contract(self, symbol):
        product, market = self.state.products[symbol.partition("-")[0]], self.state.markets.get(symbol)
        if market and not (market.series or market.legs) and market.mark:
            self.send(commands.CloseContract(symbol, market.mark))
        elif product.terms.option and market is None:
            series = [each for each in self.state.markets if each.startswith(f"{symbol}-")]
            kept = {each: {"D": 1, "M": 1} for each in series[:1]}
            code = product.rules.underlying
            self.send(commands.CloseContract(symbol, (UNDERLYINGS | REFERENCES)[code] * SCALE, kept))


def archives():
    return {"format-1-corpus": {f"{name}.jsonl": Run(name).play() for name in RUNS}}
