"""Numbers, dates and times as people type them and spreadsheets respell them."""

import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from typing import Self

from exchange.engine.units import JST

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_ERAS = {"令和": 2018, "R": 2018, "平成": 1988, "H": 1988}
_YEAR_FIRST = re.compile(r"(令和|平成|R|H)?(\d{4}|\d\d?)\s*[-/.年]\s*(\d\d?)\s*[-/.月]\s*(\d\d?)日?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_NAMED_MONTH = re.compile(
    r"(?:(?P<before>\d\d?)[-. ]+)?(?P<month>[A-Za-z]{3,9})\.?[- ]+(?:(?P<after>\d\d?),? +)?(?P<year>\d{4}|\d\d)"
)
_TIME = re.compile(
    r"(?:^|[T ]\s*)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?\s*([AaPp][Mm])?\s*(Z|UTC|JST|[-+]\d\d(?::?\d\d)?)?$"
)
_PLAIN_NUMBER = re.compile(r"[-+]?(\d{1,30}(\.\d{0,30})?|\.\d{1,30})([eE][-+]?\d\d?)?")
_TRUTH = {"yes": True, "true": True, "y": True, "1": True, "no": False, "false": False, "n": False, "0": False}
_TRUTH |= {"1.0": True, "0.0": False, "はい": True, "いいえ": False}


LONGEST_FIGURE = 80
"""Characters of a number, a date or a time. The patterns never see more."""


class Marked(str):
    """A spreadsheet's cell, with what is the matter with it."""

    problem: str

    def __new__(cls, text: str, problem: str) -> Self:
        marked = super().__new__(cls, text)
        marked.problem = problem
        return marked


class Unusable(Marked):
    """It has no value."""


class Respelt(Marked):
    """Its value is good, but if it was typed as a name or an id, those characters are lost."""


def _short(text: str, kind: str) -> str:
    if len(text := text.strip()) > LONGEST_FIGURE:
        raise ValueError(f"'{text[:20]}…' is not {kind}: it has {len(text):,} characters")
    return tidy(text)


def tidy(text: str) -> str:
    """Fold full-width characters and odd spaces, and trim."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("\u200b", "").replace("\ufeff", "").strip()


def number(text: str, *, decimal_comma: bool = False) -> Decimal:
    plain = re.sub(r"^(JPY|[¥\\])\s*|\s*(JPY|円)$", "", _short(text, "a number"))
    point, group = (",", r"[. '’]") if decimal_comma else (".", r"[, '’]")
    whole, _, fraction = plain.partition(point)
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}({group}\d{{3}})+", whole):
        whole = re.sub(group, "", whole)
    plain = f"{whole}.{fraction}" if fraction else whole
    if not _PLAIN_NUMBER.fullmatch(plain) or (decimal_comma and "." in whole):
        raise ValueError(f"'{text}' is not a number")
    return Decimal(plain)


def without_noise(value: Decimal) -> Decimal:
    """0.30000000000000004 and 21795.499999999996 are a float's spellings of shorter numbers."""
    if len(value.as_tuple().digits) < 14 or value == value.to_integral_value():
        return value
    short = Decimal(f"{value:.12g}").normalize()
    if len(short.as_tuple().digits) > 9 or abs(short - value) * 10**12 > abs(value):
        return value
    return Decimal(f"{short:f}")


def month(text: str) -> str:
    """As YYYYMM. A spreadsheet turns a month into its first day."""
    plain = _short(text, "a month")
    if named := re.fullmatch(r"([A-Za-z]{3})[a-z]*[-. ]*(\d{4}|\d\d)", plain):
        plain = f"1 {named[1]} {named[2]}"
    elif numbered := re.fullmatch(r"(\d{4})(?:[-/年](\d\d?)月?限?|(\d\d)(?:\.0)?)", plain):
        plain = f"{numbered[1]}-{numbered[2] or numbered[3]}-1"
    with suppress(ValueError):
        if (first := day(plain)).day == 1:
            return f"{first:%Y%m}"
    raise ValueError(f"'{text}' is not a month. Write it as YYYYMM")


