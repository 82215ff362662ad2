"""The venue that scripts are played on. Its public methods are their verbs."""

from contextlib import contextmanager, suppress
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.db import transaction
from django.test import override_settings

from clearing import allotments, deliveries, liquidations, moves, options, overrides, proposals
from clearing.house import ClearingHouse
from clearing.models import (
    Booking,
    DailyPosition,
    Delivery,
    Expiry,
    LiquidationSetting,
    MarginCall,
    MarginRate,
    Position,
    PositionLimit,
    PositionMove,
    PriceOverride,
    Security,
)
from exchange.connection import journal
from exchange.engine import commands, events, snapshot
from exchange.engine.reasons import Refusal
from exchange.engine.vocabulary import Side
from exchange.journal.layout import parse_layout, split
from exchange.journal.replica import Replica
from exchange.journal.worker import Worker
from exchange.models import Account, Contract, Outbox, Participant, Partition
from exchange.recording.reader import Reader
from exchange.recording.recorder import Recorder
from exchange.relay import Relay
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar
from marketmaker import designation
from marketmaker.meter.reader import MeterReader
from marketmaker.models import Programme, Recruitment
from tests.simulation import books
from tests.simulation.referee import Referee
from tests.simulation.scenes import SCENES
from tests.support.floor import moment_ms, scaled
from tests.support.house import FUNDS, House

RICH = "BC"
ORDINARY = {"D": ("PA", "customer"), "E": ("PB", "customer"), "F": ("PA", "proprietary")}
"""They start with nothing. A is D's loss-cut broker, and a market maker in gold."""
PARTICIPANTS = {"A": "PA", "B": "PB", "C": "PC"} | {code: terms[0] for code, terms in ORDINARY.items()}
AHEAD_OF_READERS = "buy", "sell", "amend", "cancel", "quote", "cancel_all", "breaker", "halt", "race"
"""The verbs that do not wait for the recorder, clearing and the meter."""


@contextmanager
def open_venue(name):
    """Nothing of it is left afterwards."""
    main, other = SCENES[name].underlyings
    with (
        override_settings(UNDERLYINGS=[main, other], PARTITIONS=parse_layout(f"other={other}")),
        transaction.atomic(),
        Referee().watching() as referee,
    ):
        journal().redis.flushall()
        yield Venue(SCENES[name], referee)
        transaction.set_rollback(True)


class WhenBehind(NamedTuple):
    reader: Reader
    workers: list[Worker]

    def step(self):
        heads = {worker.journal.partition: worker.replica.sequence for worker in self.workers}
        caught_up = self.reader._cursors and self.reader._cursors.items() <= heads.items()
        return 0 if caught_up else self.reader.step()


