"""The notices of market operations. A notice stores its code and figures: reword freely, and keep the name."""

from exchange.engine.sentences import Sentences


class MarketNotice(Sentences):
    FROM_STAFF = "{text}"
    PRODUCT_WITHDRAWN = "{product} is no longer on offer. A contract that is held trades until its end."
    DRILL_HALTS_STOCK = (
        "Drill: {stock}, a constituent of the index, is halted all day on {day}, the SQ day of {symbol}."
    )


class Alert(Sentences):
    """What the engine has done to one account unasked. Each stays on the trading screen until it is dismissed."""

    STOP_UNFILLED = "Your {side:word} stop for {lots:,} lots of {symbol} triggered and filled nothing. It has ended."
    STOP_PART_FILLED = "Your {side:word} stop in {symbol} triggered, and has ended with {lots:,} lots unfilled."
    STOP_REFUSED = (
        "Your {side:word} stop for {lots:,} lots of {symbol} triggered and failed the margin or limit check. "
        "It has ended unfilled."
    )
    STOP_PRICE_NOT_TAKEN = (
        "Your {side:word} stop for {lots:,} lots of {symbol} triggered at a price that is outside the limits or off "
        "the tick. It has ended unfilled."
    )
    STOP_WAITS = "Your {side:word} stop in {symbol} triggered and filled nothing. It went into the book at its limit."
    STOP_LEFT_TO_LIMIT = (
        "Your bracket's {side:word} stop in {symbol} triggered and left {lots:,} lots unfilled. A limit order at "
        "{price:,} went in to close the position."
    )
    LOSS_CUT_CLOSED = "Your loss-cut level was reached, which has closed {lots:,} lots of {symbol}."
    STOP_LOSS_TAKEN = (
        "A customer's loss-cut has given you a stop-loss trade: {side:word} {lots:,} lots of {symbol} at {price:,}."
    )
    OPTION_ASSIGNED = "You have been assigned {lots:,} lots of {symbol}."
    ORDERS_OUTSIDE_LIMITS = "Orders in {symbols} have ended, as they are outside the price limits: {orders:,}."
    ORDERS_OFF_TICK = "Orders in {symbols} have ended, as they are off the new tick: {orders:,}."
    ORDERS_REFUSED = "Orders in {symbols} have ended, as they failed the margin or limit check: {orders:,}."
    ORDERS_SUSPENDED = "Orders in {symbols} are cancelled, as your participant is suspended: {orders:,}."
    ORDERS_PROHIBITED = "Orders in {symbols} are cancelled, as proprietary trading is prohibited: {orders:,}."
    ORDERS_PULLED = "Your protection has pulled your quotes in {symbols}: {orders:,}. Set it again before you quote."
