from datetime import date
from decimal import Decimal

import pytest

from exchange.models import CalendarDay, PriceLimit, Product
from exchange.rulebook import shipped
from exchange.rulebook.book import Rulebook
from exchange.rulebook.compiler import compile_rules, complete_products
from tests.support.floor import shipped_rules

pytestmark = pytest.mark.django_db


def test_every_shipped_row_is_valid_and_says_what_it_assumes():
    for table in shipped.tables():
        for row in table.objects.all():
            row.full_clean()
            assert row.basis == "published" or row.note, row
    assert len(complete_products(Rulebook.stored())) == Product.objects.count()


def test_the_database_gives_the_engine_the_same_rules_as_the_files():
    assert compile_rules(Rulebook.stored(), date(2026, 8, 7)) == shipped_rules(date(2026, 8, 7))


def test_loading_again_changes_nothing():
    assert shipped.load_shipped() == 0


def test_a_new_release_updates_untouched_rows_and_never_a_staff_edit(monkeypatch):
    PriceLimit.objects.filter(product="GLD").update(normal=3)
    CalendarDay.objects.filter(date="2026-11-23").delete()
    original = shipped.shipped_rows

    def next_release(model):
        rows = original(model)
        for row in rows:
            if model is PriceLimit and row.product_id in ("GLD", "SILV"):
                row.normal = Decimal(4)
        return rows

    monkeypatch.setattr(shipped, "shipped_rows", next_release)
    assert shipped.load_shipped() == 1
    assert [PriceLimit.objects.get(product=code).normal for code in ("GLD", "SILV")] == [3, 4]
    assert not CalendarDay.objects.filter(date="2026-11-23").exists()
