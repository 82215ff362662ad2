"""From a product's rule and its price files to its final price."""

from collections.abc import Container, Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

from clearing import formulas
from clearing.endings import carried
from clearing.files.prices import PriceFiles
from clearing.final import averages, domestic, electricity, home_prices, published
from clearing.final.case import FINEST, Case, Missing, Proposal
from clearing.models import FinalRule, SettlementRule
from exchange.engine.units import JST
from exchange.models import ContractTerms, Product
from exchange.notation.steps import add_months, month_end, nth_weekday
from exchange.rulebook.book import RuleError
from exchange.rulebook.days import Calendar
from exchange.rulebook.listing import Listing, delivery_days, listed_on

Method = FinalRule.Method
WEDNESDAY = 2
DOMESTIC = (Method.PRICE_WEIGHTED, Method.CAP_WEIGHTED)
POSTPONABLE = (*DOMESTIC, Method.FOREIGN, Method.CHINA_50, Method.VOLATILITY, Method.TOTAL_RETURN, Method.PETROLEUM)
FROM_ONE_VALUE = {
    Method.PUBLISHED: published.plain_value,
    Method.FUTURE: published.plain_value,
    Method.FOREIGN: published.foreign_index,
    Method.CHINA_50: published.china_50,
    Method.TOTAL_RETURN: published.total_return,
    Method.PETROLEUM: published.closing_value,
}
USUAL_ZONES: dict[Method | None, str] = {Method.CHINA_50: "Asia/Hong_Kong", Method.PETROLEUM: "America/New_York"}
"""For a rule that names no zone, where the plan itself names the market."""
NEEDS = {
    Method.FOREIGN: "the home market's SQ: date, sq",
    Method.LARGE_OPENING: "a trade in the large contract's day session, or a file with date and open",
    Method.PRICE_WEIGHTED: "the constituents: date, code, open, factor, divisor",
    Method.CAP_WEIGHTED: "the constituents: date, code, open, shares, base_market_value, base_value",
    Method.VOLATILITY: "the index's values: time, value",
    Method.ELECTRICITY: "JEPX's spot summary and, for a halt, imbalance prices",
}
USUAL_NEED = "daily values: date, value"