def truth(text: str) -> bool:
    try:
        return _TRUTH[tidy(text).lower()]
    except KeyError:
        raise ValueError(f"'{text}' is not yes or no") from None


def shows_day_first(text: str) -> bool | None:
    """Whether a date with its year last proves that the day comes first (True) or the month (False)."""
    match = _YEAR_LAST.match(tidy(text[:LONGEST_FIGURE]))
    if match is None or (int(match[1]) <= 12 and int(match[3]) <= 12):
        return None
    return int(match[1]) > 12


def day(text: str, *, day_first: bool | None = None) -> date:
    plain = re.sub(r"[T ]\s*0?0:00(:00(\.0+)?)?$|\s*\(.{1,3}\)$", "", _short(text, "a date"))
    parts = _date_parts(plain, day_first)
    try:
        if parts:
            return date(parts[0] + 2000 if parts[0] < 100 else parts[0], parts[1], parts[2])
    except ValueError:
        pass
    raise ValueError(f"'{text}' is not a date. Write it as YYYY-MM-DD")


def _date_parts(plain: str, day_first: bool | None) -> tuple[int, int, int] | None:
    if re.fullmatch(r"\d{8}(\.0)?", plain):
        return int(plain[:4]), int(plain[4:6]), int(plain[6:8])
    if (match := _YEAR_FIRST.fullmatch(plain)) and (match[1] or len(match[2]) == 4):
        return int(match[2]) + _ERAS.get(match[1], 0), int(match[3]), int(match[4])
    if match := _YEAR_LAST.fullmatch(plain):
        first, second = int(match[1]), int(match[3])
        if len(match[4]) == 2:
            raise ValueError(f"'{plain}' has a two-digit year, so its order is unclear. Write it as YYYY-MM-DD")
        if day_first is None:
            day_first = True if match[2] == "." or first == second else shows_day_first(plain)
        if day_first is None:
            raise ValueError(f"'{plain}' could be day first or month first. Write it as YYYY-MM-DD")
        return (int(match[4]), second, first) if day_first else (int(match[4]), first, second)
    match = _NAMED_MONTH.fullmatch(plain)
    if match and match["month"][:3].lower() in _MONTHS and (match["before"] or match["after"]):
        return int(match["year"]), _MONTHS.index(match["month"][:3].lower()) + 1, int(match["before"] or match["after"])
    return None


def time_of_day(text: str) -> time:
    match = _TIME.match(_short(text, "a time of day"))
    if match is None or match[6]:
        raise ValueError(f"'{text}' is not a time of day. Write it as HH:MM")
    return _clock(match, text)


def moment(text: str, *, day_first: bool | None = None) -> datetime:
    """A date and a time, in JST unless it names an offset."""
    plain = _short(text, "a date and time")
    match = _TIME.search(plain)
    if match is None or not match.start():
        raise ValueError(f"'{text}' is not a date and time. Write it as YYYY-MM-DDTHH:MM:SS")
    on = day(plain[: match.start()].rstrip(", "), day_first=day_first)
    return datetime.combine(on, _clock(match, text), _zone(match[6] or "JST"))


def _clock(match: re.Match[str], text: str) -> time:
    hour = int(match[1])
    if match[5] and hour <= 12:
        hour = hour % 12 + (12 if match[5].lower() == "pm" else 0)
    try:
        return time(hour, int(match[2]), int(match[3] or 0), int((match[4] or "").ljust(6, "0")[:6]))
    except ValueError:
        raise ValueError(f"'{text}' names no time of day") from None


def _zone(name: str) -> timezone:
    if name == "JST":
        return JST
    digits = "0000" if name in ("Z", "UTC") else name[1:].replace(":", "").ljust(4, "0")
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    return timezone(-offset if name[0] == "-" else offset)
