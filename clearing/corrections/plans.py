"""Working out the command for a correction, or why it cannot be made."""

from collections import Counter
from datetime import date

from django.db.models import Max, Min, Sum

from clearing.bookkeeper import EXERCISING
from clearing.corrections import history, repricing
from clearing.corrections.changes import Change, Stake, change_of
from clearing.corrections.history import Edit
from clearing.corrections.protection import Protection
from clearing.models import Booking, EndedDay, Expiry, Position, PositionMove, PositionStatement
from clearing.refusals import Objection
from exchange.engine.commands import Correction, MovePosition, OffsetPosition, RestatedHolding, RestatedPrices
from exchange.engine.exercise import assign
from exchange.engine.positions import Lots
from exchange.engine.units import to_scaled
from exchange.engine.vocabulary import ON_BOOK, MoveKind
from exchange.journal.layout import MAIN
from exchange.models import Contract, Partition, Trade
from exchange.refusals import invalid
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar


def move_command(move: PositionMove, by: str, attempt: int = 1) -> MovePosition:
    change = change_of(move)
    reached = _day_reached(move.contract, change.day)
    check_can_be_undone(change)
    holdings = tuple(
        _restate(stake, change.day, edit, change.booked_to(stake)) for stake, edit in change.edits().items()
    )
    own = {each.account: each for each in holdings if each.symbol == move.contract_id}
    booked = {row.trade for row in change.added}
    cancels = [trade for trade in change.cancels if trade.pk in booked or "/" in trade.contract_id]
    prices = tuple(_prices_without(trade) for trade in cancels if trade.trading_day >= reached)
    return MovePosition(
        by,
        move.why,
        move.pk,
        MoveKind(move.kind),
        move.contract_id,
        move.giver_id,
        move.taker_id,
        move.lots,
        to_scaled(move.price),
        giver_opens=_opens(own[move.giver_id]),
        taker_opens=_opens(own[move.taker_id]),
        trade_id=change.trade,
        trading_day=change.day,
        correction=Correction(reached, attempt, holdings, prices, {trade.pk: trade.contract_id for trade in cancels}),
    )


def statement_command(statement: PositionStatement, by: str, attempt: int = 1) -> OffsetPosition:
    stake, day = Stake(statement.account_id, statement.contract), statement.trading_day
    reached = _day_reached(stake.contract, day)
    _check_not_ended(stake.contract)
    booked = history.replay(*stake, day)
    held, hedged = booked.at_close(day), min(statement.long, statement.short)
    if statement.long - statement.short != held.position:
        raise invalid(Objection.STATEMENT_OFF_NET(net=f"{held.position:+}"))
    if hedged > (most := booked.most_hedged.get(day, held.hedged)):
        long, short = max(held.position, 0) + most, max(-held.position, 0) + most
        raise invalid(Objection.STATEMENT_OVER_TRADED(account=stake.account, day=day, long=long, short=short))
    restated = _restate(stake, day, Edit(offset=(day, held.hedged - hedged)), [])
    lots = restated.seen[1] - restated.hedged
    correction = Correction(reached, attempt, (restated,))
    return OffsetPosition(by, "", statement.pk, stake.account, stake.contract.symbol, lots, correction)


def check_can_be_undone(change: Change) -> None:
    for contract in {row.contract for row in change.added}:
        _check_not_ended(contract)
        if contract.series:
            _check_exercises(contract, change)
    if change.priced:
        repricing.check_final_prices(Calendar(Rulebook.stored()), change.priced, change.trade, change.day)


def _check_not_ended(contract: Contract) -> None:
    month = contract.symbol.rpartition("-")[0] if contract.series else contract.symbol
    if Expiry.objects.filter(pk=month, sent=True).exists():
        refusal = Objection.EXERCISE_OVER if contract.series else Objection.FINAL_SETTLEMENT_OVER
        raise invalid(refusal(symbol=contract.symbol))


