"""How the engine counts prices, money and time, and the bounds on each."""

from datetime import datetime, timedelta, timezone
from decimal import Decimal
from functools import lru_cache

SCALE = 10_000
"""Prices and money are whole ten-thousandths."""

MAX_PRICE = 10**9 * SCALE
MAX_QUANTITY = 10**9
NEVER_MS = 2**62

JST = timezone(timedelta(hours=9))
_EPOCH = datetime(1970, 1, 1, 9, tzinfo=JST)
_MILLISECOND = timedelta(milliseconds=1)


def to_scaled(value: Decimal | int) -> int:
    numerator, denominator = value.as_integer_ratio()
    scaled, rest = divmod(numerator * SCALE, denominator)
    if rest:
        raise ValueError(f"{value} has more than four decimals")
    return scaled


@lru_cache(maxsize=4096)
def to_text(scaled: int) -> str:
    """Spell a scaled figure as a decimal with no trailing zeros."""
    whole, fraction = divmod(abs(scaled), SCALE)
    sign = "-" if scaled < 0 else ""
    return f"{sign}{whole}.{fraction:04}".rstrip("0") if fraction else f"{sign}{whole}"


def parse_scaled(text: str) -> int | None:
    """The reverse of `to_text` for figures that are not negative. None for any other text."""
    whole, _, fraction = text.partition(".")
    plain = (
        (whole + fraction).isascii() and (whole + fraction).isdecimal() and 0 < len(whole) < 10 and len(fraction) < 5
    )
    return int(whole + fraction.ljust(4, "0")) if plain else None


def to_decimal(scaled: int) -> Decimal:
    return Decimal(to_text(scaled))


def to_yen(scaled: int) -> str:
    return f"JPY {to_decimal(scaled):,}"


def to_ms(moment: datetime) -> int:
    """Milliseconds since the epoch. A time with no offset is JST."""
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=JST)
    return (moment - _EPOCH) // _MILLISECOND


def to_datetime(time_ms: int) -> datetime:
    return _EPOCH + time_ms * _MILLISECOND


@lru_cache(maxsize=256)
def to_iso(time_ms: int) -> str:
    return to_datetime(time_ms).isoformat(timespec="milliseconds")


def to_clock(time_ms: int) -> str:
    """A time as it stands in a sentence to a trader."""
    return f"{to_datetime(time_ms):%H:%M on %Y-%m-%d} JST"
