"""The pure engine with the shipped rulebook, driven in a trader's words. Events come back as short lines."""

from datetime import date, datetime
from decimal import Decimal
from functools import cache

from exchange.engine import commands, events
from exchange.engine.guards import known_market
from exchange.engine.machine import apply
from exchange.engine.rules import Underlying
from exchange.engine.state import State
from exchange.engine.units import to_datetime, to_ms, to_scaled, to_text
from exchange.engine.vocabulary import Condition, Effect, Side
from exchange.rulebook.book import Rulebook
from exchange.rulebook.compiler import compile_rules

GOLD = "GLD-202706"
REFERENCES = {
    "GLD": 20000, "GLDM": 20000, "GLDD": 20000, "SILV": 323, "RSS3": 400, "225": 20010, "225M": 20010,
    "DGOLD": 20000, "JBL": 130, "NVI": 30, "NKDV": 900,
}  # fmt: skip


def scaled(figure):
    return None if figure is None else to_scaled(Decimal(str(figure)))


EXTRAS = {
    "effect": Effect,
    "cancels": str,
    "counterparty": str,
    "stop": scaled,
    "loss_cut": scaled,
    "loss_cut_limit": scaled,
    "trail": scaled,
    "bracket": lambda terms: commands.Bracket(**{name: scaled(figure) for name, figure in terms.items()}),
}


def moment_ms(text, today="2026-08-07"):
    """`09:00`, `08-10T09:00` or a whole date and time."""
    return to_ms(
        datetime.fromisoformat(text if text[4] == "-" else f"2026-{text}" if "T" in text else f"{today}T{text}")
    )


@cache
def shipped_rules(day):
    return compile_rules(Rulebook.shipped(), day)


def brief(event):
    match event:
        case events.Traded():
            kind = "" if event.kind == "continuous" else f" {event.kind}"
            orders = f"{event.buy_client_order_id} {event.sell_client_order_id}"
            return f"trade {orders} {to_text(event.price)} {event.quantity}{kind}"
        case events.Rejected():
            return f"rejected {event.reason}"
        case events.Cancelled() | events.Expired():
            return f"{type(event).__name__.lower()} {event.client_order_id} {event.quantity} {event.cause}"
        case events.OrderEvent():
            return f"{type(event).__name__.lower()} {event.client_order_id}"
        case events.Halted():
            return f"halted {event.symbol} {event.cause}"
    return None


class Trading:
    """Order verbs for anything with a `send`. An order's account is its id's first letter, in capitals."""

    symbol = GOLD

    def order(self, side, key, price, quantity=1, condition=None, *, symbol=None, until=None, **more):
        condition, until = condition and Condition(condition), until and date.fromisoformat(until)
        terms = side, scaled(price), quantity, condition, until
        extra = {name: EXTRAS[name](more.pop(name)) for name in list(more) if name in EXTRAS}
        more["instructions"] = commands.Instructions(**extra) if extra else None
        return self.send(commands.NewOrder(key[0].upper(), key, symbol or self.symbol, *terms, **more))

    def buy(self, *terms, **more):
        return self.order(Side.BUY, *terms, **more)

    def sell(self, *terms, **more):
        return self.order(Side.SELL, *terms, **more)

    def amend(self, key, price=None, quantity=None, stop=None, trail=None):
        levels = {"stop": scaled(stop), "trail": scaled(trail)}
        return self.send(commands.AmendOrder(key[0].upper(), key, scaled(price), quantity, **levels))

    def cancel(self, key):
        return self.send(commands.CancelOrder(key[0].upper(), key))

    def staff(self, kind, *fields, **more):
        return self.send(kind("staff", "a test", *fields, **more))

    def reference(self, scope, price):
        return self.staff(commands.SetReferences, {scope: scaled(price)})

    def underlying(self, code, price):
        return self.staff(
            commands.SetUnderlyings, to_datetime(self.state.now_ms).date(), {code: Underlying(scaled(price))}
        )

    @property
    def market(self):
        return known_market(self.state, self.symbol)

    @property
    def message(self):
        return self.events[-1].message

    def limits(self, symbol=None):
        market = known_market(self.state, symbol or self.symbol)
        return f"{to_text(market.lower)} {to_text(market.upper)}"

    def position(self, account, symbol=None):
        holding = self.state.accounts[account].holdings.get(symbol or self.symbol)
        return holding.position if holding else 0


class Floor(Trading):
    def __init__(self, at="09:00", symbol=GOLD, references=REFERENCES):
        self.state, self.symbol, self.events = State(), symbol, []
        self.time_ms = moment_ms(at)
        self.send(shipped_rules(to_datetime(self.time_ms).date()))
        self.send(commands.SetAccounts(tuple(commands.AccountTerms(code, f"P{code}") for code in "ABCDS")))
        self.staff(commands.SetReferences, {scope: scaled(price) for scope, price in references.items()})

    def send(self, command):
        self.events = apply(self.state, command, self.time_ms)
        return [line for line in map(brief, self.events) if line]

    def at(self, time):
        self.time_ms = moment_ms(time, to_datetime(self.time_ms).date())
        return self.send(commands.Tick())

    def account(self, code, cash=None, **terms):
        """Given `cash`, its margin is checked."""
        terms = commands.AccountTerms(code, terms.pop("participant", f"P{code}"), margined=cash is not None, **terms)
        self.send(commands.SetAccounts((terms,)))
        self.send(commands.Settle((commands.Payment(code, scaled(cash or 0)),)))

    def edit(self, *rows):
        """Send the shipped rulebook with these rows in place of those that share their keys."""
        rulebook = Rulebook.shipped()
        for row in rows:
            rulebook = rulebook.with_row(row)
        return self.send(compile_rules(rulebook, to_datetime(self.time_ms).date()))


def shipped_row(model, *key, **changes):
    row = next(row for row in Rulebook.shipped().all(model) if row.key[: len(key)] == key)
    for name, value in changes.items():
        setattr(row, name, value)
    return row
