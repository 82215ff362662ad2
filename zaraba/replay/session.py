"""An engine of its own, supplied with rules and accounts as a file's lines need them."""

from collections.abc import Iterable, Iterator, Sequence

from exchange import entry
from exchange.engine import commands
from exchange.engine.brackets import names
from exchange.engine.events import Event, Rejected
from exchange.engine.reasons import Reason, Refusal
from exchange.engine.refusals import Why
from exchange.engine.rules import Underlying
from exchange.engine.state import State
from exchange.engine.units import to_datetime
from exchange.engine.vocabulary import Status
from exchange.files.remarks import remark
from exchange.refusals import Unreadable
from exchange.rulebook.book import Rulebook, RuleError
from exchange.rulebook.compiler import compile_rules, complete_products
from exchange.rulebook.days import Calendar
from exchange.rulebook.listing import contract
from marketmaker.meter.meter import Meter
from marketmaker.meter.watch import Watch
from zaraba.replay import restated
from zaraba.replay.order_file import Action, Line
from zaraba.replay.survey import Survey

BROKER = "(broker)"
"""Takes the other side of stop-loss trades."""
RULES_EVERY_MS = 14 * 86_400_000
FORGET_EVERY_ROWS = 100_000


class Replay:
    """Given a survey of its lines, it reads them once, and forgets each closed order that no later one names."""

    def __init__(
        self, rulebook: Rulebook, lines: Iterable[Line], watches: Sequence[Watch] = (), survey: Survey | None = None
    ) -> None:
        self.rulebook = rulebook
        self.lines = lines if survey else list(lines)
        self.survey = survey
        self.state = State()
        self.calendar = Calendar(rulebook)
        self.meter = Meter(self.state, self.calendar, watches)
        self.waiting: dict[str, Line] = {}
        self._first_ids: dict[tuple[str, str], str] = {}
        """By account and an amend's own id, which later rows may call its order by."""
        self._accounts = survey.accounts if survey else {line.account for line in self.lines}
        self._spellings: dict[str, str] = {}
        codes = survey.codes if survey else {line.symbol.partition("-")[0] for line in self.lines}
        codes = codes | {watch.programme.product_id for watch in watches}
        products = complete_products(rulebook)
        underlyings = {product.underlying for product in products if codes & {product.code, product.underlying}}
        self.products = [product for product in products if product.underlying in underlyings]

    def events(self) -> Iterator[Event]:
        rules_due_ms = None
        for count, line in enumerate(self.lines, 1):
            if rules_due_ms is None:
                rules_due_ms = line.time_ms
            if line.counterparty and line.counterparty not in self._accounts:
                line = line._replace(counterparty=self._account_like(line.counterparty))
            while rules_due_ms <= line.time_ms:
                rules = compile_rules(self.rulebook, to_datetime(rules_due_ms).date(), self.products)
                yield from self.meter.apply(rules, rules_due_ms)
                rules_due_ms += RULES_EVERY_MS
            if line.account and not self.state.accounts.keys() >= {line.account, line.counterparty or line.account}:
                codes = filter(None, (BROKER, line.account, line.counterparty))
                accounts = (commands.AccountTerms(code, code, broker_account=BROKER) for code in codes)
                yield from self.meter.apply(commands.SetAccounts(tuple(accounts)), line.time_ms)
            yield from self._run(line)
            if self.survey and not count % FORGET_EVERY_ROWS:
                self._forget(self.survey, count)

    def _account_like(self, counterparty: str) -> str:
        """A counterparty's code ignores case."""
        self._spellings = self._spellings or {code.casefold(): code for code in sorted(self._accounts, reverse=True)}
        return self._spellings.get(counterparty.casefold(), counterparty)

    def _forget(self, survey: Survey, rows_run: int) -> None:
        self._first_ids = {name: first for name, first in self._first_ids.items() if survey.may_name(*name, rows_run)}
        renamed = {(code, first) for (code, _), first in self._first_ids.items()}
        for code, account in self.state.accounts.items():
            for key in [key for key, order in account.orders.items() if order.status is not Status.OPEN]:
                if not survey.may_name(code, key, rows_run) and (code, key) not in renamed:
                    account.forget_order(key)
            for key in [key for key in account.refused if not survey.may_name(code, key, rows_run)]:
                del account.refused[key]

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
            if "/" in line.symbol:
                remark(str(line.row.error("a spread takes its reference from its legs, so this one was not used")))
        events = self._set_references(line.time_ms) if self.waiting else []
        if line.action is Action.UNDERLYING:
            self._check_underlying(line)
        try:
            events += self.meter.apply(self._command(line), line.time_ms)
        except Refusal as refusal:
            events += self.meter.apply(commands.Tick(), line.time_ms)
            return [*events, Rejected(line.time_ms, line.account, line.order, refusal.reason, refusal.message)]
        if line.action is Action.AMEND and line.original_order and not any(type(each) is Rejected for each in events):
            self._first_ids[line.account, line.order] = self._first_id(line.account, line.original_order)
        return events

    def _check_underlying(self, line: Line) -> None:
        if all(product.underlying != line.symbol for product in self.products):
            raise line.row.error(f"{line.symbol} is not the underlying of any product")
        if line.price is not None and line.price <= 0:
            raise line.row.error(f"{line.price} cannot be the price of {line.symbol}")

    def _first_id(self, account: str, key: str) -> str:
        first = self._first_ids.get((account, key))
        orders = self.state.accounts[account].orders
        return first if first and first in orders and key not in orders else key

    def _order_to_change(self, line: Line) -> str:
        key = self._first_id(line.account, line.original_order or line.order)
        orders = self.state.accounts[line.account].orders
        if line.action is Action.AMEND and (own := self._first_id(line.account, line.order)) != key and own in orders:
            raise Why.ID_TAKEN(order=line.order)
        if key in orders and orders[key].status is Status.OPEN:
            restated.check(line, orders[key])
        elif awaited := names.awaited_entry(self.state.accounts[line.account], key):
            restated.check_awaited(line, awaited)
        return key

    def _command(self, line: Line) -> commands.Command:
        if line.action is Action.CANCEL:
            return commands.CancelOrder(line.account, self._order_to_change(line))
        market = self.state.markets.get(line.symbol)
        price = entry.price(line.price, market)
        quantity = None if line.quantity is None else entry.quantity(line.quantity)
        if line.action is Action.NEW and line.side and quantity is not None:
            if self._first_ids and self._first_id(line.account, line.order) != line.order:
                raise Why.ID_TAKEN(order=line.order)
            if "!" in line.order and names.entry_id(line.order):
                raise Unreadable.BAD_ORDER_ID(most=entry.MAX_ID_LENGTH)
            other = line.cancels and self._first_id(line.account, line.cancels)
            exits = entry.bracket(market, *line.bracket) if line.bracket else None
            extra = entry.instructions(
                market, line.effect, other, *line.levels, line.counterparty, line.trail_by, exits
            )
            return commands.NewOrder(
                line.account, line.order, line.symbol, line.side, price, quantity, line.condition, line.until, "", extra
            )
        if line.action is Action.AMEND:
            stop, trail = entry.price(line.levels[0], market), entry.price(line.trail_by, market)
            return commands.AmendOrder(line.account, self._order_to_change(line), price, quantity, "", stop, trail)
        if line.action is Action.UNDERLYING and price is not None:
            return commands.SetUnderlyings("replay", "", self.state.trading_day, {line.symbol: Underlying(price)})
        return commands.Tick()
