"""Reading a query of any size for an export."""

from collections.abc import Iterator
from itertools import islice
from tempfile import SpooledTemporaryFile
from typing import Any

import msgspec
from django.db.models import QuerySet

ROWS_A_READ = 900
"""Below the fewest parameters that an SQLite allows."""
KEYS_IN_MEMORY_BYTES = 2**20


def rows_of(query: QuerySet[Any], *fields: str) -> Iterator[tuple[Any, ...]]:
    """These fields of the rows that it finds at first, in its order, less any that are deleted meanwhile.

    The keys are set aside and the rows read by them, so a slow download holds no cursor, transaction or connection.
    """
    table = query.model._base_manager.order_by()
    with SpooledTemporaryFile(KEYS_IN_MEMORY_BYTES) as pages:
        keys = query.values_list("pk", flat=True).iterator()
        while page := list(islice(keys, ROWS_A_READ)):
            pages.write(msgspec.json.encode(page) + b"\n")
        pages.seek(0)
        for page in map(msgspec.json.decode, pages):
            found = {row[0]: row[1:] for row in table.filter(pk__in=page).values_list("pk", *fields)}
            yield from (found[key] for key in map(query.model._meta.pk.to_python, page) if key in found)
