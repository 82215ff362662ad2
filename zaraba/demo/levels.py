"""The demo's opening prices, and in how many months of each product its bots trade.

Osaka's prices are the nearest months' settlement prices of 2026-08-07. The rest are made up to be plausible.
"""

from pathlib import Path
from typing import NamedTuple

from exchange.engine.rules import Underlying
from exchange.engine.units import to_scaled
from exchange.files.tables import read_table


class Level(NamedTuple):
    price: int
    bot_months: int


def levels() -> dict[str, Level]:
    path = Path(__file__).with_name("levels.csv")
    table = read_table(path.name, path.read_bytes(), ["product", "price", "bots"])
    return {row.word("product"): Level(to_scaled(row.number("price")), row.whole_number("bots")) for row in table}


def underlyings() -> dict[str, Underlying]:
    path = Path(__file__).with_name("underlyings.csv")
    table = read_table(path.name, path.read_bytes(), ["underlying", "price"])
    return {row.word("underlying"): Underlying(to_scaled(row.number("price"))) for row in table}
