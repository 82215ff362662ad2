"""JSON, read exactly and at a cost that grows no faster than its length."""

import json
import re
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple

import msgspec

from exchange.engine.reasons import Reason, Refusal
from exchange.engine.sentences import Sentence
from exchange.files.cells import LONGEST_FIGURE
from terminal.refusals import BadField, Malformed

MAX_MESSAGE_BYTES = 64 * 1024
MAX_EXPONENT = 99
FIELD_REASONS = {
    "price": Reason.INVALID_PRICE,
    "quantity": Reason.INVALID_QUANTITY,
    "condition": Reason.CONDITION_NOT_ALLOWED,
}
_LABEL = re.compile(
    r'"(op|client_order_id|topic|symbol)"\s*+:\s*+("(?:[^"\\]|\\.){0,1000}+"|-?[0-9]{1,18}+(?![0-9.eE]))'
)


class _Unusable(NamedTuple):
    """Stands for a number until the field that holds it is known. `constant` is NaN or an infinity."""

    constant: str = ""


def field_refusal(field: str, sentence: Sentence) -> Refusal:
    return Refusal(FIELD_REASONS.get(field, Reason.INVALID_REQUEST), "", code=sentence.code, figures=sentence.figures)


def _bounded(text: str) -> Decimal:
    """1e5000000 is short to write, and takes seconds to make a whole number of."""
    if len(text) > LONGEST_FIGURE or abs(int(text.lower().partition("e")[2] or 0)) > MAX_EXPONENT:
        raise ValueError("a number is too long, or its exponent too large")
    return Decimal(text)


_decode = msgspec.json.Decoder(dict[str, Any], float_hook=_bounded).decode


def read_json(data: bytes | str) -> dict[str, Any]:
    """A JSON object, with its numbers exact."""
    size = len(data) if isinstance(data, bytes) or data.isascii() else len(data.encode(errors="replace"))
    if size > MAX_MESSAGE_BYTES:
        raise Malformed.NOT_JSON(problem=f"it is longer than {MAX_MESSAGE_BYTES} bytes")
    try:
        fields = _decode(data)
        if _may_repeat_a_key(data if isinstance(data, str) else data.decode(), fields):
            _inspect(data)
    except RecursionError:
        raise Malformed.NOT_JSON(problem="it is nested too deeply") from None
    except (ValueError, msgspec.DecodeError) as error:
        with suppress(ValueError, RecursionError):
            _inspect(data)
        raise Malformed.NOT_JSON(problem=str(error)[:160]) from None
    return fields


def _may_repeat_a_key(text: str, fields: dict[str, Any]) -> bool:
    """Each key has a colon, so with none to spare no key was repeated, and an order need be read only once."""
    spare = text.count(":") - len(fields)
    if not spare:
        return False
    for value in fields.values():
        if type(value) is list:
            spare -= sum(len(item) for item in value if type(item) is dict)
        elif type(value) is str and ":" in value:
            if "\\" in text:  # An escaped colon is not among those counted.
                return True
            spare -= value.count(":")
    return spare != 0


def _number(text: str) -> Decimal | _Unusable:
    try:
        return _bounded(text)
    except ValueError:
        return _Unusable()


def _checked(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, value in pairs:
        first = fields.setdefault(name, value)
        if type(value) is _Unusable or type(first) is not type(value) or (first is not value and first != value):
            raise _fault_of(name[:40].encode(errors="replace").decode(), value)
    return fields


def _fault_of(field: str, value: Any) -> Refusal:
    if type(value) is not _Unusable:
        return Malformed.GIVEN_TWICE(field=field)
    if value.constant:
        return Malformed.NOT_JSON(problem=f"{field} is {value.constant}, which is not a number")
    sentence = out_of_bounds(field)
    return Refusal(Reason.INVALID_REQUEST, "", code=sentence.code, figures=sentence.figures)


def out_of_bounds(field: str) -> Sentence:
    return BadField.NUMBER_OUT_OF_BOUNDS(field=field, most=LONGEST_FIGURE, exponent=MAX_EXPONENT)


_inspector = json.JSONDecoder(
    object_pairs_hook=_checked, parse_float=_number, parse_int=_number, parse_constant=_Unusable
)


def _inspect(data: bytes | str) -> None:
    """A slower reading, which refuses by its name a field that is repeated or holds no usable number."""
    _inspector.decode(data if isinstance(data, str) else data.decode())


def labels_in(data: bytes | str) -> dict[str, Any]:
    """What can be made out, in a message that cannot be read, of the fields that tell its sender which it was."""
    labels: dict[str, Any] = {}
    for name, value in _LABEL.findall(data if isinstance(data, str) else data.decode(errors="replace")):
        if name not in labels:
            with suppress(ValueError, msgspec.DecodeError):
                labels[name] = msgspec.json.decode(value)
    return labels
