"""For market makers: mass quotes, mass cancels, their protection, and requests for quote."""

from contextlib import suppress

from msgspec.structs import replace

from exchange.engine import guards, orders
from exchange.engine.accounts import Account, Protection
from exchange.engine.book import Order
from exchange.engine.commands import (
    WHOLE_VENUE,
    AmendOrder,
    CancelOrder,
    Instructions,
    MassCancel,
    MassQuote,
    NewOrder,
    Quote,
    RequestQuote,
    SetProtection,
)
from exchange.engine.events import QuoteRejected, QuoteRequested, QuotesPulled
from exchange.engine.execution import cancel, oldest_first
from exchange.engine.reasons import Reason, Refusal
from exchange.engine.state import State
from exchange.engine.units import to_text
from exchange.engine.vocabulary import Cause, Side

AS_QUOTE = Instructions(quote=True)


def _standing(account: Account, symbol: str, side: Side) -> Order | None:
    holding = account.holdings.get(symbol)
    mine = holding.instructed.values() if holding else ()
    return next(
        (order for order in mine if order.request.instructions == AS_QUOTE and order.request.side is side), None
    )


def mass_quote(state: State, command: MassQuote) -> None:
    """Each side replaces the account's last quote on it. A bad side is reported, and the rest go in."""
    account = guards.known_account(state, command.account)
    if account.protection and account.protection.pulled:
        raise Refusal(Reason.QUOTES_PULLED, "Your protection has pulled your quotes. Set it again to go on quoting")
    if command.client_order_id == account.last_mass_quote:
        state.events += [replace(event, time_ms=state.now_ms) for event in account.last_bad_quotes]
        return
    account.last_mass_quote, account.last_bad_quotes = command.client_order_id, []
    for quote in command.quotes:
        offer = _standing(account, quote.symbol, Side.SELL)
        # The side that steps away goes first, so that the new quote never meets the old one.
        rising = offer is not None and (quote.bid or 0) >= (offer.price or 0)
        for side in (Side.SELL, Side.BUY) if rising else (Side.BUY, Side.SELL):
            standing = _standing(account, quote.symbol, side)
            try:
                _replace(state, command, quote, side, standing)
            except Refusal as refusal:
                bad = QuoteRejected(state.now_ms, command.account, quote.symbol, side, refusal.reason, refusal.message)
                state.events.append(bad)
                account.last_bad_quotes.append(bad)
                # The price that the maker meant to leave must not stay.
                if standing and standing.level:
                    with suppress(Refusal):
                        orders.cancel(
                            state, CancelOrder(command.account, standing.request.client_order_id, command.user)
                        )


def _replace(state: State, command: MassQuote, quote: Quote, side: Side, standing: Order | None) -> None:
    price, lots = (quote.bid, quote.bid_quantity) if side is Side.BUY else (quote.ask, quote.ask_quantity)
    key = standing.request.client_order_id if standing else f"!q{state.last_order_id + 1}"
    if quote.bid is not None and quote.ask is not None and quote.bid >= quote.ask:
        raise Refusal(Reason.INVALID_PRICE, f"The bid {to_text(quote.bid)} is not below the offer {to_text(quote.ask)}")
    if price is None or not lots:
        if standing:
            orders.cancel(state, CancelOrder(command.account, key, command.user))
    elif standing is None:
        try:
            orders.enter(
                state,
                NewOrder(command.account, key, quote.symbol, side, price, lots, None, None, command.user, AS_QUOTE),
            )
        finally:
            state.accounts[command.account].refused.pop(key, None)
    elif (price, lots) != (standing.price, standing.remaining):
        orders.amend(state, AmendOrder(command.account, key, price, standing.filled + lots, command.user))


def mass_cancel(state: State, command: MassCancel) -> None:
    """Orders inside a no-cancel period stay."""
    scope, products = command.scope, state.products.values()
    if scope != WHOLE_VENUE and not any(
        scope in (each.rules.code, each.rules.venue, *each.chains) for each in products
    ):
        guards.known_market(state, scope)
    for order in oldest_first(guards.known_account(state, command.account).open_orders()):
        if scope in order.holding.market.scopes and command.side in (None, order.request.side):
            with suppress(Refusal):
                orders.cancel(state, CancelOrder(command.account, order.request.client_order_id, command.user))


def set_protection(state: State, command: SetProtection) -> None:
    account = guards.known_account(state, command.account)
    account.protection = Protection(command.quantity, command.window_ms) if command.quantity else None


def pull(state: State) -> None:
    """It runs once the order that crossed the threshold has finished, so that a FOK stays whole."""
    while state.pulling:
        account = state.accounts[state.pulling.pop(0)]
        state.events.append(QuotesPulled(state.now_ms, account.terms.code))
        working = (order for holding in account.holdings.values() for order in holding.instructed.values())
        for order in oldest_first(order for order in working if order.request.instructions == AS_QUOTE):
            cancel(state, order, Cause.PROTECTION)


def request_quote(state: State, command: RequestQuote) -> None:
    account, market = guards.known_account(state, command.account), guards.listed_market(state, command.symbol)
    if not market.matching:
        guards.takes_orders(market)
    guards.not_barred(state, account, market)
    guards.size(account, market, 0, command.quantity)
    state.events.append(QuoteRequested(state.now_ms, market.product.rules.code, market.symbol, command.quantity))
