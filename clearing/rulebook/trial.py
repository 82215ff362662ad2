"""Clearing's part in the trial of an edit: figures that it could not work with, and what changes for holders."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal

from clearing.endings import copy_terms
from clearing.final.methods import Ending, Method
from clearing.formulas import figure
from clearing.models import (
    DeliveryGrade,
    Expiry,
    FeeRate,
    FinalRule,
    Position,
    PositionLimit,
    SettlementRule,
    TermsCorrection,
)
from clearing.rulebook.lot_sizes import sizes_lost
from clearing.rulebook.past_days import days_rewritten
from clearing.rulebook.risk import risk_terms
from exchange.engine.units import to_decimal
from exchange.models import Contract, ContractTerms, OptionRule, Product
from exchange.rulebook.book import Rulebook, RuleError
from exchange.rulebook.carried import listing_of
from exchange.rulebook.days import Calendar
from exchange.trial.edit import Edit, Effect, Fault, counted, refusal, some
from exchange.trial.figures import complete

LONGEST_WAIT = timedelta(186)
"""From a last trading day to the final price or the last delivery."""


def check(edit: Edit) -> Iterator[Effect]:
    if faults := [*sizes_lost(edit), *_stray_hours(edit), *_hours_lost(edit), *days_rewritten(edit)]:
        raise refusal(*faults)
    edit.refuse_new(lambda rulebook: _faults(edit, rulebook))
    _check_corrections(edit)
    yield from _of_endings(edit)
    yield from _of_fees(edit)
    yield from _of_settlement(edit)
    yield from _of_position_limits(edit)


def _stray_hours(edit: Edit) -> Iterator[Fault]:
    """Hours multiply a lot by its month's hours. A product's first terms may come before its final settlement rule."""
    for terms in edit.rows_of(ContractTerms):
        code, earlier = terms.product_id, edit.before.versions(ContractTerms, terms.product_id)
        product = edit.after.get(Product, code)
        if not (product and terms.hours_a_day) or any(each.hours_a_day for each in earlier):
            continue
        final = edit.after.on(max(terms.effective_from, edit.today), FinalRule, code)
        is_electricity = final is not None and final.method == Method.ELECTRICITY
        if product.trade_type != Product.TradeType.CASH or (earlier and not is_electricity):
            text = "hours a day are only for a cash-settled future whose final settlement rule is electricity's"
            yield Fault("hours_a_day", f"{text}. Leave them empty", code)


def _hours_lost(edit: Edit) -> Iterator[Fault]:
    """Without its hours, a lot of electricity would be one hour's and not the whole period's."""
    for code in {terms.product_id for terms in edit.rows_of(ContractTerms)}:
        for day in edit.days:
            was, will_be = (rulebook.on(day, ContractTerms, code) for rulebook in (edit.before, edit.after))
            final = edit.after.on(day, FinalRule, code)
            is_electricity = final is not None and final.method == Method.ELECTRICITY
            if is_electricity and was and will_be and was.hours_a_day and not will_be.hours_a_day:
                yield Fault("hours_a_day", "electricity needs the hours that it delivers each day", code)
                break


def _faults(edit: Edit, rulebook: Rulebook) -> Iterator[Fault]:
    for product, day in complete(edit, rulebook):
        price = to_decimal(edit.venue.prices.get(product.code, 0))
        for fault in (*_of_money(rulebook, product, day, price), *_of_methods(rulebook, product, day, price)):
            yield fault._replace(product=product.code)


def _of_money(rulebook: Rulebook, product: Product, day: date, price: Decimal) -> Iterator[Fault]:
    """In points, so that lots of any size compare. A price of zero is not known."""
    terms, risk = rulebook.nearest(day, ContractTerms, product.code), risk_terms(rulebook, product.code, day)
    margin = to_decimal(risk.margin)
    words = f"a margin of JPY {figure(margin)} a lot"
    if margin < terms.tick * risk.multiplier:
        yield Fault("per_lot", f"{words} is less than one tick, which is JPY {figure(terms.tick * risk.multiplier)}")
    elif price and margin > 3 * price * risk.multiplier:
        yield Fault("per_lot", f"{words} is far more than a lot is worth, JPY {figure(price * risk.multiplier)}")
    fees = rulebook.on(day, FeeRate, product.code)
    hours = 31 * terms.hours_a_day if terms.hours_a_day else 1
    if fees and (total := fees.trading + fees.clearing) > margin * hours:
        yield Fault("trading", f"fees of JPY {figure(total)} a lot are more than its margin")
    for grade in rulebook.all(DeliveryGrade):
        if price and grade.product_id == product.code and abs(grade.differential) >= price:
            yield Fault("differential", f"the differential of {grade.name} is not less than the price, {figure(price)}")


def _of_methods(rulebook: Rulebook, product: Product, day: date, price: Decimal) -> Iterator[Fault]:
    code = product.code
    if settlement := rulebook.on(day, SettlementRule, code):
        if settlement.method == SettlementRule.Method.ROLLING and product.trade_type != Product.TradeType.ROLLING:
            yield Fault("method", "only rolling spot settles at the theoretical spot price")
        if settlement.follows_id:
            yield from _of_source(rulebook, product, "follows", settlement.follows_id)
            if any(rule.follows_id == code for rule in rulebook.all(SettlementRule)):
                yield Fault("follows", "another product takes its prices, so they must be its own")
    if final := rulebook.on(day, FinalRule, code):
        if price and final.rounding and 10 * final.rounding > price:
            yield Fault("rounding", f"{figure(final.rounding)} is too coarse for a price of {figure(price)}")
        if final.large_id:
            yield from _of_source(rulebook, product, "large", final.large_id)
        option = rulebook.on(day, OptionRule, code)
        if final.method == Method.FUTURE and not (option and option.future_id):
            yield Fault("method", "only an option on a future ends at its future's settlement price")


def _of_source(rulebook: Rulebook, product: Product, field: str, code: str) -> Iterator[Fault]:
    source = rulebook.get(Product, code)
    if source is None or source == product or source.trade_type == Product.TradeType.OPTION:
        yield Fault(field, f"its price must come from other futures, which {code} is not")
    elif source.underlying != product.underlying:
        yield Fault(field, f"its price cannot come from {code}, which has another underlying")


def _ending(calendar: Calendar, contract: Contract) -> str:
    """How a contract ends, in words. Raises a RuleError if it could not."""
    ending = Ending(calendar, listing_of(calendar.rulebook, contract))
    words, days = [], [ending.initial_day]
    if rule := ending.rule:
        details = [rule.area, rule.large_id, rule.rounding and f"to {figure(rule.rounding)}"]
        if ending.method is Method.ELECTRICITY:
            size = calendar.rulebook.nearest(ending.last_day, ContractTerms, contract.product)
            details += [f"{size.hours_a_day or 24} hours a day", size.delivery_days]
        if rule.value_day_id:
            details.append(f"as of {ending.value_day}")
        words.append(", ".join([f"at {rule.get_method_display()}", *(str(each) for each in details if each)]))
    if terms := ending.terms.delivery:
        first = calendar.roll(ending.terms.day_by(calendar, terms.first_day_id, ending.period), 1)
        last = ending.terms.day_by(calendar, terms.last_day_id, ending.period) if terms.last_day_id else first
        days += [first, last]
        period = f"on {first}" if last <= first else f"from {first} to {last}"
        words.append(f"by delivery {period} in units of {counted(terms.unit_lots, 'lot')}")
        words[-1] += f", at {' or '.join(terms.point_names)}"
    if grade := ending.terms.grade:
        words.append(f"with the standard grade “{grade.name}”")
    if far := [day for day in days if abs(day - ending.last_day) > LONGEST_WAIT]:
        raise RuleError(f"It would settle on {far[0]}, too far from its last trading day, {ending.last_day}")
    return " and ".join(words) or "at a price that staff set"


def _check_corrections(edit: Edit) -> None:
    symbols = [row.symbol for row in edit.rows_of(TermsCorrection)]
    if ended := Expiry.objects.filter(pk__in=symbols, sent=True).first():
        raise refusal(Fault("symbol", f"{ended.pk} has had its final settlement, so its terms stand"))


def _left_behind(edit: Edit, symbol: str, product: str, last_day: date) -> bool:
    """Whether the edit changes rules that the contract would have taken, had it not traded."""
    was, will_be = (copy_terms(rulebook, product, last_day) for rulebook in (edit.before, edit.after))
    return was != will_be and symbol in edit.after.fixed_steps


def _of_endings(edit: Edit) -> Iterator[Effect]:
    codes, (before, after) = {product.code for product in edit.products}, edit.calendars
    for symbol, month in edit.venue.months.items():
        if month.product not in codes or month.spec.last_day is None:
            continue
        contract = Contract(symbol, month.product, month=month.spec.month, last_trading_day=month.spec.last_day)
        old = None
        with suppress(RuleError):
            old = _ending(before, contract)
        try:
            new = _ending(after, contract)
        except RuleError as error:
            if old is not None:
                raise refusal(Fault("steps", f"{symbol} could not be settled. {error}")) from None
            continue
        if month.open_lots and new != old:
            text = f"{symbol}, with {counted(month.open_lots, 'lot')} open, will end {new}."
            yield Effect(f"ending {symbol}", text + (f" It was to end {old}." if old else ""), grave=True)
        elif month.open_lots and _left_behind(edit, symbol, month.product, month.spec.last_day):
            text = f"{symbol} has traded, and keeps its own terms. To give it these, add a terms correction."
            yield Effect(f"keeps {symbol}", text)


def _live(edit: Edit) -> list[tuple[str, date]]:
    return [(product.code, day) for product, day in complete(edit, edit.after) if product.code in edit.venue.used]


def _when(edit: Edit, code: str, day: date) -> str:
    return "Now" if day <= edit.venue.trading_days[code] else edit.when(day)


def _fees(rate: FeeRate | None) -> str:
    if rate is None:
        return "nothing"
    by_value = (rate.trading_bp or 0) + (rate.clearing_bp or 0)
    return f"JPY {figure(rate.trading + rate.clearing)}" + (f" or {figure(Decimal(by_value))} bp" if by_value else "")


def _of_fees(edit: Edit) -> Iterator[Effect]:
    for code, day in _live(edit):
        old, new = (_fees(rulebook.on(day, FeeRate, code)) for rulebook in (edit.before, edit.after))
        if old != new:
            yield Effect(f"fees {code}", f"{_when(edit, code, day)}: a lot of {code} pays {new} in fees, not {old}.")


def _method(rule: SettlementRule | None) -> str:
    if rule is None:
        return str(SettlementRule.Method.LAST_TRADE.label)
    details = [
        rule.trades_from and f"from {rule.trades_from:%H:%M}",
        rule.follows_id and f"following {rule.follows_id}",
    ]
    return ", ".join([rule.get_method_display(), *(each for each in details if each)])


def _of_settlement(edit: Edit) -> Iterator[Effect]:
    for code, day in _live(edit):
        old, new = (_method(rulebook.on(day, SettlementRule, code)) for rulebook in (edit.before, edit.after))
        if old != new:
            yield Effect(f"settlement {code}", f"{_when(edit, code, day)}: {code} settles each day at {new}.")


def _of_position_limits(edit: Edit) -> Iterator[Effect]:
    for row in edit.rows_of(PositionLimit):
        day = max(row.effective_from, edit.today)
        limit = edit.after.on(day, PositionLimit, *row.owner)
        if limit is None or limit.total is None:
            continue
        held = Position.objects.filter(live=True, contract__product=row.product_id, account__capacity=row.capacity)
        lots: dict[str, list[int]] = {}
        for position in held:
            sides = lots.setdefault(position.account_id, [0, 0])
            sides[0] += position.long
            sides[1] += position.short
        if over := sorted(account for account, sides in lots.items() if max(sides) > limit.total):
            text = f"{counted(over, 'account')} over the limit in {row.product_id}, and may only close: {some(over)}"
            yield Effect(f"over {row.product_id}", f"{edit.when(day)}: {text}.")
