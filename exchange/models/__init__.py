from exchange.models.archive import ArchivedSnapshot, JournalSegment
from exchange.models.calendar import CalendarDay, ExtraHours, Schedule, SessionHours, SpecialHours
from exchange.models.interventions import Intervention
from exchange.models.listed import ListedTerms
from exchange.models.notices import Notice
from exchange.models.options import OptionRule, StrategyRule
from exchange.models.outbox import Cursor, Outbox
from exchange.models.participants import Account, Participant, SubParticipant, Token, Trader
from exchange.models.partitions import Partition
from exchange.models.products import (
    ContractTerms,
    ExpiryRule,
    FlexibleMonth,
    LastTradingDay,
    ListingRule,
    OrderRule,
    Product,
    RuleSet,
)
from exchange.models.protections import DynamicBreaker, PriceLimit, StaticBreaker
from exchange.models.rates import RateLimit
from exchange.models.records import Contract, Halt, Order, OrderEvent, SessionStatistics, Trade
from exchange.models.rows import DatedRow, RuleRow, ShippedRow
from exchange.models.uploads import Upload

__all__ = [
    "Account",
    "ArchivedSnapshot",
    "CalendarDay",
    "Contract",
    "ContractTerms",
    "Cursor",
    "DatedRow",
    "DynamicBreaker",
    "ExpiryRule",
    "ExtraHours",
    "FlexibleMonth",
    "Halt",
    "Intervention",
    "JournalSegment",
    "LastTradingDay",
    "ListedTerms",
    "ListingRule",
    "Notice",
    "OptionRule",
    "Order",
    "OrderEvent",
    "OrderRule",
    "Outbox",
    "Participant",
    "Partition",
    "PriceLimit",
    "Product",
    "RateLimit",
    "RuleRow",
    "RuleSet",
    "Schedule",
    "SessionHours",
    "SessionStatistics",
    "ShippedRow",
    "SpecialHours",
    "StaticBreaker",
    "StrategyRule",
    "SubParticipant",
    "Token",
    "Trade",
    "Trader",
    "Upload",
]
