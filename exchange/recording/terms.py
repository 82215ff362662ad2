"""A trailing stop's distance and a bracket's terms, as the records keep them and the API shows them."""

import json

from typing_extensions import TypedDict

from exchange.engine.commands import Bracket
from exchange.engine.units import to_text


class BracketOut(TypedDict):
    target_price: str | None
    target_offset: str | None
    stop_price: str | None
    stop_offset: str | None
    trail_by: str | None


def _text(figure: int | None) -> str | None:
    return None if figure is None else to_text(figure)


def bracket_out(terms: Bracket) -> BracketOut:
    return {
        "target_price": _text(terms.target),
        "target_offset": _text(terms.target_offset),
        "stop_price": _text(terms.stop),
        "stop_offset": _text(terms.stop_offset),
        "trail_by": _text(terms.trail),
    }


def stored_terms(trail: int | None, bracket: Bracket | None) -> str | None:
    if trail is None and bracket is None:
        return None
    return json.dumps({"trail_by": _text(trail), "bracket": bracket and bracket_out(bracket)})
