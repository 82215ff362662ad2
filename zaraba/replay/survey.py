"""What a replay must know of a whole file before its first row runs."""

from array import array
from collections.abc import Iterable
from zlib import crc32

from exchange.files.tables import Row

SLOTS = 2**23
"""32 MiB, and several times as many as the largest file has ids."""


class Survey:
    def __init__(self, rows: Iterable[Row]) -> None:
        self.rows = 0
        self.codes: set[str] = set()
        """Of products and underlyings."""
        self.accounts: set[str] = set()
        self._last_named = array("I", [0]) * SLOTS
        for row in rows:
            self.rows += 1
            account = row.word("account")
            self.accounts.add(account)
            self.codes.add(row.word("symbol").upper().partition("-")[0])
            for column in ("order", "original_order", "cancels"):
                if column in row.values:
                    self._last_named[_slot(account, row.word(column))] = self.rows

    def may_name(self, account: str, order: str, after_rows: int) -> bool:
        """Whether a later row may name the order. Ids can share a slot, so only a no is certain."""
        return self._last_named[_slot(account, order)] > after_rows


def _slot(account: str, order: str) -> int:
    return crc32(f"{account}\n{order}".encode(errors="replace")) % SLOTS
