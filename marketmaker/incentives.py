"""What a month's weekdays, or one holiday, pay under a programme: line by line, each with its arithmetic."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import ROUND_DOWN, Decimal
from fractions import Fraction
from typing import NamedTuple

from clearing.formulas import figure, half_up
from clearing.ledger import rule_of
from clearing.models import FeeRate
from exchange.engine.rules import band
from exchange.engine.units import SCALE, to_decimal
from exchange.rulebook.book import Rulebook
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
    """The same maker's, in each of its programmes."""
    rank: Callable[[Incentive], int] = lambda row: 1

    def dealt(self, row: Incentive, product: str | None = None) -> dict[Dealt, int]:
        """The trades that a line takes in: by default those of the programme's own product."""
        return {
            dealt: lots
            for dealt, lots in self.lots.items()
            if dealt.product == (product or self.programme.product_id)
            and row.months in dealt.months.split()
            and row.hours in (dealt.session, Requirement.Hours.WHOLE)
            and row.market != (Incentive.Market.AUCTION if dealt.off_auction else Incentive.Market.OFF_AUCTION)
        }

    def volume(self, row: Incentive) -> int:
        return sum(self.dealt(row).values())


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
    return unmet(rulebook, period.programme.companions, period.rates)


def work_out(rulebook: Rulebook, period: Period) -> list[Line]:
    requirement = rulebook.on(period.day, Requirement, period.programme.code)
    if requirement is None:
        return _lines(rulebook, period, period.programme.code)
    missed = shortfall(rulebook, period)
    met = f"Met: the rate, {whole_percent(period.rate)}%, is {criterion_of(rulebook, period)}% or more"
    lines = [Line("Criterion", f"Missed: {missed}" if missed else met, Decimal(0), rule_of(requirement))]
    if not missed:
        lines += _lines(rulebook, period, period.programme.code)
    if requirement.fallback_id and (missed or requirement.adds_fallback):
        theirs = _lines(rulebook, period, requirement.fallback_id)
        lines += [line._replace(name=f"{line.name}, as {requirement.fallback_id}") for line in theirs]
    return lines


def _lines(rulebook: Rulebook, period: Period, code: str) -> list[Line]:
    lines: dict[str, Line] = {}
    for row in rows_of(rulebook, code, period.day):
        if not (row.weekdays_only and period.holiday):
            lacking = unmet(rulebook, row.needs, period.rates)
            unpaid = Line(row.name, lacking[:1].upper() + lacking[1:], Decimal(0), rule_of(row))
            lines[row.name] = unpaid if lacking else _line(rulebook, period, row, lines)
    return list(lines.values())


def _line(rulebook: Rulebook, period: Period, row: Incentive, earlier: dict[str, Line]) -> Line:
    rank, volume, rate = period.rank(row) if row.ranked_by else None, period.volume(row), whole_percent(period.rate)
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
    amount, lots, working = _earned(rulebook, period, row, tier(row.figure, row.holiday_figure), limits)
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
    return Line(
        row.name, reason + working, amount.quantize(FINEST, ROUND_DOWN).normalize() + 0, rule_of(row), lots, rank
    )


def _earned(
    rulebook: Rulebook, period: Period, row: Incentive, rate: Decimal, limits: list[int]
) -> tuple[Decimal, int, str]:
    """The amount before caps and ranks, the lots that it is for, and the arithmetic."""
    if row.pays == Pays.FIXED:
        return rate, 0, figure(rate)
    if row.pays == Pays.USER_IDS:
        count = min([period.user_ids, *limits])
        return count * rate, 0, f"{count} user IDs × {figure(rate)}"
    product = row.product_id or period.programme.product_id
    dealt = period.dealt(row, product)
    traded = sum(dealt.values())
    left = lots = min([traded, *limits])
    fee, amount = rulebook.on(period.day, FeeRate, product), Decimal(0)
    for each, count in sorted(dealt.items()):
        premium = to_decimal(each.premium)
        a_lot = {
            Pays.BASIS_POINTS.value: premium * rate / 10_000,
            Pays.PERCENT.value: (fee.per_lot(premium)[0] if fee else 0) * rate / 100,
        }.get(row.pays, rate)
        amount += min(count, left) * min(a_lot, row.most_a_lot or a_lot)
        left -= min(count, left)
    premiums = sum((to_decimal(each.premium) * count for each, count in dealt.items()), Decimal(0))
    how = {
        Pays.BASIS_POINTS.value: f", premium {figure(premiums)} × {figure(rate)} bp",
        Pays.PERCENT.value: f" × {figure(rate)}% of the trading fee",
    }.get(row.pays, f" × {figure(rate)}")
    most = f", at most {figure(row.most_a_lot)} a lot" if row.most_a_lot else ""
    return amount, lots, f"{lots:,}{f' of {traded:,}' * (lots < traded)} lots{how}{most}"


def next_tier(rulebook: Rulebook, period: Period) -> tuple[int, int | None] | None:
    """The volume that the programme's tiers, or its fallback's, go by, and where the next one starts."""
    requirement = rulebook.on(period.day, Requirement, period.programme.code)
    for code in filter(None, (period.programme.code, requirement.fallback_id if requirement else None)):
        for row in rows_of(rulebook, code, period.day):
            if row.tiers_by == By.VOLUME:
                volume = period.volume(row)
                starts = (bound // SCALE + 1 for bound, _ in parse_tiers(row.figure)[:-1])
                return volume, next((start for start in starts if start > volume), None)
    return None
