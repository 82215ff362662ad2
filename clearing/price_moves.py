"""How far a price that staff enter is from the last one, and the cash that hangs on the difference."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from django.db.models import Sum

from clearing import final_values
from clearing.formulas import figure
from clearing.models import (
    Balance,
    Booking,
    Expiry,
    FarPrice,
    Pledge,
    Position,
    Security,
    SettlementPrice,
    SettlementRule,
    UnderlyingPrice,
)
from clearing.models.ledger import FEES
from clearing.spots import Spots
from exchange.engine.black import Option
from exchange.engine.chains import SPREAD
from exchange.engine.units import to_decimal, to_scaled
from exchange.engine.vocabulary import ON_BOOK, Style
from exchange.models import Account, Contract, Product
from exchange.rulebook.book import Rulebook

MOVES_CASH = "between longs and shorts"
IF_SETTLED = "if the open lots settle there"
IN_VALUE = "in the value of the open lots"


@dataclass(frozen=True)
class PriceMove:
    subject: str
    price: Decimal
    last: Decimal | None
    last_is: str
    """What the last price is, in words that follow “from”."""
    cash: Decimal
    cash_is: str
    far_percent: Decimal | None
    """None where the last price is only a guide."""

    @property
    def is_far(self) -> bool:
        """The higher is measured against the lower, so that a digit too few is as far as a digit too many."""
        if self.last is None or self.far_percent is None or self.price == self.last:
            return False
        return max(self.price, self.last) * 100 > min(self.price, self.last) * (100 + self.far_percent)

    @property
    def distance(self) -> str:
        if self.last is None:
            return ""
        change = self.price - self.last
        share = f" ({change / abs(self.last):+,.2%})" if self.last else ""
        return f"{change.normalize():+,f}{share}".replace("-", "−")

    @property
    def yen(self) -> str:
        """To the ledger's four places."""
        return figure(round(self.cash, 4))

    @property
    def money(self) -> str:
        return f"JPY {self.yen} {self.cash_is}"

    def __str__(self) -> str:
        if self.last is None:
            return f"{self.subject}: {figure(self.price)}, with no earlier price to compare. {self.money}."
        return (
            f"{self.subject}: {figure(self.price)} is {self.distance} from {self.last_is}, {figure(self.last)}. "
            f"{self.money}."
        )


