"""Two trading days on a running venue, full of what a stricter engine would refuse or do differently."""

from datetime import date
from decimal import Decimal

from django.contrib.auth.models import User
from showing import USERS, past_book, user_of

from clearing import allotments, funding, moves, options
from clearing.models import AssetRequest, Booking, DailyPosition, Position
from exchange.connection import venue_now
from exchange.engine.commands import Tick
from exchange.engine.units import to_iso
from exchange.models import Account, Contract, Notice, Trader
from marketmaker import designation
from marketmaker.models import Programme

GOLD, EXPIRING, FAR_OFF, SPREAD = "GLD-202706", "GLD-202608", "GLD-202702", "GLD-202704/202706"
BOND, CALL, PUT = "JBL-202609", "JBLOP-202609-C130", "JBLOP-202609-P125"
BOOKS = (GOLD, FAR_OFF, SPREAD, "DGOLD", BOND, CALL, PUT)
ONE, TWO, MAKER, GROSS, OTHER = "ALPHA-1", "BETA-1", "GAMMA-1", "ALPHA-C1", "BETA-C1"
THIN = {
    "ALPHA-CALLED": ("proprietary", "main", 11_001_000),
    "ALPHA-CLOSER": ("customer", "main", 2_600_000),
    "ALPHA-CUT": ("customer", "main", 1_000_000),
    "ALPHA-DELIVER": ("proprietary", "main", 1_200_000),
    "ALPHA-EXERCISE": ("proprietary", "bonds", 1_010_000),
    "ALPHA-SPREAD": ("proprietary", "main", 2_200_000),
    "ALPHA-WRITER": ("proprietary", "bonds", 1_600_000),
}
"""Accounts with little money: the capacity, the partition that has the money, and the yen."""
CALLED, CLOSER, CUT, DELIVER, EXERCISE, SPREADER, WRITER = THIN
ACCOUNTS = (ONE, TWO, MAKER, GROSS, OTHER, *THIN)


