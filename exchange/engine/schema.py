"""What a snapshot holds, apart from the classes that the engine works with.

Every released snapshot must go on loading. So never rename or reorder a field, and give a new one the default that is
right for a snapshot which lacks it. Commands and rules are stored as the journal stores them.
"""

from datetime import date
from typing import NamedTuple

from msgspec import Struct

from exchange.engine.commands import AccountTerms, Bracket, NewOrder
from exchange.engine.events import QuoteRejected, Traded, TradedOn
from exchange.engine.quote_requests import QuoteRequest
from exchange.engine.reasons import Reason
from exchange.engine.rules import ContractSpec, ProductRules, RiskTerms, Session, Terms, Underlying
from exchange.engine.sentences import Figures
from exchange.engine.smiles import Smile
from exchange.engine.vocabulary import HaltCause, Phase, Side


class Trigger(NamedTuple):
    rank: int
    order_id: int
    account: str
    client_order_id: str
    symbol: str
    is_loss_cut: bool


class Venue(Struct):
    now_ms: int
    due_ms: int
    trading_day: date
    last_order_id: int
    last_trade_id: int
    schedules: dict[str, tuple[Session, ...]]
    halt_ends_ms: dict[str, int]
    halted_scopes: list[str]
    banned_scopes: list[str]
    suspended: list[str]
    securities: dict[str, int]
    underlyings: dict[str, Underlying]
    pulling: list[str]
    reached: list[Trigger]
    edition: int = 1
    latest_trades: list[Traded] = []
    quote_requests: dict[str, tuple[QuoteRequest, ...]] = {}


class Chain(Struct):
    spec: ContractSpec
    strikes: list[int]
    base: Underlying | None
    smiles: tuple[Smile, ...] = ()


class Product(Struct):
    rules: ProductRules
    terms: Terms
    risk: RiskTerms
    trading_day: date
    phase: Phase
    session: Session | None
    due_ms: int
    lower_stage: int
    upper_stage: int
    static_halt_ends_ms: int
    chains: dict[str, Chain]


class Market(Struct):
    symbol: str
    spec: ContractSpec
    series: tuple[bool, int, str] | None
    base: Underlying | None
    leg_symbols: tuple[str, str] | None
    listed: bool
    closed: bool
    reference: int | None
    lower: int
    upper: int
    staff_limits: tuple[int, int] | None
    breaker_reference: int | None
    walked_reference: int | None
    breaker_halt: HaltCause | None
    staff_halt: bool
    proprietary_ban: bool
    leads: bool
    used: bool
    open: int | None
    high: int
    low: int
    last: int | None
    volume: int
    mark: int
    rising: list[Trigger]
    falling: list[Trigger]
    anchor: Underlying | None = None
    implied: tuple[int, int | None] | None = None
    staff_breaker: tuple[int, int] | None = None
    traded_on: tuple[TradedOn, ...] = ()


class Refused(Struct, array_like=True):
    request: NewOrder
    reason: Reason
    message: str
    trading_day: date
    code: str = ""
    figures: Figures = {}


class Protection(Struct):
    quantity: int
    window_ms: int
    fills: list[tuple[int, int]]
    pulled: bool


class Account(Struct):
    terms: AccountTerms
    refused: dict[str, Refused]
    cash: int
    securities: dict[str, int]
    paid_out: int
    under_call: bool
    protection: Protection | None
    last_bad_quotes: list[QuoteRejected]
    last_mass_quote: str
    deliveries: dict[str, int] = {}
    reserved: dict[int, int] = {}
    found_closed: int = 0


class LossCut(Struct):
    order_id: int
    client_order_id: str
    side: Side
    level: int
    limit: int
    broker_account: str
    lots: int
    cost: int
    deposit: int


class Cover(Struct):
    terms: Bracket
    made: dict[str, int]


class Holding(Struct):
    position: int
    hedged: int
    cost: int
    flow: int
    buying: int
    selling: int
    loss_cuts: tuple[LossCut, ...]
    markup: int = 0
