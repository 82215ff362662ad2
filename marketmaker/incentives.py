"""What a month's weekdays, or one holiday, pay under a programme: line by line, each with its arithmetic."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import ROUND_DOWN, Decimal
from fractions import Fraction
from typing import NamedTuple

from clearing.formulas import figure, half_up
from clearing.ledger import rule_of
from exchange.engine.rules import band
from exchange.engine.sentences import counted
from exchange.engine.units import SCALE, to_decimal
from exchange.rulebook.book import Rulebook
from marketmaker.discounts import Discounts, Lot, less_taken, lots_of
from marketmaker.meter.tally import Dealt
from marketmaker.models import Incentive, Programme, Requirement
from marketmaker.notation import parse_needs, parse_tiers

Pays, By = Incentive.Pays, Incentive.By
FINEST = Decimal(1) / SCALE


class Line(NamedTuple):
    name: str
    working: str
    amount: Decimal
    rule: str = ""
    lots: int = 0
    rank: int | None = None
    discounted: Mapping[Lot, int] = {}
    """The lots whose fee it lowers."""
    user_ids: int = 0


def whole_percent(rate: Fraction | None) -> int:
    """Half goes up: 59.5 is 60."""
    return int((rate or 0) + Fraction(1, 2))


@dataclass
class Period:
    """One maker's weekdays of a month, or one holiday."""

    programme: Programme
    day: date
    """The terms of this day apply."""
    holiday: bool = False
    rate: Fraction | None = None
    lots: Mapping[Dealt, int] = field(default_factory=dict)
    user_ids: int = 0
    criterion: int | None = None
    """Where staff have lowered it."""
    rates: dict[str, int] = field(default_factory=dict)
    """The same maker's, in each of its programmes. One that meets a lowered criterion stands at the usual one."""
    rank: Callable[[Incentive], int] = lambda row: 1
    taken: Mapping[Lot, int] = field(default_factory=dict)
    """The lots that the maker's other programmes discount."""
    user_ids_paid: int = 0
    """By the other programmes of its family."""
    paid_instead: str = ""
    """Another designation of the same maker that this one cannot stand beside."""
    keeps_discounts: bool = True
    """Whether, even so, its own lots are discounted."""
    companions: tuple[str, ...] = ()
    """The products that the maker named in advance."""
    self_traded: int = 0

    def dealt(self, row: Incentive, product: str | None = None) -> dict[Dealt, int]:
        """The trades that a line takes in: by default those of the programme's own product."""
        return {
            dealt: lots
            for dealt, lots in self.lots.items()
            if dealt.product == (product or self.programme.product_id)
            and row.months in dealt.months.split()
            and not (row.outright_only and dealt.leg)
            and row.hours in (dealt.session, Requirement.Hours.WHOLE)
            and row.market != (Incentive.Market.AUCTION if dealt.off_auction else Incentive.Market.OFF_AUCTION)
        }

    def earning(self, row: Incentive, product: str | None = None) -> dict[Dealt, int]:
        """Those, less any that a discount must leave to another programme."""
        dealt = self.dealt(row, product)
        return less_taken(row, dealt, self.lots, self.taken) if row.is_discount and self.taken else dealt

    def volume(self, row: Incentive) -> int:
        return sum(self.dealt(row).values())

    def tier_volume(self, row: Incentive) -> int:
        """A fixed discount is for the very lots that reach its tier."""
        return self.volume(row) if row.is_by_the_lot else sum(self.earning(row).values())


def rows_of(rulebook: Rulebook, code: str, day: date) -> list[Incentive]:
    """The lines in force. Those that lean on another come last."""
    names = dict.fromkeys(row.name for row in rulebook.all(Incentive) if row.programme_id == code)
    rows = [row for name in names if (row := rulebook.on(day, Incentive, code, name)) and day <= (row.ends or day)]
    return sorted(rows, key=lambda row: bool(row.cap_with or row.lots_up_to))


def unmet(rulebook: Rulebook, needs: str, rates: Mapping[str, int]) -> str:
    """Why a condition on other programmes fails. Empty if it holds."""
    if not needs:
        return ""
    least, names, rate = parse_needs(needs)
    named = (each for each in rulebook.all(Programme) if each.code in names or each.family in names)
    held = sum(rates.get(each.code, -1) >= rate for each in named)
    return "" if held >= least else f"needs {least} of {', '.join(names)} at {rate}% or more, and has {held}"


