"""The rulebook as the engine receives it: plain figures and dates, with no calendar left to work out."""

from datetime import date
from typing import NamedTuple, TypeVar

from msgspec import Struct

from exchange.engine.units import SCALE
from exchange.engine.vocabulary import Capacity, Condition, Offer, Phase, Style, Unit

T = TypeVar("T")
_POINTS, _PERCENT = Unit.POINTS, Unit.PERCENT


def width_of(amount: int, unit: Unit, reference: int, tick: int) -> int:
    if unit is _POINTS:
        return amount
    return abs(reference) * amount // (100 * SCALE) if unit is _PERCENT else amount * tick // SCALE


Bands = tuple[tuple[int, int], ...]
"""A figure that depends on a price: pairs of the highest price that it holds for and the figure, lowest first."""


def band(bands: Bands, price: int) -> int:
    for highest, figure in bands:
        if price <= highest:
            return figure
    return bands[-1][1]


class Underlying(NamedTuple):
    """Rates and volatility are in percent a year."""

    price: int
    interest: int = 0
    dividend: int = 0
    volatility: int = 0


class OptionTerms(Struct, frozen=True):
    style: Style
    ticks: Bands
    strike_steps: Bands
    strikes_each_way: int
    near_months: int
    near_step: int
    near_each_way: int
    limits: Bands
    """By the premium: takes the place of the price limit's normal width."""
    breaker_ranges: Bands
    future: str
    volatility: int
    volatility_shift: int
    wide_step: int = 0
    wide_each_way: int = 0
    counts_to_last_day: bool = False
    """Whether time runs out on the last trading day. If not, it does on the SQ day."""
    rounds_up: bool = False

    def days_left(self, last_day: date | None, days_to_sq: int, today: date) -> int:
        return ((last_day or today) - today).days + (0 if self.counts_to_last_day else days_to_sq)


class JNetRule(Struct, frozen=True):
    tick: int
    """Zero for the contract's own."""
    band_percent: int


class LimitRule(Struct, frozen=True):
    unit: Unit
    stages: tuple[int, ...]
    step: int = 0
    """Added at each widening after the last stage. Zero where the stages are all there is."""

    def widens_after(self, stage: int) -> bool:
        return bool(self.step) or stage + 1 < len(self.stages)

    def amount_at(self, stage: int) -> int:
        last = len(self.stages) - 1
        return self.stages[min(stage, last)] + self.step * max(stage - last, 0)


class DynamicRule(Struct, frozen=True):
    unit: Unit
    opening: int
    regular: int
    closing: int
    halt_ms: int
    holiday_halt_ms: int


class StaticRule(Struct, frozen=True):
    lead_is_farthest: bool
    halt_ms: int
    quiet_ms: int
    """How long before the end of the regular session the breaker stops triggering."""


class Terms(Struct, frozen=True):
    """A product's figures on one trading day."""

    tick: int
    conditions: tuple[Condition, ...]
    default_condition: Condition
    market_orders: bool
    max_validity_days: int
    limit: LimitRule
    dynamic: DynamicRule | None = None
    static: StaticRule | None = None
    option: OptionTerms | None = None
    jnet: JNetRule | None = None
    spread_sign: int = 0
    """1 if buying a calendar spread buys the far month, -1 if the near one, 0 where there are none."""
    spread_tick: int = 0
    """Zero for the product's own."""
    spread_auction: bool = False
    """Whether calendar spreads collect orders for an opening auction."""


class PositionLimit(Struct, frozen=True):
    """Lots on each side: over all months, in a contract's expiry month, and in the month before."""

    total: int
    expiry_month: int | None = None
    month_before: int | None = None


class RiskTerms(Struct, frozen=True):
    margin: int = 0
    """For one lot of `multiplier`. A contract of another size pays in proportion."""
    multiplier: int = 1
    spread_percent: int = 0
    """What a lot offset by one in another month pays, as a share of the margin."""
    limits: dict[Capacity, PositionLimit] = {}
    loss_cut_percent: int | None = None
    near_percent: int = 20 * SCALE
    """How far from the market a close is still near it, as a share of the margin."""
    follows: str = ""
    """The product whose prices it settles by: a mini's large one, or that which rolling spot is worked out from."""
    by_underlying: bool = False
    """Whether it may settle at a theoretical price, from the day's price of its underlying."""


def in_force(versions: tuple[tuple[date, T], ...], day: date) -> T:
    """Versions come oldest first, each with the first trading day that it holds on."""
    return next((version for first_day, version in reversed(versions) if first_day <= day), versions[0][1])


class ContractSpec(Struct, frozen=True, array_like=True):
    symbol: str
    month: str
    multiplier: int
    first_day: date
    last_day: date | None
    days_to_sq: int = 1
    """For options: calendar days from the last trading day to the next business day."""


class ProductRules(Struct, frozen=True):
    code: str
    name: str
    venue: str
    group: str
    trade_type: str
    underlying: str
    schedule: str
    terms: tuple[tuple[date, Terms], ...]
    contracts: tuple[ContractSpec, ...]
    risk: tuple[tuple[date, RiskTerms], ...] = ((date.min, RiskTerms()),)
    offer: Offer = Offer.OFFERED


EXTRA = "extra"
"""The name of a session outside the regular hours."""


class Session(Struct, frozen=True, array_like=True):
    """One stretch of trading. The halves around a lunch break share a name and a date."""

    name: str
    starts_on: date
    trading_day: date
    holiday: bool
    collect_ms: int
    open_ms: int
    pre_close_ms: int
    close_ms: int
    no_cancel_before_open_ms: int = 0
    no_cancel_before_close_ms: int = 0

    @property
    def has_auctions(self) -> bool:
        return self.collect_ms < self.open_ms

    @property
    def lists_contracts(self) -> bool:
        return self.starts_on == self.trading_day and self.name != EXTRA

    def continues(self, other: "Session") -> bool:
        return (self.name, self.starts_on) == (other.name, other.starts_on)

    def phase_at(self, time_ms: int) -> tuple[Phase, int]:
        """The phase at a time before the close, and when that phase ends."""
        if time_ms < self.collect_ms:
            return Phase.CLOSED, self.collect_ms
        if time_ms < self.open_ms:
            return Phase.PRE_OPEN, self.open_ms
        if time_ms < self.pre_close_ms:
            return Phase.CONTINUOUS, self.pre_close_ms
        return Phase.PRE_CLOSE, self.close_ms

    def forbids_cancel_at(self, time_ms: int) -> bool:
        return (
            self.open_ms - self.no_cancel_before_open_ms <= time_ms < self.open_ms
            or self.close_ms - self.no_cancel_before_close_ms <= time_ms < self.close_ms
        )
