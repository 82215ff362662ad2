"""Every ground on which the engine refuses, with its reason and its English.

The journal holds a ground's code, which is its name in lower case, and its figures. Reword freely; keep the name.
"""

from exchange.engine.reasons import Grounds, Reason


class Why(Grounds):
    NO_SUCH_ACCOUNT = Reason.UNKNOWN_ACCOUNT, "There is no account {account}"
    NO_SUCH_PARTICIPANT = Reason.INVALID_REQUEST, "There is no participant {participant}"
    SUSPENDED = Reason.PARTICIPANT_SUSPENDED, "Participant {participant} is suspended from trading"
    PROPRIETARY_BAN = Reason.PROPRIETARY_PROHIBITED, "Proprietary trading in {symbol} is prohibited"

    NOT_LISTED = Reason.UNKNOWN_SYMBOL, "{symbol} is not a listed contract"
    MONTH_NOT_LISTED = Reason.UNKNOWN_SYMBOL, "{symbol} is not a listed contract. Listed now: {listed}"
    WITHDRAWN = Reason.UNKNOWN_SYMBOL, "{symbol} is not on offer: staff have withdrawn {product}"
    NOT_YET_LISTED = Reason.UNKNOWN_SYMBOL, "{symbol} starts trading in the day session of {day}"
    EXPIRED = Reason.UNKNOWN_SYMBOL, "{symbol} had its last trading day on {day}"
    FINALLY_SETTLED = Reason.UNKNOWN_SYMBOL, "{symbol} has had its final settlement"
    STILL_TRADING = Reason.INVALID_REQUEST, "{symbol} is still trading"
    NO_SUCH_STRIKE = Reason.UNKNOWN_SYMBOL, "{month} has no strike {strike}. The nearest are {lower} and {higher}"
    NO_STRIKES = Reason.UNKNOWN_SYMBOL, "{month} has no strike {strike}. It has none until its underlying has a price"
    NO_SUCH_SPREAD = Reason.UNKNOWN_SYMBOL, "A spread in {product} is a near month and a later one of the same size"

    NO_SESSION = Reason.MARKET_CLOSED, "{symbol} is closed, and no session is scheduled"
    CLOSED = Reason.MARKET_CLOSED, "{symbol} is closed. Orders are accepted from {time} on {date} JST"
    NO_REFERENCE = Reason.NO_REFERENCE_PRICE, "{symbol} has no reference price yet, so it has no price limits"
    HALTED = Reason.TRADING_HALTED, "{symbol} is halted. Orders are accepted when trading resumes"
    SPREAD_BEFORE_OPEN = (
        Reason.MARKET_CLOSED,
        "{symbol} takes no part in auctions. Send it from {time} on {date} JST",
    )
    SPREAD_BEFORE_CLOSE = (
        Reason.MARKET_CLOSED,
        "{symbol} has no closing auction. Send it in the next session",
    )
    NO_CANCEL_PERIOD = (
        Reason.NO_CANCEL_PERIOD,
        "Orders in {symbol} cannot be amended or cancelled until its auction at {time} on {date} JST",
    )

    LIMIT_ORDERS_ONLY = Reason.MARKET_ORDER_NOT_ALLOWED, "{symbol} takes limit orders only"
    MARKET_ORDER_RESTS = Reason.CONDITION_NOT_ALLOWED, "A market order must be FAK or FOK, not {condition}"
    CONDITION_NOT_OFFERED = Reason.CONDITION_NOT_ALLOWED, "{symbol} takes {conditions} orders, not {condition}"
    FOK_BEFORE_OPEN = (
        Reason.CONDITION_NOT_ALLOWED,
        "FOK is not accepted while {symbol} collects orders for an auction. Send it from {time} on {date} JST",
    )
    FOK_IN_HALT = (
        Reason.CONDITION_NOT_ALLOWED,
        "FOK is not accepted while {symbol} collects orders for an auction. Send it when the halt has ended",
    )
    FOK_BEFORE_CLOSE = (
        Reason.CONDITION_NOT_ALLOWED,
        "FOK is not accepted while {symbol} collects orders for an auction. Send it after the next opening auction",
    )
    UNTIL_WITHOUT_GTD = (
        Reason.CONDITION_NOT_ALLOWED,
        "Only a GTD order takes an until date, and this one is {condition}",
    )
    GTD_WITHOUT_UNTIL = Reason.CONDITION_NOT_ALLOWED, "A GTD order needs an until date"
    UNTIL_PAST = Reason.CONDITION_NOT_ALLOWED, "The until date {until} is before the trading day, {day}"
    UNTIL_TOO_FAR = Reason.CONDITION_NOT_ALLOWED, "The until date {until} is after the latest allowed, {latest}"
    SPREAD_NOT_PLAIN = Reason.CONDITION_NOT_ALLOWED, "A spread takes plain limit orders only"

    OFF_TICK = Reason.OFF_TICK, "Price {price} is not a multiple of the tick, {tick}"
    OUTSIDE_LIMITS = Reason.OUTSIDE_PRICE_LIMITS, "Price {price} is outside the price limits, {lower} to {upper}"
    QUANTITY_OUT_OF_RANGE = Reason.INVALID_QUANTITY, "Quantity {quantity} is not between 1 and {most:,}"
    OVER_QUANTITY_CAP = Reason.ORDER_TOO_LARGE, "Quantity {quantity:,} is over your cap of {most:,} lots an order"
    OVER_VALUE_CAP = Reason.ORDER_TOO_LARGE, "The order is worth JPY {value:,}, over your cap of JPY {most:,}"
    TOO_MANY_OPEN = Reason.TOO_MANY_ORDERS, "Account {account} may have {most:,} orders open at a time"

    ID_TAKEN = Reason.DUPLICATE_ORDER, "The id {order} already belongs to a different order"
    USE_A_NEW_ID = (
        Reason.DUPLICATE_ORDER,
        "Order {order} was refused earlier ({reason}), and a retry gets the same answer. "
        "Things have changed since: use a new id to have it checked again",
    )
    NO_SUCH_ORDER = Reason.UNKNOWN_ORDER, "Account {account} has no order {order}"
    ALREADY_FILLED = Reason.UNKNOWN_ORDER, "Order {order} is already filled"
    ALREADY_CANCELLED = Reason.UNKNOWN_ORDER, "Order {order} is already cancelled"
    ALREADY_EXPIRED = Reason.UNKNOWN_ORDER, "Order {order} is already expired"
    MARKET_ORDER_PRICED = (
        Reason.INVALID_PRICE,
        "A market order cannot be given a price. Cancel it and send a limit order",
    )
    BELOW_FILLED = (
        Reason.INVALID_QUANTITY,
        "The new total, {quantity}, must be more than the {filled} already filled. Cancel to end the order",
    )

    NOT_A_STOP = Reason.INVALID_STOP, "Order {order} is not a waiting stop order"
    STOP_CANNOT_WAIT = Reason.CONDITION_NOT_ALLOWED, "A stop order has to wait, so it cannot be {condition}"
    STOP_NOT_POSITIVE = Reason.INVALID_STOP, "The stop price must be above zero"
    BUY_STOP_REACHED = Reason.INVALID_STOP, "A buy stop must be above the last price, {last}"
    SELL_STOP_REACHED = Reason.INVALID_STOP, "A sell stop must be below the last price, {last}"
    BUY_STOP_BEFORE_TRADING = (
        Reason.INVALID_STOP,
        "Before the day's first trade, a buy stop cannot be below the mark price, {price}",
    )
    SELL_STOP_BEFORE_TRADING = (
        Reason.INVALID_STOP,
        "Before the day's first trade, a sell stop cannot be above the mark price, {price}",
    )
    NOTHING_TO_PAIR = Reason.UNKNOWN_ORDER, "There is no working order {order} in {symbol} to pair with"
    ALREADY_PAIRED = Reason.INVALID_STOP, "Order {order} is already paired with {other}"
    PAIR_WITHOUT_STOP = Reason.INVALID_STOP, "One order of a one-cancels-other pair must be a stop"
    TRAILING_STOP_PRICED = Reason.INVALID_STOP, "A trailing stop enters at market, so it takes no limit price"
    BAD_DISTANCE = (
        Reason.INVALID_STOP,
        "The distance {distance} must be a multiple of the tick, {tick}, above zero and no more than {most}",
    )
    BRACKET_NOT_AN_ENTRY = (
        Reason.INVALID_BRACKET,
        "A closing order or a loss-cut contract cannot have a target or a stop loss",
    )
    EXIT_GIVEN_TWICE = Reason.INVALID_BRACKET, "An exit takes a price, {price}, or an offset, {offset}, and not both"
    TARGET_NOT_ABOVE = Reason.INVALID_BRACKET, "The target {target} must be above the entry's price, {price}"
    TARGET_NOT_BELOW = Reason.INVALID_BRACKET, "The target {target} must be below the entry's price, {price}"
    STOP_LOSS_NOT_BELOW = Reason.INVALID_BRACKET, "The stop loss {stop} must be below the entry's price, {price}"
    STOP_LOSS_NOT_ABOVE = Reason.INVALID_BRACKET, "The stop loss {stop} must be above the entry's price, {price}"
    AWAITED_TARGET_AMENDED = Reason.INVALID_BRACKET, "Until its entry fills, only the price of {order} can be changed"
    AWAITED_STOP_AMENDED = (
        Reason.INVALID_BRACKET,
        "Until its entry fills, only the stop price and the trailing distance of {order} can be changed",
    )
    TOO_FEW_LONG_TO_CLOSE = Reason.NO_POSITION, "The order closes {lots:,} lots, and {left:,} long are left to close"
    TOO_FEW_SHORT_TO_CLOSE = Reason.NO_POSITION, "The order closes {lots:,} lots, and {left:,} short are left to close"

    LOSS_CUT_INCOMPLETE = Reason.INVALID_LOSS_CUT, "A loss-cut contract needs both its level and its limit"
    LOSS_CUT_NOT_PLAIN = Reason.INVALID_LOSS_CUT, "A loss-cut contract opens a position with a plain limit order"
    NO_LOSS_CUT_BROKER = (
        Reason.INVALID_LOSS_CUT,
        "Only customers of an approved broker may have loss-cut contracts, and {account} is none",
    )
    NO_LOSS_CUT_RATE = Reason.INVALID_LOSS_CUT, "{symbol} has no loss-cut rate, so it takes no loss-cut contracts"
    LOSS_CUT_NOT_POSITIVE = Reason.INVALID_LOSS_CUT, "The loss-cut level and its limit must be prices above zero"
    LOSS_CUT_NOT_BELOW = Reason.INVALID_LOSS_CUT, "The loss-cut level {level} must be below the price, {price}"
    LOSS_CUT_NOT_ABOVE = Reason.INVALID_LOSS_CUT, "The loss-cut level {level} must be above the price, {price}"
    LOSS_CUT_LIMIT_TOO_HIGH = (
        Reason.INVALID_LOSS_CUT,
        "The limit {limit} must be at least {percent}% below the loss-cut level {level}: {nearest} or below",
    )
    LOSS_CUT_LIMIT_TOO_LOW = (
        Reason.INVALID_LOSS_CUT,
        "The limit {limit} must be at least {percent}% above the loss-cut level {level}: {nearest} or above",
    )
    LOSS_CUT_OFF_TICK = Reason.INVALID_LOSS_CUT, "Price {price} is not a multiple of the tick, {tick}"

    NO_JNET = Reason.JNET_NOT_ALLOWED, "{symbol} has no J-NET trading"
    JNET_HALTED = Reason.TRADING_HALTED, "{symbol} is halted, and so is its J-NET trading"
    JNET_MALFORMED = (
        Reason.INVALID_REQUEST,
        "A J-NET report has a price, a quantity and a counterparty, and no condition",
    )
    OUTSIDE_JNET_BAND = Reason.OUTSIDE_PRICE_LIMITS, "Price {price} is outside the J-NET band, {lower} to {upper}"
    JNET_AMENDED = Reason.INVALID_REQUEST, "A J-NET report cannot be amended. Cancel it and report again"

    QUOTES_PULLED = Reason.QUOTES_PULLED, "Your protection has pulled your quotes. Set it again to go on quoting"
    QUOTE_CROSSED = Reason.INVALID_PRICE, "The bid {bid} is not below the offer {ask}"

    UNDER_CALL = Reason.MARGIN_CALL, "Account {account} is under a margin call and may only reduce"
    ORDER_UNFUNDED = Reason.INSUFFICIENT_MARGIN, "The order needs JPY {needed:,}, and JPY {free:,} is free"
    BOOKING_UNFUNDED = Reason.INSUFFICIENT_MARGIN, "Account {account} needs JPY {needed:,}, and JPY {free:,} is free"
    NOTHING_FREE = (
        Reason.INSUFFICIENT_MARGIN,
        "Account {account} is short of margin, and cannot sell or give up lots so far from the market",
    )
    FAR_FROM_MARKET = (
        Reason.INSUFFICIENT_MARGIN,
        "Account {account} has no margin for a close so far from the market. One at {limit} or better needs none",
    )
    CALLED_FAR_FROM_MARKET = (
        Reason.MARGIN_CALL,
        "Account {account} is under a margin call and may close only near the market, at {limit} or better",
    )
    CALLED_HEDGE_BROKEN = (
        Reason.MARGIN_CALL,
        "Account {account} is under a margin call, and closing these lots alone would raise its margin. "
        "Close what they offset first, or both by a spread",
    )
    BROKER_UNFUNDED = (
        Reason.INSUFFICIENT_MARGIN,
        "Your broker has no margin to take over {lots:,} lots of {symbol} under loss-cut contracts",
    )
    WITHDRAWAL_UNFUNDED = Reason.INSUFFICIENT_MARGIN, "The withdrawal needs JPY {needed:,}, and JPY {free:,} is free"
    ALLOTMENT_UNFUNDED = Reason.INSUFFICIENT_MARGIN, "The allotment needs JPY {needed:,}, and JPY {free:,} is free"
    WITHDRAWAL_OVER_CASH = (
        Reason.INSUFFICIENT_MARGIN,
        "The withdrawal needs JPY {needed:,}, and the cash is JPY {cash:,}",
    )
    WITHDRAWAL_OWED = (
        Reason.INSUFFICIENT_MARGIN,
        "The withdrawal needs JPY {needed:,}. The cash is JPY {cash:,}, and JPY {owed:,} is due for deliveries",
    )
    ALLOTMENT_OVER_CASH = Reason.INSUFFICIENT_MARGIN, "The allotment needs JPY {needed:,}, and the cash is JPY {cash:,}"
    ALLOTMENT_NOT_POSITIVE = Reason.INVALID_REQUEST, "An allotment must be more than zero"
    TOO_FEW_UNITS = Reason.INVALID_QUANTITY, "The withdrawal is of {units:,} {security}, and the account has {held:,}"
    OVER_LONG_LIMIT = Reason.POSITION_LIMIT, "That could make {lots:,} lots long in {scope}, over the limit of {most:,}"
    OVER_SHORT_LIMIT = (
        Reason.POSITION_LIMIT,
        "That could make {lots:,} lots short in {scope}, over the limit of {most:,}",
    )

    NO_POSITION = Reason.NO_POSITION, "There is no position in {symbol}"
    TOO_FEW_LONG = Reason.NO_POSITION, "{account} has {held:,} lots long, not {lots:,}"
    TOO_FEW_SHORT = Reason.NO_POSITION, "{account} has {held:,} lots short, not {lots:,}"
    ALWAYS_NETTED = Reason.INVALID_REQUEST, "{account} is a proprietary account, and is always netted"
    TOO_FEW_HEDGED = Reason.NO_POSITION, "{held:,} lots are held both long and short, not {lots:,}"
    CORRECTION_OUTDATED = (
        Reason.INVALID_REQUEST,
        "The positions changed while request {number} was on its way. Clearing sends it again: see its status",
    )
    NO_EARLY_EXERCISE = Reason.INVALID_REQUEST, "{symbol} is exercised at its expiry only"
    TOO_FEW_TO_EXERCISE = Reason.NO_POSITION, "{account} has {held:,} lots to exercise, not {lots:,}"

    BAD_REFERENCE = Reason.INVALID_PRICE, "{price} cannot be the reference price of {symbol}"
    NOT_HALTED = Reason.INVALID_REQUEST, "Staff have not halted {scope}. Halted now: {halted}"
    NOTHING_HALTED = Reason.INVALID_REQUEST, "Staff have not halted {scope}. Halted now: nothing"
    NO_REFERENCE_IN_SCOPE = Reason.NO_REFERENCE_PRICE, "No contract of {scope} has a reference price"
    LIMITS_EMPTY = Reason.INVALID_PRICE, "{lower} to {upper} leaves {symbol} no price to trade at"
    NO_DYNAMIC_BREAKER = Reason.INVALID_REQUEST, "{symbol} has no dynamic circuit breaker"
