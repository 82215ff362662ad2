"""An engine of its own, supplied with rules and accounts as a file's lines need them."""

from collections.abc import Iterator, Sequence

from exchange import entry
from exchange.engine import commands
from exchange.engine.events import Event, Rejected
from exchange.engine.reasons import Reason, Refusal
from exchange.engine.rules import Underlying
from exchange.engine.state import State
from exchange.engine.units import to_datetime
from exchange.rulebook.book import Rulebook, RuleError
from exchange.rulebook.compiler import compile_rules, complete_products
from exchange.rulebook.days import Calendar
from exchange.rulebook.listing import contract
from marketmaker.meter.meter import Meter
from marketmaker.meter.watch import Watch
from zaraba.replay.order_file import Action, Line

BROKER = "(broker)"
"""Takes the other side of stop-loss trades."""
RULES_EVERY_MS = 14 * 86_400_000


class Replay:
    def __init__(self, rulebook: Rulebook, lines: list[Line], watches: Sequence[Watch] = ()) -> None:
        self.rulebook = rulebook
        self.lines = lines
        self.state = State()
        self.calendar = Calendar(rulebook)
        self.meter = Meter(self.state, self.calendar, watches)
        self.waiting: dict[str, Line] = {}
        codes = {line.symbol.partition("-")[0] for line in lines} | {watch.programme.product_id for watch in watches}
        products = complete_products(rulebook)
        underlyings = {product.underlying for product in products if codes & {product.code, product.underlying}}
        self.products = [product for product in products if product.underlying in underlyings]

    def events(self) -> Iterator[Event]:
        rules_due_ms = self.lines[0].time_ms if self.lines else 0
        for line in self.lines:
            while rules_due_ms <= line.time_ms:
                rules = compile_rules(self.rulebook, to_datetime(rules_due_ms).date(), self.products)
                yield from self.meter.apply(rules, rules_due_ms)
                rules_due_ms += RULES_EVERY_MS
            if line.account and not self.state.accounts.keys() >= {line.account, line.counterparty or line.account}:
                codes = filter(None, (BROKER, line.account, line.counterparty))
                accounts = (commands.AccountTerms(code, code, broker_account=BROKER) for code in codes)
                yield from self.meter.apply(commands.SetAccounts(tuple(accounts)), line.time_ms)
            yield from self._run(line)

    def _set_references(self, time_ms: int) -> list[Event]:
        """A reference for a contract that is not listed yet waits until it is."""
        events = self.meter.apply(commands.Tick(), time_ms)
        for symbol, line in list(self.waiting.items()):
            try:
                price = entry.price(line.price, self.state.markets.get(symbol)) or 0
                self._check_symbol(symbol)
            except (Refusal, RuleError) as error:
                raise line.row.error(str(error)) from None
            outcome = self.meter.apply(
                commands.SetReferences("replay", f"line {line.row.line}", {symbol: price}), time_ms
            )
            refusal = outcome[-1] if outcome and isinstance(outcome[-1], Rejected) else None
            if refusal is None:
                events += outcome
                del self.waiting[symbol]
            elif refusal.reason is not Reason.UNKNOWN_SYMBOL:
                raise line.row.error(refusal.message)
        return events

    def _check_symbol(self, symbol: str) -> None:
        if symbol not in self.state.products:
            contract(self.calendar, symbol.partition("/")[0])

    def _run(self, line: Line) -> list[Event]:
        if line.action is Action.REFERENCE:
            self.waiting[line.symbol] = line
        events = self._set_references(line.time_ms) if self.waiting else []
        try:
            return events + self.meter.apply(self._command(line), line.time_ms)
        except Refusal as refusal:
            events += self.meter.apply(commands.Tick(), line.time_ms)
            return [*events, Rejected(line.time_ms, line.account, line.order, refusal.reason, refusal.message)]

    def _check_amendable(self, line: Line) -> None:
        order = self.state.accounts[line.account].orders.get(line.order)
        fixed = (order.request.symbol, order.request.side, order.condition) if order else ()
        if any(
            given and given != own for given, own in zip((line.symbol, line.side, line.condition), fixed, strict=False)
        ):
            raise Refusal(Reason.INVALID_REQUEST, "An amendment cannot change an order's symbol, side or condition")

    def _command(self, line: Line) -> commands.Command:
        market = self.state.markets.get(line.symbol)
        price, extra = (
            entry.price(line.price, market),
            entry.instructions(market, line.effect, line.cancels, *line.levels, line.counterparty),
        )
        quantity = None if line.quantity is None else entry.quantity(line.quantity)
        if line.action is Action.NEW and line.side and quantity is not None:
            return commands.NewOrder(
                line.account, line.order, line.symbol, line.side, price, quantity, line.condition, line.until, "", extra
            )
        if line.action is Action.AMEND:
            self._check_amendable(line)
            return commands.AmendOrder(line.account, line.order, price, quantity, "", extra.stop if extra else None)
        if line.action is Action.CANCEL:
            return commands.CancelOrder(line.account, line.order)
        if line.action is Action.UNDERLYING and price is not None:
            return commands.SetUnderlyings("replay", "", self.state.trading_day, {line.symbol: Underlying(price)})
        return commands.Tick()
