"""From a program's values to JSON. An encoder writes NaN as null, and an order with a null price is a market order."""

import math
import operator
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from enum import Enum
from numbers import Integral, Real
from typing import Any

import msgspec

from zaraba.client.records import Unsendable

MAX_MESSAGE_BYTES = 64 * 1024


def encode(message: Mapping[str, Any]) -> bytes:
    try:
        data = msgspec.json.encode(_plain("the request", message))
    except Unsendable:
        raise
    except (TypeError, ValueError, ArithmeticError, RecursionError) as error:
        raise Unsendable("the request", f"cannot be written as JSON: {error}") from None
    if len(data) > MAX_MESSAGE_BYTES:
        raise Unsendable("the request", f"is longer than {MAX_MESSAGE_BYTES} bytes")
    return data


def text(field: str, value: object) -> str:
    """For what an answer is matched by, or an account chosen by."""
    if not isinstance(value, str):
        raise Unsendable(field, f"must be text, not {type(value).__name__}")
    return str.__str__(value)


def _plain(field: str, value: Any) -> Any:
    """numpy and pandas are known by the standard types that they register with, so neither is imported."""
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, Enum):
        return _plain(field, value.value)
    if isinstance(value, str):
        return text(field, value)
    if isinstance(value, Decimal):
        if value.is_finite():
            return Decimal(value)
    elif isinstance(value, Integral):
        return operator.index(value)
    elif isinstance(value, Real):
        # By its shortest spelling: widened, a float32's 322.9 would be 322.8999938964844.
        if math.isfinite(value):
            return float(str(value))
    elif isinstance(value, date):
        # pandas' NaT is a date that does not equal itself.
        if value == value:
            return value.isoformat()
    elif type(value).__name__ == "datetime64":
        if value == value:
            return str(value)
    elif isinstance(value, msgspec.Struct):
        return _plain(field, msgspec.structs.asdict(value))
    elif isinstance(value, Mapping):
        return {name: _plain(name, each) for name, each in value.items()}
    elif isinstance(value, list | tuple):
        return [_plain(field, each) for each in value]
    raise Unsendable(field, f"is {repr(value)[:40]}, which is not a finite number, a date or text")
