"""A month's measured days, gathered into the periods that incentives are worked out on."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import date, datetime, time
from fractions import Fraction
from functools import partial

from django.db.models import Min, QuerySet, Sum

from clearing.models import Booking, FeeRate
from exchange.engine.units import JST, to_scaled
from exchange.notation.steps import month_end
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import DAY
from marketmaker import user_ids
from marketmaker.incentives import Line, Period, criterion_of, shortfall, whole_percent, work_out
from marketmaker.investors import Investor, investor_of
from marketmaker.meter.meter import NIGHT_ENDS
from marketmaker.meter.tally import UNKNOWN_FEE, Dealt
from marketmaker.models import Allowance, CountedTrade, Designation, Incentive, MeasuredDay, Requirement
from marketmaker.paid_once import share_out

WEEKDAYS = "Weekdays"


def mean_rate(measured: Iterable[MeasuredDay | Period]) -> Fraction | None:
    """One in which no time was due is left out."""
    rates = [rate for each in measured if (rate := each.rate) is not None]
    return sum(rates, Fraction(0)) / len(rates) if rates else None


def self_trades(first: date, last: date) -> "QuerySet[CountedTrade]":
    """A spread counts as its legs."""
    between = CountedTrade.objects.filter(with_itself=True, date__range=(first, last))
    return between.exclude(trade__contract__symbol__contains="/")


class Month:
    """Every maker's periods, since ranks and bonuses look across makers and programmes."""

    def __init__(self, rulebook: Rulebook, first: date, last: date | None = None) -> None:
        self.rulebook, self.first = rulebook, first
        measured = MeasuredDay.objects.filter(date__range=(first, last or month_end(first))).order_by("date")
        self.days: dict[int, list[MeasuredDay]] = defaultdict(list)
        for day in measured.defer("timeline", "reasons"):
            self.days[day.designation_id].append(day)
        self.designations = list(Designation.objects.filter(pk__in=self.days).select_related("programme", "account"))
        sums = self_trades(first, last or month_end(first)).order_by().values_list("designation", "date")
        self._self_traded = {(held, day): lots for held, day, lots in sums.annotate(Sum("lots"))}
        self._lowered = dict(Allowance.objects.filter(month=first).values_list("programme", "criterion"))
        self.periods: dict[int, dict[str, Period]] = defaultdict(dict)
        self._peers: dict[str, dict[Investor, dict[Designation, Period]]] = defaultdict(lambda: defaultdict(dict))
        self._shared_out: set[Investor] = set()
        rates: dict[tuple[Investor, str], dict[str, int]] = defaultdict(dict)
        for designation in self.designations:
            days, investor = self.days[designation.pk], investor_of(designation.account)
            groups = {WEEKDAYS: [day for day in days if not day.holiday]}
            groups |= {f"Holiday {day.date}": [day] for day in days if day.holiday}
            for name, group in groups.items():
                period = self.periods[designation.pk][name] = self._period(designation, group)
                period.rates, code = rates[investor, name], designation.programme_id
                period.rates[code] = max(period.rates.get(code, 0), self._standing_rate(period))
                period.rank = partial(self._rank, name, investor, period)
                self._peers[name][investor][designation] = period

    def _standing_rate(self, period: Period) -> int:
        """As other programmes' conditions see it: a lowered criterion that is met counts as the usual one."""
        rate = whole_percent(period.rate)
        requirement = self.rulebook.on(period.day, Requirement, period.programme.code)
        met = period.rate is not None and rate >= (criterion_of(self.rulebook, period) or 0)
        return max(rate, requirement.criterion) if requirement and met else rate

    def _lots(self, designation: Designation, day: MeasuredDay) -> dict[Dealt, int]:
        lots, fees = {}, {}
        for key, count in day.lots.items():
            dealt = Dealt.parse(key)._replace(day=day.date)
            if not dealt.month:
                if dealt.product not in fees:
                    fees[dealt.product] = self._booked_fee(designation, dealt)
                fee, is_spread = fees[dealt.product], Incentive.Months.ALL not in dealt.months.split()
                fee *= 2 if is_spread and fee != UNKNOWN_FEE else 1
                dealt = dealt._replace(account=designation.account_id, fee=fee)
            lots[dealt] = count
        return lots

    def _booked_fee(self, designation: Designation, dealt: Dealt) -> int:
        """For a day stored without its fees. The rulebook's flat fee may have been corrected since it was charged."""
        rate = self.rulebook.on(dealt.day, FeeRate, dealt.product)
        if rate and rate.trading_bp:
            return UNKNOWN_FEE
        starts = datetime.combine(dealt.day, time(), JST) + NIGHT_ENDS
        booked = Booking.objects.filter(
            account__in=designation.measured.all(),
            contract__symbol__startswith=f"{dealt.product}-",
            trading_day__gte=dealt.day,
            time__range=(starts, starts + DAY),
            fee_lots__gt=0,
        )
        fee = booked.aggregate(least=Min("trading_fee"))["least"]
        return UNKNOWN_FEE if fee is None else to_scaled(fee)

    def _period(self, designation: Designation, days: list[MeasuredDay]) -> Period:
        lots: Counter[Dealt] = Counter()
        for day in days:
            lots.update(self._lots(designation, day))
        holiday = bool(days) and days[0].holiday
        day_of_terms = days[0].date if holiday else self.first
        lowered = self._lowered.get(designation.programme_id)
        ids = user_ids.paid_for(designation, self.first)
        period = Period(designation.programme, day_of_terms, holiday, mean_rate(days), lots, ids, lowered)
        period.companions = designation.companions_in(self.first)
        period.self_traded = sum(self._self_traded.get((designation.pk, day.date), 0) for day in days)
        return period

    def _rank(self, name: str, investor: Investor, mine: Period, row: Incentive) -> int:
        """Among the makers who meet the criterion, each once. Those level on both volume and rate share a rank."""

        def merit(period: Period) -> tuple[Fraction | int, ...]:
            figures = period.volume(row), period.rate or 0
            return figures if row.ranked_by == Incentive.By.VOLUME else figures[::-1]

        codes = {mine.programme.code, *mine.programme.ranked_with.split()}

        def is_ahead(rival: Period) -> bool:
            return rival.programme.code in codes and merit(rival) > merit(mine) and not shortfall(self.rulebook, rival)

        rivals = (held for other, held in self._peers[name].items() if other != investor)
        return 1 + sum(any(map(is_ahead, held.values())) for held in rivals)

    def _periods_of(self, designation: Designation) -> dict[str, Period]:
        investor = next((investor_of(each.account) for each in self.designations if each == designation), None)
        if investor and investor not in self._shared_out:
            self._shared_out.add(investor)
            for makers in self._peers.values():
                share_out(self.rulebook, makers.get(investor, {}))
        return self.periods[designation.pk]

    def weekdays(self, designation: Designation) -> Period:
        return self._periods_of(designation).get(WEEKDAYS) or self._period(designation, [])

    def lines(self, designation: Designation) -> list[tuple[str, Line]]:
        periods = self._periods_of(designation).items()
        return [(name, line) for name, period in periods for line in work_out(self.rulebook, period)]
