"""All that can change the engine.

Commands are journalled as arrays that start with the class's name. To keep old journals readable,
never rename a class or reorder fields; add a field last, with a default.
"""

from datetime import date
from operator import add

from msgspec import Struct
from msgspec.structs import astuple

from exchange.engine.reasons import Reason
from exchange.engine.rules import ProductRules, Session, Underlying
from exchange.engine.smiles import Smile
from exchange.engine.vocabulary import Capacity, Condition, Effect, MoveKind, Side

WHOLE_VENUE = "*"
CASH = "JPY"


class Command(Struct, array_like=True, tag=True, frozen=True, gc=False):
    pass


class OrderCommand(Command, frozen=True):
    account: str
    client_order_id: str


class Bracket(Struct, frozen=True, omit_defaults=True, gc=False):
    """An entry's exits. Each is at a price, or at an offset from the fills that start it."""

    target: int | None = None
    target_offset: int | None = None
    stop: int | None = None
    stop_offset: int | None = None
    trail: int | None = None
    """Makes the stop a trailing one. Alone, it is the stop's offset too."""


class Instructions(Struct, frozen=True, omit_defaults=True, gc=False):
    """What only some orders have. They stand apart so that a plain order pays for one check."""

    effect: Effect | None = None
    stop: int | None = None
    cancels: str | None = None
    """The client order id of the other order of a one-cancels-other pair."""
    loss_cut: int | None = None
    loss_cut_limit: int | None = None
    counterparty: str | None = None
    """A participant's code makes the order a J-NET report."""
    quote: bool = False
    trail: int | None = None
    """The distance at which a stop follows the best trade price. It starts at `stop`, or that far from the market."""
    bracket: Bracket | None = None
    entry: str | None = None
    """In a bracket's exit, the client order id of its entry. Only the engine sets it."""

    @property
    def waits(self) -> bool:
        """Whether the order is a stop."""
        return self.stop is not None or self.trail is not None


PLAIN = Instructions()


class NewOrder(OrderCommand, frozen=True):
    symbol: str
    side: Side
    price: int | None
    quantity: int
    condition: Condition | None = None
    until: date | None = None
    user: str = ""
    instructions: Instructions | None = None


class AmendOrder(OrderCommand, frozen=True):
    """`quantity` is the new total, filled part included. None keeps the old value."""

    price: int | None = None
    quantity: int | None = None
    user: str = ""
    stop: int | None = None
    trail: int | None = None


class CancelOrder(OrderCommand, frozen=True):
    user: str = ""


class Quote(Struct, frozen=True, array_like=True, gc=False):
    """A side with no price or no quantity is withdrawn."""

    symbol: str
    bid: int | None = None
    bid_quantity: int = 0
    ask: int | None = None
    ask_quantity: int = 0


class MassQuote(OrderCommand, frozen=True):
    quotes: tuple[Quote, ...]
    user: str = ""


class MassCancel(OrderCommand, frozen=True):
    scope: str = WHOLE_VENUE
    side: Side | None = None
    user: str = ""


class SetProtection(OrderCommand, frozen=True):
    """Pull the account's quotes once `quantity` of them trades within the window. Zero turns it off."""

    quantity: int
    window_ms: int


class RequestQuote(OrderCommand, frozen=True):
    symbol: str
    quantity: int


class Tick(Command, frozen=True):
    """Carries time alone, so that a deadline runs when nothing else arrives."""


class Unusable(Command, frozen=True):
    """Stands in the journal for a command that could not be read or run."""

    reason: Reason
    message: str


class SetRules(Command, frozen=True):
    products: tuple[ProductRules, ...]
    schedules: dict[str, tuple[Session, ...]]
    securities: dict[str, int] = {}
    """What one unit of each security counts for as margin."""
    ids_from: int = 0
    """This partition's order and trade ids follow this number."""


class AccountTerms(Struct, frozen=True):
    code: str
    participant: str
    capacity: Capacity = Capacity.PROPRIETARY
    max_quantity: int | None = None
    max_value: int | None = None
    self_trade_group: str = ""
    """Orders of accounts that share a group never trade with each other. Empty turns prevention off."""
    margined: bool = False
    """Whether margin and position limits apply."""
    broker_account: str = ""
    """The other side of its stop-loss trades. Empty where loss-cut contracts are not offered."""
    max_open_orders: int = 10**9


class SetAccounts(Command, frozen=True):
    accounts: tuple[AccountTerms, ...]


class StaffCommand(Command, frozen=True):
    """A scope is a symbol, the code of a product or of a rule set, or WHOLE_VENUE."""

    by: str
    why: str


class SetReferences(StaffCommand, frozen=True):
    prices: dict[str, int]
    """By scope."""


class SetHalt(StaffCommand, frozen=True):
    scope: str
    halted: bool


class SetLimits(StaffCommand, frozen=True):
    """Replaces the price limits until the trading day ends. With no figure, restores the rulebook's."""

    scope: str
    percent: int | None = None
    lower: int | None = None
    upper: int | None = None


class SetBreakerReference(StaffCommand, frozen=True):
    symbol: str
    price: int


class SetProprietaryBan(StaffCommand, frozen=True):
    scope: str
    banned: bool


class SetSuspension(StaffCommand, frozen=True):
    participant: str
    suspended: bool


class NoteClockMove(StaffCommand, frozen=True):
    """Records who moved a demo's clock. The move itself shows in the times of the commands."""


class NoteMakerChange(StaffCommand, frozen=True):
    """Tells the market-maker meter that a designation, or a decision about one, has changed."""