class Gauge:
    """Measures prices against the books as they stand. One serves a whole form or file."""

    def __init__(self, rulebook: Rulebook | None = None) -> None:
        self.rulebook = rulebook or Rulebook.stored()

    def references(self, prices: dict[str, Decimal]) -> list[PriceMove]:
        """By a symbol or a product's code. A reference becomes the settlement price if nothing trades."""
        return [
            self.against_reference(contract, price)
            for scope, price in prices.items()
            for contract in self.contracts(scope)
        ]

    def against_reference(self, contract: Contract, price: Decimal, name: str = "") -> PriceMove:
        """`name` tells a limit or a breaker's reference from the contract's own."""
        subject, cash_is = f"{contract}, {name}" if name else contract.pk, IN_VALUE if contract.series else IF_SETTLED
        last = contract.reference_price
        cash = self._cash(self._with_minis(contract), price, last, self._open_lots)
        return PriceMove(subject, price, last, "the reference", cash, cash_is, self._far_for(contract))

    def settlement(self, contract: Contract, day: date, price: Decimal) -> PriceMove:
        settled = SettlementPrice.objects.filter(contract=contract).first()
        is_over = settled is not None and settled.trading_day >= day
        trades = Booking.objects.filter(trading_day=day, contract=contract, kind__in=ON_BOOK, cancelled=False)
        if not is_over and (trade := trades.first()):
            last, last_is = trade.price, "the last trade"
        elif settled:
            last, last_is = settled.price, f"the settlement price of {settled.trading_day}"
        else:
            last, last_is = contract.reference_price, "the reference"
        cash = self._cash(self._with_minis(contract), price, last, self._settled_lots if is_over else self._open_lots)
        cash_is = IN_VALUE if contract.series else MOVES_CASH
        return PriceMove(contract.pk, price, last, last_is, cash, cash_is, self._far_for(contract))

    def final(self, expiry: Expiry, price: Decimal) -> PriceMove:
        """A final price, or the correction of one that has been paid."""
        contract = expiry.contract
        far = self._far_on(self._underlying_of(contract.product))
        is_option = contract.trade_type == Product.TradeType.OPTION
        if expiry.paid_price is not None:
            owed = final_values.differences(self.rulebook, expiry, price)
            cash = sum((each.amount for each in owed if each.amount > 0), Decimal(0))
            return PriceMove(expiry.pk, price, expiry.paid_price, "the confirmed price", cash, MOVES_CASH, far)
        if is_option:
            return self._exercise(expiry, price, far)
        settled = SettlementPrice.objects.filter(contract=contract).first()
        last = settled.price if settled else contract.reference_price
        cash = self._cash([contract.pk], price, last, self._open_lots)
        return PriceMove(expiry.pk, price, last, "the last settlement price", cash, MOVES_CASH, far)

    def _exercise(self, expiry: Expiry, price: Decimal, far: Decimal) -> PriceMove:
        contract = expiry.contract
        spot = Spots(self.rulebook, expiry.initial_day).of(contract)
        future = self._nearest_future(self._underlying_of(contract.product))
        last = to_decimal(spot.underlying.price) if spot else getattr(future, "reference_price", None)
        series = [each for each in self._held.values() if each.symbol.startswith(f"{expiry.pk}-")]
        cash = sum((self._worth(each, price) for each in series), Decimal(0))
        in_cash = final_values.style_of(self.rulebook, expiry) is Style.CASH
        cash_is = "paid on exercise" if in_cash else "in the money, which is exercised"
        return PriceMove(expiry.pk, price, last, "the underlying's last price", cash, cash_is, far)

    def underlying(self, code: str, day: date, price: Decimal) -> PriceMove:
        """A first price is shown beside the nearest future's, which may be another thing altogether."""
        last, last_is, far = None, "", None
        if before := UnderlyingPrice.objects.filter(underlying=code, date__lte=day).first():
            last, last_is, far = before.price, f"the price of {before.date}", self._far_on(code)
        elif future := self._nearest_future(code):
            last, last_is = future.reference_price, f"the reference of {future}"
        held = [each for each in self._held.values() if self._underlying_of(each.product) == code] if last else []
        cash = sum((abs(self._worth(each, price) - self._worth(each, last or price)) for each in held), Decimal(0))
        return PriceMove(code, price, last, last_is, cash, IN_VALUE, far)

    def collateral(self, security: Security, last: Decimal | None) -> PriceMove:
        units = sum(Pledge.objects.filter(security=security.code).values_list("units", flat=True))
        rate = security.assessment_percent / 100 if security.accepted else 0
        cash = abs(security.price - (last or security.price)) * units * rate
        return PriceMove(security.code, security.price, last, "the last price", cash, "of collateral", self.far())

    def cash(self, account: str, change: Decimal) -> PriceMove | None:
        """A trading account's cash or the venue's fees, which a mistyped amount harms as a price does."""
        if account != FEES and not Account.objects.filter(pk=account).exists():
            return None
        last = Balance.objects.filter(pk=account).values_list("amount", flat=True).first() or Decimal(0)
        cash_is = "paid in" if change > 0 else "paid out"
        return PriceMove(f"Cash of {account}", last + change, last, "its cash now", abs(change), cash_is, self.far())

    def contracts(self, scope: str) -> list[Contract]:
        """The listed futures that a control's target covers, or the one contract that it names."""
        if named := Contract.objects.filter(pk=scope).exclude(trade_type=SPREAD).first():
            return [named]
        if scope.count("-") == 2 and (month := Contract.objects.filter(pk=scope.rpartition("-")[0]).first()):
            # An option series has no row until it is first used.
            return [Contract(symbol=scope, product=month.product, multiplier=month.multiplier)]
        codes = {each.code for each in self.rulebook.all(Product) if scope in (each.code, each.rule_set_id, "*")}
        return [each for each in self._futures if each.product in codes]

    def far(self, *scopes: str) -> Decimal:
        """The percentage of the first of these that has a row."""
        rows = (self.rulebook.get(FarPrice, scope) for scope in (*scopes, FarPrice.ALL_ELSE))
        return next((row.percent for row in rows if row), FarPrice.WITHOUT_A_ROW)

    def _far_on(self, underlying: str) -> Decimal:
        groups = [each.group for each in self.rulebook.all(Product) if each.underlying == underlying]
        return self.far(underlying, *groups)

    def _far_for(self, contract: Contract) -> Decimal:
        is_premium = contract.symbol.count("-") == 2
        return self.far(FarPrice.PREMIUMS) if is_premium else self._far_on(self._underlying_of(contract.product))

    def _underlying_of(self, code: str) -> str:
        product = self.rulebook.get(Product, code)
        return product.underlying if product else code

    def _nearest_future(self, underlying: str) -> Contract | None:
        priced = (each for each in self._futures if each.reference_price)
        return next((each for each in priced if self._underlying_of(each.product) == underlying), None)

    def _with_minis(self, contract: Contract) -> list[str]:
        minis = {rule.product_id for rule in self.rulebook.all(SettlementRule) if rule.follows_id == contract.product}
        return [contract.pk, *(f"{code}-{contract.month}" for code in minis)]

    def _cash(self, symbols: Iterable[str], price: Decimal, last: Decimal | None, lots: dict[str, int]) -> Decimal:
        size = sum(lots[symbol] * self._held[symbol].multiplier for symbol in symbols if symbol in lots)
        return Decimal(0) if last is None else abs(price - last) * size

    def _worth(self, contract: Contract, underlying: Decimal) -> Decimal:
        """Of the long lots. An option counts for what it is in the money by."""
        points = underlying
        if contract.series:
            points = to_decimal(Option(*contract.series, 0).intrinsic(to_scaled(round(underlying, 4))))
        return points * self._open_lots.get(contract.pk, 0) * contract.multiplier

    @cached_property
    def _futures(self) -> list[Contract]:
        return list(Contract.objects.filter(listed=True).exclude(trade_type__in=[SPREAD, Product.TradeType.OPTION]))

    @cached_property
    def _held(self) -> dict[str, Contract]:
        symbols = self._open_lots.keys() | self._settled_lots.keys()
        return Contract.objects.in_bulk(symbols)

    @cached_property
    def _open_lots(self) -> dict[str, int]:
        return _long_lots("net")

    @cached_property
    def _settled_lots(self) -> dict[str, int]:
        return _long_lots("settled_net")


def _long_lots(column: str) -> dict[str, int]:
    longs = Position.objects.filter(live=True, **{f"{column}__gt": 0}).order_by()
    return dict(longs.values_list("contract").annotate(total=Sum(column)))
