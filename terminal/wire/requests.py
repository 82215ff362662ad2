"""Requests, and the commands that they become."""

import unicodedata
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints

from exchange import entry
from exchange.engine.commands import AmendOrder, Bracket, CancelOrder, NewOrder
from exchange.engine.markets import Market
from exchange.engine.reasons import Refusal
from exchange.engine.vocabulary import Condition, Effect, Side
from exchange.files import cells
from exchange.journal.switchboard import Switchboard
from terminal.access import Identity
from terminal.refusals import BadField, Malformed
from terminal.wire.reading import MAX_MESSAGE_BYTES as MAX_MESSAGE_BYTES
from terminal.wire.reading import field_refusal, out_of_bounds
from terminal.wire.reading import read_json as read_json

LONGEST_WORD = 48
_TOO_LONG = 10**cells.LONGEST_FIGURE
_OUT_OF_BOUNDS = "out of bounds"


def explain(errors: list[Any]) -> Refusal:
    """The first of pydantic's errors, as a refusal."""
    error = errors[0]
    field = next((str(part)[:40] for part in reversed(error["loc"]) if isinstance(part, str)), "the request")
    text = error["msg"].removeprefix("Value error, ")
    if text == _OUT_OF_BOUNDS:
        sentence = out_of_bounds(field)
    elif error["type"] == "missing":
        sentence = BadField.FIELD_MISSING(field=field)
    elif error["type"] == "extra_forbidden":
        sentence = BadField.FIELD_UNKNOWN(field=field)
    else:
        sentence = BadField.FIELD_INVALID(field=field, problem=text[:1].lower() + text[1:200])
    return field_refusal(field, sentence)


_number = lru_cache(maxsize=1024)(cells.number)


def _bounded(value: Any) -> Any:
    kind = type(value)
    if kind is bool:
        raise ValueError("true and false are not numbers")
    if (kind is int and not -_TOO_LONG < value < _TOO_LONG) or (kind is str and len(value) > cells.LONGEST_FIGURE):
        raise ValueError(_OUT_OF_BOUNDS)
    return value


def _figure(value: Any) -> Any:
    return _number(value) if type(value) is str and len(value) <= cells.LONGEST_FIGURE else _bounded(value)


def _word(value: Any, *, upper: bool) -> Any:
    """Folding a long run of accents takes the square of its length."""
    if not isinstance(value, str) or len(value) > LONGEST_WORD:
        return value
    word = unicodedata.normalize("NFKC", value).strip()
    return word.upper() if upper else word.lower()


Figure = Annotated[Decimal, BeforeValidator(_figure)]
WHOLE = BeforeValidator(_bounded)
"""For an int. Pydantic alone takes `true` as 1."""
Name = Annotated[str, StringConstraints(min_length=1, max_length=48)]
ClientOrderId = Annotated[str, Field(json_schema_extra={"pattern": entry.ID_PATTERN, "maxLength": entry.MAX_ID_LENGTH})]


class Request(BaseModel):
    """A misspelt field is refused: ignoring `prise` would turn a limit order into a market order."""

    model_config = ConfigDict(extra="forbid")

    account: Name | None = Field(None, description="One of your accounts. The first by code if left out.")


class Exits(BaseModel):
    """The exits `ID!target` and `ID!stop` work for the lots that the order fills. Give either or both."""

    model_config = ConfigDict(extra="forbid")

    target_price: Figure | None = None
    target_offset: Figure | None = Field(None, description="In place of target_price: a distance from the fill.")
    stop_price: Figure | None = None
    stop_offset: Figure | None = Field(None, description="In place of stop_price: a distance from the fill.")
    trail_by: Figure | None = Field(None, description="The stop trails by this distance. Alone, it is the offset too.")

    def terms(self, market: Market | None) -> Bracket:
        figures = self.target_price, self.target_offset, self.stop_price, self.stop_offset, self.trail_by
        if (terms := entry.bracket(market, *figures)) is None:
            raise Malformed.EMPTY_BRACKET()
        return terms


class New(Request):
    client_order_id: ClientOrderId
    symbol: Name
    side: Annotated[Side, BeforeValidator(lambda value: _word(value, upper=False))]
    price: Figure | None = Field(None, description="Left out for a market order.")
    quantity: Figure
    condition: Annotated[Condition, BeforeValidator(lambda value: _word(value, upper=True))] | None = None
    until: date | None = Field(None, description="The last day of a GTD order.")
    effect: Effect | None = Field(None, description="Left out, the order closes what it can and opens the rest.")
    stop_price: Figure | None = Field(None, description="The venue holds the order until this price trades.")
    cancels: ClientOrderId | None = Field(None, description="The other order of a one-cancels-other pair.")
    loss_cut: Figure | None = Field(None, description="With loss_cut_limit, makes a loss-cut contract.")
    loss_cut_limit: Figure | None = None
    counterparty: Name | None = Field(None, description="A participant's code, in any case, makes it a J-NET report.")
    trail_by: Figure | None = Field(None, description="Makes a stop that follows the best trade at this distance.")
    bracket: Exits | None = None

    def command(self, who: Identity, board: Switchboard) -> NewOrder:
        state = board.gateway_of(self.symbol).state
        market, cancels = state.markets.get(self.symbol), self.cancels and entry.client_order_id(self.cancels)
        counterparty = self.counterparty and entry.participant(self.counterparty, state)
        return NewOrder(
            who.ordering_account(self.account),
            entry.client_order_id(self.client_order_id),
            self.symbol,
            self.side,
            entry.price(self.price, market),
            entry.quantity(self.quantity),
            self.condition,
            self.until,
            who.username,
            entry.instructions(
                market,
                self.effect,
                cancels,
                self.stop_price,
                self.loss_cut,
                self.loss_cut_limit,
                counterparty,
                self.trail_by,
                self.bracket.terms(market) if self.bracket else None,
            ),
        )


class Changes(Request):
    price: Figure | None = None
    quantity: Figure | None = Field(None, description="The new total, filled part included.")
    stop_price: Figure | None = None
    trail_by: Figure | None = Field(None, description="A waiting stop trails by this distance from now on.")


class Amend(Changes):
    client_order_id: ClientOrderId

    def command(self, who: Identity, board: Switchboard) -> AmendOrder:
        if self.price is None and self.quantity is None and self.stop_price is None and self.trail_by is None:
            raise Malformed.EMPTY_AMENDMENT()
        code, key = who.ordering_account(self.account), entry.known_order_id(self.client_order_id)
        order = board.order(code, key)
        market = order.holding.market if order else None
        price, stop = entry.price(self.price, market), entry.price(self.stop_price, market)
        quantity = None if self.quantity is None else entry.quantity(self.quantity)
        return AmendOrder(code, key, price, quantity, who.username, stop, entry.price(self.trail_by, market))


class Cancel(Request):
    client_order_id: ClientOrderId

    def command(self, who: Identity, board: Switchboard) -> CancelOrder:
        return CancelOrder(who.account(self.account), entry.known_order_id(self.client_order_id), who.username)


OrderRequest = New | Amend | Cancel
