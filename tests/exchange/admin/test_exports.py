import io

import openpyxl

from exchange.admin import bases
from exchange.files import queries
from exchange.models import Participant
from terminal.models import StaffAction


def test_rows_come_in_the_querys_order_whatever_is_added_or_deleted_meanwhile(db, monkeypatch):
    monkeypatch.setattr(queries, "ROWS_A_READ", 2)
    Participant.objects.bulk_create(Participant(code=code, name=code.lower()) for code in "ABCDE")
    rows = queries.rows_of(Participant.objects.order_by("-name"), "name")
    assert next(rows) == ("e",)
    Participant.objects.filter(code="B").delete()
    Participant.objects.create(code="BB", name="bb")
    assert list(rows) == [("d",), ("c",), ("a",)]


def test_a_list_too_long_for_a_sheet_is_refused_and_never_cut_short(admin_client, monkeypatch):
    for _ in range(3):
        StaffAction.record("staff", "/admin/", 200, {"why": "=1"})
    path = "/admin/terminal/staffaction/?export=xlsx"
    monkeypatch.setattr(bases, "MAX_SHEET_ROWS", 3)
    assert len(list(openpyxl.load_workbook(io.BytesIO(admin_client.get(path).content)).active.rows)) == 4
    monkeypatch.setattr(bases, "MAX_SHEET_ROWS", 2)
    assert "An Excel sheet holds 2 rows, and this list has 3" in admin_client.get(path, follow=True).text
