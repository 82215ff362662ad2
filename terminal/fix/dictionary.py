"""Which fields FIX 4.4 allows in the messages that the venue reads.

In messages.csv, `!` marks a required tag, and a repeating group's tags follow its counter in brackets.
A message with no tags there is a valid one that the venue does not take.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

Field = tuple[int, str]

LAST_TAG = 956
RETIRED_TAGS = frozenset(
    {20, 24, 46, 47, 51, 76, 86, 92, 101, 105, 109, 125, 166, *range(173, 188), 204, 205, 219, 261, 314, 319, 370}
    | {439, 440, 449, 450, 465, 653, 685, 809, 831}
)
_FORMATS = {
    "integer": r"-?[0-9]{1,18}",
    "count": r"[0-9]{1,18}",
    "decimal": r"-?([0-9]{1,30}(\.[0-9]{0,30})?|\.[0-9]{1,30})",
    "character": r".",
    "boolean": r"[YN]",
    "date": r"[0-9]{8}",
}
_TIMESTAMP = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})-([0-9]{2}):([0-9]{2}):([0-5][0-9]|60)(?:\.([0-9]{3,12}))?")


class Why(IntEnum):
    """SessionRejectReason (373)."""

    INVALID_TAG_NUMBER = 0
    REQUIRED_TAG_MISSING = 1
    TAG_NOT_DEFINED_FOR_THIS_MESSAGE_TYPE = 2
    TAG_SPECIFIED_WITHOUT_A_VALUE = 4
    VALUE_IS_INCORRECT_FOR_THIS_TAG = 5
    INCORRECT_DATA_FORMAT_FOR_VALUE = 6
    COMPID_PROBLEM = 9
    SENDINGTIME_ACCURACY_PROBLEM = 10
    INVALID_MSGTYPE = 11
    TAG_APPEARS_MORE_THAN_ONCE = 13
    TAG_SPECIFIED_OUT_OF_REQUIRED_ORDER = 14
    REPEATING_GROUP_FIELDS_OUT_OF_ORDER = 15
    INCORRECT_NUMINGROUP_COUNT_FOR_REPEATING_GROUP = 16


class Fault(Exception):
    """What a session-level Reject answers."""

    def __init__(self, why: Why, tag: int | None = None) -> None:
        named = f": {FIELDS[tag].name}" if tag in FIELDS else ""
        super().__init__(why.name.replace("_", " ").capitalize() + named)
        self.why, self.tag = why, tag


class Definition(NamedTuple):
    name: str
    type: str
    values: frozenset[str]


class Layout(NamedTuple):
    tags: dict[int, "Layout | None"]
    """In order. A counter has its group's layout."""
    required: list[int]


def _rows(name: str) -> list[list[str]]:
    return list(csv.reader(Path(__file__).with_name(name).read_text().splitlines()))[1:]


def _layout(words: Iterator[str]) -> Layout:
    layout = Layout({}, [])
    for word in words:
        if word == ")":
            break
        tag = int(word.rstrip("!("))
        layout.tags[tag] = _layout(words) if word.endswith("(") else None
        layout.required.extend([tag] * ("!" in word))
    return layout


FIELDS = {
    int(tag): Definition(name, kind, frozenset(values.split())) for tag, name, kind, values in _rows("fields.csv")
}
MESSAGES = {kind: _layout(iter(re.findall(r"\d+!?\(?|\)", tags))) for kind, _, tags in _rows("messages.csv")}
HEADER, TRAILER = MESSAGES.pop("header"), MESSAGES.pop("trailer")
_IS_FORMAT = {kind: re.compile(pattern).fullmatch for kind, pattern in _FORMATS.items()}


def moment(text: str | None) -> datetime | None:
    """None for what is no UTCTimestamp."""
    found = _TIMESTAMP.fullmatch(text or "")
    if found is None:
        return None
    year, month, day, hour, minute, second = map(int, found.groups()[:6])
    try:
        return datetime(year, month, day, hour, minute, min(second, 59), int((found[7] or "0")[:6].ljust(6, "0")), UTC)
    except ValueError:
        return None


def check(kind: str, fields: Sequence[Field]) -> None:
    """Raises the first Fault. Of a message that the venue does not take, only the header is checked."""
    if kind not in MESSAGES and not kind.startswith("U"):
        raise Fault(Why.INVALID_MSGTYPE)
    body = MESSAGES.get(kind, Layout({}, []))
    sections = [HEADER, body, TRAILER]
    section, index, seen = 0, 0, set[int]()
    while index < len(fields):
        tag = fields[index][0]
        place = next((number for number, layout in enumerate(sections) if tag in layout.tags), None)
        if place is None and not body.tags:
            section, index = 1, index + 1
            continue
        if place is None:
            raise _stray(tag, sections)
        if tag in seen:
            raise Fault(Why.TAG_APPEARS_MORE_THAN_ONCE, tag)
        if place < section:
            raise Fault(Why.TAG_SPECIFIED_OUT_OF_REQUIRED_ORDER, tag)
        seen.add(tag)
        section, index = place, _read(fields, index, sections[place])
    if missing := [tag for layout in sections for tag in layout.required if tag not in seen]:
        raise Fault(Why.REQUIRED_TAG_MISSING, missing[0])


def _stray(tag: int, layouts: Sequence[Layout]) -> Fault:
    def in_group(layout: Layout) -> bool:
        return any(group and (tag in group.tags or in_group(group)) for group in layout.tags.values())

    if not 0 < tag <= LAST_TAG or tag in RETIRED_TAGS:
        return Fault(Why.INVALID_TAG_NUMBER, tag)
    if any(map(in_group, layouts)):
        return Fault(Why.REPEATING_GROUP_FIELDS_OUT_OF_ORDER, tag)
    return Fault(Why.TAG_NOT_DEFINED_FOR_THIS_MESSAGE_TYPE, tag)


def _read(fields: Sequence[Field], index: int, layout: Layout) -> int:
    """Check one field or, if it is a counter, its whole group. Returns the index after it."""
    counter, value = fields[index]
    _check_value(counter, value)
    index += 1
    if group := layout.tags[counter]:
        first, count, seen = next(iter(group.tags)), 0, set[int]()
        while index < len(fields) and (tag := fields[index][0]) in group.tags:
            if tag == first:
                count, seen = count + 1, set()
            elif not count or tag in seen:
                raise Fault(Why.REPEATING_GROUP_FIELDS_OUT_OF_ORDER, tag)
            seen.add(tag)
            index = _read(fields, index, group)
        if count != int(value):
            raise Fault(Why.INCORRECT_NUMINGROUP_COUNT_FOR_REPEATING_GROUP, counter)
    return index


def _check_value(tag: int, value: str) -> None:
    _, kind, values = FIELDS[tag]
    if not value:
        raise Fault(Why.TAG_SPECIFIED_WITHOUT_A_VALUE, tag)
    if (kind in _IS_FORMAT and not _IS_FORMAT[kind](value)) or (kind == "timestamp" and not moment(value)):
        raise Fault(Why.INCORRECT_DATA_FORMAT_FOR_VALUE, tag)
    words = value.split(" ") if kind == "words" else [str(int(value)) if kind == "integer" else value]
    if values and not values.issuperset(words):
        raise Fault(Why.VALUE_IS_INCORRECT_FOR_THIS_TAG, tag)
