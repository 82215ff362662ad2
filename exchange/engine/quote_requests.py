"""The requests for quote that still stand, and the accounts that have answered each."""

from typing import NamedTuple

STANDS_MS = 5 * 60_000
KEPT_A_CONTRACT = 5


class QuoteRequest(NamedTuple):
    time_ms: int
    quantity: int
    answered_by: tuple[str, ...] = ()

    @property
    def ends_ms(self) -> int:
        return self.time_ms + STANDS_MS


QuoteRequests = dict[str, tuple[QuoteRequest, ...]]
"""By symbol, oldest first. The contract that was asked for last is last."""


def add(requests: QuoteRequests, symbol: str, quantity: int, now_ms: int) -> None:
    """One for the same lots takes the earlier one's place, and is to be answered afresh."""
    others = [each for each in requests.pop(symbol, ()) if each.quantity != quantity and each.ends_ms > now_ms]
    requests[symbol] = (*others, QuoteRequest(now_ms, quantity))[-KEPT_A_CONTRACT:]
    while requests[oldest := next(iter(requests))][-1].ends_ms <= now_ms:
        del requests[oldest]


def answer(requests: QuoteRequests, symbol: str, account: str, now_ms: int) -> None:
    standing = tuple(
        each if account in each.answered_by else each._replace(answered_by=(*each.answered_by, account))
        for each in requests[symbol]
        if each.ends_ms > now_ms
    )
    if standing:
        requests[symbol] = standing
    else:
        del requests[symbol]
