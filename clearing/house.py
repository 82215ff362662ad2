"""The clearing house: the journal's reader that keeps positions and the ledger.

All of its work, the end-of-day run included, commits with its cursor. Killed at any step, it does that work again
from the same place, and never twice. What fails for one product is put off as a setback, and the rest goes on.
"""

import heapq
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import cached_property

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import F

from clearing import (
    allotments,
    backlog,
    deliveries,
    delivery_margin,
    expiries,
    liquidations,
    margin,
    moves,
    setbacks,
    spots,
    statements,
    underlyings,
    variation,
)
from clearing.bookkeeper import Bookkeeper
from clearing.corrections import booking, final_prices, protection
from clearing.corrections import entries as correcting_entries
from clearing.formulas import figure
from clearing.ledger import Posting
from clearing.models import Delivery, EndedDay, Entry, Liquidation, Pledge, Setback
from clearing.models.ledger import BANK
from clearing.prices import in_pricing_order, opening_reference
from clearing.volatility.market import keep_close
from exchange.engine import events as ev
from exchange.engine.commands import CASH, AskClearing
from exchange.engine.refusals import Why
from exchange.engine.units import to_datetime, to_decimal, to_scaled
from exchange.engine.vocabulary import Style
from exchange.journal.layout import MAIN, grouped
from exchange.models import Outbox, Partition, Product
from exchange.recording import reader
from exchange.recording.recorder import Recorder
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar

RETRY_S = 5.0
RETRY_SHARE = 0.1
"""Of clearing's time, at most, goes to trying setbacks again."""
MAKE_GOOD = AskClearing("the venue", "Work that was put off", "make_good")


class ClearingHouse(reader.Reader):
    name = "clearing"
    behind = Recorder.name
    _retry_at = 0.0

    def step(self, wait_ms: int = 0) -> int:
        commands = super().step(wait_ms)
        if commands or time.monotonic() >= self._retry_at:
            self.liquidate_overdue()
        if (began := time.monotonic()) >= self._retry_at:
            self._retry_at = began + RETRY_S
            self.try_setbacks()
            self._retry_at = max(self._retry_at, began + (time.monotonic() - began) / RETRY_SHARE)
        return commands

    def liquidate_overdue(self) -> None:
        if liquidations.is_automatic():
            now = to_datetime(self.journals[MAIN].now_ms())
            for call in liquidations.due_for_a_try(now):
                with suppress(ValidationError):  # Staff have asked in the same moment.
                    liquidations.ask(call, "the venue", "The margin call is overdue", now, automatic=True)

    def try_setbacks(self) -> None:
        """A trial, which is undone. The work itself is asked for through the journal, to commit with the cursor."""
        standing = Setback.objects.values_list("job", "subject", "error")
        if not (before := sorted(standing.all())):
            return
        days = list(Setback.objects.values_list("trading_day", flat=True))
        days += EndedDay.objects.filter(partition=MAIN).values_list("next_trading_day", flat=True)
        asked = ev.ClearingAsked(self.journals[MAIN].now_ms(), MAKE_GOOD, max(days))
        with transaction.atomic():
            Run().make_good(asked)
            after = sorted(standing.all())
            transaction.set_rollback(True)
        if after != before:
            Outbox.queue(MAKE_GOOD)

    def choose(self, waiting: dict[str, list[list[reader.Entry]]]) -> None:
        """No partition settles a trading day while another has yet to end the one before."""
        if len(waiting) == 1 or not any(waiting.values()):
            return
        reached = dict(EndedDay.objects.values_list("partition", "next_trading_day"))
        own = dict(reached)
        for name, batches in waiting.items():
            for event in (event for batch in batches for entry in batch for event in entry.events):
                if isinstance(event, ev.AllDaysEnded):
                    reached[name], own[name] = event.next_trading_day, own.get(name, event.trading_day)
        # A partition that has never ended a day is in the one that the others were in.
        slowest = min(reached.get(name, min(own.values(), default=date.max)) for name in waiting)
        for batches in waiting.values():
            for index, batch in enumerate(batches):
                events = (event for entry in batch for event in entry.events)
                if any(isinstance(event, ev.AllDaysEnded) and event.trading_day > slowest for event in events):
                    del batches[index:]
                    break

    def write(self, entries: list[reader.Entry]) -> None:
        partitions = [
            [
                (entry, event)
                for entry in own
                for event in entry.events
                if type(event) in HANDLERS
                and (type(event) is not ev.Rejected or event.code == Why.CORRECTION_OUTDATED.code)
            ]
            for own in grouped(entries, lambda entry: entry.partition).values()
        ]
        if not any(partitions):
            return
        run, before = Run(), None
        for entry, event in heapq.merge(*partitions, key=lambda pair: pair[1].time_ms):
            if run.ended and not (
                entry is before and event.time_ms == run.ended[0].time_ms and type(event) in _WHILE_ENDING
            ):
                run.settle_ended()
            run.partition, before = entry.partition, entry
            HANDLERS[type(event)](run, event)
        if run.ended:
            run.settle_ended()
        run.books.flush()


