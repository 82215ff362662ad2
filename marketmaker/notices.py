"""What market makers are told. A notice stores its code and figures: reword freely, and keep the name."""

from exchange.engine.sentences import Sentences


class MakerNotice(Sentences):
    MAKER_DESIGNATED = "{programme}: you are designated from {day}."
    APPLICATION_REFUSED = "{programme}: the application was refused."
    APPLICATION_WITHDRAWN = "{programme}: the application was withdrawn."
    DESIGNATION_ENDS = "{programme}: your designation ends on {day}, as you asked."
    MAKER_INQUIRY = "{programme}: inquiry. {why}."
    MAKER_SUSPENDED = "{programme}: suspension from {day}. {why}."
    MAKER_REVOKED = "{programme}: revocation from {day}. {why}."
    WEEKDAY_RATE = "{programme}, weekdays: your rate this month to {day} is {rate}%, and the criterion is {criterion}%."
    HOLIDAY_RATE = (
        "{programme}, holiday {holiday}: your rate this month to {day} is {rate}%, and the criterion is {criterion}%."
    )
    COMPANIONS_NAMED = "{programme}: from {day} your companion products are {products}."
    DECLARATION_REFUSED = "{programme}: your declaration was refused, and the requirement stands."
    MAKERS_EXEMPTED = "{product}: makers have declared that they cannot quote, and all are exempt until {until}."
    MAKERS_EASED = "{product}: makers have declared that they cannot quote, and requirements are eased until {until}."
    USER_IDS_SUSPENDED = "{programme}: your extra user IDs are suspended. {why}."
    USER_IDS_RESTORED = "{programme}: the suspension of your extra user IDs is lifted."
    MAKER_REGISTERED = "{programme}: you are recorded as a registered high-speed trader."
    MAKER_UNREGISTERED = (
        "{programme}: you are recorded as not registered as a high-speed trader, which lowers your limit on user IDs."
    )
    INCENTIVES_CORRECTED = "{programme}: your incentives for {month} are corrected by JPY {amount:,}."
    REQUIREMENTS_CHANGE = "The requirements of {programme} change from {day}."
    INCENTIVES_CHANGE = "The incentives of {programme} change from {day}."


class Standing(Sentences):
    DESIGNATED_FROM = "Designated from {day}"
    DESIGNATED_UNTIL = "Designated from {day}, ends on {ends}"
    DESIGNATION_ENDED = "Ended on {day}"
    ISSUES_COUNTING = "{met} of {due} issues count"
    STRIKES_UNLISTED = "{month}: {count} required series are not listed, and count as missed"
    INCENTIVES_PAID = "Paid on {day}"
