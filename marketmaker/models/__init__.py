from marketmaker.models.designations import (
    Allowance,
    Companions,
    Declaration,
    Designation,
    Measure,
    Recruitment,
    Relief,
    UserIdSuspension,
)
from marketmaker.models.programmes import Incentive, Programme, Requirement, UserIdLimit
from marketmaker.models.results import CountedTrade, LiveStatus, MeasuredDay, MonthlyStatement, StatementLine

__all__ = [
    "Allowance",
    "Companions",
    "CountedTrade",
    "Declaration",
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
    "UserIdLimit",
    "UserIdSuspension",
]
