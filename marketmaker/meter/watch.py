"""One maker in one programme: what it must quote now, and its verdict."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

from msgspec.structs import replace

from exchange.engine.book import Order
from exchange.engine.markets import Product
from exchange.engine.rules import EXTRA
from exchange.engine.state import State
from exchange.engine.units import NEVER_MS, to_ms
from exchange.engine.vocabulary import Phase
from exchange.rulebook.days import DAY, Calendar
from marketmaker.meter import issues
from marketmaker.meter.issues import Issue
from marketmaker.meter.quotes import UNQUOTED, Comparison, Demand, Fault, compare, fault_in
from marketmaker.meter.tally import SLOT_MS, Tally, Verdict
from marketmaker.models import Incentive, Programme, Relief, Requirement
from marketmaker.notation import parse_by_month, parse_quantities

VERDICTS_KEPT = 200
HALTED = Fault("halted", "is halted, and does not count")


@dataclass(eq=False)
class Watch:
    key: int
    programme: Programme
    accounts: Sequence[str]
    starts: date = date.min
    ends: date = date.max
    suspensions: Sequence[tuple[date, date]] = ()
    reliefs: Sequence[Relief] = ()
    related: frozenset[str] = frozenset()
    """Other products whose trades earn under this programme."""

    verdict: Verdict = field(default_factory=Verdict)
    since_ms: int = 0
    due_ms: int = NEVER_MS
    """When the plan lapses for a reason that the engine has no deadline for."""
    tallies: defaultdict[date, Tally] = field(default_factory=lambda: defaultdict(Tally))
    resting: defaultdict[str, dict[int, Order]] = field(default_factory=lambda: defaultdict(dict))
    follows: str = ""
    """The futures whose trades move the money."""
    issues: dict[str, Issue] = field(default_factory=dict)
    _requirement: Requirement | None = None
    _months: list[str] = field(default_factory=list)
    _scopes: dict[str, str] = field(default_factory=dict)
    _listed: list[str] = field(default_factory=list)
    _demands: list[Demand] = field(default_factory=list)
    _faults: dict[str, Fault | None] = field(default_factory=dict)
    _unlisted: dict[str, int] = field(default_factory=dict)
    _compared: dict[str, Comparison] = field(default_factory=dict)
    _money: list[int | None] = field(default_factory=list)
    _day: date | None = None
    _why: str = ""
    _verdicts: dict[tuple[Fault | None, ...], Verdict] = field(default_factory=dict)
    """A maker goes back and forth between a few states."""
    _stood: defaultdict[Verdict, int] = field(default_factory=lambda: defaultdict(int))
    """How long each verdict has stood within the timeline's current slot, not yet tallied."""

    def covers(self, day: date) -> bool:
        return self.starts <= day < self.ends and not any(first <= day <= last for first, last in self.suspensions)

    def settle(self, time_ms: int) -> None:
        """Bring the tallies up to this time."""
        start_ms = self.since_ms - self.since_ms % SLOT_MS
        for verdict, length in self._stood.items():
            if verdict.day and length:
                self.tallies[verdict.day].add(verdict, start_ms, start_ms + length)
        if self.verdict.day and time_ms > self.since_ms:
            self.tallies[self.verdict.day].add(self.verdict, self.since_ms, time_ms)
        self.since_ms = time_ms
        self._stood.clear()

    def plan(self, state: State, calendar: Calendar) -> None:
        """Work out from the timetable and the rules what is due, and judge all of it."""
        product = state.products.get(self.programme.product_id)
        self._day, self._why, self.due_ms, self.issues, self.follows = None, "The market is closed", NEVER_MS, {}, ""
        self._faults, self._scopes, self._verdicts = {}, {}, {}
        self._unlisted = {}
        if product is not None:
            self._requirement = requirement = calendar.rulebook.on(
                product.trading_day, Requirement, self.programme.code
            )
            self._listed = [spec.symbol for spec in issues.listed_months(product)]
            self._months = issues.eligible_months(calendar, requirement, product) if requirement else []
            if requirement is None:
                self._why = "There is nothing that you must quote"
            elif product.phase is Phase.CONTINUOUS:
                self._plan_session(state, product, requirement)
            elif product.phase is not Phase.CLOSED:
                self._why = "Orders are being collected for an auction"
        self._conclude(state.now_ms)

    def _plan_session(self, state: State, product: Product, requirement: Requirement) -> None:
        session, now_ms = product.session, state.now_ms
        if session is None or not self.covers(session.starts_on):
            self._why = "You are not designated today"
            return
        stops_ms = NEVER_MS
        if requirement.night_until and session.name == "night":
            day = session.starts_on + DAY * (requirement.night_until.hour < 12)
            stops_ms = to_ms(datetime.combine(day, requirement.night_until))
        quoted = session.name != EXTRA and requirement.hours in (session.name, Requirement.Hours.WHOLE)
        if not quoted or now_ms >= stops_ms:
            self._why = "This is outside the quoting hours"
            return
        spans = [(to_ms(relief.starts), to_ms(relief.ends), relief) for relief in self.reliefs]
        changes = [stops_ms, product.static_halt_ends_ms, *(time_ms for span in spans for time_ms in span[:2])]
        self._day, self._why, self.due_ms = session.starts_on, "", min(each for each in changes if each > now_ms)
        current = [relief for start_ms, end_ms, relief in spans if start_ms <= now_ms < end_ms]
        if exemption := next((relief for relief in current if relief.exempts), None):
            self._why = f"Exempt: {exemption.why}"
            return
        self._demands = _demands(requirement, len(self._months), current)
        if option := product.terms.option:
            self.follows = requirement.money_from_id or option.future
        self._money = []
        self._choose(state, product, requirement)

    def _choose(self, state: State, product: Product, requirement: Requirement) -> bool:
        """Returns whether the issues changed."""
        money = [issues.money_of(state, requirement, product, month) for month in self._months if product.chains]
        if money and money == self._money:
            return False
        self._money, self._verdicts = money, {}
        found = issues.issues_of(state, requirement, product, self._months)
        self.issues, self._compared = {issue.symbol: issue for issue in found}, {}
        self._unlisted = issues.unlisted(state, requirement, product, self._months, found)
        self._faults = {
            symbol: self._fault(state, symbol) if issues.is_trading(state, product, issue) else HALTED
            for symbol, issue in self.issues.items()
        }
        return True

    def follow_money(self, state: State) -> None:
        if self._requirement and self._choose(state, state.products[self.programme.product_id], self._requirement):
            self._conclude(state.now_ms)

    def _fault(self, state: State, symbol: str) -> Fault | None:
        if not (orders := self.resting.get(symbol)):
            return UNQUOTED
        return fault_in(state.markets[symbol], orders.values(), self._demands[self.issues[symbol].position])

    def judge(self, state: State, symbol: str) -> None:
        """After the maker's orders in one issue have changed."""
        self._compared.pop(symbol, None)
        before = self._faults.get(symbol, HALTED)
        if before is not HALTED and (fault := self._fault(state, symbol)) != before:
            self._faults[symbol] = fault
            self._conclude(state.now_ms)

    def with_quotes(self, state: State) -> Verdict:
        """The verdict, with each issue's obligation beside the maker's quote."""
        for symbol in self.issues.keys() - self._compared.keys():
            orders, demand = self.resting.get(symbol, {}).values(), self._demands[self.issues[symbol].position]
            self._compared[symbol] = compare(state.markets.get(symbol), orders, demand)
        return replace(self.verdict, quotes={symbol: self._compared[symbol] for symbol in self.issues})

    def _conclude(self, now_ms: int) -> None:
        if now_ms // SLOT_MS == self.since_ms // SLOT_MS:
            self._stood[self.verdict] += now_ms - self.since_ms
            self.since_ms = now_ms
        else:
            self.settle(now_ms)
        faults = tuple(self._faults.values())
        if (verdict := self._verdicts.get(faults)) is None:
            if len(self._verdicts) > VERDICTS_KEPT:
                self._verdicts.clear()
            verdict = self._verdicts[faults] = self._new_verdict()
        self.verdict = verdict

    def _new_verdict(self) -> Verdict:
        words = {symbol: fault.words if fault else "" for symbol, fault in self._faults.items()}
        counted = {symbol: fault for symbol, fault in self._faults.items() if fault is not HALTED}
        averaged = self._requirement is not None and self._requirement.averaged
        if self._why or not counted or not (averaged or len(counted) == len(words)):
            why = "No strikes are listed" if self._unlisted and not words else "Trading is halted"
            return Verdict(self._day, self._why or why, issues=words)
        costs = Counter(f"{self.issues[symbol].month}: {fault.kind}" for symbol, fault in counted.items() if fault)
        costs.update({f"{month}: strikes not listed": count for month, count in self._unlisted.items()})
        required = len(counted) + sum(self._unlisted.values())
        due, met = (required, required - costs.total()) if averaged else (1, int(not costs))
        return Verdict(self._day, "", due, met, dict(costs), words, self._unlisted)

    def scopes_of(self, month: str) -> str:
        """Which of an incentive's choices of months take in this month, or this spread."""
        if month not in self._scopes:
            eligible, names = month in self._months, Incentive.Months
            regular, quarterly = (
                [symbol for symbol in self._listed if issues.is_kind(symbol.partition("-")[2], kind)][:1]
                for kind in ("", "quarterly")
            )
            days = [issues.expiry_of(symbol.partition("-")[2]) for symbol in (month, *self._months[:1])]
            weekdays = [day.weekday() for day in days if day]
            tests = {
                names.ALL: "/" not in month and (bool(self._months and days[-1]) or not days[0]),
                names.ELIGIBLE: eligible,
                names.NEAREST: month in regular,
                names.QUARTERLY: month in quarterly,
                names.WEEKDAY: len(weekdays) == 2 and weekdays[0] == weekdays[1],
            }
            self._scopes[month] = " ".join(name for name, holds in tests.items() if holds)
        return self._scopes[month]


def _demands(requirement: Requirement, months: int, easings: list[Relief]) -> list[Demand]:
    wider = max([100, *(easing.spread_percent or 100 for easing in easings)])
    smaller = min([100, *(easing.quantity_percent or 100 for easing in easings)])
    spreads, lots = parse_by_month(requirement.spread), parse_quantities(requirement.quantity)
    return [
        Demand(
            spreads[min(position, len(spreads) - 1)],
            requirement.spread_in_ticks,
            wider,
            -(-lots[min(position, len(lots) - 1)] * smaller // 100),
            requirement.lone_offer,
        )
        for position in range(months)
    ]
