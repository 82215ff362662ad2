"""Clearing's notices. A notice stores its code and figures: reword freely, and keep the name."""

from exchange.engine.sentences import Sentences


class ClearingNotice(Sentences):
    FINAL_PRICE = "{symbol} ends at {price:,}."
    PROVISIONAL_PRICE = "{symbol} ends at a provisional {price:,}."
    POSTPONED_FINAL_PRICE = "{symbol} ends at {price:,}, on an SQ day postponed from {initial} to {day}."
    POSTPONED_PROVISIONAL_PRICE = (
        "{symbol} ends at a provisional {price:,}, on an SQ day postponed from {initial} to {day}."
    )
    FINAL_PRICE_CORRECTED = "The final price of {symbol} is corrected from {before:,} to {price:,}: {why}"
    SQ_MAY_BE_POSTPONED = (
        "Contingency: {why:word}. The SQ day of {symbol} may be postponed from {day}. Its last settlement price "
        "carries it meanwhile."
    )
    SQ_STAYS = "Contingency: {why:word}. The SQ day of {symbol} stays {day}."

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
    DELIVERY_IN_DEFAULT = (
        "Delivery {number}: {lots:,} lots of {symbol}. {buyer} has not funded the payment of JPY {amount:,}, and is in "
        "default. It is paid as soon as the cash is there, and both sides keep their margin until then."
    )
    DELIVERY_MADE_GOOD = (
        "Delivery {number}: {lots:,} lots of {symbol}. {buyer} has paid JPY {amount:,}, which ends its default."
    )
    DELIVERY_REPRICED = (
        "Delivery {number}: {lots:,} lots of {symbol}. Its price is corrected to {price:,}, and its payment to "
        "JPY {amount:,}."
    )
    DELIVERY_ENDED = "Delivery {number}: {lots:,} lots of {symbol}. Staff have ended it with no payment: {why}"

    TRADE_CANCELLED = "Staff have cancelled trade {number}: {side:word} {lots:,} lots of {symbol} at {price:,}."
    ENTRY_CREDITED = "A correcting entry pays JPY {amount:,} to {account}: {why}"
    ENTRY_DEBITED = "A correcting entry takes JPY {amount:,} from {account}: {why}"

    BROKER_APPROVED = "{participant} is approved for loss-cut business. {account} takes its stop-loss trades."
    BROKER_REFUSED = "The application of {participant} for loss-cut business was refused: {why}"

    MARGIN_CALLED = (
        "Margin call on {account}: pay in JPY {amount:,} by {time} on {date} JST. Until then the account can only "
        "reduce, and after that its positions may be liquidated."
    )
    MARGIN_CALL_ENDED = "The margin call on {account} has ended."

    LIQUIDATION_CANCELLED = "Liquidation of {account} has cancelled working orders: {orders:,}."
    LIQUIDATION_BOUGHT = "Liquidation of {account} has bought back {lots:,} lots of {symbol}."
    LIQUIDATION_SOLD = "Liquidation of {account} has sold {lots:,} lots of {symbol}."
    LIQUIDATION_SHORT = "Liquidation of {account} has not cured its margin call. JPY {amount:,} is still to be paid in."
    LEFT_MARKET_CLOSED = "Still open, as the market is closed or in an auction: {lots:,} lots of {symbols}."
    LEFT_HALTED = "Still open, as trading is halted: {lots:,} lots of {symbols}."
    LEFT_BANNED = "Still open, as proprietary trading is prohibited: {lots:,} lots of {symbols}."
    LEFT_EXPIRED = "Still open until the final settlement: {lots:,} lots of {symbols}."
    LEFT_NO_ORDERS = "Still open, as the book has no order near the market: {lots:,} lots of {symbols}."
    LEFT_NO_RELIEF = "Still open, as closing them would not lower the shortfall: {lots:,} lots of {symbols}."
    LEFT_FOR_NEXT_TRY = "Still open, for the next try: {lots:,} lots of {symbols}."
