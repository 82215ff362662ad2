"""Grounds on which clearing refuses a participant's request. A ground's code is its name in lower case."""

from exchange.engine.reasons import Grounds, Reason


class Objection(Grounds):
    OVER_MOST_AT_ONCE = Reason.INVALID_REQUEST, "The most at one time is {most:,}."
    UNITS_NOT_WHOLE = Reason.INVALID_REQUEST, "A security comes in whole units."
    SECURITY_NOT_ACCEPTED = Reason.INVALID_REQUEST, "{security} is not accepted as margin at present."
    SECURITY_OVER_TOTAL = Reason.INVALID_REQUEST, "An account can hold at most JPY {most:,} of one security."
    CASH_OVER_TOTAL = Reason.INVALID_REQUEST, "The venue can hold at most JPY {most:,} in all."
    ALREADY_DECIDED = Reason.INVALID_REQUEST, "The {request:word} has already been decided."
    PAST_DEADLINE = Reason.INVALID_REQUEST, "Too late: the {task:word} for {day} was due by {time} on {date} JST."

    UNKNOWN_PARTITION = Reason.INVALID_REQUEST, "There is no partition {partition}. The partitions are: {known}"
    SAME_PARTITION = Reason.INVALID_REQUEST, "Choose two different partitions"
    ALLOTMENT_OUT_OF_RANGE = Reason.INVALID_REQUEST, "The amount must be whole yen from 1 to {most:,}"
    ALLOTMENT_ID_TAKEN = Reason.DUPLICATE_ORDER, "The id {id} already belongs to a different allotment"
    QUANTITY_NOT_POSITIVE = Reason.INVALID_QUANTITY, "Quantity {quantity} is not above zero"

    TRANSFER_TO_SELF = Reason.INVALID_REQUEST, "A position cannot be transferred to its own account."
    TOO_FEW_LONG_TO_TRANSFER = Reason.NO_POSITION, "{account} has {held:,} lots long in {symbol}, not {lots:,}."
    TOO_FEW_SHORT_TO_TRANSFER = Reason.NO_POSITION, "{account} has {held:,} lots short in {symbol}, not {lots:,}."
    TRANSFER_AFTER_EXPIRY = Reason.UNKNOWN_SYMBOL, "{symbol} cannot be transferred after its last trading day, {day}."
    GIVE_UP_TO_SELF = Reason.INVALID_REQUEST, "A trade is given up to another participant's account."
    WRONG_CAPACITY = Reason.INVALID_REQUEST, "Choose one of {participant}'s {capacity:word} accounts."
    NO_STANDING_TRADE = Reason.NOT_FOUND, "There is no trade {trade}, or it has been cancelled."
    TRADE_ALREADY_MOVED = (
        Reason.INVALID_REQUEST,
        "Trade {trade} has been moved already, or is on offer. An offer can be withdrawn.",
    )
    STOP_LOSS_STAYS = Reason.INVALID_REQUEST, "A stop-loss trade stays between the customer and its broker."
    STATEMENT_NOT_NEEDED = Reason.INVALID_REQUEST, "A proprietary account is always netted, so it needs no statement."
    STATEMENT_OFF_NET = Reason.INVALID_REQUEST, "Long less short must be the day's net position, {net}."
    STATEMENT_NEGATIVE = Reason.INVALID_REQUEST, "Long and short cannot be below zero."
    STATEMENT_OVER_TRADED = (
        Reason.INVALID_REQUEST,
        "What {account} held and traded on {day} makes at most {long:,} lots long and {short:,} short.",
    )
    STATEMENT_REPLACED = Reason.INVALID_REQUEST, "A later statement has taken its place."
    FINAL_SETTLEMENT_OVER = Reason.INVALID_REQUEST, "Too late: {symbol} has had its final settlement."
    OPTION_EXERCISED = (
        Reason.INVALID_REQUEST,
        "Trade {trade} cannot be undone: lots of {symbol} have been exercised or assigned because of it.",
    )
    TRADE_SET_FINAL_PRICE = (
        Reason.INVALID_REQUEST,
        "Trade {trade} cannot be undone: it set the price at which {symbol} has had its final settlement.",
    )
    POSITIONS_KEEP_CHANGING = (
        Reason.INVALID_REQUEST,
        "The positions in {symbol} kept changing, so nothing was done. Ask again when trading is quieter or halted.",
    )

    TOO_FEW_FOR_NOTICE = Reason.NO_POSITION, "{account} holds {held:,} lots long, not {lots:,}."
    EXERCISE_OVER = Reason.INVALID_REQUEST, "Too late: {symbol} has been exercised or has lapsed."
    DELIVERY_OUT_OF_STEP = Reason.INVALID_REQUEST, "Delivery {number} is not at that step."
    DELIVERY_DONE = Reason.INVALID_REQUEST, "Delivery {number} has been settled or ended already."
    REASON_MISSING = Reason.INVALID_REQUEST, "Say why."
    GRADE_OVER_TOTAL = Reason.INVALID_REQUEST, "This grade would change the payment by more than JPY {most:,}."
    NOT_A_DELIVERY_DAY = Reason.INVALID_REQUEST, "Name a business day from {first} to {last}."

    NO_FINAL_PRICE = Reason.INVALID_REQUEST, "{symbol} has no confirmed price to correct."
    SAME_FINAL_PRICE = Reason.INVALID_REQUEST, "The final price of {symbol} is {price:,} already."
    BEING_CLOSED = Reason.INVALID_REQUEST, "The positions in {symbol} are being closed. Try again in a moment."
    CORRECTION_OVER_TOTAL = Reason.INVALID_REQUEST, "This price would move more than JPY {most:,}."
    DELIVERIES_ALL_PAID = (
        Reason.INVALID_REQUEST,
        "Every lot of {symbol} has been delivered and paid for, so its price can move no more cash.",
    )
    EXERCISE_MADE_FUTURES = (
        Reason.INVALID_REQUEST,
        "At {price:,}, {symbol} would have been exercised differently, and futures positions cannot be made or "
        "undone afterwards. Make the loss good with a correcting entry.",
    )
    SHARES_PAID_FOR = (
        Reason.INVALID_REQUEST,
        "At {price:,}, {symbol} would have lapsed, but delivery {number} of its shares has been paid. Make the loss "
        "good with a correcting entry.",
    )

    BROKER_ALREADY = Reason.INVALID_REQUEST, "{participant} is approved for loss-cut business already, with {account}."
    BROKER_APPLICATION_WAITS = Reason.INVALID_REQUEST, "An application of {participant} awaits staff already."
    BROKER_APPLICATION_DECIDED = Reason.INVALID_REQUEST, "Application {number} has been decided or withdrawn already."

    CALL_HAS_ENDED = Reason.INVALID_REQUEST, "The margin call on {account} has ended already."
    CALL_NOT_OVERDUE = Reason.INVALID_REQUEST, "{account} has until {time} on {date} JST to meet its margin call."
    LIQUIDATION_UNDER_WAY = Reason.INVALID_REQUEST, "A liquidation of {account} is under way."