class Run:
    def __init__(self) -> None:
        self.partition = MAIN
        self.rulebook = Rulebook.stored()
        self.books = Bookkeeper(self.rulebook)
        self.ended: list[ev.DayEnded] = []
        """Products whose day ends at one instant settle together, since a mini needs its large contract's price."""

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(self.rulebook)

    def settle_ended(self) -> None:
        self.books.flush()
        ended, self.ended = {event.product: event for event in self.ended}, []
        first = next(iter(ended.values()))
        posting = Posting(first.time_ms)
        backlog.settle_late(self.calendar, posting, first.trading_day)
        for product in in_pricing_order(self.calendar, list(ended), first.trading_day):
            keep_close(ended[product])
            backlog.settle(self.calendar, posting, product, ended[product].trading_day, ended[product].references)
        posting.underlyings = spots.for_engine(self.rulebook, ended, first.trading_day)
        posting.post()

    def close_day(self, event: ev.AllDaysEnded) -> None:
        EndedDay(partition=self.partition, next_trading_day=event.next_trading_day).save()
        if (
            EndedDay.objects.filter(next_trading_day__gt=event.trading_day).count()
            < Partition.objects.exclude(products={}).count()
        ):
            return
        posting = Posting(event.time_ms)
        deliveries.pay_due(posting, event.trading_day)
        posting.post()
        posting = Posting(event.time_ms)
        statements.close_day(self.calendar, posting, event.trading_day, event.next_trading_day)
        posting.post()
        deliveries.reserve_due(event.next_trading_day)
        expiries.look_ahead(self.calendar, event.time_ms, event.trading_day)
        expiries.settle_due(self.calendar, event.time_ms, event.next_trading_day)

    def close_contract(self, event: ev.ContractClosed) -> None:
        self.books.close(event)
        expiries.mark_closed(self.calendar, event)

    def exercise(self, event: ev.Exercised) -> None:
        self.books.exercise(event)
        if event.style is Style.SHARES:
            shares = {account: lots if event.call else -lots for account, lots in event.lots.items()}
            deliveries.give_notice(self.calendar, event.symbol, shares, event.strike, event.time_ms, event.trading_day)

    def pay_deliveries(self, time_ms: int, ended: int = 0) -> None:
        """Between two closes. `ended` is the number of a delivery that staff have ended."""
        if (closed := margin.last_closed_day()) is None:
            return
        posting, today = Posting(time_ms), self.calendar.shift(closed, 1)
        deliveries.pay_due(posting, closed, today)
        for delivery in Delivery.objects.filter(pk=ended):
            delivery_margin.tell_engine(self.rulebook, posting, today, deliveries.sides(delivery))
        for account in sorted({account for account, _ in posting.deliveries}):
            margin.review_call(self.calendar, posting, account)
        posting.post()
        deliveries.reserve_due(today)

    def reserve_payment(self, event: ev.PaymentReserved) -> None:
        if deliveries.note_reserve(event.command):
            self.pay_deliveries(event.time_ms)

    def settle_expiries(self, event: ev.ClearingAsked) -> None:
        expiries.settle_due(self.calendar, event.time_ms, event.trading_day)

    def correct_final_price(self, event: ev.ClearingAsked) -> None:
        self.settle_expiries(event)
        self.pay_deliveries(event.time_ms)

    def post_entry(self, event: ev.ClearingAsked) -> None:
        """Its cash may be what a delivery in default waits for."""
        correcting_entries.post(self.calendar, event)
        self.pay_deliveries(event.time_ms)

    def list_contract(self, event: ev.Listed) -> None:
        if event.new and (price := opening_reference(event.product, event.spec.symbol, self.rulebook)):
            posting = Posting(event.time_ms)
            posting.references[event.spec.symbol] = to_scaled(price)
            posting.post()

    def move_asset(self, event: ev.AssetMoved) -> None:
        move, posting = event.command, Posting(event.time_ms)
        if move.asset == CASH:
            kind = Entry.Kind.DEPOSIT if move.amount > 0 else Entry.Kind.WITHDRAWAL
            working = f"Request {move.number}, approved by {move.by}"
            posting.pay(event.trading_day, kind, BANK, move.account, to_decimal(move.amount), working)
            posting.post(engine_knows=True)
        else:
            pledge = Pledge.objects.get_or_create(account_id=move.account, security=move.asset)[0]
            Pledge.objects.filter(pk=pledge.pk).update(units=F("units") + move.amount)
        if Delivery.objects.filter(buyer=move.account, status=Delivery.Status.DEFAULT).exists():
            self.pay_deliveries(event.time_ms)
        review = Posting(event.time_ms)
        margin.review_call(self.calendar, review, move.account)
        review.post()

    def close_loss_cut(self, event: ev.LossCutClosed) -> None:
        loss, deposit, posting = to_decimal(event.loss), to_decimal(event.deposit), Posting(event.time_ms)
        if loss > deposit:
            working = f"Loss-cut contract {event.order_id}: loss {figure(loss)} − deposit {figure(deposit)}"
            parties = event.broker_account, event.account
            posting.pay(event.trading_day, Entry.Kind.LOSS_CUT, *parties, loss - deposit, working, event.symbol)
            posting.post()
            self.books.flush()
            protection.note_payment(event)

    def move_position(self, event: ev.PositionMoved) -> None:
        self.books.flush()
        moves.tell_of_cancellation(event)
        if event.command.correction:
            booking.book_move(self.calendar, event)
        else:
            self.books.move(event)

    def offset_position(self, event: ev.PositionOffset) -> None:
        if event.command.correction:
            self.books.flush()
            booking.book_statement(self.calendar, event)
        else:
            self.books.offset(event)

    def correct_again(self, event: ev.Rejected) -> None:
        self.books.flush()
        moves.send_again(event)

    def do_task(self, event: ev.ClearingAsked) -> None:
        self.books.flush()
        TASKS[event.command.task](self, event)

    def reprice(self, event: ev.ClearingAsked) -> None:
        posting, products = Posting(event.time_ms), [product.code for product in self.rulebook.all(Product)]
        backlog.settle_late(self.calendar, posting, event.trading_day)
        setbacks.forget(Setback.Job.CORRECTION)
        for product in in_pricing_order(self.calendar, products, event.trading_day):
            with setbacks.isolated(Setback.Job.CORRECTION, product, event.trading_day), posting.part() as part:
                variation.reprice(self.calendar, part, product, event.trading_day)
        posting.underlyings = spots.last_settled(self.rulebook, products, margin.last_closed_day())
        posting.post()
        if posting.references:
            self.call_margin(event, settled=True)

    def make_good(self, event: ev.ClearingAsked) -> None:
        """Try again all that was put off."""
        days = dict(Setback.objects.values_list("job", "trading_day"))
        if Setback.Job.SETTLEMENT in days or Setback.Job.CORRECTION in days:
            self.reprice(event)
        if Setback.Job.DELIVERY in days:
            self.pay_deliveries(event.time_ms)
        if day := days.get(Setback.Job.FINAL_PRICE):
            expiries.look_ahead(self.calendar, event.time_ms, day)
        if Setback.Job.FINAL_PRICE in days or Setback.Job.EXPIRY in days:
            self.settle_expiries(event)

    def call_margin(self, event: ev.ClearingAsked, *, settled: bool = False) -> None:
        posting = Posting(event.time_ms)
        day = self.calendar.shift(event.trading_day, -1) if settled else event.trading_day
        assessments = margin.assess(self.rulebook, event.trading_day, settled=settled)
        # The positions as last settled are no longer those of an account that has been liquidated since.
        liquidated = Liquidation.objects.filter(acted=True, trading_day__gte=event.trading_day)
        for account in liquidated.values_list("call__account", flat=True) if settled else ():
            assessments.pop(account, None)
        margin.update_calls(self.calendar, posting, day, assessments)
        delivery_margin.tell_engine(self.rulebook, posting, event.trading_day)
        posting.post()


