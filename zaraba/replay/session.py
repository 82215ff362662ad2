"""An engine of its own, supplied with rules and accounts as a file's lines need them."""

from collections.abc import Iterator

from exchange import entry
from exchange.engine import commands
from exchange.engine.events import Event, Rejected
from exchange.engine.machine import apply
from exchange.engine.reasons import Refusal
from exchange.engine.state import State
from exchange.engine.units import to_datetime
from exchange.rulebook.book import Rulebook
from exchange.rulebook.compiler import compile_rules, complete_products
from zaraba.replay.order_file import Action, Line

BROKER = "(broker)"
"""Takes the other side of stop-loss trades."""
RULES_EVERY_MS = 14 * 86_400_000


class Replay:
    def __init__(self, rulebook: Rulebook, lines: list[Line]) -> None:
        self.rulebook = rulebook
        self.lines = lines
        self.state = State()
        codes = {line.symbol.partition("-")[0] for line in lines}
        products = complete_products(rulebook)
        underlyings = {product.underlying for product in products if product.code in codes}
        self.products = [product for product in products if product.underlying in underlyings]

    def events(self) -> Iterator[Event]:
        rules_due_ms = self.lines[0].time_ms if self.lines else 0
        for line in self.lines:
            while rules_due_ms <= line.time_ms:
                rules = compile_rules(self.rulebook, to_datetime(rules_due_ms).date(), self.products)
                yield from apply(self.state, rules, rules_due_ms)
                rules_due_ms += RULES_EVERY_MS
            if line.account and line.account not in self.state.accounts:
                accounts = (commands.AccountTerms(code, code, broker_account=BROKER) for code in (BROKER, line.account))
                yield from apply(self.state, commands.SetAccounts(tuple(accounts)), line.time_ms)
            yield from self._run(line)

    def _run(self, line: Line) -> list[Event]:
        try:
            events = apply(self.state, self._command(line), line.time_ms)
        except Refusal as refusal:
            events = apply(self.state, commands.Tick(), line.time_ms)
            events.append(Rejected(line.time_ms, line.account, line.order, refusal.reason, refusal.message))
        if line.action is Action.REFERENCE and events and isinstance(events[-1], Rejected):
            raise line.row.error(events[-1].message)
        return events

    def _command(self, line: Line) -> commands.Command:
        market = self.state.markets.get(line.symbol)
        price, extra = (
            entry.price(line.price, market),
            entry.instructions(market, line.effect, line.cancels, *line.levels),
        )
        quantity = None if line.quantity is None else entry.quantity(line.quantity)
        if line.action is Action.NEW and line.side and quantity is not None:
            return commands.NewOrder(
                line.account, line.order, line.symbol, line.side, price, quantity, line.condition, line.until, "", extra
            )
        if line.action is Action.AMEND:
            return commands.AmendOrder(line.account, line.order, price, quantity, "", extra.stop if extra else None)
        if line.action is Action.CANCEL:
            return commands.CancelOrder(line.account, line.order)
        if line.action is Action.REFERENCE and price is not None:
            return commands.SetReferences("replay", f"line {line.row.line}", {line.symbol: price})
        return commands.Tick()
