from clearing.models.amends import CorrectingEntry, FinalPriceCorrection
from clearing.models.brokers import BrokerApplication
from clearing.models.endings import EndingTerms, TermsCorrection
from clearing.models.expiries import Delivery, Expiry, PriceFile
from clearing.models.expiry_rules import DeliveryGrade, DeliveryTerms, FinalRule, StandardGrade
from clearing.models.ledger import Allotment, Balance, EndedDay, Entry
from clearing.models.liquidations import Liquidation, LiquidationSetting
from clearing.models.margin import MarginCall, Pledge, Statement
from clearing.models.positions import (
    Booking,
    DailyPosition,
    LargePosition,
    LossCutContract,
    Position,
    StopLossBooking,
    StopLossPayment,
)
from clearing.models.prices import PriceOverride, SettlementPrice, UnderlyingPrice
from clearing.models.requests import AssetRequest, DeadlineExtension, ExerciseNotice, PositionMove, PositionStatement
from clearing.models.rules import (
    Deadline,
    Due,
    FarPrice,
    FeeRate,
    LossCutRate,
    MarginRate,
    PositionLimit,
    Security,
    SettlementRule,
)
from clearing.models.setbacks import Setback
from clearing.models.volatility import ClosingMarket, MonthSmile

__all__ = [
    "Allotment",
    "AssetRequest",
    "Balance",
    "Booking",
    "BrokerApplication",
    "ClosingMarket",
    "CorrectingEntry",
    "DailyPosition",
    "Deadline",
    "DeadlineExtension",
    "Delivery",
    "DeliveryGrade",
    "DeliveryTerms",
    "Due",
    "EndedDay",
    "EndingTerms",
    "Entry",
    "ExerciseNotice",
    "Expiry",
    "FarPrice",
    "FeeRate",
    "FinalPriceCorrection",
    "FinalRule",
    "LargePosition",
    "Liquidation",
    "LiquidationSetting",
    "LossCutContract",
    "LossCutRate",
    "MarginCall",
    "MarginRate",
    "MonthSmile",
    "Pledge",
    "Position",
    "PositionLimit",
    "PositionMove",
    "PositionStatement",
    "PriceFile",
    "PriceOverride",
    "Security",
    "Setback",
    "SettlementPrice",
    "SettlementRule",
    "StandardGrade",
    "Statement",
    "StopLossBooking",
    "StopLossPayment",
    "TermsCorrection",
    "UnderlyingPrice",
]
