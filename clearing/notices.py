"""Clearing's notices. A notice stores its code and figures: reword freely, and keep the name."""

from exchange.engine.sentences import Sentences


class ClearingNotice(Sentences):
    FINAL_PRICE = "{symbol} ends at {price:,}."
    PROVISIONAL_PRICE = "{symbol} ends at a provisional {price:,}."
    POSTPONED_FINAL_PRICE = "{symbol} ends at {price:,}, on an SQ day postponed from {initial} to {day}."
    POSTPONED_PROVISIONAL_PRICE = (
        "{symbol} ends at a provisional {price:,}, on an SQ day postponed from {initial} to {day}."
    )
    SQ_MAY_BE_POSTPONED = (
        "Contingency: {why}. The SQ day of {symbol} may be postponed from {day}. Its last settlement price "
        "carries it meanwhile."
    )
    SQ_STAYS = "Contingency: {why}. The SQ day of {symbol} stays {day}."

    DELIVERY_ON_DAY = (
        "Delivery {number}: {lots:,} lots of {symbol}. {seller} delivers to {buyer} on {day}, at {price:,}."
    )
    DELIVERY_IN_PERIOD = (
        "Delivery {number}: {lots:,} lots of {symbol}. {seller} delivers to {buyer} between {first} and {last}, "
        "at {price:,}."
    )
    DELIVERY_TENDERED = (
        "Delivery {number}: {lots:,} lots of {symbol}. Tendered for {day} at {point}, grade {grade:word}: "
        "JPY {amount:,}."
    )
