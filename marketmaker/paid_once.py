"""One maker's designations side by side, so that nothing is paid to it twice."""

from collections import Counter
from decimal import Decimal

from exchange.rulebook.book import Rulebook
from marketmaker.discounts import Lot
from marketmaker.incentives import Line, Period, work_out
from marketmaker.investors import exclude_each_other
from marketmaker.models import Designation, Requirement


def share_out(rulebook: Rulebook, periods: dict[Designation, Period]) -> None:
    """Note on each of the maker's periods, all of the same days, what another of them is paid for."""
    if len(periods) < 2:
        return
    alone = {held: work_out(rulebook, period) for held, period in periods.items()}
    standing: list[Designation] = []
    for held in sorted(periods, key=lambda each: (-sum(line.amount for line in alone[each]), each.pk)):
        if rival := next((each for each in standing if exclude_each_other(each.programme, held.programme)), None):
            periods[held].paid_instead = str(rival)
            periods[held].keeps_discounts = rival.programme_id == held.programme_id
        else:
            standing.append(held)

    def precedence(held: Designation) -> tuple[Decimal, bool, int]:
        """A lot goes to the larger discount and, of two alike, to the night's own programme."""
        requirement = rulebook.on(periods[held].day, Requirement, held.programme_id)
        at_night = requirement is not None and requirement.hours == Requirement.Hours.NIGHT
        return -_best_discount(alone[held]), not at_night, held.pk

    taken, user_ids = Counter[Lot](), Counter[str]()
    for held in sorted(periods, key=precedence):
        period, family = periods[held], held.programme.family or held.programme_id
        period.taken, period.user_ids_paid = taken.copy(), user_ids[family]
        discounted = Counter[Lot]()
        for line in work_out(rulebook, period):
            discounted |= Counter(line.discounted)
            user_ids[family] += line.user_ids
        taken += discounted


def _best_discount(lines: list[Line]) -> Decimal:
    return max((line.amount / sum(line.discounted.values()) for line in lines if line.discounted), default=Decimal(0))
