"""Requests that concern many orders at once, or none: mass quotes and cancels, protection, and requests for quote."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field
from typing_extensions import TypedDict

from exchange import entry
from exchange.engine import commands
from exchange.engine.events import Cancelled, Event, QuoteRejected
from exchange.engine.reasons import Refusal
from exchange.engine.units import MAX_QUANTITY
from exchange.engine.vocabulary import Side
from exchange.journal.switchboard import Switchboard
from terminal.access import Identity
from terminal.refusals import Malformed
from terminal.wire.refusals import RefusalOut, refusal_out
from terminal.wire.requests import WHOLE, ClientOrderId, Figure, Name, Request

MAX_QUOTES = 500
Lots = Annotated[int, Field(ge=0, le=MAX_QUANTITY), WHOLE]


class Quote(BaseModel):
    """A side with no price or no quantity is withdrawn."""

    model_config = ConfigDict(extra="forbid")

    symbol: Name
    bid: Figure | None = None
    bid_quantity: Lots = 0
    ask: Figure | None = None
    ask_quantity: Lots = 0


class BadQuoteOut(RefusalOut):
    symbol: str
    side: Side | None


class QuotedOut(TypedDict):
    rejected: list[BadQuoteOut]


class CancelledOut(TypedDict):
    cancelled: int


class AskedOut(TypedDict):
    """`makers` counts the other accounts that get the request. It is null while the database is away."""

    makers: int | None


class NothingOut(TypedDict):
    pass


class BulkRequest(Request):
    client_order_id: ClientOrderId = "-"

    def answer(self, events: list[Event]) -> Mapping[str, Any]:
        return {}


class MassQuote(BulkRequest):
    client_order_id: ClientOrderId = Field(description="Sent twice running, a mass quote takes effect once.")
    quotes: list[Quote] = Field(max_length=MAX_QUOTES)
    _unreadable: list[dict[str, Any]] = []

    def command(self, who: Identity, board: Switchboard) -> commands.MassQuote:
        quotes, first = [], {each.symbol: each for each in reversed(self.quotes)}
        for each in self.quotes:
            # A second quote in a contract would withdraw the first, even one that gave only the other side.
            if first[each.symbol] is not each and first[each.symbol] != each:
                raise Malformed.GIVEN_TWICE(field=each.symbol)
            try:
                market = board.gateway_of(each.symbol).state.markets.get(each.symbol)
                bid, ask = (entry.price(price, market) for price in (each.bid, each.ask))
            except Refusal as refusal:
                self._unreadable.append({"symbol": each.symbol, "side": None, **refusal_out(refusal)})
                bid = ask = None
            quotes.append(commands.Quote(each.symbol, bid, each.bid_quantity, ask, each.ask_quantity))
        return commands.MassQuote(
            who.ordering_account(self.account), entry.client_order_id(self.client_order_id), tuple(quotes), who.username
        )

    def answer(self, events: list[Event]) -> Mapping[str, Any]:
        bad = [event for event in events if isinstance(event, QuoteRejected)]
        return {"rejected": self._unreadable + [_bad_quote_out(each) for each in bad]}


def _bad_quote_out(event: QuoteRejected) -> dict[str, Any]:
    refusal = Refusal(event.reason, event.message, code=event.code, figures=event.figures)
    return {"symbol": event.symbol, "side": event.side, **refusal_out(refusal)}


class MassCancel(BulkRequest):
    scope: Name = Field(commands.WHOLE_VENUE, description="A symbol, a month of options or a product. All if left out.")
    side: Side | None = None

    def command(self, who: Identity, board: Switchboard) -> commands.MassCancel:
        return commands.MassCancel(who.account(self.account), "", self.scope, self.side, who.username)

    def answer(self, events: list[Event]) -> Mapping[str, Any]:
        return {"cancelled": sum(isinstance(event, Cancelled) for event in events)}


class Protect(BulkRequest):
    quantity: Lots = Field(description="Zero turns protection off.")
    window_ms: Annotated[int, Field(ge=1, le=60_000), WHOLE] = 1000

    def command(self, who: Identity, board: Switchboard) -> commands.SetProtection:
        return commands.SetProtection(who.account(self.account), "", self.quantity, self.window_ms)


class AskForQuote(BulkRequest):
    symbol: Name
    quantity: Lots

    def command(self, who: Identity, board: Switchboard) -> commands.RequestQuote:
        return commands.RequestQuote(who.account(self.account), "", self.symbol, self.quantity)


AnyBulkRequest = MassQuote | MassCancel | Protect | AskForQuote