def _check_exercises(series: Contract, change: Change) -> None:
    """Each exercise since the trade must come out the same without it: the lots were held, and the writers alike."""
    first = min(row.place or row.pk for row in change.undone)
    later = Booking.objects.filter(contract=series, trading_day__gte=change.day, id__gt=first, void=False)
    if not later.filter(kind=EXERCISING).exists():
        return
    undone = {row.pk for row in change.undone}
    kept = Booking.objects.filter(contract=series, void=False).exclude(pk__in=undone).order_by("id")
    held: Counter[str] = Counter()
    for row in change.added:
        held[row.account_id] += 0 if row.void else row.lots
    exercised: dict[str, int] = {}
    rows = kept.values_list("id", "place", "account", "kind", "lots")
    for number, _, account, kind, lots in sorted(rows, key=lambda row: row[1] or row[0]):
        if kind != EXERCISING or number < first:
            held[account] += lots
            continue
        exercised[account] = lots
        if not sum(exercised.values()):
            if not _would_happen(exercised, held):
                raise invalid(Objection.OPTION_EXERCISED(trade=change.trade, symbol=series.symbol))
            held.update(exercised)
            exercised = {}


def _would_happen(booked: dict[str, int], held: Counter[str]) -> bool:
    """An exercise is booked as a sale, and an assignment as a purchase."""
    assigned = {account: lots for account, lots in booked.items() if lots > 0}
    if any(held[account] < -lots for account, lots in booked.items() if lots < 0):
        return False
    return assigned == assign(sum(assigned.values()), {account: -lots for account, lots in held.items() if lots < 0})


def _partition_of(contract: Contract) -> str:
    return next(iter(Partition.homes()(contract.symbol)), MAIN)


def _day_reached(contract: Contract, booked_on: date) -> date:
    ended = EndedDay.objects.filter(partition=_partition_of(contract)).first()
    return ended.next_trading_day if ended else booked_on


def _restate(stake: Stake, since: date, edit: Edit, added: list[Booking]) -> RestatedHolding:
    """The position is read first and the last trade last, so that the engine notices what is booked in between."""
    position = Position.objects.filter(account=stake.account, contract=stake.contract).first()
    seen = position.lots if position else Lots()
    lots = history.replay(*stake, since, edit, for_engine=True).now
    loss_cuts = Protection(*stake, edit).contracts
    ids = Partition.objects.get(name=_partition_of(stake.contract)).ids
    return RestatedHolding(
        account=stake.account,
        symbol=stake.contract.symbol,
        after_trade=Booking.objects.filter(trade__range=ids).aggregate(last=Max("trade", default=0))["last"],
        seen=(seen.position, seen.hedged, seen.flow),
        lots=sum(row.lots for row in added),
        flow=-sum(row.lots * to_scaled(row.price) for row in added),
        hedged=lots.hedged,
        cost=lots.cost,
        markup=lots.markup,
        loss_cuts=loss_cuts,
    )


def _opens(restated: RestatedHolding) -> bool:
    """For the gate: whether lots come to stand beside opposite ones, which a plain fill would have closed."""
    plain = Lots(position=restated.seen[0], hedged=restated.seen[1])
    plain.take(restated.lots, 0)
    return restated.hedged > plain.hedged


def _prices_without(trade: Trade) -> RestatedPrices:
    of_the_day = Trade.objects.filter(contract=trade.contract_id, trading_day=trade.trading_day)
    after_trade = of_the_day.aggregate(last=Max("id"))["last"]
    standing = of_the_day.filter(id__lte=after_trade, cancelled=False)
    volume = standing.aggregate(lots=Sum("quantity", default=0))["lots"]
    rest = standing.filter(kind__in=ON_BOOK).exclude(pk=trade.pk)
    first, last = rest.last(), rest.first()
    prices: tuple[int, ...] = ()
    if first and last:
        extremes = rest.aggregate(high=Max("price"), low=Min("price"))
        prices = tuple(map(to_scaled, (first.price, extremes["high"], extremes["low"], last.price)))
    return RestatedPrices(
        symbol=trade.contract_id,
        trading_day=trade.trading_day,
        after_trade=after_trade,
        seen_volume=volume,
        lots=trade.quantity,
        prices=prices,
        last_trade=last.pk if last else 0,
    )
