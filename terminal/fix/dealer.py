"""A session's application messages, on their way to the desk that every way in shares."""

import asyncio
import secrets
from collections.abc import Callable
from functools import partial

from channels.db import database_sync_to_async
from django.db.models import F, Sum

from exchange import entry
from exchange.engine.events import Cancelled, Event, Rejected
from exchange.engine.reasons import Reason, Refusal
from exchange.engine.units import to_scaled
from exchange.engine.vocabulary import Status, TradeKind
from exchange.journal.switchboard import Switchboard
from exchange.models import Trade
from exchange.models.fields import FigureField
from terminal import desk
from terminal.access import Identity
from terminal.fix import reports, requests
from terminal.fix.framing import Fields, Message
from terminal.fix.market_data import MarketData
from terminal.fix.reports import Note, Reports, Tracked, text_of
from terminal.fix.session import LogOut, reverse_route
from terminal.fix.store import Numbers
from terminal.socket import MAX_UNANSWERED
from terminal.throttle import count_message

ENDINGS = {Status.FILLED: reports.FILLED, Status.CANCELLED: reports.CANCELED, Status.EXPIRED: reports.EXPIRED}
UNSUPPORTED = 3
UNKNOWN = "outcome_unknown: The engine has not answered. Log on again, and what it lacks is asked for again"


