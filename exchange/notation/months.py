"""Which contract months are listed, as in `16 Jun/Dec + 3 Mar/Sep + 3 other` or `2 monthly then 3 quarterly`."""

import re
from collections.abc import Callable
from datetime import date
from functools import cache
from typing import NamedTuple

_NAMES = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_ALL = frozenset(range(1, 13))
_CYCLES = {
    "monthly": _ALL,
    "quarterly": frozenset({3, 6, 9, 12}),
    "even": frozenset(range(2, 13, 2)),
    "odd": frozenset(range(1, 13, 2)),
}
MAX_COUNT = 60
DAY_KINDS: dict[str, Callable[[date], bool]] = {
    "second-fridays": lambda day: day.weekday() == 4 and 7 < day.day <= 14,
    "other-fridays": lambda day: day.weekday() == 4 and not 7 < day.day <= 14,
    "wednesdays": lambda day: day.weekday() == 2,
}


class Group(NamedTuple):
    size: int
    months: frozenset[int]
    follows: bool
    """Whether it starts after the last month of the groups before it."""


class Pattern(NamedTuple):
    groups: tuple[Group, ...] = ()
    weeks: int = 0
    rolling: bool = False
    days: tuple[tuple[int, str], ...] = ()
    """Contracts named by their day: how many, and of which kind in DAY_KINDS."""

    @property
    def by_day(self) -> bool:
        return bool(self.weeks or self.days)


@cache
def parse_months(text: str) -> Pattern:
    text = " ".join(text.lower().split())
    if text == "rolling":
        return Pattern(rolling=True)
    if text == "none":
        return Pattern()
    groups: list[Group] = []
    days: list[tuple[int, str]] = []
    parts = re.split(r"\s*(\+|\bthen\b)\s*", text)
    for joint, part in zip(["+", *parts[1::2]], parts[::2], strict=True):
        match = re.fullmatch(r"(\d{1,3}) (\S+)", part)
        if not match or not 0 < int(match[1]) <= MAX_COUNT:
            raise ValueError(f"'{part}' is not a count from 1 to {MAX_COUNT} and its months, such as '6 even'")
        if match[2] == "weekly" and len(parts) == 1:
            return Pattern(weeks=int(match[1]))
        if match[2] in DAY_KINDS:
            days.append((int(match[1]), match[2]))
        else:
            groups.append(Group(int(match[1]), _months(match[2], groups), joint == "then"))
    if groups and days:
        raise ValueError(f"'{text}' is not all months or all days")
    return Pattern(tuple(groups), days=tuple(days))


def _months(name: str, earlier: list[Group]) -> frozenset[int]:
    if name in _CYCLES:
        return _CYCLES[name]
    if name == "other" and (rest := _ALL.difference(*(group.months for group in earlier))):
        return rest
    if all(month in _NAMES for month in name.split("/")):
        return frozenset(_NAMES.index(month) + 1 for month in name.split("/"))
    raise ValueError(f"'{name}' is not {', '.join(_CYCLES)}, other, or months such as Jun/Dec")
