"""Cursor paging. A cursor names a place and not an offset, so rows that arrive meanwhile shift no page."""

import heapq
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Annotated, Any, TypeVar

from ninja import Query

from exchange.engine.reasons import Refusal
from exchange.models import Partition
from terminal.refusals import Malformed

T = TypeVar("T")
Row = TypeVar("Row", bound=Mapping[str, Any])
Limit = Annotated[int, Query(ge=1, le=1000)]
Cursor = Annotated[str | None, Query(description="The `next` of the page before.")]
TOP = 2**62


def bad_cursor() -> Refusal:
    return Malformed.BAD_CURSOR()


def numbers_of(cursor: str | None, count: int = 1, default: int = TOP) -> list[int]:
    parts = cursor.split("-") if cursor else [str(default)] * count
    if len(parts) != count or not all(part.isascii() and part.isdecimal() and len(part) < 20 for part in parts):
        raise bad_cursor()
    return [min(int(part), TOP) for part in parts]


def date_of(cursor: str | None) -> date:
    try:
        return date.fromisoformat(cursor) if cursor else date.max
    except ValueError:
        raise bad_cursor() from None


def page_of(rows: Sequence[T], limit: int, place: Callable[[T], object]) -> tuple[list[T], str | None]:
    """Given at least one row more than the limit if there is one: the page, and the next page's cursor."""
    return list(rows[:limit]), str(place(rows[limit - 1])) if len(rows) > limit else None


def across_partitions(
    cursor: str | None, limit: int, key: str, latest: Callable[[Partition, int, int], list[Row]]
) -> tuple[list[Row], str | None]:
    """Newest first. `latest` gives a partition's newest rows whose key is at most a number, and at most so many."""
    partitions = list(Partition.objects.all())
    places = numbers_of(cursor, len(partitions))
    found = [
        [(index, row) for row in latest(partition, places[index], limit + 1)]
        for index, partition in enumerate(partitions)
    ]
    merged = list(heapq.merge(*found, key=lambda pair: pair[1]["time"], reverse=True))
    for index, row in merged[:limit]:
        places[index] = row[key] - 1
    return [row for _, row in merged[:limit]], "-".join(map(str, places)) if len(merged) > limit else None
