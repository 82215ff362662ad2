"""Loss-cut contracts, worked out again from an account's bookings, and the stop-loss payments that go with them."""

from collections import Counter
from datetime import date

from django.db.models import Q

from clearing.corrections import history
from clearing.corrections.history import AS_BOOKED, Edit, Step
from clearing.formulas import figure
from clearing.ledger import Posting
from clearing.models import Booking, Entry, LossCutContract, StopLossPayment
from exchange.engine.commands import Protected
from exchange.engine.events import LossCutClosed
from exchange.engine.positions import Lots
from exchange.engine.sentences import counted
from exchange.engine.triggers import CLOSING_MARK
from exchange.engine.units import to_decimal, to_scaled
from exchange.engine.vocabulary import Side
from exchange.models import Contract, Order, OrderEvent, Trade


class _Cut:
    """One contract, by the engine's arithmetic."""

    def __init__(self, order: Order) -> None:
        self.order, self.side, self.limit = order, Side(order.side), to_scaled(order.loss_cut_limit)
        self.lots = self.cost = self.deposit = 0

    def protect(self, lots: int, trade: Trade) -> None:
        self.lots += lots
        self.cost += lots * to_scaled(trade.price)
        self.deposit += lots * abs(self._order_price(trade) - self.limit)

    def _order_price(self, trade: Trade) -> int:
        """At the time of that fill. A resting order trades at its own price."""
        if trade.aggressor not in ("", self.side):
            return to_scaled(trade.price)
        admits = {"price__gte" if self.side is Side.BUY else "price__lte": trade.price}
        step = OrderEvent.objects.filter(order=self.order, time__lte=trade.time, **admits).last()
        return to_scaled((step or self.order).price)

    def release(self, lots: int) -> int:
        """Up to that many. Returns how many it was."""
        if (lots := min(lots, self.lots)) <= 0:
            return 0
        left = self.lots - lots
        self.cost, self.deposit, self.lots = self.cost * left // self.lots, self.deposit * left // self.lots, left
        return lots


class Protection:
    def __init__(self, account: str, contract: Contract, edit: Edit = AS_BOOKED) -> None:
        numbers = LossCutContract.objects.filter(account=account, contract=contract).values("id")
        self._cuts = {order.pk: _Cut(order) for order in Order.objects.filter(pk__in=numbers).order_by("id")}
        self.closed: Counter[int] = Counter()
        """The protected lots that each closing order has closed."""
        if not self._cuts:
            return
        self._closing = self._closing_orders(account, contract)
        self._fills = _fills_of([*self._cuts, *self._closing])
        since = min(cut.order.trading_day for cut in self._cuts.values())
        history.replay(account, contract, since, edit, observe=self._follow)

    def _closing_orders(self, account: str, contract: Contract) -> dict[int, _Cut]:
        """A client order id may be used again, so each belongs to the latest contract before it with that id."""
        found: dict[int, _Cut] = {}
        for number, cut in self._cuts.items():
            key = cut.order.client_order_id + CLOSING_MARK
            later = Order.objects.filter(account=account, client_order_id=key, contract=contract, id__gt=number)
            found |= dict.fromkeys(later.values_list("id", flat=True), cut)
        return found

    def _follow(self, step: Step | None, held: Lots) -> None:
        if step and step.fee_lots > 0 and (fill := self._fills.get((step.trade, step.lots > 0))):
            order, trade = fill
            if order in self._cuts:
                self._cuts[order].protect(abs(step.lots), trade)
            else:
                self.closed[order] += self._closing[order].release(abs(step.lots))
        for side, lots in ((Side.BUY, held.long), (Side.SELL, held.short)):
            cuts = [cut for cut in self._cuts.values() if cut.side is side]
            excess = sum(cut.lots for cut in cuts) - lots
            for cut in cuts:
                excess -= cut.release(excess)

    @property
    def contracts(self) -> tuple[Protected, ...]:
        return tuple(
            Protected(
                order_id=number,
                client_order_id=cut.order.client_order_id,
                side=cut.side,
                level=to_scaled(cut.order.loss_cut),
                limit=cut.limit,
                lots=cut.lots,
                cost=cut.cost,
                deposit=cut.deposit,
            )
            for number, cut in self._cuts.items()
            if cut.lots
        )


def _fills_of(orders: list[int]) -> dict[tuple[int | None, bool], tuple[int, Trade]]:
    """By trade, and whether the order bought."""
    fills: dict[tuple[int | None, bool], tuple[int, Trade]] = {}
    for trade in Trade.objects.filter(Q(buy_order__in=orders) | Q(sell_order__in=orders)):
        for order, buys in ((trade.buy_order_id, True), (trade.sell_order_id, False)):
            if order in orders:
                fills[trade.pk, buys] = order, trade
    return fills


def note_payment(event: LossCutClosed) -> None:
    """The account's last booking is the last fill of the closing order."""
    fill = Booking.objects.filter(account=event.account, trading_day=event.trading_day, contract=event.symbol)[0]
    orders = Trade.objects.filter(pk__in=[fill.trade]).values_list(
        "buy_order" if fill.lots > 0 else "sell_order", flat=True
    )
    StopLossPayment.objects.create(
        id=orders.get(),
        loss_cut=event.order_id,
        account_id=event.account,
        broker_id=event.broker_account,
        contract_id=event.symbol,
        lots=event.lots,
        amount=to_decimal(event.loss - event.deposit),
    )


def return_payments(posting: Posting, account: str, contract: Contract, day: date) -> None:
    """The broker gets back the share of the lots that the loss-cut did not close after all, in whole yen."""
    payments = list(StopLossPayment.objects.filter(account=account, contract=contract))
    closed = Protection(account, contract).closed if payments else Counter()
    for payment in payments:
        undone = payment.lots - closed[payment.pk]
        due = payment.amount if undone == payment.lots else payment.amount * undone // payment.lots
        working = (
            f"Given back for loss-cut contract {payment.loss_cut}: {figure(payment.amount)} × {undone:,} ÷ "
            f"{counted(payment.lots)} − {figure(payment.returned)} given back before"
        )
        posting.pay(
            day, Entry.Kind.LOSS_CUT, account, payment.broker_id, due - payment.returned, working, contract.symbol
        )
        payment.returned = due
        payment.save(update_fields=["returned"])
