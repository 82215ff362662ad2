"""The notices of market operations. A notice stores its code and figures: reword freely, and keep the name."""

from exchange.engine.sentences import Sentences


class MarketNotice(Sentences):
    FROM_STAFF = "{text}"
    PRODUCT_WITHDRAWN = "{product} is no longer on offer. A contract that is held trades until its end."
    DRILL_HALTS_STOCK = (
        "Drill: {stock}, a constituent of the index, is halted all day on {day}, the SQ day of {symbol}."
    )
