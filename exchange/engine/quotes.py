"""For market makers: mass quotes, mass cancels, their protection, and requests for quote."""

from msgspec.structs import replace

from exchange.engine import guards, orders, quote_requests, verdicts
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
from exchange.engine.reasons import Refusal
from exchange.engine.refusals import Why
from exchange.engine.state import State
from exchange.engine.units import to_text
from exchange.engine.vocabulary import Cause, Side

AS_QUOTE = Instructions(quote=True)
_BUY, _SELL = Side.BUY, Side.SELL


def _standing(account: Account, symbol: str, side: Side) -> Order | None:
    holding = account.holdings.get(symbol)
    for order in holding.instructed.values() if holding else ():
        request = order.request
        if request.side is side and request.instructions is not None and request.instructions.quote:
            return order
    return None


def mass_quote(state: State, command: MassQuote) -> None:
    """Each side replaces the account's last quote on it. A bad side is reported, and the rest go in."""
    account = guards.known_account(state, command.account)
    if state.deciding and account.protection and account.protection.pulled:
        raise Why.QUOTES_PULLED()
    if command.client_order_id == account.last_mass_quote:
        state.events += [replace(event, time_ms=state.now_ms) for event in account.last_bad_quotes]
        return
    account.last_mass_quote, account.last_bad_quotes = command.client_order_id, []
    for quote in command.quotes:
        offer = _standing(account, quote.symbol, _SELL)
        # The side that steps away goes first, so that the new quote never meets the old one.
        rising = offer is not None and (quote.bid or 0) >= (offer.price or 0)
        for side in (_SELL, _BUY) if rising else (_BUY, _SELL):
            standing = _standing(account, quote.symbol, side)
            if bad := _quote_side(state, command, quote, side, standing):
                state.events.append(bad)
                account.last_bad_quotes.append(bad)
                # The price that the maker meant to leave must not stay.
                if standing and standing.level:
                    _cancel_if_allowed(state, standing, command.user)
        if quote.symbol in state.quote_requests and _is_answer(account, quote):
            quote_requests.answer(state.quote_requests, quote.symbol, command.account, state.now_ms)


def _is_answer(account: Account, quote: Quote) -> bool:
    """To a request for quote: it has two sides, and neither was refused."""
    two_sided = quote.bid is not None and quote.ask is not None and quote.bid_quantity > 0 and quote.ask_quantity > 0
    return two_sided and not any(bad.symbol == quote.symbol for bad in account.last_bad_quotes)


def _quote_side(
    state: State, command: MassQuote, quote: Quote, side: Side, standing: Order | None
) -> QuoteRejected | None:
    """Each side has a verdict of its own. One that is not refused, and changes anything, causes an event."""
    price, lots = (quote.bid, quote.bid_quantity) if side is _BUY else (quote.ask, quote.ask_quantity)
    wanted = (price, lots) if price is not None and lots else None
    crossed = quote.bid is not None and quote.ask is not None and quote.bid >= quote.ask
    if wanted == (standing and (standing.price, standing.remaining)) and not crossed:
        return None
    if not state.deciding and (journalled := verdicts.upcoming(state, QuoteRejected)):
        return journalled
    try:
        if crossed:
            raise Why.QUOTE_CROSSED(bid=to_text(quote.bid or 0), ask=to_text(quote.ask or 0))
        account, user = command.account, command.user
        if standing is None:
            key = f"!q{state.last_order_id + 1}"
            orders.enter(state, NewOrder(account, key, quote.symbol, side, price, lots, None, None, user, AS_QUOTE))
        elif wanted is None:
            orders.cancel(state, CancelOrder(account, standing.request.client_order_id, user))
        else:
            orders.amend(
                state, AmendOrder(account, standing.request.client_order_id, price, standing.filled + lots, user)
            )
    except Refusal as refusal:
        words = refusal.reason, refusal.stored_message, refusal.code, refusal.figures
        return verdicts.as_journalled(state, QuoteRejected(state.now_ms, command.account, quote.symbol, side, *words))
    return None


def _cancel_if_allowed(state: State, order: Order, user: str) -> None:
    market = order.holding.market
    session = market.product.session
    if market.matching or not (session and session.forbids_cancel_at(state.now_ms)):
        cancel(state, order, Cause.REQUESTED, user)


def mass_cancel(state: State, command: MassCancel) -> None:
    """Orders inside a no-cancel period stay."""
    scope, products = command.scope, state.products.values()
    if (
        state.deciding
        and scope != WHOLE_VENUE
        and not any(scope in (each.rules.code, each.rules.venue, *each.chains) for each in products)
    ):
        guards.known_market(state, scope)
    for order in oldest_first(guards.known_account(state, command.account).open_orders()):
        if scope in order.holding.market.scopes and command.side in (None, order.request.side):
            _cancel_if_allowed(state, order, command.user)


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
    if state.deciding:
        guards.on_offer(state, market)
        if not market.matching:
            guards.takes_orders(market)
        guards.not_barred(state, account, market)
        guards.size(account, market, 0, command.quantity)
    if state.edition > 1:
        quote_requests.add(state.quote_requests, market.symbol, command.quantity, state.now_ms)
    state.events.append(QuoteRequested(state.now_ms, market.product.rules.code, market.symbol, command.quantity))