def criterion_of(rulebook: Rulebook, period: Period) -> int | None:
    requirement = rulebook.on(period.day, Requirement, period.programme.code)
    if requirement is None:
        return None
    return min(requirement.criterion, 100 if period.criterion is None else period.criterion)


def shortfall(rulebook: Rulebook, period: Period) -> str:
    """Why the criterion is missed. Empty if it is met, or there is none."""
    criterion, rate = criterion_of(rulebook, period), whole_percent(period.rate)
    if criterion is not None and rate < criterion:
        return f"the rate, {rate}%, is under {criterion}%"
    return unmet(rulebook, _companions_needed(rulebook, period), period.rates)


def _companions_needed(rulebook: Rulebook, period: Period) -> str:
    """The programme's condition, narrowed to the products that the maker named while any of them still qualifies."""
    if not (period.programme.companions and period.companions):
        return period.programme.companions
    least, names, rate = parse_needs(period.programme.companions)
    allowed = (each for each in rulebook.all(Programme) if each.code in names or each.family in names)
    named = sorted(each.code for each in allowed if each.product_id in period.companions)
    return f"{least} of {' '.join(named or names)} at {rate}"


def work_out(rulebook: Rulebook, period: Period) -> list[Line]:
    requirement, lines = rulebook.on(period.day, Requirement, period.programme.code), []
    if requirement:
        missed = shortfall(rulebook, period)
        met = f"Met: the rate, {whole_percent(period.rate)}%, is {criterion_of(rulebook, period)}% or more"
        lines.append(Line("Criterion", f"Missed: {missed}" if missed else met, Decimal(0), rule_of(requirement)))
    discounts = Discounts(rulebook, period.day)
    for code, rows in _paying(rulebook, period).items():
        worked: dict[str, Line] = {}
        for row in rows:
            lacking = _lacking(rulebook, period, row)
            unpaid = Line(row.name, lacking[:1].upper() + lacking[1:], Decimal(0), rule_of(row))
            worked[row.name] = unpaid if lacking else _line(discounts, period, row, worked)
        suffix = "" if code == period.programme.code else f", as {code}"
        lines += [line._replace(name=line.name + suffix) for line in worked.values()]
    if period.self_traded:
        verb = "earns" if period.self_traded == 1 else "earn"
        lines.append(Line("Self-trades", f"{counted(period.self_traded)} {verb} nothing", Decimal(0)))
    return lines


def _paying(rulebook: Rulebook, period: Period) -> dict[str, list[Incentive]]:
    """The lines that apply as the criterion stands: the programme's own, and its fallback's."""
    code = period.programme.code
    requirement = rulebook.on(period.day, Requirement, code)
    missed = bool(requirement and shortfall(rulebook, period))
    paying = {code: [row for row in rows_of(rulebook, code, period.day) if row.needs_alone or not missed]}
    if requirement and requirement.fallback_id and (missed or requirement.adds_fallback):
        paying[requirement.fallback_id] = rows_of(rulebook, requirement.fallback_id, period.day)
    return {code: [row for row in rows if not (row.weekdays_only and period.holiday)] for code, rows in paying.items()}


def _lacking(rulebook: Rulebook, period: Period, row: Incentive) -> str:
    """Why a line pays nothing, whatever its figures. Empty if it may pay."""
    if period.paid_instead and not (period.keeps_discounts and row.is_discount and row.is_by_the_lot and not row.cap):
        return f"the same maker is paid once, as {period.paid_instead}"
    return unmet(rulebook, row.needs, period.rates)


