"""Turns trades and moves into bookings and positions, many at a time."""

from datetime import date
from typing import Any

from clearing.models import Booking, DailyPosition, FeeRate, LossCutContract, Position, PositionMove, PositionStatement
from clearing.models.prices import SettlementPrice
from exchange.engine import events as ev
from exchange.engine.positions import Lots
from exchange.engine.units import to_decimal, to_scaled
from exchange.engine.vocabulary import MoveKind
from exchange.models import Contract
from exchange.models.fields import stored_total
from exchange.recording.reader import execute_many, insert_rows, stored_time
from exchange.rulebook.book import Rulebook

COLUMNS = (
    "account_id contract_id trading_day time session kind lots price opens trade fee_lots trading_fee clearing_fee "
    "stands cancelled"
)
ACCOUNTS_A_QUERY = 500
CLOSING = "final_settlement"
EXERCISING = "exercise"
NO_FEES = (0, 0, 0)


class Bookkeeper:
    def __init__(self, rulebook: Rulebook) -> None:
        self.rulebook = rulebook
        self._rows: list[tuple[Any, ...]] = []
        self._loss_cuts: dict[int, ev.LossCutChanged] = {}
        self._fees: dict[tuple[str, date, int], tuple[int, ...]] = {}

    def trade(self, trade: ev.Traded) -> None:
        if "/" in trade.symbol:
            return  # A spread is booked as its two legs, which follow it.
        when = trade.trading_day, stored_time(trade.time_ms), trade.session, trade.kind.value
        fees = trade.quantity, *self._fee_rates(trade.symbol, trade.trading_day, trade.price)
        for account, lots, opens in (
            (trade.buy_account, trade.quantity, trade.buy_opens),
            (trade.sell_account, -trade.quantity, trade.sell_opens),
        ):
            self._rows.append(
                (account, trade.symbol, *when, lots, trade.price, opens, trade.trade_id, *fees, True, False)
            )

    def _fee_rates(self, symbol: str, day: date, price: int) -> tuple[int, ...]:
        if (symbol, day, price) not in self._fees:
            rate = self.rulebook.on(day, FeeRate, symbol.partition("-")[0])
            by_value = rate and (rate.trading_bp or rate.clearing_bp)
            value = to_decimal(price * Contract.objects.get(pk=symbol).multiplier if by_value else 0)
            self._fees[symbol, day, price] = tuple(map(to_scaled, rate.per_lot(value))) if rate else (0, 0)
        return self._fees[symbol, day, price]

    def exercise(self, event: ev.Exercised) -> None:
        when = event.trading_day, stored_time(event.time_ms), "", EXERCISING
        for account, lots in event.lots.items():
            changes = [(event.symbol, -lots, event.price)]
            changes += [(event.future, lots if event.call else -lots, event.strike)] * bool(event.future)
            for symbol, change, price in changes:
                self._rows.append((account, symbol, *when, change, price, False, None, *NO_FEES, False, False))

    def close(self, event: ev.ContractClosed) -> None:
        """Closing bookings are no trades, and pay no fee."""
        self.flush()
        Position.objects.filter(contract=event.symbol).update(hedged=0)
        when = event.trading_day, stored_time(event.time_ms), "", CLOSING
        for account, lots in event.positions.items():
            self._rows.append((account, event.symbol, *when, -lots, event.price, False, None, *NO_FEES, False, False))
        self.flush()

    def move(self, event: ev.PositionMoved) -> None:
        """One that restates nothing, as a transfer. The giver's booking reverses any original, fees included."""
        self.flush()
        move = event.command
        original = Booking.objects.filter(moves__in=PositionMove.objects.filter(pk=move.number)).first()
        cancels = move.kind is MoveKind.CANCELLATION
        rates = (to_scaled(original.trading_fee), to_scaled(original.clearing_fee)) if original else (0, 0)
        charged = abs(move.lots) if original else 0
        when = event.trading_day, stored_time(event.time_ms), "", move.kind.value
        for account, lots, opens, fee_lots, stands in (
            (move.giver, -move.lots, move.giver_opens, -charged, False),
            (move.taker, move.lots, move.taker_opens, -charged if cancels else charged, bool(original) and not cancels),
        ):
            self._rows.append(
                (account, move.symbol, *when, lots, move.price, opens, move.trade_id, fee_lots, *rates, stands, False)
            )
        if cancels:
            Booking.objects.filter(trade=move.trade_id).update(stands=False, cancelled=True)
        elif original:
            Booking.objects.filter(pk=original.pk).update(stands=False)
        self.flush()

    def offset(self, event: ev.PositionOffset) -> None:
        self.flush()
        command = event.command
        position = Position.objects.get_or_create(account_id=command.account, contract_id=command.symbol)[0]
        position.hedged, position.live = position.hedged - command.lots, True
        position.save()
        for statement in PositionStatement.objects.filter(pk=command.number):
            statement.offset = command.lots
            statement.save(update_fields=["offset"])
            day = {"contract": command.symbol, "trading_day": statement.trading_day}
            DailyPosition.objects.filter(account=command.account, **day).update(
                hedged=min(statement.long, statement.short)
            )
            interest = sum(each.long for each in DailyPosition.objects.filter(**day))
            SettlementPrice.objects.filter(**day).update(open_interest=interest)

    def loss_cut(self, event: ev.LossCutChanged) -> None:
        self._loss_cuts[event.order_id] = event

    def flush(self) -> None:
        rows, self._rows = self._rows, []
        insert_rows(Booking, COLUMNS.split(), rows)
        positions = _load({row[:2] for row in rows})
        for account, symbol, _, _, _, _, lots, price, opens, *_ in rows:
            positions[account, symbol].take(lots, price, opens)
        table = Position._meta.db_table
        execute_many(
            f"INSERT INTO {table} (account_id, contract_id, net, hedged, cost, flow, live, settled_net, settled_price) "
            "VALUES (%s, %s, %s, %s, %s, %s, %s, 0, 0) ON CONFLICT (account_id, contract_id) DO UPDATE SET "
            "net = excluded.net, hedged = excluded.hedged, cost = excluded.cost, flow = excluded.flow, "
            "live = excluded.live",
            [
                (*key, lots.position, lots.hedged, stored_total(lots.cost), stored_total(lots.flow), True)
                for key, lots in positions.items()
            ],
        )
        while self._loss_cuts:
            order_id, cut = self._loss_cuts.popitem()
            level, limit, cost = map(to_decimal, (cut.level, cut.limit, cut.cost))
            LossCutContract(
                id=order_id,
                account_id=cut.account,
                contract_id=cut.symbol,
                side=cut.side.value,
                level=level,
                limit=limit,
                lots=cut.lots,
                cost=cost,
                deposit=to_decimal(cut.deposit),
            ).save()


def _load(keys: set[tuple[str, str]]) -> dict[tuple[str, str], Lots]:
    found = {key: Lots() for key in sorted(keys)}
    accounts, symbols = sorted({account for account, _ in keys}), {symbol for _, symbol in keys}
    for start in range(0, len(accounts), ACCOUNTS_A_QUERY):
        for position in Position.objects.filter(
            account__in=accounts[start : start + ACCOUNTS_A_QUERY], contract__in=symbols
        ):
            if (position.account_id, position.contract_id) in found:
                found[position.account_id, position.contract_id] = position.lots
    return found
