"""Figures that no market could trade by, judged against the product's price and against each other."""

from collections.abc import Iterator
from datetime import date

from msgspec.structs import replace

from exchange.engine.rules import OptionTerms, Terms, band, width_of
from exchange.engine.units import SCALE
from exchange.engine.vocabulary import Unit
from exchange.models import DynamicBreaker, Product
from exchange.rulebook.book import Rulebook
from exchange.rulebook.compiler import missing_rules, terms_on
from exchange.trial.edit import Edit, Effect, Fault, shown

MOST_TICKS_A_SPREAD_TICK = 100
MOST_PRICES_WIDE = 3
"""Electricity's limit in points can be more than its price, so a width is absurd only beyond this many prices."""


def check(edit: Edit) -> list[Effect]:
    """A tick may outgrow a breaker's range, which only halts the market more often, for the range to follow."""
    edit.refuse_new(lambda rulebook: _faults(edit, rulebook, breakers=bool(edit.rows_of(DynamicBreaker))))
    narrow = edit.new_faults(lambda rulebook: _faults(edit, rulebook, breakers=True))
    return [Effect("narrow breaker", str(fault)) for fault in narrow]


def complete(edit: Edit, rulebook: Rulebook) -> Iterator[tuple[Product, date]]:
    """Each product concerned that has all its rules, on each day from which the edit holds."""
    for code in (product.code for product in edit.products):
        if (product := rulebook.get(Product, code)) and not missing_rules(rulebook, product):
            for day in edit.days:
                yield product, max(day, edit.venue.trading_days.get(code, day))


def _faults(edit: Edit, rulebook: Rulebook, *, breakers: bool) -> Iterator[Fault]:
    for product, day in complete(edit, rulebook):
        terms, price = terms_on(rulebook, product, day), edit.venue.prices.get(product.code, 0)
        terms = terms if breakers else replace(terms, dynamic=None)
        found = _of_options(terms.option, price) if terms.option else ()
        for fault in (*_of_terms(terms, price), *found):
            yield fault._replace(product=product.code)


def _of_terms(terms: Terms, price: int) -> Iterator[Fault]:
    """A price of zero is not known."""
    tick = terms.tick
    if price and tick >= price:
        yield Fault("tick", f"a tick of {shown(tick)} is not less than the price, {shown(price)}")
    limit = terms.limit
    widths = [("normal", "a price limit", limit.stages[0], limit.unit)]
    widths += [("unit", "a widened limit", amount, limit.unit) for amount in (*limit.stages[1:], limit.step) if amount]
    if terms.spread_tick > tick * MOST_TICKS_A_SPREAD_TICK:
        words = f"a spread tick of {shown(terms.spread_tick)} is far more than the tick, {shown(tick)}"
        yield Fault("spread_tick", words)
    if breaker := terms.dynamic:
        for field in ("opening", "regular", "closing"):
            widths.append((field, "a breaker range", getattr(breaker, field), breaker.unit))
    if terms.jnet:
        widths.append(("jnet_band_percent", "a J-NET band", terms.jnet.band_percent, Unit.PERCENT))
        if price and terms.jnet.tick > width_of(terms.jnet.band_percent, Unit.PERCENT, price, tick):
            yield Fault("jnet_tick", f"a J-NET tick of {shown(terms.jnet.tick)} is wider than its band")
    for field, name, amount, unit in widths:
        width, words = width_of(amount, unit, price, tick), f"{name} of {shown(amount)} {unit}"
        if unit is Unit.PERCENT and amount > 100 * SCALE:
            yield Fault(field, f"{words} is more than the whole price")
        elif price and width > MOST_PRICES_WIDE * price:
            yield Fault(field, f"{words} is far more than the price, {shown(price)}")
        elif width < tick and (price or unit is not Unit.PERCENT):
            yield Fault(field, f"{words} is less than a tick of {shown(tick)}, so the price could not move within it")


def _of_options(option: OptionTerms, price: int) -> Iterator[Fault]:
    if not price:
        return
    for field, name, figure in (
        ("ticks", "a tick", band(option.ticks, price)),
        ("strike_steps", "a strike step", band(option.strike_steps, price)),
        ("near_step", "a strike step", option.near_step),
        ("wide_step", "a strike step", option.wide_step),
    ):
        if figure >= price:
            yield Fault(field, f"{name} of {shown(figure)} is not less than the underlying's price, {shown(price)}")
