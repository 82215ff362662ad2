"""An option's underlying on a trading day. An earlier day's price never passes for that day's."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from django.db.models import Max

from clearing.formulas import PREVIOUS, figure
from clearing.models import MonthSmile, SettlementPrice, SettlementRule, UnderlyingPrice
from exchange.engine.black import Option
from exchange.engine.chains import future_symbol
from exchange.engine.rules import Underlying
from exchange.engine.smiles import Smile, for_series
from exchange.engine.units import to_scaled
from exchange.models import Contract, OptionRule, Product, StaticBreaker
from exchange.rulebook.book import Rulebook
from exchange.rulebook.compiler import days_to_sq, option_terms
from exchange.rulebook.days import Calendar

QUARTERLY = ("03", "06", "09", "12")


class Spot(NamedTuple):
    underlying: Underlying
    is_of_the_day: bool
    """If not, it is only the last that is known: margin must go by something, but no price is worked out from it."""
    moved: str = ""
    """The working, where a future stands in for an index."""
    is_quiet: bool = False
    """That future only carries its previous price forward, so an option's own prices say more about the day."""


class Spots:
    """For one day. Each underlying is looked up once."""

    def __init__(self, rulebook: Rulebook, day: date) -> None:
        self.rulebook, self.day = rulebook, day
        self._found: dict[str, Spot | None] = {}
        self._smiles: dict[str, Smile | None] = {}

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(self.rulebook)

    def option(self, contract: Contract, on: date | None = None) -> Option:
        day, last_day = on or self.day, contract.last_trading_day
        call, strike = contract.series or (True, 0)
        terms = option_terms(self.rulebook, contract.product, day)
        return Option(call, strike, terms.days_left(last_day, days_to_sq(self.calendar, last_day), day) if terms else 0)

    def smile(self, month: str) -> Smile | None:
        if month not in self._smiles:
            row = MonthSmile.objects.filter(month=month, trading_day__lte=self.day).first()
            self._smiles[month] = row.scaled if row else None
        return self._smiles[month]

    def of(self, contract: Contract, rules_of: date | None = None) -> Spot | None:
        """For a series: with its own volatility and its month's rates."""
        spot = self.plain(contract, rules_of)
        if spot is None or not contract.series:
            return spot
        smile = self.smile(contract.symbol.rpartition("-")[0])
        return spot._replace(underlying=for_series(spot.underlying, smile, *contract.series))

    def plain(self, contract: Contract, rules_of: date | None = None) -> Spot | None:
        """With the option rule's volatility, where the price has none."""
        terms = option_terms(self.rulebook, contract.product, rules_of or self.day)
        product = self.rulebook.get(Product, contract.product)
        if terms is None or product is None:
            return None
        spot = self._future(future_symbol(terms.future, contract.month)) if terms.future else self.index(product)
        if spot is None or spot.underlying.volatility:
            return spot
        return spot._replace(underlying=spot.underlying._replace(volatility=terms.volatility))

    def index(self, product: Product) -> Spot | None:
        """The index or share behind a product."""
        code = product.underlying
        if code not in self._found:
            row = UnderlyingPrice.objects.filter(underlying=code, date__lte=self.day).first()
            if row is None:
                self._found[code] = None
            else:
                self._found[code] = Spot(row.scaled, True) if row.date == self.day else self._moved(row)
        return self._found[code]

    def _future(self, symbol: str) -> Spot | None:
        if symbol not in self._found:
            row = SettlementPrice.objects.filter(contract=symbol, trading_day__lte=self.day).first()
            self._found[symbol] = Spot(Underlying(to_scaled(row.price)), row.trading_day == self.day) if row else None
        return self._found[symbol]

    def _moved(self, row: UnderlyingPrice) -> Spot:
        """Each day adds the move of that day's lead month, so a roll to the next month moves nothing."""
        product = lead_product(self.rulebook, row.underlying, self.day)
        if product is None:
            return Spot(row.scaled, False)
        prices = SettlementPrice.objects.filter(contract__product=product, trading_day__lte=self.day)
        first = prices.filter(trading_day__lte=row.date).aggregate(day=Max("trading_day"))["day"] or row.date
        since = prices.filter(trading_day__gte=first).select_related("contract")
        move, is_of_the_day, is_quiet = Decimal(0), False, False
        before: dict[str, Decimal] = {}
        leads: dict[str, None] = {}
        for day, group in groupby(since.order_by("trading_day", "contract__month"), lambda each: each.trading_day):
            months = list(group)
            if day > row.date and (lead := self._lead(product, day, months)):
                step = lead.price - before.get(lead.contract_id, lead.reference or lead.price)
                move, leads[lead.contract_id] = move + step, None
                is_of_the_day, is_quiet = day == self.day, not step and lead.working == PREVIOUS
            before = {month.contract_id: month.price for month in months}
        if row.price + move <= 0:
            return Spot(row.scaled, False)
        working = f"{figure(row.price)} on {row.date}, moved by {move.normalize():+,f} with {', '.join(leads)}"
        return Spot(row.scaled._replace(price=to_scaled(row.price + move)), is_of_the_day, working, is_quiet)

    def _lead(self, product: str, day: date, months: list[SettlementPrice]) -> SettlementPrice | None:
        """As the engine chooses it: the static breaker's lead contract, or else the nearest month."""
        listed = [month for month in months if (month.contract.last_trading_day or day) >= day]
        rule = self.rulebook.on(day, StaticBreaker, product)
        if not listed:
            return None
        if not (rule and rule.active):
            return listed[0]
        if rule.lead_contract == StaticBreaker.Lead.FARTHEST:
            return listed[-1]
        return next((month for month in listed if month.contract.month[4:] in QUARTERLY), listed[0])


def lead_product(rulebook: Rulebook, underlying: str, day: date) -> str | None:
    """The futures on it that have prices of their own."""
    for product in rulebook.all(Product):
        if product.underlying == underlying and not rulebook.versions(OptionRule, product.code):
            rule = rulebook.on(day, SettlementRule, product.code)
            if not (rule and rule.follows_id):
                return product.code
    return None


def stand_in(rulebook: Rulebook, code: str, day: date) -> str | None:
    """The futures that a product of options needs settled first, since its index has no price for the day."""
    product, terms = rulebook.get(Product, code), option_terms(rulebook, code, day)
    if product is None or terms is None or terms.future:
        return None
    latest = UnderlyingPrice.objects.filter(underlying=product.underlying, date__lte=day).first()
    return lead_product(rulebook, product.underlying, day) if latest and latest.date < day else None


def for_engine(rulebook: Rulebook, codes: Iterable[str], day: date) -> dict[str, Underlying]:
    """By product: the index or share that these options go by once the day is settled."""
    spots, found = Spots(rulebook, day), {}
    for code in codes:
        product, terms = rulebook.get(Product, code), option_terms(rulebook, code, day)
        if product and terms and not terms.future and (spot := spots.index(product)):
            found[code] = spot.underlying
    return found


def last_settled(rulebook: Rulebook, codes: Iterable[str], unused_on: date | None = None) -> dict[str, Underlying]:
    """The same, each for the last day that it has settled. One with no series in use goes by `unused_on`."""
    options = [code for code in codes if rulebook.versions(OptionRule, code)]
    prices = SettlementPrice.objects.filter(contract__product__in=options).order_by()
    found = for_engine(rulebook, options, unused_on) if unused_on else {}
    for code, day in prices.values_list("contract__product").annotate(day=Max("trading_day")).order_by("day"):
        found |= for_engine(rulebook, [code], max(day, unused_on or day))
    return found