class Venue(House):
    """Orders go to the workers alone, and the readers lag until anything else is done."""

    def __init__(self, scene, referee):
        self.scene, self.referee, self._homes, self._lagging = scene, referee, None, False
        super().__init__(scene.start)
        self._homes = Partition.homes()
        self.readers += map(MeterReader, self.journals)
        self._followers = [Replica() for _ in self.journals]
        for code, (participant, capacity) in ORDINARY.items():
            kind = {"investor_type": "individual"} if capacity == "customer" else {}
            Account.objects.create(code=code, participant_id=participant, capacity=capacity, **kind)
        Participant(code="PA", name="A broker", loss_cut_account_id="A").save()
        for code in "ABC":
            allotments.ask("clerk", code, "main", "other", Decimal(FUNDS // 2))
        self.run()
        self.staff(commands.SetReferences, {scope: scaled(price) for scope, price in scene.references.items()})
        for code, price in scene.spots.items():
            self.underlying(code, price)
        if "GLD" in scene.underlyings:
            self._designate("A", "GLD-PMM1")

    def _designate(self, code, programme):
        Recruitment.objects.create(first_day="2026-08-01", last_day="2026-08-31")
        terms = Account.objects.get(pk=code), Programme.objects.get(pk=programme), Account.objects.none()
        asked = designation.apply(self.user, self.now, *terms, contact_name="Desk", contact_email="d@example.com")
        designation.designate(asked, self.now, self.now.date())
        self.run()

    def offers(self, product):
        """The scene sets the references."""
        return False

    @property
    def workers(self):
        return [self.worker, *self.other_workers]

    @property
    def states(self):
        return [worker.replica.state for worker in self.workers]

    @property
    def calendar(self):
        return Calendar(Rulebook.stored())

    def state_of(self, symbol):
        return next(state for state in self.states if symbol.partition("-")[0] in state.products)

    def play(self, step):
        """Returns the rules that it broke. Anything may be refused, and a line may have lost what it refers to."""
        is_order = step.verb in AHEAD_OF_READERS
        if self._lagging and not is_order:
            self.run()
        with suppress(ValidationError, Refusal):
            getattr(self, step.verb)(*step.arguments, **step.keywords)
        if not is_order:
            self.run()
            self.referee.faults += books.standing_faults(self.states)
        faults, self.referee.faults = self.referee.faults, []
        return faults

    def run(self):
        """A reader takes a step only when it is behind, which also keeps its work from going by the wall clock."""
        self._lagging, readers = False, self.readers
        self.readers = [WhenBehind(reader, self.workers) for reader in readers]
        try:
            return super().run()
        finally:
            self.readers = readers

    def send(self, command):
        if not isinstance(command, commands.OrderCommand | commands.SetBreakerReference | commands.SetHalt):
            return super().send(command)
        parts = split(command, self._homes)
        for worker in self.workers:
            if isinstance(command, commands.AmendOrder | commands.CancelOrder):
                known = command.client_order_id in worker.replica.state.accounts[command.account].orders
                part = command if known else None
            else:
                part = parts.get(worker.journal.partition)
            if part:
                worker.journal.append(part)
                while not worker.step(0):
                    pass
        self._lagging = True
        return []

    def quote(self, key, *quotes):
        """Each is a symbol, a bid and its lots, and an offer and its lots."""
        sides = (commands.Quote(name, scaled(bid), bids, scaled(ask), asks) for name, bid, bids, ask, asks in quotes)
        self.send(commands.MassQuote(key[0].upper(), key, tuple(sides)))

    def cancel_all(self, key):
        self.send(commands.MassCancel(key[0].upper(), key))

    def trade_and_cancel(self, side, *terms, **more):
        """An order, and then staff's cancellation of every trade that came of it, the last first."""
        before, count = books.picture(self.states), len(self.referee.trades)
        self.order(Side(side), *terms, **more)
        halted = any(isinstance(event, events.Halted) for state in self.states for event in state.events)
        self.run()
        for trade in reversed(self.referee.trades[count:]):
            self._cancel_trade(trade.trade_id)
        after = books.picture(self.states)
        if not halted and not Booking.objects.filter(trade__in=self._ids(count), stands=True).exists():
            self.referee.counts["trade and cancellation"] += len(self.referee.trades) > count
            for key in sorted(before.keys() | after.keys()):
                if before.get(key) != after.get(key):
                    seen = f"{key} was {before.get(key)}, and is {after.get(key)}"
                    self.referee.faults.append((f"cancellation leaves {key[0]}", seen))

    def _ids(self, first):
        return [trade.trade_id for trade in self.referee.trades[first:]]

    def _cancel_trade(self, number):
        moves.cancel_trade(self.user, self.now, number, "In error")
        self.run()

    def _trade_of(self, key):
        """Scripts name a trade by an order, whose latest it is, since that outlasts the shrinking."""
        mine = (each for each in self.referee.trades if key in (each.buy_client_order_id, each.sell_client_order_id))
        return max((trade.trade_id for trade in mine), default=0)

    def _side_of(self, key):
        return Booking.objects.filter(trade=self._trade_of(key), account=key[0].upper(), stands=True).first()

    def cancel_trade(self, key):
        self._cancel_trade(self._trade_of(key))
        self.referee.faults += [*books.interest_faults(), *books.delivery_faults()]

    def race(self, key, taker=None):
        """A cancellation or a give-up that clearing works out from what it has read, and the next orders overtake."""
        self._lagging = True
        if taker is None:
            moves.cancel_trade(self.user, self.now, self._trade_of(key), "In error")
        elif booking := self._side_of(key):
            move = moves.offer_give_up(self.user, self.now, booking, Account.objects.get(pk=taker))
            moves.take_up(move, self.user, self.now)

    def give_up(self, key, taker):
        if booking := self._side_of(key):
            with self._on_the_trades_day(booking, taker):
                move = moves.offer_give_up(self.user, self.now, booking, Account.objects.get(pk=taker))
                moves.take_up(move, self.user, self.now)

    def correct_flag(self, key, taker):
        if booking := self._side_of(key):
            with self._on_the_trades_day(booking, taker):
                moves.correct_flag(self.user, self.now, booking, Account.objects.get(pk=taker))

    @contextmanager
    def _on_the_trades_day(self, booking, taker):
        daily = DailyPosition.objects.filter(contract=booking.contract_id, trading_day=booking.trading_day)
        before = dict(daily.values_list("account", "net"))
        yield
        self.run()
        booking.refresh_from_db()
        gained = dict(daily.values_list("account", "net")).get(taker, 0) - before.get(taker, 0)
        if before and not booking.stands and gained != booking.lots:
            self.referee.faults.append(("move misses the trade's day", f"{taker} has {gained} more, for {booking}"))
        self.referee.faults += books.interest_faults()

    def transfer(self, giver, taker, symbol, lots):
        if contract := Contract.objects.filter(pk=symbol).first():
            parties = Account.objects.get(pk=giver), Account.objects.get(pk=taker)
            move = moves.offer_transfer(self.user, self.now, *parties, contract, lots)
            moves.take_up(PositionMove.objects.get(pk=move.pk), self.user, self.now)

    def restate(self, code, symbol, hedged):
        """A position statement, with so many lots on both sides."""
        if held := DailyPosition.objects.filter(account=code, contract=symbol).first():
            moves.state_position(self.user, self.now, held, max(held.net, 0) + hedged, max(-held.net, 0) + hedged)
            self.run()
            self.referee.faults += books.interest_faults()

    def notice(self, code, symbol, lots, exercise=True):
        if held := Position.objects.filter(account=code, contract=symbol).first():
            options.give_notice(self.user, self.now, held, exercise, lots)

    def allot(self, code, amount):
        """To the other partition or, if negative, back."""
        source, target = ("main", "other") if amount > 0 else ("other", "main")
        allotments.ask("clerk", code, source, target, Decimal(abs(amount)))

    def at(self, time):
        if moment_ms(time, self.now.date()) <= self.journal.now_ms():
            return
        super().at(time)
        if ended := [event for event in self.events if isinstance(event, events.AllDaysEnded)]:
            day = ended[-1].trading_day
            self.referee.faults += [*books.interest_faults(), *books.delivery_faults(), *self._follower_faults()]
            products = {event.product for event in self.events if isinstance(event, events.DayEnded)}
            at_once = products == {code for state in self.states for code in state.products}
            if at_once and not any(isinstance(each, events.Traded) and each.trading_day > day for each in self.events):
                self.referee.counts["statements compared"] += 1
                self.referee.faults += books.statement_faults(self.states, day)

    def breaker(self, symbol, price):
        self.staff(commands.SetBreakerReference, symbol, scaled(price))

    def halt(self, scope, halted=True):
        self.staff(commands.SetHalt, scope, halted)

    def ban(self, scope, banned=True):
        self.staff(commands.SetProprietaryBan, scope, banned)

    def suspend(self, participant, suspended=True):
        self.staff(commands.SetSuspension, participant, suspended)

    def price_limits(self, scope, percent):
        self.staff(commands.SetLimits, scope, scaled(percent))

    def margin_rate(self, product, per_lot):
        row = MarginRate.objects.get(product=product)
        row.per_lot = per_lot
        row.save()

    def position_limit(self, product, total, expiry_month=None):
        figures = {"total": total, "expiry_month": expiry_month, "source": "A test"}
        PositionLimit.objects.update_or_create(product_id=product, capacity="customer", defaults=figures)

    def security_price(self, code, price):
        row = Security.objects.get(pk=code)
        row.price = price
        row.save()

    def call_margin(self):
        Outbox.queue(commands.AskClearing("staff", "a test", "margin"))

    def liquidate(self, code):
        """The call's deadline is brought forward, which saves a close."""
        calls = MarginCall.objects.filter(account=code, met=None)
        calls.filter(deadline__gt=self.now).update(deadline=self.now)
        for call in calls:
            liquidations.ask(call, "staff", "A test", self.now)

    def liquidate_automatically(self, automatic):
        LiquidationSetting.objects.create(automatic=automatic, time=self.now, by="staff", why="A test")

    def override(self, symbol, day, price):
        if contract := Contract.objects.filter(pk=symbol).first():
            terms = {"trading_day": datetime.fromisoformat(day).date(), "price": Decimal(str(price))}
            override = PriceOverride(contract=contract, why="A test", by=self.user, **terms)
            overrides.check(self.calendar, override)
            override.save()
            overrides.have_applied(self.user, "A test")

    def final_price(self, symbol, price):
        if Expiry.objects.filter(pk=symbol, price=None).update(staff_price=price, why="A test"):
            proposals.confirm(self.calendar, symbol, str(Expiry.objects.get(pk=symbol).staff_price), "staff", self.now)

    def deliver(self):
        """Every seller tenders, and every buyer confirms."""
        for delivery in Delivery.objects.filter(status=Delivery.Status.NOTICE):
            deliveries.tender(self.calendar, delivery, self.now, delivery.first_day, "Tokyo", None)
            deliveries.confirm_receipt(delivery)

    def end_delivery(self):
        if delivery := deliveries.unfinished().order_by("id").first():
            deliveries.end(delivery, "staff", "A test", self.now)

    def restart(self, cleanly):
        """Every role. A worker that stops cleanly leaves a snapshot, and one that is killed has more to replay."""
        before = [snapshot.dump(state) for state in self.states]
        for worker in self.workers:
            worker.stop() if cleanly else worker.journal.release_lease(worker.name)
        self.worker, *self.other_workers = (Worker(each, 0) for each in self.journals)
        self.relay = Relay(*self.journals)
        self.readers = [Recorder(*self.journals), ClearingHouse(*self.journals), *map(MeterReader, self.journals)]
        if before != [snapshot.dump(state) for state in self.states]:
            self.referee.faults.append(("restart changes the state", "The snapshots differ"))

    def _follower_faults(self):
        for follower, own, state in zip(self._followers, self.journals, self.states, strict=True):
            for batch in own.history(follower.sequence, own.head()):
                follower.replay(batch)
            if snapshot.dump(follower.state) != snapshot.dump(state):
                yield "follower's state differs", f"Partition {own.partition}, after {follower.sequence} commands"

    def verify(self):
        self.referee.counts.update(f"delivery {each.status}" for each in Delivery.objects.all())
        self.referee.faults += [*books.interest_faults(), *books.delivery_faults(), *self._follower_faults()]
        self.referee.faults += [("verify finds a problem", problem) for problem in self.problems()]
