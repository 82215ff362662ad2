"""The notations in which a programme's rows say which months to quote, from when, and what else must be met."""

import re
from functools import cache
from typing import NamedTuple

from exchange.engine.rules import Bands
from exchange.notation.bands import parse_bands

KINDS = ("serial", "quarterly", "friday", "second-friday", "wednesday", "spread")


class Pick(NamedTuple):
    first: int
    last: int
    kind: str


class Roll(NamedTuple):
    steps: int
    unit: str


class Needs(NamedTuple):
    least: int
    names: tuple[str, ...]
    rate: int


@cache
def parse_issues(text: str) -> tuple[Pick, ...]:
    """`5-6`, or `1 Friday, 1 second-Friday`. Each part ranks the months of its kind that no earlier part took."""
    picks = []
    for part in text.lower().split(","):
        match = re.fullmatch(rf"([1-9]\d?)(?:-([1-9]\d?))?(?:\s+({'|'.join(KINDS)}))?", part.strip())
        if not match or int(match[1]) > int(match[2] or match[1]):
            raise ValueError(
                f"'{part.strip()}' is not a rank or a range, such as '5-6', with one of {', '.join(KINDS)} or none"
            )
        picks.append(Pick(int(match[1]), int(match[2] or match[1]), match[3] or ""))
    return tuple(picks)


@cache
def parse_roll(text: str) -> Roll:
    match = re.fullmatch(r"week|([1-9]\d?) (business days|months)", text.strip().lower())
    if not match:
        raise ValueError(f"'{text}' is not 'week', nor a count such as '5 business days' or '2 months'")
    return Roll(int(match[1] or 0), match[2] or "week")


@cache
def parse_by_month(text: str) -> tuple[Bands, ...]:
    """Bands for each eligible month in turn, parted by `|`. The last holds for the months after it."""
    months = tuple(parse_bands(part) for part in text.split("|"))
    if not all(months):
        raise ValueError(f"'{text}' leaves a month without a figure")
    return months


@cache
def parse_quantities(text: str) -> tuple[int, ...]:
    parts = [part.strip().replace(",", "") for part in text.split("|")]
    if not all(re.fullmatch(r"[1-9][0-9]{0,8}", part) for part in parts):
        raise ValueError(f"'{text}' is not whole lots for each month, such as '50 | 25'")
    return tuple(map(int, parts))


def parse_tiers(text: str) -> Bands:
    """Each tier starts where the one before ends, so the notation has no room for a gap."""
    return parse_bands(text, zero=True)


def grouped_tiers(text: str) -> str:
    """`140000 up to 30000` as `140,000 up to 30,000`, which parses the same."""
    return re.sub(r"(?<![0-9.,])[1-9][0-9]{3,29}(?![0-9,])", lambda found: f"{int(found[0]):,}", text)


@cache
def parse_needs(text: str) -> Needs:
    """`1 of RSS3-PMM4 at 10`: so many of these programmes, or of a family, at this rate or more."""
    match = re.fullmatch(r"([1-9]\d?) of ([A-Z0-9 -]+) at (\d{1,3})", text.strip())
    if not match:
        raise ValueError(f"'{text}' is not a condition such as '1 of RSS3-PMM4 at 10'")
    return Needs(int(match[1]), tuple(match[2].split()), int(match[3]))