class Story:
    def __init__(self, venue):
        self.venue, self.number, self.books = venue, 0, []
        self.staff = User.objects.get(username="staff")
        self.apis = {user: venue.api(user) for user in USERS.values()}

    def send(self, account, symbol, side, price, lots=1, key=None, **more):
        self.number += 1
        more |= {"account": account, "client_order_id": key or f"order-{self.number}"}
        return self.apis[user_of(account)].order(symbol, side, price and str(price), lots, **more)

    def order(self, *terms, **more):
        answer = self.send(*terms, **more)
        assert answer.status_code == 201, (terms, answer.text)
        return answer.json()

    def rest(self, *terms, **more):
        assert self.order(*terms, condition="GTC", **more)["status"] == "open", terms

    def refused(self, reason, *terms, **more):
        assert (answer := self.send(*terms, **more).json()).get("reason") == reason, (terms, answer)

    def cross(self, buyer, seller, symbol, price, lots=1, selling=None, **buying):
        self.order(seller, symbol, "sell", price, lots, **selling or {})
        assert self.order(buyer, symbol, "buy", price, lots, **buying)["status"] == "filled", (buyer, symbol)

    def fund(self, account, amount, **more):
        request = AssetRequest.objects.create(
            account_id=account, amount=amount, by=self.staff, asked=venue_now(), **more
        )
        funding.approve(request, self.staff)

    def last_booking(self, account):
        self.venue.quiet()
        return Booking.objects.filter(account=account).latest("id")

    def give_up(self, booking, taker):
        move = moves.offer_give_up(self.staff, venue_now(), booking, Account.objects.get(pk=taker))
        moves.take_up(move, self.staff, venue_now())

    def exercise(self, lots):
        options.give_notice(self.staff, venue_now(), Position.objects.get(account=EXERCISE, contract=CALL), True, lots)

    def set_clock(self, time_ms):
        for journal in self.venue.journals:
            journal.set_clock(time_ms)
            journal.append(Tick())

    def note_books(self):
        """Each book as staff see it order by order, which must be what traders see live. Then a second passes."""
        now_ms, staff = self.venue.journal.now_ms(), self.venue.signed_in("staff")
        time = to_iso(now_ms)[:23].replace("T", " ")
        for symbol in BOOKS:
            book, live = past_book(staff, symbol, time), self.apis["trader1"].get(f"/book/{symbol}").json()
            for side, name in (("Bids", "bids"), ("Offers", "asks")):
                levels = {}
                for price, lots, *_ in book[side]:
                    levels[price.replace(",", "")] = levels.get(price.replace(",", ""), 0) + int(lots)
                assert [list(level) for level in levels.items()] == live[name], (symbol, book, live)
            if book["Bids"] or book["Offers"]:
                self.books.append({"symbol": symbol, "time": time, "orders": book})
        self.set_clock(now_ms + 1000)

    def open_accounts(self):
        trader = Trader.objects.get(user__username="trader1")
        for code, (capacity, partition, yen) in THIN.items():
            investor = Account.Investor.INDIVIDUAL if capacity == "customer" else ""
            terms = {"participant_id": "ALPHA", "capacity": capacity, "investor_type": investor}
            trader.accounts.add(Account.objects.create(code=code, **terms))
            self.fund(code, yen)
            if partition != "main":
                allotments.ask("staff", code, "main", partition, Decimal(yen))
        self.fund(GROSS, 100, security_id="JGB10")
        contact = {"contact_name": "Desk", "contact_email": "desk@example.com"}
        applied = designation.apply(
            self.staff, venue_now(), Account.objects.get(pk=MAKER), Programme.objects.get(code="GLD-PMM1"), **contact
        )
        designation.designate(applied, venue_now(), date(2026, 8, 27))
        Notice.objects.create(time=venue_now(), text="金の取引は通常どおりです。<b>Gold</b> trades as usual.")
        self.venue.quiet()

    def first_day(self):
        self.cross(ONE, TWO, GOLD, 21795, 3)
        self.cross(GROSS, TWO, GOLD, 21795, 5, effect="open")
        self.cross(TWO, GROSS, GOLD, 21800, 5, selling={"effect": "open"})
        self.cross(CALLED, TWO, GOLD, 21795, 10)
        self.cross(CLOSER, TWO, GOLD, 21790, 2)
        self.cross(DELIVER, TWO, EXPIRING, 21795)
        self.cross(ONE, TWO, SPREAD, 5, 2)
        self.cross(CUT, TWO, "DGOLD", 21555, 10, loss_cut="21300", loss_cut_limit="20000")
        self.cross(ONE, TWO, BOND, "126.98", 2)
        self.cross(EXERCISE, TWO, CALL, "0.01", 100)
        self.cross(TWO, WRITER, PUT, "0.05")
        self.refused("off_tick", ONE, GOLD, "buy", "21790.5", key="off-tick")
        self.refused("insufficient_margin", SPREADER, GOLD, "buy", 21700, 5)
        self.refused("no_position", OTHER, GOLD, "sell", 21900, effect="close")
        self.rest(ONE, GOLD, "buy", 21700, 7, key="kept")
        self.order(TWO, GOLD, "sell", 21850, 4)
        self.order(SPREADER, SPREAD, "buy", 2000, 10, key="far-spread-1")
        self.order(ONE, CALL, "buy", "0.01", 3)
        self.note_books()

        self.cross(OTHER, TWO, GOLD, 21810, 2)
        moves.cancel_trade(self.staff, venue_now(), self.last_booking(OTHER).trade, "In error")
        self.cross(ONE, TWO, GOLD, 21785, 4)
        self.give_up(self.last_booking(ONE), OTHER)
        self.exercise(10)
        self.fund(SPREADER, 2_000_000, direction="withdrawal")
        self.cross(ONE, TWO, GOLD, 21765)
        corrected = self.last_booking(ONE)
        self.venue.move_to("08-26T15:45")
        self.venue.move_to("08-26T16:00")
        moves.correct_flag(self.staff, venue_now(), corrected, Account.objects.get(pk=GROSS))
        moves.state_position(self.staff, venue_now(), DailyPosition.objects.get(account=GROSS, contract=GOLD), 4, 4)
        self.venue.quiet()

    def second_morning(self):
        self.venue.move_to("08-27T09:00")
        self.refused("margin_call", CALLED, GOLD, "buy", 21700, key="under-call")
        self.refused("off_tick", ONE, GOLD, "buy", "21790.5", key="off-tick-2")
        self.rest(SPREADER, SPREAD, "buy", 2000, 10, key="far-spread")
        self.rest(
            WRITER, PUT, "buy", self.apis["trader1"].get(f"/contracts/{PUT}").json()["upper_limit"], key="dear-bid"
        )
        self.rest(CLOSER, GOLD, "sell", 21830, 2, key="orphan-close", effect="close")
        self.cross(TWO, CLOSER, GOLD, 21770, 2)
        self.cross(CLOSER, TWO, FAR_OFF, 21795, 2)
        self.rest(CLOSER, FAR_OFF, "sell", None, 1, key="far-stop", effect="close", stop_price="20800")
        self.rest(CLOSER, FAR_OFF, "sell", 20900, 1, key="far-close", effect="close")
        self.rest(CALLED, GOLD, "sell", 21900, 10, key="called-close", effect="close")
        self.rest(ONE, GOLD, "sell", 21880, 2, key="target")
        self.rest(ONE, GOLD, "sell", 21600, 2, key="stop", stop_price="21650", cancels="target")
        self.rest(TWO, BOND, "buy", "126.95", 3, key="bond-bid")
        self.order(TWO, "DGOLD", "buy", 21500, 6)
        self.order(ONE, GOLD, "buy", 21771, 9, key="report", counterparty="GAMMA")
        quote = {"symbol": GOLD, "bid": "21740", "bid_quantity": 30, "ask": "21840", "ask_quantity": 30}
        bad = {"symbol": FAR_OFF, "bid": "21700.5", "bid_quantity": 1}
        self.apis["maker"].post("/quotes", json={"client_order_id": "q1", "quotes": [quote, bad]}).raise_for_status()
        self.apis["trader1"].patch("/orders/kept", json={"quantity": 6}).raise_for_status()
        giver, taker = (Account.objects.get(pk=code) for code in (ONE, OTHER))
        self.transfer = moves.offer_transfer(self.staff, venue_now(), giver, taker, Contract.objects.get(pk=GOLD), 1)
        self.note_books()
        self.venue.quiet()

    def trades_to_correct(self):
        self.cross(TWO, GROSS, GOLD, 21775, 4, selling={"effect": "close"})
        self.to_cancel = self.last_booking(GROSS)
        self.cross(ONE, TWO, GOLD, 21772, 2)
        self.to_give_up = self.last_booking(ONE)

    def corrections(self):
        moves.cancel_trade(self.staff, venue_now(), self.to_cancel.trade, "In error")
        self.give_up(self.to_give_up, OTHER)
        moves.take_up(self.transfer, self.staff, venue_now())
        self.exercise(5)
        self.fund(GROSS, 1_000_000, direction="withdrawal")

    def second_afternoon(self):
        self.cross(ONE, TWO, GOLD, 21760)
        self.cross(TWO, ONE, BOND, "126.99")
        self.note_books()
