"""Finding a contract's daily settlement price by its product's method."""

from datetime import date, datetime
from decimal import Decimal
from functools import cached_property

from django.db.models import F, Max

from clearing import formulas, options
from clearing.formulas import PREVIOUS, Priced
from clearing.models import Booking, Expiry, PriceOverride, SettlementPrice, SettlementRule, UnderlyingPrice
from clearing.spots import Spots
from exchange.engine.rules import Underlying
from exchange.engine.units import JST, to_decimal
from exchange.engine.vocabulary import ON_BOOK
from exchange.models import Contract, ContractTerms, OptionRule, Product
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar

Method = SettlementRule.Method


class Pricer:
    """For one product and day. The product that it follows must have its prices already."""

    def __init__(self, calendar: Calendar, product: str, day: date) -> None:
        self.calendar, self.product, self.day = calendar, product, day
        self.rule = calendar.rulebook.on(day, SettlementRule, product)
        self.tick = calendar.rulebook.nearest(day, ContractTerms, product).tick
        overrides = PriceOverride.objects.filter(trading_day=day, contract__product=product).select_related("by")
        self.overrides = {override.contract_id: override for override in overrides.order_by("id")}
        closing = Expiry.objects.filter(closed_on=day, contract__product=product)
        self.closing = dict(closing.values_list("contract", "closed_at"))
        self.corrected = dict(closing.exclude(paid_price=F("closed_at")).values_list("contract", "paid_price"))
        booked = Booking.objects.filter(trading_day=day, contract__product=product)
        self.traded = set(booked.order_by().values_list("contract", flat=True).distinct())
        followed = SettlementPrice.objects.filter(trading_day=day, contract__product=self.rule and self.rule.follows_id)
        self.followed = list(followed.select_related("contract").order_by("contract__month"))
        self.spots = Spots(calendar.rulebook, day)

    def price(self, contract: Contract, previous: Decimal | None) -> Priced | None:
        if contract.series and "-".join(contract.symbol.split("-")[:2]) in self.closing:
            return Priced(Decimal(0), "Exercised or lapsed")
        if final := self.closing.get(contract.symbol):
            return Priced(final, formulas.final_working(final, self.corrected.get(contract.symbol) or final))
        if override := self.overrides.get(contract.symbol):
            return Priced(override.price, f"Set by {override.by}: {override.why}")
        expired = contract.last_trading_day is not None and contract.last_trading_day < self.day
        found = None if expired else self._by_method(contract)
        found = found or (None if previous is None else Priced(previous, PREVIOUS))
        if found and contract.series and not expired:
            remark = options.describe_underlying(contract, self.spots, found.price)
            return found._replace(working=found.working + remark)
        return found

    def _by_method(self, contract: Contract) -> Priced | None:
        method = self.rule.method if self.rule else Method.LAST_TRADE
        if method == Method.ROLLING:
            return self._rolling()
        for large in self.followed:
            if large.contract.month == contract.month:
                return Priced(large.price, f"The settlement price of {large.contract_id}")
        trades = Booking.objects.none()
        if contract.symbol in self.traded:
            trades = Booking.objects.filter(
                trading_day=self.day, contract=contract, kind__in=ON_BOOK, lots__gt=0, cancelled=False
            )
        if method == Method.COMMODITY and contract.last_trading_day == self.day:
            start = datetime.combine(self.day, datetime.min.time(), JST)
            if last_session := list(trades.filter(session="day", time__gte=start).values_list("price", "lots")):
                return formulas.weighted_average(last_session, self.tick)
        if self.rule and self.rule.trades_from:
            last = trades.filter(time__gte=datetime.combine(self.day, self.rule.trades_from, JST)).first()
            if not last and (theoretical := self._theoretical(contract)):
                return theoretical
        last = trades.first()
        return Priced(last.price, f"The last trade, at {last.time.astimezone(JST):%H:%M:%S}") if last else None

    def _rolling(self) -> Priced | None:
        months = [
            formulas.Month(each.contract_id, each.price, each.contract.last_trading_day)
            for each in self.followed
            if each.contract.last_trading_day and each.contract.last_trading_day >= self.day
        ]
        usable = len(months) >= 6 and months[5].last_trading_day > months[1].last_trading_day
        return formulas.theoretical_spot(months, self.day) if usable else None

    @cached_property
    def _spot(self) -> UnderlyingPrice | None:
        product = self.calendar.rulebook.get(Product, self.product)
        return UnderlyingPrice.objects.filter(underlying=product and product.underlying, date=self.day).first()

    def _theoretical(self, contract: Contract) -> Priced | None:
        if contract.series:
            return options.theoretical(self.calendar.rulebook, contract, self.day, self.spots)
        if (spot := self._spot) is None or contract.last_trading_day is None:
            return None
        days = (self.calendar.shift(contract.last_trading_day, 1) - self.day).days
        rates = self._with_months_rates(spot, contract.month)
        interest, dividend = to_decimal(rates.interest), to_decimal(rates.dividend)
        return formulas.theoretical_future(spot.price, interest, dividend, days, self.tick)

    def _with_months_rates(self, spot: UnderlyingPrice, month: str) -> Underlying:
        """A future goes by the rates of the options of its month."""
        for product in sorted(self.calendar.rulebook.all(Product), key=lambda product: product.code):
            is_option = product.underlying == spot.underlying and product.trade_type == Product.TradeType.OPTION
            if is_option and (smile := self.spots.smile(f"{product.code}-{month}")):
                return smile.for_month(spot.scaled)
        return spot.scaled


def in_pricing_order(calendar: Calendar, products: list[str], day: date) -> list[str]:
    def follows(product: str) -> bool:
        rule = calendar.rulebook.on(day, SettlementRule, product)
        return bool((rule and rule.follows_id) or calendar.rulebook.versions(OptionRule, product))

    return sorted(products, key=follows)


def latest_prices(product: str) -> dict[str, SettlementPrice]:
    """The product's prices on the last day that it was settled."""
    prices = SettlementPrice.objects.filter(contract__product=product)
    day = prices.aggregate(last=Max("trading_day"))["last"]
    return {row.contract_id: row for row in prices.filter(trading_day=day)} if day else {}


def opening_reference(product: str, symbol: str, rulebook: Rulebook | None = None) -> Decimal | None:
    """A new month starts from the settlement price of the nearest month before it, and a mini from its large one's."""
    new = Contract.objects.filter(pk=symbol).first()
    if new and new.last_trading_day:
        rule = (rulebook or Rulebook.stored()).on(new.last_trading_day, SettlementRule, product)
        large = Contract.objects.filter(pk=f"{rule and rule.follows_id}-{new.month}").first()
        if large and (price := _reference_of(large)):
            return price
    return _nearest_month(product, symbol)


def _reference_of(contract: Contract) -> Decimal | None:
    """The engine may have yet to hear of its last settlement price."""
    settled = SettlementPrice.objects.filter(contract=contract).first()
    if settled and contract.reference_price in (None, settled.reference):
        return settled.price
    return contract.reference_price or _nearest_month(contract.product, contract.symbol)


def _nearest_month(product: str, symbol: str) -> Decimal | None:
    prices = latest_prices(product)
    earlier = [each for each in prices if each <= symbol]
    return prices[max(earlier) if earlier else min(prices)].price if prices else None
