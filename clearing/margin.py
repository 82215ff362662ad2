"""The daily margin run: what each account must hold, its statement, and margin calls."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from functools import cache

from clearing import delivery_margin, options
from clearing.deadlines import deadline
from clearing.formulas import figure
from clearing.ledger import Posting, rule_of
from clearing.models import (
    Balance,
    Due,
    Liquidation,
    LossCutContract,
    MarginCall,
    MarginRate,
    Pledge,
    Position,
    Security,
    Statement,
)
from clearing.notices import ClearingNotice
from clearing.rulebook.risk import risk_terms, unit_value
from clearing.spots import Spots
from exchange.engine.loss_cuts import WHOLE, deposit_left
from exchange.engine.scenarios import Leg, at_most, charges
from exchange.engine.sentences import counted
from exchange.engine.units import JST, to_datetime, to_decimal, to_scaled
from exchange.engine.vocabulary import Side
from exchange.models import Contract, Notice, Product
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar


@dataclass
class Assessment:
    cash: Decimal = Decimal(0)
    collateral: Decimal = Decimal(0)
    required: Decimal = Decimal(0)
    workings: list[tuple[str, str, str, str]] = field(default_factory=list)
    for_deliveries: Decimal = Decimal(0)

    def require(self, name: str, working: str, amount: int, rule: str = "") -> None:
        self.required += to_decimal(amount)
        self.workings.append((name, working, str(-to_decimal(amount)), rule))

    @property
    def shortfall(self) -> Decimal:
        """Securities cover margin, but never a debt of cash."""
        return max(self.required - self.cash - self.collateral, -self.cash, Decimal(0))


def funds_of(rulebook: Rulebook, accounts: Iterable[str] | None = None) -> dict[str, Assessment]:
    only = {} if accounts is None else {"account__in": list(accounts)}
    found: dict[str, Assessment] = defaultdict(Assessment)
    for account, amount in (
        Balance.objects.filter(**only).exclude(account__startswith="@").values_list("account", "amount")
    ):
        found[account].cash = amount
    for pledge in Pledge.objects.filter(**only, units__gt=0):
        if security := rulebook.get(Security, pledge.security):
            value, each = to_decimal(pledge.units * unit_value(security)), found[pledge.account_id]
            rate = f"{figure(security.assessment_percent)}%" if security.accepted else "0% (not accepted)"
            each.collateral += value
            working = f"{pledge.units:,} × {figure(security.price)} × {rate}"
            each.workings.append((f"Collateral: {security.code}", working, str(value), rule_of(security)))
    return found


def assess(rulebook: Rulebook, day: date, *, settled: bool, accounts: set[str] | None = None) -> dict[str, Assessment]:
    """At `day`'s rates, over the positions as last settled or as they are now."""
    found = funds_of(rulebook)
    terms_of = cache(lambda product: risk_terms(rulebook, product, day))
    spots = Spots(rulebook, Calendar(rulebook).shift(day, -1) if settled else day)
    losses_of = cache(
        lambda symbol, margin: options.scenario_losses(rulebook, Contract.objects.get(pk=symbol), day, margin, spots)
    )
    price_of = cache(lambda symbol: Contract.objects.get(pk=symbol).reference_price or 0)
    cuts: dict[tuple[str, str], list[LossCutContract]] = defaultdict(list)
    for cut in LossCutContract.objects.filter(lots__gt=0).order_by("id"):
        cuts[cut.account_id, cut.contract_id].append(cut)
    legs: dict[str, list[tuple[Leg, str, str]]] = defaultdict(list)
    columns = "account", "contract", "contract__product", "contract__month", "contract__multiplier", "settled_price"
    held = Position.objects.filter(live=True).values_list(*columns, "settled_net" if settled else "net")
    if accounts is not None:
        held = held.filter(account__in=accounts)
    delivering = delivery_margin.kept(rulebook, day)
    for (account, _), kept in delivering.items():
        found[account].require("Delivery margin", kept.working, kept.amount, kept.rule)
        found[account].for_deliveries += to_decimal(kept.amount)
    for account, symbol, code, month, size, mark, lots in held:
        if (account, symbol) in delivering:
            continue
        terms, product = terms_of(code), rulebook.get(Product, code)
        for cut in cuts.get((account, symbol), ()):
            lots -= cut.lots if cut.side == Side.BUY else -cut.lots
            _require_deposit(found[account], cut, size, mark or cut.cost / cut.lots, terms.loss_cut_percent or 0)
        if lots and product:
            leg = Leg(
                product.underlying, month, terms.margin * size // terms.multiplier, terms.spread_percent, lots, -lots
            )
            if product.trade_type == Product.TradeType.OPTION:
                value = to_scaled(mark or price_of(symbol)) * size
                leg = leg._replace(losses=at_most(losses_of(symbol, leg.margin), value), value=lots * value)
            legs[account].append((leg, symbol, rule_of(rulebook.on(day, MarginRate, code))))
    for account, own in legs.items():
        _require_margin(found[account], own)
    return found


