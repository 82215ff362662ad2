"""What the venue says is a code and its figures. The sentence is made from them only when somebody reads it."""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from enum import Enum
from typing import Self

Figures = dict[str, str | int]
"""In no language: lots as numbers, prices and money as plain decimals, dates in ISO form, and codes."""

TEMPLATES: dict[str, str] = {}
"""The English for each code. `{name:,}` groups a figure's thousands, and `{name:word}` is a term to be translated."""
FIELD = re.compile(r"\{(\w+)(?::(,|word))?\}")
_LOTS = re.compile(r"(\{(\w+)(?::,)?\}) lots\b( are\b)?")


def counted(lots: int, *, signed: bool = False) -> str:
    """As in "1 lot", "1,200 lots" or, if signed, "+1 lot"."""
    return f"{lots:{'+,' if signed else ','}} {'lot' if abs(lots) == 1 else 'lots'}"


def declare(code: str, template: str) -> None:
    if TEMPLATES.setdefault(code, template) != template:
        raise ValueError(f"The code {code} is taken")


def fill(template: str, figures: Mapping[str, str | int], word: Callable[[str], str] = str) -> str:
    """A figure that an earlier release did not store shows as a question mark. After a 1, "lots" is "lot"."""

    def spell(field: re.Match[str]) -> str:
        figure = figures.get(field[1])
        if figure is None:
            return "?"
        if field[2] == ",":
            return f"{Decimal(figure):,f}"
        return word(str(figure)) if field[2] else str(figure)

    def agree(lots: re.Match[str]) -> str:
        return f"{lots[1]} lot{' is' if lots[3] else ''}" if figures.get(lots[2]) in (1, "1") else lots[0]

    return FIELD.sub(spell, _LOTS.sub(agree, template) if "} lots" in template else template)


def in_english(code: str, figures: Mapping[str, str | int]) -> str:
    if code in TEMPLATES:
        return fill(TEMPLATES[code], figures)
    return ", ".join([code.replace("_", " "), *(f"{name} {figure}" for name, figure in figures.items())])


class Sentence(str):
    """English that keeps its code and figures, so it passes for text and a page can still say it in Japanese."""

    code: str
    figures: Figures

    @classmethod
    def of(cls, code: str, figures: Figures) -> Self:
        sentence = cls(in_english(code, figures))
        sentence.code, sentence.figures = code, figures
        return sentence

    def __str__(self) -> Self:
        """Django calls `str` on a form's errors, which would drop the code."""
        return self


class Sentences(Enum):
    """Each member is an English template, whose code is its name in lower case. Called, it gives the Sentence."""

    def __init__(self, template: str) -> None:
        self.template, self.code = template, self.name.lower()
        declare(self.code, template)

    def __call__(self, **figures: object) -> Sentence:
        return Sentence.of(self.code, {name: _plain(figure) for name, figure in figures.items()})


def _plain(figure: object) -> str | int:
    if type(figure) is int:
        return figure
    return f"{figure:f}" if isinstance(figure, Decimal) else str(figure)
