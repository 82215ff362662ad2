"""An account's profit now: the engine's positions and prices, held against the figures of its statements."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from django.db.models import OuterRef, Subquery

from clearing.models import DailyPosition, Position, Statement
from clearing.statements import final_corrections
from exchange.engine.accounts import Holding
from exchange.engine.positions import Lots
from exchange.engine.units import to_scaled
from exchange.models import Product


class Profit(NamedTuple):
    """In ten-thousandths of a yen, before fees."""

    today: int
    realised: int
    unrealised: int
    cost: int
    """The sum of the prices from which the net position's `unrealised` counts."""


@dataclass(kw_only=True)
class Books:
    """What clearing knows of one account's profit and the engine does not, by contract."""

    settled: dict[str, int]
    """All the profit up to the latest settlement."""
    corrected: dict[str, int]
    """What changes to final prices have paid, which no fill shows."""
    rolled: dict[str, Lots]
    """Rolling spot, which clearing closes and opens again at each settlement price."""

    def lags(self, holding: Holding) -> bool:
        """Whether it is rolling spot that has traded since these books were read."""
        lots = self.rolled.get(holding.market.symbol)
        return lots is not None and (lots.position, lots.flow) != (holding.position, holding.flow)

    def profit(self, holding: Holding) -> Profit:
        symbol, mark, size = holding.market.symbol, holding.market.mark, holding.market.spec.multiplier
        points = holding.profit(mark)
        realised = self.rolled.get(symbol, holding).realised if holding.position else points
        paid = holding.position * mark - (points - realised)
        corrected = self.corrected.get(symbol, 0)
        return Profit(
            today=points * size + corrected - self.settled.get(symbol, 0),
            realised=realised * size + corrected,
            unrealised=(points - realised) * size,
            cost=paid if holding.position > 0 else -paid,
        )


def books_of(account: str) -> Books:
    latest = DailyPosition.objects.filter(account=account, contract=OuterRef("contract")).order_by("-trading_day")
    keys = Position.objects.filter(account=account).order_by().values(key=Subquery(latest.values("pk")[:1]))
    closes = DailyPosition.objects.filter(pk__in=keys).order_by().values_list("contract", "realised", "unrealised")
    settled = {symbol: to_scaled(realised) + to_scaled(unrealised) for symbol, realised, unrealised in closes}
    corrected = _corrections(account, date.max)
    last_statement = Statement.objects.filter(account=account).order_by("trading_day").last() if corrected else None
    if last_statement:
        for symbol, amount in _corrections(account, last_statement.trading_day).items():
            settled[symbol] = settled.get(symbol, 0) + amount
    return Books(settled=settled, corrected=corrected, rolled=rolled_of(account))


def rolled_of(account: str) -> dict[str, Lots]:
    """One that has never been settled is the same in the engine."""
    rolling = Position.objects.filter(account=account, contract__trade_type=Product.TradeType.ROLLING)
    return {position.contract_id: position.lots for position in rolling.exclude(settled_price=0)}


def _corrections(account: str, until: date) -> dict[str, int]:
    return {symbol: to_scaled(amount) for symbol, amount in final_corrections(account, until).items() if symbol}
