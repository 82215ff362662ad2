"""A month's measured days, gathered into the periods that incentives are worked out on."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import date
from fractions import Fraction
from functools import partial

from exchange.notation.steps import month_end
from exchange.rulebook.book import Rulebook
from marketmaker.incentives import Line, Period, shortfall, whole_percent, work_out
from marketmaker.meter.tally import Dealt
from marketmaker.models import Allowance, Designation, Incentive, MeasuredDay

WEEKDAYS = "Weekdays"


def mean_rate(measured: Iterable[MeasuredDay | Period]) -> Fraction | None:
    """One in which no time was due is left out."""
    rates = [rate for each in measured if (rate := each.rate) is not None]
    return sum(rates, Fraction(0)) / len(rates) if rates else None


class Month:
    """Every maker's periods, since ranks and bonuses look across makers and programmes."""

    def __init__(self, rulebook: Rulebook, first: date, last: date | None = None) -> None:
        self.rulebook, self.first = rulebook, first
        measured = MeasuredDay.objects.filter(date__range=(first, last or month_end(first))).order_by("date")
        self.days: dict[int, list[MeasuredDay]] = defaultdict(list)
        for day in measured.defer("timeline", "reasons"):
            self.days[day.designation_id].append(day)
        self.designations = list(Designation.objects.filter(pk__in=self.days).select_related("programme"))
        self._lowered = dict(Allowance.objects.filter(month=first).values_list("programme", "criterion"))
        self.periods: dict[int, dict[str, Period]] = defaultdict(dict)
        self._peers: dict[str, list[Period]] = defaultdict(list)
        rates: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
        for designation in self.designations:
            days = self.days[designation.pk]
            groups = {WEEKDAYS: [day for day in days if not day.holiday]}
            groups |= {f"Holiday {day.date}": [day] for day in days if day.holiday}
            for name, group in groups.items():
                period = self.periods[designation.pk][name] = self._period(designation, group)
                period.rates = rates[designation.account_id, name]
                period.rates[designation.programme_id] = whole_percent(period.rate)
                period.rank = partial(self._rank, name, period)
                self._peers[name].append(period)

    def _period(self, designation: Designation, days: list[MeasuredDay]) -> Period:
        lots: Counter[Dealt] = Counter()
        for day in days:
            lots.update({Dealt.parse(key): count for key, count in day.lots.items()})
        holiday = bool(days) and days[0].holiday
        day_of_terms = days[0].date if holiday else self.first
        lowered = self._lowered.get(designation.programme_id)
        return Period(
            designation.programme, day_of_terms, holiday, mean_rate(days), lots, designation.user_ids, lowered
        )

    def _rank(self, name: str, mine: Period, row: Incentive) -> int:
        """Among the makers who meet the criterion. Those level on both volume and rate share a rank."""

        def merit(period: Period) -> tuple[Fraction | int, ...]:
            figures = period.volume(row), period.rate or 0
            return figures if row.ranked_by == Incentive.By.VOLUME else figures[::-1]

        codes = {mine.programme.code, *mine.programme.ranked_with.split()}
        rivals = (each for each in self._peers[name] if each.programme.code in codes)
        return 1 + sum(merit(rival) > merit(mine) and not shortfall(self.rulebook, rival) for rival in rivals)

    def weekdays(self, designation: Designation) -> Period:
        return self.periods[designation.pk].get(WEEKDAYS) or self._period(designation, [])

    def lines(self, designation: Designation) -> list[tuple[str, Line]]:
        periods = self.periods[designation.pk].items()
        return [(name, line) for name, period in periods for line in work_out(self.rulebook, period)]
