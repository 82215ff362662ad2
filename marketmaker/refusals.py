"""Grounds on which a market maker's application or cancellation is refused. A code is a name in lower case."""

from exchange.engine.reasons import Grounds, Reason


class Ineligible(Grounds):
    NOT_RECRUITING = Reason.INVALID_REQUEST, "The exchange is not recruiting market makers in {product} at present."
    CUSTOMERS_ONLY = Reason.INVALID_REQUEST, "{programme} is open only to a final customer's account."
    ALREADY_APPLIED = Reason.INVALID_REQUEST, "{account} holds or has applied for {programme} already."
    BOTH_ROLES = (
        Reason.INVALID_REQUEST,
        "A market maker is either a PMM or an LP in a product, not both: {account} holds or has applied for "
        "{programme}.",
    )
    TWO_REQUIREMENT_TYPES = (
        Reason.INVALID_REQUEST,
        "A PMM selects only one type of requirement for the same issues and hours: {account} holds or has applied "
        "for {programme}.",
    )
    COMPANION_NEEDED = Reason.INVALID_REQUEST, "{programme} goes with another product. First apply for {companions}."
    TAKES_NO_COMPANION = Reason.INVALID_REQUEST, "{programme} takes no companion product."
    NOT_A_COMPANION = (
        Reason.INVALID_REQUEST,
        "{product} is not a companion of {programme} that this account holds or has applied for.",
    )
    TOO_FEW_COMPANIONS = Reason.INVALID_REQUEST, "{programme} needs {least} or more companion products named."
    UNREGISTERED_USER_IDS = Reason.INVALID_REQUEST, "Only a registered high-speed trader may use extra user IDs."
    HOLDS_EXTRA_USER_IDS = (
        Reason.INVALID_REQUEST,
        "Only a registered high-speed trader may use extra user IDs, and {account} holds or has applied for some in "
        "{programme}.",
    )
    TOO_MANY_USER_IDS = Reason.INVALID_REQUEST, "{programme} allows {most} extra user IDs."
    USER_IDS_IN_USE = Reason.INVALID_REQUEST, "{programme} allows {most} extra user IDs, of which {used} are in use."

    TOO_MANY_CODES = Reason.INVALID_REQUEST, "A market maker may use {most} sub-participant codes at most."
    MIXED_INVESTORS = (
        Reason.INVALID_REQUEST,
        "All measured accounts are one investor's: {capacity:word}, at {participant}.",
    )
    CODE_SHARED = (
        Reason.INVALID_REQUEST,
        "A market maker's sub-participant code is used for nothing else, and another account has {code}.",
    )
    CODES_MAY_SELF_TRADE = (
        Reason.INVALID_REQUEST,
        "All of a market maker's sub-participant codes but one must have self-trade prevention.",
    )
    ALREADY_MEASURED = Reason.INVALID_REQUEST, "One of these accounts is measured already, for {account}."

    APPLICATION_DECIDED = Reason.INVALID_REQUEST, "The application of {application} has been {status:word} already."
    ALREADY_ENDING = Reason.INVALID_REQUEST, "Only a designation that has no end yet can be cancelled."
    CANCELLATION_TOO_SOON = Reason.INVALID_REQUEST, "A cancellation needs a month's notice: the earliest day is {day}."

    NOTHING_TO_QUOTE = Reason.INVALID_REQUEST, "{programme} requires no quotes of you today."
    DECLARATION_OUT_OF_RANGE = Reason.INVALID_REQUEST, "A declaration ends after now, and within {days} days."
    ALREADY_DECLARED = Reason.INVALID_REQUEST, "Your last declaration still waits. Withdraw it to make another."
    NO_DECLARATION_WAITS = Reason.INVALID_REQUEST, "No declaration of yours waits for an answer."
