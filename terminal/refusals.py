"""Grounds on which the ways in refuse. Programs read a ground's code, its name in lower case: keep the name."""

from exchange.engine.reasons import Grounds, Reason
from exchange.engine.sentences import Sentences


class Denied(Grounds):
    TOKEN_NEEDED = Reason.UNAUTHORIZED, "Send a valid token as 'Authorization: Bearer TOKEN'"
    TOKEN_READS_ONLY = Reason.FORBIDDEN, "This token may only read. Create one that may trade"
    NO_TRADING_ACCOUNT = Reason.UNKNOWN_ACCOUNT, "{user} has no trading account"
    NOT_YOUR_ACCOUNT = Reason.UNKNOWN_ACCOUNT, "{account} is not one of your accounts"
    UNDERLYINGS_ARE_STAFFS = Reason.FORBIDDEN, "Only staff may set an underlying's price"
    OVER_USER_ID_LIMIT = (
        Reason.FORBIDDEN,
        "{user} is beyond the user IDs that the market maker {account} may use, and may only read and cancel",
    )
    OVER_RATE_LIMIT = (
        Reason.RATE_LIMITED,
        "You may send {rate:,} messages a second, and {burst:,} at once. Nothing was done",
    )


class Malformed(Grounds):
    REQUEST_TOO_LARGE = Reason.INVALID_REQUEST, "The request is too large"
    FILE_TOO_LARGE = Reason.INVALID_REQUEST, "The request is too large. A file may have {most} MiB"
    NOT_JSON = Reason.INVALID_REQUEST, "The message is not a JSON object: {problem}"
    BAD_REQUEST = Reason.INVALID_REQUEST, "{problem}"
    GIVEN_TWICE = Reason.INVALID_REQUEST, "{field} is given more than once, with different values"
    ACCOUNTS_DISAGREE = Reason.INVALID_REQUEST, "The query names the account {query}, and the body {body}"
    PARAMETER_UNKNOWN = Reason.INVALID_REQUEST, "{field} is not a parameter of this route, which takes {taken}"
    BELONGS_IN_BODY = Reason.INVALID_REQUEST, "{field} belongs in the body, not in the query"
    BODY_NOT_TAKEN = Reason.INVALID_REQUEST, "This route does not read {field} from a body"
    BAD_CURSOR = Reason.INVALID_REQUEST, "cursor must be the `next` of an earlier page of this list"
    EMPTY_BRACKET = Reason.INVALID_BRACKET, "A bracket needs a target, a stop loss or a trailing distance"
    EMPTY_AMENDMENT = Reason.INVALID_REQUEST, "An amendment needs a price, a quantity or a stop price"
    FAR_PRICE = Reason.INVALID_REQUEST, "{price:,} is far from the last price, {last:,}. Nothing was done"
    UNDERLYING_OUT_OF_RANGE = Reason.INVALID_REQUEST, "The code or a figure is out of range"


class BadField(Sentences):
    """The reason depends on the field."""

    FIELD_MISSING = "{field} is required"
    FIELD_UNKNOWN = "{field} is not a field of this request"
    FIELD_INVALID = "{field}: {problem}"
    NUMBER_OUT_OF_BOUNDS = "{field}: a number may have {most} characters, and an exponent of up to {exponent}"


class BadMessage(Grounds):
    UNKNOWN_OP = Reason.INVALID_REQUEST, "op must be one of {ops}"
    TOO_MANY_SUBSCRIPTIONS = Reason.INVALID_REQUEST, "A connection may hold {most} subscriptions"
    TOPIC_NEEDS_SYMBOL = Reason.INVALID_REQUEST, "symbol is required for the topic {topic}"
    TOPIC_TAKES_NO_SYMBOL = Reason.INVALID_REQUEST, "The topic {topic} cannot be narrowed to a symbol"
    TOPIC_DOES_NOT_RESUME = Reason.INVALID_REQUEST, "Only the topic account resumes. The others start with a snapshot"
    ALREADY_RESUMING = Reason.BUSY, "That feed is already resuming"
    ALREADY_ASKING = Reason.BUSY, "Wait for the answer to your last what_if"
    OTHER_UNDERLYING = Reason.INVALID_REQUEST, "{symbol} is not on the underlying of {product}"
    RESUMING_UNKNOWN_PARTITION = Reason.INVALID_REQUEST, "There is no partition {partition}"
    SEQUENCE_YET_TO_COME = (
        Reason.INVALID_REQUEST,
        "That sequence is yet to come. The feed of {partition} is at {sequence}",
    )
    TOO_MANY_FILLS_MISSED = Reason.INVALID_REQUEST, "More than {most:,} fills were missed. Page through GET /fills"


class Absent(Grounds):
    NO_SUCH_ROUTE = Reason.NOT_FOUND, "There is no such route. They are listed at /api/v1/docs"
    NO_SUCH_STATEMENT = Reason.NOT_FOUND, "Account {account} has no statement of {day}"
    NO_SUCH_ALERT = Reason.NOT_FOUND, "You have no alert {number}"
    NO_SUCH_DESIGNATION = Reason.NOT_FOUND, "You have no such designation"
    NO_SPREADS = Reason.UNKNOWN_SYMBOL, "{product} is no product with calendar spreads"
    ACCOUNT_NOT_YET_KNOWN = Reason.UNKNOWN_ACCOUNT, "The engine has yet to hear of account {account}"


class Trouble(Grounds):
    VENUE_STARTING = Reason.BUSY, "The venue is starting. Try again shortly"
    MISSED_FILLS_UNREADABLE = Reason.BUSY, "The missed fills cannot be read just now. Subscribe again shortly"
    DATABASE_AWAY = Reason.BUSY, "The database does not answer. Try again shortly"
    ENGINE_SILENT = (
        Reason.OUTCOME_UNKNOWN,
        "The outcome is unknown: the engine has not answered. The same request again is safe",
    )
    ANSWER_WITHOUT_ORDER = Reason.INTERNAL_ERROR, "The engine answered without an order"
