"""Trades that stop earning after they were counted: those cancelled, and those whose other side comes to the maker."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from exchange.engine.commands import MovePosition
from exchange.engine.units import to_ms, to_scaled
from exchange.engine.vocabulary import MoveKind, TradeKind
from exchange.models import Trade
from marketmaker import statements
from marketmaker.meter.meter import Meter, measured_date
from marketmaker.meter.tally import Dealt
from marketmaker.models import CountedTrade, Incentive, MeasuredDay


def follow(meter: Meter, move: MovePosition) -> None:
    if move.cancelled_trades:
        counted = list(CountedTrade.objects.filter(trade__in=move.cancelled_trades))
        unnoted = Trade.objects.filter(pk__in=move.cancelled_trades.keys() - {each.trade_id for each in counted})
        earning = [each for each in counted if not each.with_itself]
        earning += [each for trade in unnoted for each in _as_first_counted(trade)]
        _take_out(meter, earning, f"Trade {min(move.cancelled_trades)} was cancelled")
        CountedTrade.objects.filter(trade__in=move.cancelled_trades).delete()
    elif move.trade_id and move.kind in (MoveKind.GIVE_UP, MoveKind.CORRECTION):
        others = CountedTrade.objects.filter(trade=move.trade_id, bought=move.lots < 0, with_itself=False)
        own = [each for each in others if meter.are_one(Dealt.parse(each.dealt).account, move.taker)]
        _take_out(meter, own, f"Trade {move.trade_id} became a self-trade")
        others.filter(pk__in=[each.pk for each in own]).update(with_itself=True)


def _take_out(meter: Meter, counted: list[CountedTrade], why: str) -> None:
    by_month: dict[date, list[CountedTrade]] = defaultdict(list)
    for each in counted:
        by_month[each.date.replace(day=1)].append(each)
    for first, sides in by_month.items():
        with statements.correcting(meter.calendar.rulebook, first, why):
            for side in sides:
                for day in MeasuredDay.objects.filter(designation=side.designation_id, date=side.date):
                    left = day.lots.pop(side.dealt, 0) - side.lots
                    if left > 0:
                        day.lots[side.dealt] = left
                    day.save(update_fields=["lots"])


def _as_first_counted(trade: Trade) -> Iterator[CountedTrade]:
    """The first release kept only each day's sums. Of those that could hold the trade, take the one that earns most."""
    contract, day = trade.contract, measured_date(to_ms(trade.time))
    premium = to_scaled(trade.price) * contract.multiplier if contract.series else 0
    terms = contract.pk.partition("-")[0], trade.session, trade.kind in (TradeKind.JNET, TradeKind.STOP_LOSS), premium
    for bought, account in ((True, trade.buy_account_id), (False, trade.sell_account_id)):
        for measured in MeasuredDay.objects.filter(designation__measured=account, date=day):
            sums = [Dealt.parse(key) for key, lots in measured.lots.items() if lots >= trade.quantity]
            fitting = [
                each
                for each in sums
                if not each.month
                and (each.product, each.session, each.off_auction, each.premium) == terms
                and _could_be(trade, each.months.split())
            ]
            if fitting:
                dealt = max(fitting, key=lambda each: len(each.months.split()))
                yield CountedTrade(
                    designation_id=measured.designation_id,
                    bought=bought,
                    date=day,
                    dealt=str(dealt),
                    lots=trade.quantity,
                )


def _could_be(trade: Trade, months: list[str]) -> bool:
    if trade.kind == TradeKind.SPREAD_LEG:
        return months == [Incentive.Months.ALL]
    return (Incentive.Months.ALL in months) != ("/" in trade.contract_id)
