"""The prices that the products on offer need before they take orders, and taking them from JPX's daily file."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db import transaction

from clearing import underlyings
from clearing.files import jpx
from clearing.models import SettlementRule, UnderlyingPrice
from clearing.price_moves import Gauge, PriceMove
from exchange.engine.commands import SetReferences
from exchange.engine.units import MAX_PRICE, to_decimal, to_scaled
from exchange.files.changes import Problems
from exchange.files.decoding import FileError
from exchange.models import Contract, ContractTerms, OptionRule, Outbox, Product
from exchange.models.fields import FigureField
from exchange.rulebook.book import Rulebook
from terminal.staff.opening.offers import on_offer

HIGHEST = min(to_decimal(MAX_PRICE), Decimal(10**9))


class Future(NamedTuple):
    product: Product
    terms: ContractTerms
    contracts: list[Contract]
    follows: str
    """The product whose references its months take, if they are given none."""

    @property
    def unpriced(self) -> int:
        return sum(contract.reference_price is None for contract in self.contracts)

    @property
    def span(self) -> list[Decimal]:
        """Its lowest reference and, if that differs, its highest."""
        prices = [each.reference_price for each in self.contracts if each.reference_price is not None]
        return sorted({min(prices), max(prices)}) if prices else []


class Underlying(NamedTuple):
    code: str
    options: list[str]
    price: Decimal | None


@dataclass
class Prices:
    references: dict[str, Decimal] = field(default_factory=dict)
    """By symbol."""
    underlyings: dict[str, Decimal] = field(default_factory=dict)

    def moves(self, today: date) -> list[PriceMove]:
        gauge = Gauge()
        spots = [gauge.underlying(code, today, price) for code, price in self.underlyings.items()]
        return gauge.references(self.references) + spots

    @transaction.atomic
    def send(self, by: str, why: str, today: date) -> Outbox | None:
        underlyings.announce(
            [underlyings.store(code, today, price=each) for code, each in self.underlyings.items()], by
        )
        scaled = {symbol: to_scaled(price) for symbol, price in self.references.items()}
        return Outbox.queue(SetReferences(by, why, scaled)) if scaled else None


class Sheet:
    def __init__(self, rulebook: Rulebook, today: date) -> None:
        self.futures: list[Future] = []
        options: dict[str, list[str]] = {}
        listed = list(Contract.objects.filter(listed=True, trade_type__in=Product.TradeType.values))
        for product in on_offer(rulebook):
            if product.trade_type == Product.TradeType.OPTION:
                if not rulebook.nearest(today, OptionRule, product.code).future_id:
                    options.setdefault(product.underlying, []).append(product.code)
            elif contracts := [contract for contract in listed if contract.product == product.code]:
                rule = rulebook.on(today, SettlementRule, product.code)
                follows = rule.follows_id if rule and rule.method != rule.Method.ROLLING else None
                terms = rulebook.nearest(today, ContractTerms, product.code)
                self.futures.append(Future(product, terms, contracts, follows or ""))
        latest = UnderlyingPrice.objects.filter(date__lte=today).values_list("price", flat=True)
        self.underlyings = [
            Underlying(code, own, latest.filter(underlying=code).first()) for code, own in options.items()
        ]

    @property
    def lacking(self) -> list[str]:
        """The products that have a contract with no price to go by."""
        futures = [each.product.code for each in self.futures if each.unpriced]
        return futures + [code for each in self.underlyings if each.price is None for code in each.options]

    def typed(self, futures: dict[str, Decimal], spots: dict[str, Decimal]) -> Prices:
        """One price serves all of a product's months, and those of its minis."""
        prices = Prices(underlyings=spots)
        for each in self.futures:
            if price := futures.get(each.product.code) or futures.get(each.follows):
                prices.references |= {contract.symbol: price for contract in each.contracts}
        return prices

    def from_file(self, name: str, data: bytes, *, with_underlyings: bool) -> tuple[Prices, dict[str, str]]:
        """A month that the file lacks takes the price of its nearest there. Returns those too, with that symbol."""
        found, prices, borrowed, problems = jpx.read_settlement_prices(name, data), Prices(), {}, Problems()
        for each in self.futures:
            months = _months_of(each.product.code, found) or _months_of(each.follows, found)
            for contract in each.contracts if months else ():
                source = min(months, key=lambda symbol: (_days_apart(symbol, contract.symbol), symbol))
                row, price = found[source]
                with problems.of(row):
                    if not each.terms.tick <= FigureField().to_python(price) <= HIGHEST:  # type: ignore[operator]
                        raise row.error(f"{source} at {price} is not from one tick to {HIGHEST:,}")
                prices.references[contract.symbol] = price
                if source != contract.symbol:
                    borrowed[contract.symbol] = source
        if with_underlyings and self.underlyings:
            wanted = {each.code for each in self.underlyings}
            for code, (row, price) in jpx.read_underlying_prices(name, data, wanted).items():
                with problems.of(row):
                    prices.underlyings[code] = UnderlyingPrice._meta.get_field("price").clean(price, None)
        problems.messages = list(dict.fromkeys(problems.messages))
        problems.check()
        if not (prices.references or prices.underlyings):
            raise FileError(f"{name} has no price of a product that is on offer")
        return prices, borrowed


def _months_of(code: str, symbols: Iterable[str]) -> list[str]:
    return [symbol for symbol in symbols if symbol.partition("-")[0] == code]


def _days_apart(one: str, other: str) -> int:
    """Roughly, between the periods that two symbols name."""

    def days(symbol: str) -> int:
        month = symbol.partition("-")[2] or "000000"
        return (int(month[:4]) * 12 + int(month[4:6])) * 31 + int(month[6:] or 1)

    return abs(days(one) - days(other))
