"""What the venue says is a code and its figures. The sentence is made from them only when somebody reads it."""

import re
from collections.abc import Mapping
from decimal import Decimal

Figures = dict[str, str | int]
"""In no language: lots as numbers, prices and money as plain decimals, dates in ISO form, and codes."""

TEMPLATES: dict[str, str] = {}
"""The English for each code. `{name:,}` groups a figure's thousands."""
_FIELD = re.compile(r"\{(\w+)(:,)?\}")


def declare(code: str, template: str) -> None:
    if TEMPLATES.setdefault(code, template) != template:
        raise ValueError(f"The code {code} is taken")


def fill(template: str, figures: Mapping[str, str | int]) -> str:
    """A figure that an earlier release did not store shows as a question mark."""

    def spell(field: re.Match[str]) -> str:
        figure = figures.get(field[1])
        if figure is None:
            return "?"
        return f"{Decimal(figure):,}" if field[2] else str(figure)

    return _FIELD.sub(spell, template)


def in_english(code: str, figures: Mapping[str, str | int]) -> str:
    if code in TEMPLATES:
        return fill(TEMPLATES[code], figures)
    return ", ".join([code.replace("_", " "), *(f"{name} {figure}" for name, figure in figures.items())])
