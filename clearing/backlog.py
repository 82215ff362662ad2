"""Settling each product by itself, and later the days of one that could not be settled."""

from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from django.db.models.functions import Coalesce

from clearing import setbacks, spots, variation
from clearing.ledger import Posting
from clearing.models import Booking, DailyPosition, Position, Setback, SettlementRule
from exchange.engine.positions import Lots
from exchange.engine.units import to_decimal, to_scaled
from exchange.models import Product
from exchange.rulebook.compiler import option_terms
from exchange.rulebook.days import Calendar

SETTLEMENT = Setback.Job.SETTLEMENT


def settle(calendar: Calendar, posting: Posting, product: str, day: date, references: dict[str, int | None]) -> None:
    """A day that has just ended."""
    inputs = partial(_inputs, product, references)
    with setbacks.isolated(SETTLEMENT, product, day, inputs):
        if reason := _waits_for(calendar, product, day):
            setbacks.put_off(SETTLEMENT, product, day, reason, inputs)
        else:
            with posting.part() as part:
                variation.settle_product(calendar, part, product, day, references)


def settle_late(calendar: Calendar, posting: Posting, today: date) -> None:
    """Oldest first. The entries are dated `today`, as earlier days have their statements."""
    for setback in Setback.objects.filter(job=SETTLEMENT):
        product, day = setback.subject, setback.trading_day
        with setbacks.isolated(SETTLEMENT, product, day):
            if reason := _waits_for(calendar, product, day):
                setbacks.put_off(SETTLEMENT, product, day, reason)
                continue
            with posting.part(today) as part:
                _settle_as_it_was(calendar, part, setback)
                setback.delete()


def _waits_for(calendar: Calendar, product: str, day: date) -> str | None:
    """Days settle in their order, and a price that comes from another product's needs that one first."""
    unsettled = Setback.objects.filter(job=SETTLEMENT, trading_day__lte=day).defer("inputs")
    if not unsettled.exists():
        return None
    if earlier := unsettled.filter(subject=product, trading_day__lt=day).first():
        return f"It waits for {earlier.trading_day}"
    rule, option = calendar.rulebook.on(day, SettlementRule, product), option_terms(calendar.rulebook, product, day)
    for source in (rule and rule.follows_id, option and option.future, spots.stand_in(calendar.rulebook, product, day)):
        if source and unsettled.filter(subject=source).exists():
            return f"Its prices come from {source}, which is not settled"
    return None


def _figures(position: Position) -> list[int]:
    return [position.net, position.hedged, to_scaled(position.cost), to_scaled(position.flow)]


def _inputs(product: str, references: dict[str, int | None]) -> dict[str, Any]:
    held = Position.objects.filter(live=True, contract__product=product)
    return {"references": references, "positions": {str(each.pk): _figures(each) for each in held}}


def _settle_as_it_was(calendar: Calendar, posting: Posting, setback: Setback) -> None:
    """Trading has gone on, so the day is settled on the positions that it left, and today's are then put back."""
    product, day, kept = setback.subject, setback.trading_day, setback.inputs["positions"]
    live = Position.objects.filter(live=True, contract__product=product).select_related("contract")
    held = [position for position in live if str(position.pk) in kept]
    now = {position.pk: _figures(position) for position in held}
    for position in held:
        position.net, position.hedged, cost, flow = kept[str(position.pk)]
        position.cost = _rolled_cost(position, day) if _rolls(position) else to_decimal(cost)
        position.flow = to_decimal(flow)
    variation.settle_product(calendar, posting, product, day, setback.inputs["references"], held)
    later = Booking.objects.filter(trading_day__gt=day, contract__product=product).order_by()
    booked = set(later.values_list("account", "contract").distinct())
    for position in held:
        if (position.account_id, position.contract_id) in booked or now[position.pk] != kept[str(position.pk)]:
            cost = _rolled_cost(position, date.max) if _rolls(position) else to_decimal(now[position.pk][2])
            Position.objects.filter(pk=position.pk).update(cost=cost, live=True)


def _rolls(position: Position) -> bool:
    return position.contract.trade_type == Product.TradeType.ROLLING


def _rolled_cost(position: Position, up_to: date) -> Decimal:
    """Rolling spot's cost starts afresh at each settlement, which the bookings since then could not know."""
    own = {"account": position.account_id, "contract": position.contract_id}
    last = DailyPosition.objects.filter(**own).first()
    lots = Lots(position=last.net, cost=abs(last.net) * to_scaled(last.price)) if last else Lots()
    since = Booking.objects.filter(**own, trading_day__gt=last.trading_day if last else date.min)
    in_turn = since.filter(trading_day__lte=up_to, void=False).order_by("trading_day", Coalesce("place", "id"))
    for change, price in in_turn.values_list("lots", "price"):
        lots.take(change, to_scaled(price))
    return to_decimal(lots.cost)
