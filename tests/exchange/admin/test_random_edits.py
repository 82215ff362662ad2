"""Random edits in every table of the rulebook. Each is refused, or leaves every role running."""

import os
import random
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError
from django.db import models
from django.forms import model_to_dict, modelform_factory

from clearing.models import MarginRate, Setback, Statement, TermsCorrection
from exchange.admin.rules import RuleForm
from exchange.engine import chains
from exchange.engine.units import to_decimal
from exchange.models import (
    CalendarDay,
    DatedRow,
    ExtraHours,
    FlexibleMonth,
    LastTradingDay,
    Outbox,
    Product,
    SpecialHours,
)
from exchange.models.fields import FigureField
from exchange.rulebook.shipped import shipped_rows, tables
from exchange.trial import try_changes
from tests.marketmaker.conftest import apply, designate  # noqa: F401

UNDERLYINGS = "GLD,JBL"
SEEDS = range(int(os.environ.get("ZARABA_EDIT_SEEDS", 1)))
EDITS_A_TABLE = 1 if len(SEEDS) == 1 else 3
PRODUCTS = ["GLD", "GLDM", "GLDD", "JBL", "JBLM", "JBLOP"]
NEAR = [*PRODUCTS, "METALS", "RATES", "OSE", "JGB", "DELIVERY", "PRIOREND", "GLD-PMM1", "GLD-LP", "JGB10"]
HELD = {"GLD-202608": 20000, "GLDM-202610": 20000, "GLDD": 20000, "JBL-202609": 130, "JBLOP-202609-C130": None}
DRAFTS = [
    TermsCorrection(symbol="GLD-202608", source="A notice"),
    CalendarDay(date=date(2026, 8, 28), status="closed"),
    LastTradingDay(symbol="GLD-202608", date=date(2026, 8, 27)),
    FlexibleMonth(product_id="225", sq_day=date(2026, 9, 3), listed_from=date(2026, 8, 26)),
    ExtraHours(schedule_id="RATES", date=date(2026, 8, 25), opens="09:00", closes_on=date(2026, 8, 26), closes="16:00"),
    SpecialHours(schedule_id="METALS", session="day", date=date(2026, 8, 25), opens="09:00", closes="11:00"),
]
WORDS = {
    "steps": ["day 1", "day 24", "1 month before; day 20", "4 months after", "last trading day of JBLM"],
    "months": ["none", "rolling", "1 odd", "3 weekly", "2 Wednesdays", "20 monthly"],
    "symbol": ["GLDM-202610", "JBLOP-202609", "GLDD"],
}


def any_value(chance, field, old, today):
    if field.blank and chance.random() < 0.15:
        return None
    if field.choices:
        return chance.choice(field.choices)[0]
    if field.is_relation:
        codes = sorted(field.related_model.objects.values_list("pk", flat=True))
        return chance.choice([code for code in codes if code in NEAR or chance.random() < 0.05] or codes)
    if isinstance(field, models.BooleanField):
        return not old
    if isinstance(field, FigureField | models.IntegerField):
        figure = Decimal(old or 1) * Decimal(chance.choice(["0", "0.001", "0.1", "0.5", "2", "3", "10", "1000"]))
        return figure if isinstance(field, FigureField) else int(figure)
    if isinstance(field, models.DateField):
        return today + timedelta(chance.choice([-400, -3, -1, 0, 0, 1, 1, 2, 3, 30, 500]))
    if isinstance(field, models.TimeField):
        return f"{chance.randrange(24):02}:{chance.choice((0, 45)):02}"
    others = sorted(set(field.model.objects.values_list(field.name, flat=True)))
    return chance.choice(chance.choice([WORDS.get(field.name, ["0", ";", "1"]), others or ["1"]]))


def any_row(chance, table):
    rows = list(table.objects.all()) or shipped_rows(table)
    near = [row for row in rows if row.key[0] in NEAR] or rows
    return chance.choice([draft for draft in DRAFTS if type(draft) is table] * 8 + near)


def edit(chance, table, today):
    """As the admin does it, with every effect confirmed. Returns what was done, or None if it was refused."""
    row, deed = any_row(chance, table), chance.choice(["change", "change", "change", "add", "add", "delete"])
    begun = isinstance(row, DatedRow) and row.effective_from <= today
    if deed == "delete" and not row._state.adding and not begun:
        try:
            try_changes(deleted=[row])
        except ValidationError:
            return None
        row.delete()
        return deed, row
    is_new = row._state.adding or (deed != "change" and isinstance(row, DatedRow))
    fields = [field for field in table.columns()[:-3] if not field.primary_key and field.name != "effective_from"]
    chosen = chance.sample(fields, min(chance.choice((1, 1, 2)), len(fields)))
    chosen += [field for field in table.columns() if field.name == "effective_from" and is_new]
    changes = {field.name: any_value(chance, field, field.value_from_object(row), today) for field in chosen}
    data = model_to_dict(row) | changes | {"source": "A notice", "minor": True}

    def filled(**more):
        instance = None if is_new else table.objects.get(pk=row.pk)
        return modelform_factory(table, RuleForm, "__all__")(data | more, instance=instance)

    form = filled()
    if not form.is_valid() and form.seal:
        form = filled(_confirm=form.seal)
    return ("add" if is_new else "change", form.save(), changes) if form.is_valid() else None


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_edit_is_refused_or_leaves_every_role_running(house, designate, client, seed):  # noqa: F811
    chance, outcomes = random.Random(seed), Counter()
    house.at("08-25T10:00")
    designate("A", "GLD-PMM1")
    for symbol, price in HELD.items():
        price = price or to_decimal(chains.draft(house.state, symbol).reference)
        house.cross("A", "B", price, symbol=symbol)
    house.fund("A", 10, "JGB10")
    markets = [house.state.markets[symbol] for symbol in HELD]
    turns = chance.sample(tables() * EDITS_A_TABLE, len(tables()) * EDITS_A_TABLE)
    for turn, table in enumerate(turns):
        if turn == len(turns) // 2:
            house.at("08-26T09:30")
        before = [
            (market.listed, market.margin, market.spec.multiplier, market.product.trading_day) for market in markets
        ]
        done = edit(chance, table, house.now.date())
        print(done or f"Refused in {table.__name__}")
        outcomes[bool(done)] += 1
        house.run()
        assert not Outbox.objects.exclude(refusal="").exists()
        for market, (listed, margin, multiplier, day) in zip(markets, before, strict=True):
            assert (market.listed, market.spec.multiplier) == (listed, multiplier)
            assert not listed or (market.spec.last_day or day) >= day
            assert market.margin == margin or table is MarginRate or market.product.trading_day > day
    for time in ("08-27T23:59", "08-28T23:59", "09-01T23:59"):
        house.at(time)
    assert list(Setback.objects.values_list("subject", "error")) == []
    assert not Outbox.objects.filter(kind="rules").exclude(refusal="").exists()
    assert Statement.objects.filter(account="A", trading_day__gte="2026-08-28").exists()
    assert client.get("/markets/contracts/").text.count("<tr") > Product.objects.count()
    assert house.problems() == []
    assert min(outcomes[True], outcomes[False]) > len(turns) // 10