def _require_margin(assessment: Assessment, legs: list[tuple[Leg, str, str]]) -> None:
    for underlying, charge in charges(leg for leg, _, _ in legs).items():
        group = [each for each in legs if each[0].underlying == underlying]
        parts = ", ".join(
            f"{leg.most_long:+,} {symbol}" + f" × {figure(to_decimal(leg.margin))}" * (not leg.losses)
            for leg, symbol, _ in group
        )
        assessment.require(
            f"Margin: {underlying}", f"The worst move of all together: {parts}", charge.scan, group[0][2]
        )
        if credit := charge.scan + charge.spread - charge.total:
            working = f"The options are worth {figure(to_decimal(charge.option_value))}, which counts up to the margin"
            assessment.require(f"Net option value: {underlying}", working, -credit)
        if charge.spread:
            share = figure(to_decimal(max(leg.spread_percent for leg, _, _ in group)))
            working = f"{figure(to_decimal(charge.offset))} offset between months × {share}%"
            assessment.require(f"Spread margin: {underlying}", working, charge.spread, group[0][2])


def _require_deposit(assessment: Assessment, cut: LossCutContract, size: int, mark: Decimal, percent: int) -> None:
    points = deposit_left(
        Side(cut.side), to_scaled(cut.deposit), cut.lots, to_scaled(cut.cost), to_scaled(round(mark, 4))
    )
    at_exchange = min(points * size, to_scaled(cut.level) * percent * size * cut.lots // WHOLE)
    working = (
        f"{figure(to_decimal(points))} of deposit left, to the limit level {figure(cut.limit)}, "
        f"over {counted(cut.lots)} × {figure(size)}, of which {figure(to_decimal(at_exchange))} is exchange margin"
    )
    assessment.require(f"Loss-cut deposit: {cut.contract_id}", working, points * size)


def update_calls(calendar: Calendar, posting: Posting, day: date, assessments: dict[str, Assessment]) -> None:
    """Call each shortfall, and end each call that has none. A call that stands keeps its deadline."""
    calls = {call.account_id: call for call in MarginCall.objects.filter(met=None)}
    due = deadline(calendar, Due.MARGIN_CALL, day)
    Liquidation.objects.filter(finished=None, call__account__in=calls.keys() & assessments.keys()).exclude(
        trading_day=None
    ).update(outdated=True)
    for account, each in assessments.items():
        call = calls.get(account)
        if call is None and each.shortfall:
            call = MarginCall(account_id=account, trading_day=day, deadline=due, amount=0)
            posting.calls[account] = True
        if call:
            revise_call(posting, call, each.required, each.for_deliveries, each.shortfall)


def revise_call(
    posting: Posting, call: MarginCall, required: Decimal, for_deliveries: Decimal, amount: Decimal
) -> None:
    """The account hears of a call that is new, that has grown, or that has ended."""
    if call.pk and (call.required, call.for_deliveries, call.amount) == (required, for_deliveries, amount):
        return
    now, has_grown = to_datetime(posting.time_ms), amount > call.amount
    call.required, call.for_deliveries, call.amount = required, for_deliveries, amount
    if not amount:
        call.met, posting.calls[call.account_id] = now, False
        Notice.send(ClearingNotice.MARGIN_CALL_ENDED(account=call.account_id), now, call.account_id)
    elif has_grown:
        announce_call(call, now)
    call.save(update_fields=["required", "for_deliveries", "amount", "met"] if call.pk else None)


def announce_call(call: MarginCall, now: datetime) -> None:
    due = call.deadline.astimezone(JST)
    notice = ClearingNotice.MARGIN_CALLED(
        account=call.account_id, amount=call.amount.normalize(), time=f"{due:%H:%M}", date=due.date()
    )
    Notice.send(notice, now, call.account_id)


def review_call(calendar: Calendar, posting: Posting, account: str) -> None:
    """After money has come in, or a delivery has released its margin."""
    if call := MarginCall.objects.filter(account=account, met=None).first():
        funds = funds_of(calendar.rulebook, [account])[account]
        today = calendar.shift(last_closed_day() or call.trading_day, 1)
        kept = delivery_margin.kept(calendar.rulebook, today, [account]).values()
        funds.for_deliveries = min(to_decimal(sum(each.amount for each in kept)), call.for_deliveries)
        funds.required = call.required - call.for_deliveries + funds.for_deliveries
        update_calls(calendar, posting, call.trading_day, {account: funds})


def last_closed_day() -> date | None:
    """The latest day that has its statements."""
    return Statement.objects.values_list("trading_day", flat=True).first()
