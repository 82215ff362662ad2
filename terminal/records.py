"""An account's recorded fills."""

from exchange.engine.vocabulary import Side
from exchange.models import Partition, Trade
from terminal.wire.orders import FillOut, recorded_fill_out


def fills_between(
    account: str, partition: Partition, after: int, up_to: int, limit: int, symbol: str | None = None
) -> list[FillOut]:
    """The latest that follow one sequence, up to another, newest first. Trades that staff cancelled are left out."""
    first, last = partition.ids
    trades = Trade.objects.filter(id__range=(max(after // 2, first), min(up_to // 2, last)), cancelled=False)
    if symbol is not None:
        trades = trades.filter(contract=symbol)
    fills = [
        fill
        for side in Side
        for trade in trades.filter(**{f"{side}_account": account}).select_related(f"{side}_order")[: limit + 1]
        if after < (fill := recorded_fill_out(trade, side, partition.name))["sequence"] <= up_to
    ]
    return sorted(fills, key=lambda fill: -fill["sequence"])[:limit]