class Dealer:
    def __init__(
        self, board: Switchboard, who: Identity, numbers: Numbers, reports: Reports, end: Callable[[Exception], None]
    ) -> None:
        self.board, self.who, self.numbers, self.reports, self.end = board, who, numbers, reports, end
        self.market_data = MarketData(board, self._send)
        self.unanswered: dict[int, str] = {}
        """Each request's ClOrdID, by its MsgSeqNum."""
        self._idle = asyncio.Event()
        self._idle.set()

    def _send(self, kind: str, fields: Fields) -> None:
        self.reports.send(kind, fields)

    def start_again(self) -> None:
        self.numbers.resets += 1
        self.numbers.done.clear()

    async def answered(self) -> None:
        await self._idle.wait()

    async def take(self, message: Message) -> None:
        if message.number in self.numbers.done or message.type == "j":
            return
        is_order = message.type in ("D", "F", "G")
        if not is_order or len(self.unanswered) >= MAX_UNANSWERED:
            await self.answered()
        try:
            count_message(self.who)
            if is_order:
                await self._order(message)
            elif message.type == "H":
                await self._status(message)
            elif message.type == "AF":
                self._mass_status(message)
            elif message.type == "q":
                await self._mass_cancel(message)
            elif message.type == "V":
                self.market_data.take(message)
            else:
                self._reject(message, UNSUPPORTED, "Unsupported Message Type")
        except Refusal as refusal:
            await self.answered()
            self._refuse(message, refusal)
            # Not reading is what keeps a flood from the other sessions.
            await asyncio.sleep((refusal.retry_after_ms or 0) / 1000 if refusal.reason is Reason.RATE_LIMITED else 0)

    async def _order(self, message: Message) -> None:
        cl_ord_id, original = entry.client_order_id(message[11]), message.get(41) or ""
        if original and (self.reports.find(original) is None or original in self.unanswered.values()):
            await self.answered()
        namesake = self.reports.find(cl_ord_id)
        if namesake and (original or namesake.key != cl_ord_id):
            if message.get(97) != "Y":
                raise Refusal(Reason.DUPLICATE_ORDER, f"The ClOrdID {cl_ord_id} is in use")
            await self.answered()
            self.reports.report(namesake, reports.STATUS, self.board.main.now_ms())
            return
        request = (
            requests.change(message, await self._known(message, original)) if original else requests.new_order(message)
        )
        number = message.number or 0
        note = self.reports.write_note(Note(self.numbers.resets, number, cl_ord_id, original))
        desk.send(self.board, self.who, request, partial(self._answer, number), note)
        self.unanswered[number] = cl_ord_id
        self._idle.clear()

    def _answer(self, number: int, events: list[Event] | None) -> None:
        """The reports themselves come from the journal."""
        if events is None:
            self.end(LogOut(UNKNOWN))
            return
        del self.unanswered[number]
        if not self.unanswered:
            self._idle.set()

    async def _known(self, message: Message, cl_ord_id: str) -> Tracked:
        """An order that came another way is reported here from now on."""
        if (tracked := self.reports.find(cl_ord_id)) and tracked.account in self.who.accounts:
            return tracked
        account = self.who.account(message.get(1))
        while order := self.board.order(account, entry.known_order_id(cl_ord_id)):
            request, filled, cost = order.request, order.filled, 0
            if filled and not await self.board.recorded():
                raise Refusal(Reason.BUSY, "That order's fills cannot be read just now. Try again shortly")
            if filled:
                cost = await database_sync_to_async(_cost_of)(order.id, request.side)
            if order.filled == filled:
                names = order.id, account, cl_ord_id, cl_ord_id, request.symbol, request.side
                terms = order.price, order.stop, order.quantity, order.condition
                self.reports.track(tracked := Tracked(*names, *terms, filled, cost, ENDINGS.get(order.status, "")))
                return tracked
        raise Refusal(Reason.UNKNOWN_ORDER, f"Account {account} has no order {cl_ord_id}")

    async def _status(self, message: Message) -> None:
        order = await self._known(message, message[11])
        self.reports.report(order, reports.STATUS, self.board.main.now_ms(), [(790, message.get(790))])

    def _mass_status(self, message: Message) -> None:
        symbol = requests.scope_of(message, 585)
        mine = (each for each in self.reports.orders.values() if each.account in self.who.accounts)
        found = [each for each in mine if not each.ended and symbol in (None, each.symbol)]
        if not found:
            raise Refusal(Reason.UNKNOWN_ORDER, "This session has no open order there")
        for order in found:
            place: Fields = [(584, message[584]), (911, len(found)), (912, "Y" if order is found[-1] else "N")]
            self.reports.report(order, reports.STATUS, self.board.main.now_ms(), place)

    async def _mass_cancel(self, message: Message) -> None:
        """The message has no Account, so it covers all of the user's."""
        cancelled = 0
        for account in self.who.accounts:
            answer: asyncio.Future[list[Event] | None] = asyncio.get_running_loop().create_future()
            desk.send(self.board, self.who, requests.mass_cancel(message, account), partial(_resolve, answer))
            if (events := await answer) is None:
                raise LogOut(UNKNOWN)
            if events and isinstance(last := events[-1], Rejected):
                raise Refusal(last.reason, last.message)
            cancelled += sum(isinstance(event, Cancelled) and event.account == account for event in events)
        self._mass_cancel_report(message, [(531, message[530]), (533, cancelled)])

    def _mass_cancel_report(self, message: Message, outcome: Fields) -> None:
        self._send("r", [(11, message[11]), (37, f"M{secrets.token_hex(8)}"), (530, message[530]), *outcome])

    def _refuse(self, message: Message, refusal: Refusal) -> None:
        if message.type in ("F", "G"):
            self.reports.refuse_change(message[11], message[41], refusal, cancel=message.type == "F")
        elif message.type == "D":
            self.reports.refuse_order(message[11], message[55], message[54], refusal)
        elif message.type in ("H", "AF"):
            asked: Fields = (
                [(584, message[584]), (911, 0), (912, "Y")] if message.type == "AF" else [(790, message.get(790))]
            )
            about = message.get(11), message.get(55), message.get(54)
            self.reports.refuse_order(*about, refusal, [(150, reports.STATUS), (17, 0), *asked])
        elif message.type == "q":
            why = 1 if refusal.reason is Reason.UNKNOWN_SYMBOL else reports.OTHER
            self._mass_cancel_report(message, [(531, 0), (532, why), (58, text_of(refusal))])
        else:
            self._reject(message, 0, text_of(refusal))

    def _reject(self, message: Message, why: int, text: str) -> None:
        self._send("j", [*reverse_route(message), (45, message.number), (372, message.type), (380, why), (58, text)])


def _resolve(future: "asyncio.Future[list[Event] | None]", events: list[Event] | None) -> None:
    if not future.done():
        future.set_result(events)


def _cost_of(order_id: int, side: str) -> int:
    fills = Trade.objects.filter(**{f"{side}_order": order_id}).exclude(kind=TradeKind.SPREAD_LEG)
    return to_scaled(
        fills.aggregate(cost=Sum(F("price") * F("quantity"), output_field=FigureField(), default=0))["cost"]
    )