class MoveAsset(StaffCommand, frozen=True):
    """A deposit, or if negative a withdrawal: of scaled yen for CASH, else of units of a security."""

    number: int
    account: str
    asset: str
    amount: int


class Allot(StaffCommand, frozen=True):
    """Takes free cash out of the source partition. Clearing then pays it into the target."""

    account: str
    source: str
    target: str
    amount: int


class Protected(Struct, frozen=True, array_like=True, gc=False):
    """A loss-cut contract, and the lots that it protects with their cost and deposit in points."""

    order_id: int
    client_order_id: str
    side: Side
    level: int
    limit: int
    lots: int
    cost: int
    deposit: int


class RestatedHolding(Struct, frozen=True, array_like=True, gc=False):
    account: str
    symbol: str
    after_trade: int
    seen: tuple[int, int, int]
    """The position, hedged lots and flow that clearing had once it had booked that trade."""
    lots: int
    flow: int
    """Those two are added to what was seen. The rest takes its place."""
    hedged: int
    cost: int
    markup: int
    loss_cuts: tuple[Protected, ...] = ()


class RestatedPrices(Struct, frozen=True, array_like=True, gc=False):
    """A contract's trading day up to `after_trade`, without the `lots` that are cancelled."""

    symbol: str
    trading_day: date
    after_trade: int
    seen_volume: int
    lots: int
    prices: tuple[int, ...]
    """The open, high, low and last, or none if no trade on the book is left."""
    last_trade: int


class Correction(Struct, frozen=True, array_like=True, gc=False):
    """What a move or a statement leaves, as clearing has worked it out from the accounts' bookings."""

    trading_day: date
    """The one that clearing had reached."""
    attempt: int
    holdings: tuple[RestatedHolding, ...]
    prices: tuple[RestatedPrices, ...] = ()
    cancels: dict[int, str] = {}
    """A trade, or a spread and its legs, each with its symbol."""


class MovePosition(StaffCommand, frozen=True):
    """The taker buys `lots` (sells, if negative) from the giver at `price`."""

    number: int
    kind: MoveKind
    symbol: str
    giver: str
    taker: str
    lots: int
    price: int
    giver_opens: bool = False
    taker_opens: bool = False
    trade_id: int | None = None
    trading_day: date | None = None
    """Of that trade."""
    correction: Correction | None = None
    """Without one, the lots are booked to both accounts as a new fill."""

    @property
    def cancelled_trades(self) -> dict[int, str]:
        if self.correction:
            return self.correction.cancels
        return {self.trade_id: self.symbol} if self.kind is MoveKind.CANCELLATION and self.trade_id else {}


class OffsetPosition(StaffCommand, frozen=True):
    """Closes `lots` of a customer's longs against as many shorts or, if negative, opens both again."""

    number: int
    account: str
    symbol: str
    lots: int
    correction: Correction | None = None


class Payment(Struct, frozen=True, array_like=True, gc=False):
    account: str
    cash: int
    variation: int = 0
    """The part of `cash` that pays out profit, which the engine then stops counting as the day's."""


class DeliveryMargin(Struct, frozen=True, array_like=True, gc=False):
    account: str
    symbol: str
    amount: int
    """All that the account keeps for its deliveries in that contract. Zero releases it."""


class Settle(Command, frozen=True):
    """Clearing's results, in one step so that no order sees new prices with old cash."""

    payments: tuple[Payment, ...] = ()
    references: dict[str, int] = {}
    calls: dict[str, bool] = {}
    """The accounts that come under a margin call, or out of one."""
    underlyings: dict[str, Underlying] = {}
    """The day's prices of the indices and shares that options were settled on."""
    deliveries: tuple[DeliveryMargin, ...] = ()


class ReservePayment(Command, frozen=True):
    """From here on, no withdrawal takes the cash that a buyer owes for a delivery. Zero releases it."""

    account: str
    delivery: int
    amount: int


class Funds(Struct, frozen=True, array_like=True, gc=False):
    """An account's standing in some partitions. Gain and loss are since the last settlement."""

    cash: int = 0
    collateral: int = 0
    gain: int = 0
    loss: int = 0
    required: int = 0

    def __add__(self, other: "Funds") -> "Funds":
        return Funds(*map(add, astuple(self), astuple(other)))

    @property
    def uncovered(self) -> int:
        return self.required + self.loss - self.cash - self.collateral

    @property
    def shortfall(self) -> int:
        """Securities cover margin, but never a debt of cash."""
        return max(self.uncovered, self.loss - self.cash, 0)


class Liquidate(StaffCommand, frozen=True):
    """Cancels the orders of an account under a call and, if it `trades`, closes lots until it has no shortfall."""

    number: int
    account: str
    elsewhere: Funds = Funds()
    """What the other partitions last reported."""
    trades: bool = True


class AskClearing(StaffCommand, frozen=True):
    """Puts a task of staff's in the journal, so that clearing does it once and in order with the trades."""

    task: str
    number: int = 0


class CloseContract(Command, frozen=True):
    """Ends every position in an expired contract, at its final settlement or delivery price."""

    symbol: str
    price: int
    not_exercised: dict[str, dict[str, int]] = {}
    """For options: the lots under a no-exercise notice, by series and account."""
    delivery_margin: int = 0
    """What each lot that goes to delivery keeps, until clearing releases it."""


class Exercise(StaffCommand, frozen=True):
    account: str
    symbol: str
    lots: int


class SetUnderlyings(StaffCommand, frozen=True):
    day: date
    prices: dict[str, Underlying]


class SetSmiles(StaffCommand, frozen=True):
    smiles: dict[str, tuple[Smile, ...]]
    """By month: its latest two, oldest first, as the later may be of a day that has yet to end."""
