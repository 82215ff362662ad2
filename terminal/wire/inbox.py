"""What waits for an account's answer: J-NET reports that name its participant, and requests for quote."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

from typing_extensions import TypedDict

from exchange.engine import guards
from exchange.engine.book import Order
from exchange.engine.margin.valuation import worth
from exchange.engine.markets import Market
from exchange.engine.reasons import Refusal
from exchange.engine.state import State
from exchange.engine.units import to_iso, to_text
from exchange.journal.switchboard import Switchboard
from terminal.wire.orders import price_text

MOST_LISTED = 200


class ReportOut(TypedDict):
    """`side` is yours. An order with these `symbol`, `side`, `price`, `quantity` and `counterparty` makes the trade."""

    id: str
    time: str
    symbol: str
    side: str
    price: str | None
    quantity: int
    counterparty: str


class QuoteRequestOut(TypedDict):
    """`bid` and `ask` are a quote to start from: the book's best prices, or else the ticks around the value."""

    id: str
    time: str
    ends_at: str
    symbol: str
    quantity: int
    bid: str
    ask: str


class InboxOut(TypedDict):
    account: str
    reports: list[ReportOut]
    requests: list[QuoteRequestOut]


class Waiting:
    """All that waits in the venue at one moment, gathered once for any number of inboxes."""

    def __init__(self, board: Switchboard) -> None:
        self.board = board
        self._reports: dict[str | None, list[Order]] = defaultdict(list)
        for product in board.products.values():
            for market in product.markets:
                for order in market.reports.values():
                    if order.request.instructions:
                        self._reports[order.request.instructions.counterparty].append(order)

    def inbox(self, code: str, makes_markets_in: frozenset[str]) -> InboxOut:
        """Oldest first."""
        account = self.board.main.state.accounts.get(code)
        named = self._reports.get(account.terms.participant, []) if account else []
        reports = sorted((each for each in named if each.request.account != code), key=lambda each: each.time_ms)
        requests = islice(self._requests(code, makes_markets_in), MOST_LISTED) if makes_markets_in else ()
        return {
            "account": code,
            "reports": [_report_out(order) for order in reports[:MOST_LISTED]],
            "requests": sorted(requests, key=lambda each: each["time"]),
        }

    def _requests(self, code: str, products: frozenset[str]) -> Iterator[QuoteRequestOut]:
        for gateway in self.board:
            state, now_ms = gateway.state, gateway.now_ms()
            for symbol, requests in state.quote_requests.items():
                unanswered = [each for each in requests if each.ends_ms > now_ms and code not in each.answered_by]
                if not unanswered or symbol.partition("-")[0] not in products:
                    continue
                try:
                    market = guards.listed_market(state, symbol)
                    if not market.matching:
                        guards.takes_orders(market)
                except Refusal:
                    continue
                bid, ask = starting_quote(state, market)
                for request in unanswered:
                    yield {
                        "id": f"rfq-{symbol}-{request.quantity}-{request.time_ms}",
                        "time": to_iso(request.time_ms),
                        "ends_at": to_iso(request.ends_ms),
                        "symbol": symbol,
                        "quantity": request.quantity,
                        "bid": to_text(bid),
                        "ask": to_text(ask),
                    }


def _report_out(order: Order) -> ReportOut:
    """The reporter's account, user and own id stay private."""
    return {
        "id": f"report-{order.id}",
        "time": to_iso(order.time_ms),
        "symbol": order.request.symbol,
        "side": order.side.opposite.side,
        "price": price_text(order.price),
        "quantity": order.quantity,
        "counterparty": order.holding.account.terms.participant,
    }


def starting_quote(state: State, market: Market) -> tuple[int, int]:
    """In continuous trading it joins the book and crosses nothing, unless a price limit leaves no room."""
    low, high = worth(state, market)
    best_bid, best_ask = market.best_prices
    bid = market.floor(low - 1) if best_bid is None else best_bid
    ask = market.ceiling(high + 1) if best_ask is None else best_ask
    if best_bid is None:
        bid = min(bid, market.floor(ask - 1))
    bid = max(min(bid, market.floor(market.upper - 1)), market.lower)
    return bid, max(min(ask, market.upper), market.ceiling(bid + 1))