def _line(discounts: Discounts, period: Period, row: Incentive, earlier: dict[str, Line]) -> Line:
    rank = period.rank(row) if row.ranked_by else None
    volume, rate = period.tier_volume(row), whole_percent(period.rate)
    divisor = (period.holiday and row.holiday_divisor) or 1
    level, reason = {
        By.RATE.value: (rate, f"Rate {rate}%: "),
        By.VOLUME.value: (volume * divisor, f"Volume {volume:,}{f' × {divisor}' * (divisor > 1)}: "),
        By.RANK.value: (rank or 1, f"Rank {rank}: "),
    }.get(row.tiers_by, (0, ""))

    def tier(usual: str, on_holidays: str = "", at: int = level) -> Decimal:
        return to_decimal(band(parse_tiers((period.holiday and on_holidays) or usual), at * SCALE))

    limits = [int(tier(row.most_units))] if row.most_units else []
    limits += [earlier[row.lots_up_to].lots if row.lots_up_to in earlier else 0] if row.lots_up_to else []
    earned = _earned(discounts, period, row, tier(row.figure, row.holiday_figure), limits)
    amount, working = earned.amount, earned.working
    if divisor > 1:
        step = row.holiday_rounding or FINEST
        amount = half_up(amount / divisor, step)
        working += f" ÷ {divisor}" + f", to the nearest {figure(step)}" * bool(row.holiday_rounding)
    if row.cap or (period.holiday and row.holiday_cap):
        cap, used = tier(row.cap, row.holiday_cap), earlier[row.cap_with].amount if row.cap_with in earlier else 0
        if amount > cap - used:
            working += f" = {figure(amount)}, capped at {figure(cap)}" + f" with '{row.cap_with}'" * bool(used)
            amount = max(cap - used, Decimal(0))
    if row.rank_percent and rank:
        share = tier(row.rank_percent, at=rank)
        amount, working = amount * share / 100, f"{working}; {figure(share)}% at rank {rank}"
    if row.is_discount and not row.is_by_the_lot:
        dealt = period.earning(row, row.product_id)
        if (given := discounts.give_sum(row, dealt, amount)) < amount:
            amount, working = given, f"{working}, cut to the fees left to discount, {figure(given)}"
        earned = earned._replace(discounted=lots_of(row, dealt))
    if row.is_discount and (elsewhere := _discounted_elsewhere(period, row)):
        more = "1 more lot is" if elsewhere == 1 else f"{elsewhere:,} more lots are"
        working += f"; {more} discounted under another programme"
    return earned._replace(
        working=reason + working,
        amount=amount.quantize(FINEST, ROUND_DOWN).normalize() + 0,
        rule=rule_of(row),
        rank=rank,
        discounted=earned.discounted if amount else {},
    )


def _discounted_elsewhere(period: Period, row: Incentive) -> int:
    return sum(period.dealt(row, row.product_id).values()) - sum(period.earning(row, row.product_id).values())


def _earned(discounts: Discounts, period: Period, row: Incentive, rate: Decimal, limits: list[int]) -> Line:
    """The line before caps and ranks."""
    if row.pays == Pays.FIXED:
        return Line(row.name, figure(rate), rate)
    if row.pays == Pays.USER_IDS:
        count = min([period.user_ids, *(max(limit - period.user_ids_paid, 0) for limit in limits)])
        return Line(row.name, f"{count} user IDs × {figure(rate)}", count * rate, user_ids=count)
    dealt = period.earning(row, row.product_id)
    traded = sum(dealt.values())
    left = lots = min([traded, *limits])
    amount, in_full, paid = Decimal(0), Decimal(0), Counter[Dealt]()
    for each, count in sorted(dealt.items()):
        a_lot = {
            Pays.BASIS_POINTS.value: to_decimal(each.premium) * rate / 10_000,
            Pays.PERCENT.value: discounts.fee(row, each) * rate / 100,
        }.get(row.pays, rate)
        a_lot, paid[each] = min(a_lot, row.most_a_lot or a_lot), min(count, left)
        in_full += paid[each] * a_lot
        amount += discounts.give(row, each, count, paid[each], a_lot) if row.is_discount else paid[each] * a_lot
        left -= paid[each]
    premiums = sum((to_decimal(each.premium) * count for each, count in dealt.items()), Decimal(0))
    how = {
        Pays.BASIS_POINTS.value: f", premium {figure(premiums)} × {figure(rate)} bp",
        Pays.PERCENT.value: f" × {figure(rate)}% of the trading fee",
    }.get(row.pays, f" × {figure(rate)}")
    most = f", at most {figure(row.most_a_lot)} a lot" if row.most_a_lot else ""
    cut = f", cut to the fees left to discount, {figure(amount)}" if amount < in_full else ""
    working = f"{lots:,} of {counted(traded)}" if lots < traded else counted(lots)
    working += f"{how}{most}{cut}"
    return Line(row.name, working, amount, lots=lots, discounted=lots_of(row, paid) if row.is_discount else {})


def next_tier(rulebook: Rulebook, period: Period) -> tuple[int, int | None] | None:
    """The volume that the tiers go by, and where the next one starts. Only lines that are paying have one."""
    for rows in _paying(rulebook, period).values():
        for row in rows:
            if row.tiers_by == By.VOLUME and not _lacking(rulebook, period, row):
                volume = period.tier_volume(row)
                starts = (bound // SCALE + 1 for bound, _ in parse_tiers(row.figure)[:-1])
                return volume, next((start for start in starts if start > volume), None)
    return None
