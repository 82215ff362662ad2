"""Translating what the rooms below say: by its code, or, for English stored with none, by the phrase that it fits."""

import re
from functools import cache, lru_cache
from typing import NamedTuple

from django.conf import settings
from django.utils.translation import get_language, gettext

from exchange.engine.sentences import Sentence
from terminal.wording.phrases import PHRASES
from terminal.wording.saying import said

FIELD = re.compile(r"\{(\w+)\}")
NESTED = "phrase"
"""A field whose name ends so must itself be a phrase. Any other is copied as it stands, so users' words stay theirs."""
MOST_NESTING = 3
SHAPES = {
    NESTED: ".+?",
    **dict.fromkeys(("why", "text", "what", "point", "grade", "time", "unit", "companions"), ".+?"),
    **dict.fromkeys(("price", "amount", "lots", "count", "number", "rate"), r"[-+]?[\d,.]+"),
    **dict.fromkeys(("contract", "programme", "month"), r"[A-Z\d][A-Z\d./-]*"),
}
"""By the end of a field's name; any other is one word. They keep staff's "Trading ends at noon." from fitting."""


class Reading(NamedTuple):
    phrase: str
    fields: "dict[str, str | Reading]"


def retold(text: object) -> str:
    """In the active language, or unchanged if it has no code and fits no phrase."""
    english = str(text)
    if isinstance(english, Sentence):
        return said(english.code, english.figures)
    reading = _read(english, MOST_NESTING) if get_language() != settings.LANGUAGE_CODE else None
    return _say(reading) if reading else english


def _say(reading: Reading) -> str:
    values = {name: value if isinstance(value, str) else _say(value) for name, value in reading.fields.items()}
    return gettext(reading.phrase).format_map(values)


def _group(name: str) -> str:
    shape = SHAPES.get(name.rpartition("_")[2], r"\S+")
    return f"(?P<{name}>{shape})"


@cache
def _patterns() -> list[tuple[str, re.Pattern[str]]]:
    """The wordiest first, so that a general phrase never takes a text from a particular one."""
    patterns = []
    for phrase in sorted(PHRASES, key=lambda phrase: -len(FIELD.sub("", phrase))):
        parts = (_group(part) if index % 2 else re.escape(part) for index, part in enumerate(FIELD.split(phrase)))
        patterns.append((phrase, re.compile("".join(parts))))
    return patterns


@lru_cache(maxsize=4096)
def _read(text: str, depth: int) -> Reading | None:
    for phrase, pattern in _patterns() if depth >= 0 else ():
        if match := pattern.fullmatch(text):
            parts = match.groupdict()
            inner = {name: _read(part, depth - 1) for name, part in parts.items() if name.endswith(NESTED)}
            if all(inner.values()):
                return Reading(phrase, {name: inner.get(name) or part for name, part in parts.items()})
    return None
