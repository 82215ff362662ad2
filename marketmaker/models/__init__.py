from marketmaker.models.designations import Allowance, Designation, Measure, Recruitment, Relief
from marketmaker.models.programmes import Incentive, Programme, Requirement
from marketmaker.models.results import CountedTrade, LiveStatus, MeasuredDay, MonthlyStatement, StatementLine

__all__ = [
    "Allowance",
    "CountedTrade",
    "Designation",
    "Incentive",
    "LiveStatus",
    "Measure",
    "MeasuredDay",
    "MonthlyStatement",
    "Programme",
    "Recruitment",
    "Relief",
    "Requirement",
    "StatementLine",
]