HANDLERS: dict[type[ev.Event], Callable[..., None]] = {
    ev.Traded: lambda run, event: run.books.trade(event),
    ev.PositionMoved: Run.move_position,
    ev.PositionOffset: Run.offset_position,
    ev.Rejected: Run.correct_again,
    ev.LossCutChanged: lambda run, event: run.books.loss_cut(event),
    ev.LossCutClosed: Run.close_loss_cut,
    ev.DayEnded: lambda run, event: run.ended.append(event),
    ev.AllDaysEnded: Run.close_day,
    ev.ContractClosed: Run.close_contract,
    ev.Exercised: Run.exercise,
    ev.UnderlyingsSet: lambda run, event: underlyings.record(event.command),
    ev.Listed: Run.list_contract,
    ev.AssetMoved: Run.move_asset,
    ev.Allotted: lambda run, event: allotments.complete(event.command),
    ev.PaymentReserved: Run.reserve_payment,
    ev.Liquidated: lambda run, event: liquidations.take_report(run.partition, event),
    ev.ClearingAsked: Run.do_task,
}
_WHILE_ENDING = (ev.DayEnded, ev.Listed)
TASKS: dict[str, Callable[[Run, ev.ClearingAsked], None]] = {
    "reprice": Run.reprice,
    MAKE_GOOD.task: Run.make_good,
    "margin": Run.call_margin,
    "expiries": Run.settle_expiries,
    final_prices.TASK: Run.correct_final_price,
    correcting_entries.TASK: Run.post_entry,
    liquidations.TASK: lambda run, event: liquidations.start(event),
    deliveries.REVIEW.task: lambda run, event: run.pay_deliveries(event.time_ms, event.command.number),
}