class Ending:
    """One dated contract with its final settlement rule, if it has one."""

    def __init__(self, calendar: Calendar, listing: Listing) -> None:
        if listing.period is None or listing.last_trading_day is None:
            raise RuleError(f"{listing.symbol} has no last trading day")
        self.calendar, self.listing, self.period, self.last_day = (
            calendar,
            listing,
            listing.period,
            listing.last_trading_day,
        )
        self.terms = carried(calendar.rulebook, listing.symbol, self.last_day)
        self.rule = self.terms.final
        self.method = Method(self.rule.method) if self.rule else None

    @property
    def value_day(self) -> date:
        if self.rule and self.rule.value_day_id:
            return self.terms.day_by(self.calendar, self.rule.value_day_id, self.period)
        return self.last_day

    @property
    def initial_day(self) -> date:
        """The business day after the last trading day, and never before what it needs can be known."""
        if self.method is Method.FUTURE:
            return self.last_day
        if self.method is Method.ELECTRICITY:
            return self.calendar.shift(self.listing.days()[-1], 1)
        return max(self.calendar.shift(self.last_day, 1), self.calendar.roll(self.value_day, 1))

    @cached_property
    def _checks(self) -> FinalRule | None:
        """The rulebook's row. Its zone and count describe the underlying, so a contract does not carry them."""
        rulebook, product = self.calendar.rulebook, self.listing.product
        return rulebook.on(self.last_day, FinalRule, product) or next(iter(rulebook.versions(FinalRule, product)), None)

    @property
    def takes_home_price(self) -> bool:
        """Whether it ends at the final price of a contract abroad."""
        abroad = bool(self._checks and self._checks.home_zone and self.rule and self.rule.value_day_id)
        return self.method is Method.FOREIGN or (self.method is Method.PUBLISHED and abroad)

    @property
    def column(self) -> str:
        return "open" if self.method is Method.LARGE_OPENING else "value"

    @property
    def averaged_period(self) -> tuple[date, date] | None:
        """The first and last day of a mean of daily values."""
        match self.method:
            case Method.TONA:
                start, end = (nth_weekday(add_months(self.period, offset), 3, WEDNESDAY) for offset in (0, 3))
                return start, end - timedelta(1)
            case Method.MONTH_AVERAGE:
                return self.period, month_end(self.period)
            case Method.MID_MONTH_AVERAGE:
                return add_months(self.period, -2) + timedelta(15), add_months(self.period, -1) + timedelta(14)
        return None

    def half_hours(self) -> tuple[Sequence[date], range]:
        """Electricity's days of delivery, and the time codes of each."""
        terms = self.calendar.rulebook.nearest(self.last_day, ContractTerms, self.listing.product)
        return delivery_days(self.calendar, self.listing, terms), electricity.time_codes(terms.hours_a_day or 24)

    def reading(self, files: PriceFiles) -> PriceFiles:
        product = self.calendar.rulebook.get(Product, self.listing.product)
        return files.about(product.underlying if product else "", of_tona=self.method is Method.TONA)

    def constituents(self, files: PriceFiles) -> domestic.Stocks:
        if self.method is Method.CAP_WEIGHTED:
            return files.constituents("shares", "base_market_value")
        return files.constituents("factor", "divisor")

    def case(self, halted: Container[date] = (), *, late: bool = False, may_postpone: bool = True) -> Case:
        checks = self._checks
        zone = (checks and checks.home_zone) or USUAL_ZONES.get(self.method)
        return Case(
            self.calendar,
            self.initial_day,
            rounding=(self.rule and self.rule.rounding) or FINEST,
            halted=halted,
            late=late,
            may_postpone=may_postpone,
            zone=ZoneInfo(zone) if zone else JST,
            least_constituents=checks.least_constituents if checks else None,
        )

    def propose(
        self, files: PriceFiles, halted: Container[date] = (), *, late: bool = False, may_postpone: bool = True
    ) -> Proposal:
        if self.rule is None:
            return self._delivery_price(files)
        case, files = self.case(halted, late=late, may_postpone=may_postpone), self.reading(files)
        proposal = self._by_rule(self.rule, case, files)
        if halted and proposal.sq_day == case.initial_day:
            with suppress(Missing):
                if proposal == self._by_rule(self.rule, case._replace(halted=()), files):
                    proposal = proposal.warning(
                        "The declared halt changes nothing: the files give the same price and day without it. "
                        "Check its days, and the files."
                    )
        if late and self.method not in DOMESTIC:
            return proposal.warning("“Late” is for a domestic index's SQ, and changes nothing here.")
        return proposal

    def _by_rule(self, rule: FinalRule, case: Case, files: PriceFiles) -> Proposal:
        if period := self.averaged_period:
            first, last = period
            if self.method is Method.TONA:
                return averages.compounded_tona(case, files.daily(), first, last + timedelta(1))
            return averages.period_average(case, files.daily(), first, last)
        match self.method:
            case Method.LARGE_OPENING:
                return published.plain_value(case, files.daily(self.column), case.initial_day)
            case Method.PRICE_WEIGHTED | Method.CAP_WEIGHTED:
                by_capitalisation = self.method is Method.CAP_WEIGHTED
                return domestic.special_quotation(case, self.constituents(files), by_capitalisation=by_capitalisation)
            case Method.VOLATILITY:
                return averages.volatility_index(case, files.values_by_time())
            case Method.ELECTRICITY:
                prices = files.half_hours(rule.area), files.half_hours(rule.area, imbalance=True)
                return electricity.area_average(case, *prices, *self.half_hours())
        method = FROM_ONE_VALUE[Method(rule.method)]
        if self.takes_home_price:
            return home_prices.home_price(method, case, files, self.value_day)
        return method(case, files.daily(), self.value_day)

    def _delivery_price(self, files: PriceFiles) -> Proposal:
        price = files.settlement_prices(self.last_day).get(self.listing.symbol)
        if price is None:
            raise Missing(f"There is no settlement price of {self.listing.symbol} for {self.last_day}")
        return Proposal(price, self.last_day, (f"The delivery price is the settlement price of {self.last_day}",))


def rolling_spot(calendar: Calendar, product: str, files: PriceFiles, day: date) -> Proposal:
    rule = calendar.rulebook.nearest(day, SettlementRule, product)
    if rule.method != SettlementRule.Method.ROLLING or rule.follows_id is None:
        raise RuleError(f"{product} settles at its last trade, and has no theoretical price")
    if not calendar.is_open(day):
        raise RuleError(f"{day} is not a business day")
    prices, listed = files.settlement_prices(day), listed_on(calendar, rule.follows_id, day)
    if absent := [each.symbol for each in listed[1:6:4] if each.symbol not in prices]:
        raise Missing(f"There is no settlement price of {absent[0]} for {day}")
    if len(listed) < 6:
        raise RuleError(f"{rule.follows_id} has no sixth month on {day}")
    months = [
        formulas.Month(each.symbol, prices.get(each.symbol, FINEST), each.last_trading_day or day) for each in listed
    ]
    priced = formulas.theoretical_spot(months, day)
    return Proposal(priced.price, day, (priced.working,))
