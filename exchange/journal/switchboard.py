"""A whole venue as one process sees it: a gateway to each partition, and the way of a command to the right ones."""

import asyncio
from collections.abc import Iterator, Sequence

from exchange.engine import guards, offers
from exchange.engine.accounts import Account
from exchange.engine.book import Order
from exchange.engine.commands import WHOLE_VENUE, AmendOrder, CancelOrder, Command, NewOrder
from exchange.engine.events import Event, Rejected
from exchange.engine.markets import Market, Product
from exchange.engine.reasons import Reason
from exchange.journal.gateway import Answer, Gateway
from exchange.journal.layout import MAIN, split
from exchange.journal.streams import Journal


class Switchboard:
    def __init__(self, journals: Sequence[Journal]) -> None:
        self.gateways = {journal.partition: Gateway(journal) for journal in journals}
        self.main = self.gateways[MAIN]
        self.started = asyncio.Event()
        self._alone = len(journals) == 1

    def __iter__(self) -> Iterator[Gateway]:
        return iter(self.gateways.values())

    async def run(self) -> None:
        async def start() -> None:
            for gateway in self:
                await gateway.started.wait()
            self.started.set()

        await asyncio.gather(start(), *(gateway.run() for gateway in self))

    @property
    def ready(self) -> bool:
        return self.started.is_set() and all(gateway.ready for gateway in self)

    @property
    def products(self) -> dict[str, Product]:
        return {code: product for gateway in self for code, product in gateway.state.products.items()}

    @property
    def offered(self) -> dict[str, Product]:
        """The products that traders are shown."""
        return {
            code: product
            for gateway in self
            for code, product in gateway.state.products.items()
            if offers.has_offer(gateway.state, product)
        }

    def offered_markets(self, product: Product) -> list[Market]:
        return offers.offered_markets(self.gateway_of(product.rules.code).state, product)

    def offered_outrights(self, product: Product) -> list[Market]:
        state = self.gateway_of(product.rules.code).state
        return [market for market in product.outrights if offers.is_offered(state, market)]

    def gateway_of(self, symbol: str) -> Gateway:
        """That of `main` for a product that no partition has."""
        if self._alone:
            return self.main
        code = symbol.partition("-")[0]
        return next((gateway for gateway in self if code in gateway.state.products), self.main)

    def market(self, symbol: str) -> Market:
        return guards.known_market(self.gateway_of(symbol).state, symbol)

    def accounts(self, code: str) -> dict[Gateway, Account]:
        """Each partition keeps its own orders, positions and share of the cash."""
        return {gateway: gateway.state.accounts[code] for gateway in self if code in gateway.state.accounts}

    def order(self, code: str, client_order_id: str) -> Order | None:
        for gateway in self.gateways.values():
            account = gateway.state.accounts.get(code)
            if account and (order := account.orders.get(client_order_id)):
                return order
        return None

    async def caught_up(self) -> None:
        """Wait until this process has seen all that another may have acknowledged."""
        for gateway in self:
            await gateway.caught_up()

    async def recorded(self, reader: str = "recorder", within_s: float = 2.0) -> bool:
        return all([await gateway.recorded(reader, within_s) for gateway in self])

    def submit(self, command: Command, answer: Answer, note: str = "") -> None:
        """A command that concerns several partitions is answered when all have, with the events of all."""
        if self._alone:
            self.main.submit(command, answer, note)
            return
        parts, answers = self._parts(command), []
        for name in parts:
            self.gateways[name].check_room(command)

        def collect(events: list[Event] | None) -> None:
            answers.append(events)
            if len(answers) == len(parts):
                answer(None if None in answers else _merged([each for each in answers if each]))

        for name, part in parts.items():
            self.gateways[name].submit(part, collect, note)

    async def ask(self, command: Command) -> list[Event] | None:
        future: asyncio.Future[list[Event] | None] = asyncio.get_running_loop().create_future()
        self.submit(command, lambda events: None if future.done() else future.set_result(events))
        return await future

    def _parts(self, command: Command) -> dict[str, Command]:
        if not isinstance(command, NewOrder | AmendOrder | CancelOrder):
            return split(command, self._homes)
        known = self.order(command.account, command.client_order_id)
        if known is not None:
            # A new order under a used id goes where the id is, and is refused there as a duplicate.
            return {self.gateway_of(known.request.symbol).journal.partition: command}
        if isinstance(command, NewOrder):
            return {self.gateway_of(command.symbol).journal.partition: command}
        # The order may be on its way to any of them.
        return dict.fromkeys(self.gateways, command)

    def _homes(self, scope: str) -> list[str]:
        wanted = scope.partition("-")[0]
        return [
            name
            for name, gateway in self.gateways.items()
            if scope == WHOLE_VENUE
            or wanted in gateway.state.products
            or any(product.rules.venue == scope for product in gateway.state.products.values())
        ]


def _merged(answers: list[list[Event]]) -> list[Event]:
    """A refusal goes last, where a caller looks for it. "No such order" counts only if every partition says so."""

    def reason(events: list[Event]) -> Reason | None:
        return events[-1].reason if isinstance(events[-1], Rejected) else None

    found = [events for events in answers if reason(events) is not Reason.UNKNOWN_ORDER] or answers[:1]
    return [event for events in sorted(found, key=lambda events: reason(events) is not None) for event in events]
