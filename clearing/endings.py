"""The final settlement rule, delivery terms and standard grade that a contract carries."""

from datetime import date
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from clearing.models import DeliveryTerms, EndingTerms, FinalRule, Position, StandardGrade, TermsCorrection
from exchange.engine.commands import SetRules
from exchange.models import ExpiryRule
from exchange.notation.steps import run_steps
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar

TABLES: dict[str, Any] = {"final": FinalRule, "delivery": DeliveryTerms, "grade": StandardGrade}
DAY_FIELDS = ("value_day_id", "first_day_id", "last_day_id")
NOT_TERMS = ("home_zone", "least_constituents")
_FIXED: WeakKeyDictionary[Rulebook, dict[str, Any]] = WeakKeyDictionary()


class Terms(NamedTuple):
    final: FinalRule | None
    delivery: DeliveryTerms | None
    grade: StandardGrade | None
    steps: dict[str, list[str]]
    """By day rule: its steps, and December's. Steps are kept and not days, which a new holiday still moves."""

    def day_by(self, calendar: Calendar, code: str, period: date) -> date:
        if code not in self.steps:
            return calendar.day_by(code, period)
        usual, december = self.steps[code]
        return run_steps((period.month == 12 and december) or usual, calendar, period)


def copy_terms(rulebook: Rulebook, product: str, last_day: date) -> dict[str, Any]:
    """What the rulebook has for a contract that ends on this day, as JSON."""
    copied: dict[str, Any] = {"steps": {}}
    for name, table in TABLES.items():
        row = rulebook.on(last_day, table, product)
        if row is None and table is FinalRule:
            row = next(iter(rulebook.versions(table, product)), None)
        if row is None:
            continue
        values = ((field.attname, getattr(row, field.attname)) for field in table._meta.fields)
        copied[name] = {key: str(value) for key, value in values if value is not None and key not in NOT_TERMS}
        for code in filter(None, map(copied[name].get, DAY_FIELDS)):
            if rule := rulebook.get(ExpiryRule, code):
                copied["steps"][code] = [rule.steps, rule.december_steps]
    return copied


def _month_of(symbol: str) -> str:
    return "-".join(symbol.split("-")[:2])


def _fixed(rulebook: Rulebook) -> dict[str, Any]:
    """By symbol: the terms of contracts that have traded, or that an exercise has given a holder."""
    if not rulebook.is_stored:
        return {}
    if rulebook not in _FIXED:
        held = Position.objects.order_by().values_list("contract", flat=True).distinct()
        months = {*rulebook.fixed_steps, *map(_month_of, held)}
        _FIXED[rulebook] = dict(EndingTerms.objects.filter(pk__in=months).values_list("symbol", "terms"))
    return _FIXED[rulebook]


def carried(rulebook: Rulebook, symbol: str, last_day: date | None) -> Terms:
    """Of a future, a month of options or one of its series."""
    month = _month_of(symbol)
    correction = rulebook.get(TermsCorrection, month)
    kept = (correction and correction.terms) or _fixed(rulebook).get(month)
    return _read(kept) if kept else in_rulebook(rulebook, symbol, last_day)


def in_rulebook(rulebook: Rulebook, symbol: str, last_day: date | None) -> Terms:
    return _read(copy_terms(rulebook, symbol.partition("-")[0], last_day or date.max))


def _read(kept: dict[str, Any]) -> Terms:
    def row(name: str) -> Any:
        if name not in kept:
            return None
        table, texts = TABLES[name], kept[name]
        fields = [field for field in table._meta.fields if field.attname in texts]
        return table(**{field.attname: field.to_python(texts[field.attname]) for field in fields})

    return Terms(row("final"), row("delivery"), row("grade"), kept["steps"])


def keep_endings(rulebook: Rulebook, rules: SetRules) -> None:
    """Note the terms of each contract that the engine is told of, unless it is held on earlier ones."""
    found = {
        spec.symbol: copy_terms(rulebook, product.code, spec.last_day)
        for product in rules.products
        for spec in product.contracts
        if spec.last_day and spec.symbol not in _fixed(rulebook)
    }
    kept = dict(EndingTerms.objects.filter(pk__in=found).values_list("symbol", "terms"))
    EndingTerms.objects.bulk_create(
        [EndingTerms(symbol, terms) for symbol, terms in found.items() if kept.get(symbol) != terms],
        update_conflicts=True,
        unique_fields=["symbol"],
        update_fields=["terms"],
    )
