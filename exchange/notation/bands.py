"""A figure that depends on a price, as in `1 up to 300; 5` or `4 under 50; 6 under 200; 11`."""

import re
from functools import cache

from exchange.engine.rules import Bands
from exchange.engine.units import MAX_PRICE, parse_scaled


@cache
def parse_bands(text: str, *, zero: bool = False) -> Bands:
    """`zero` allows a figure of nothing."""
    bands: list[tuple[int, int]] = []
    for part in filter(None, (part.strip() for part in text.lower().replace(",", "").split(";"))):
        match = re.fullmatch(r"(\S+)(?:\s+(under|up to)\s+(\S+))?", part)
        figure = parse_scaled(match[1]) if match else None
        bound = (parse_scaled(match[3]) if match[2] else MAX_PRICE) if match else None
        if not (match and bound) or figure is None or not (figure or zero):
            raise ValueError(
                f"'{part}' is not a figure{' above zero' * (not zero)} with its bound, "
                "such as '1 up to 300' or '4 under 50'"
            )
        bands.append((bound - (match[2] == "under"), figure))
    bounds = [bound for bound, _ in bands]
    if bands and (bounds != sorted(set(bounds)) or bounds[-1] != MAX_PRICE):
        raise ValueError(
            f"'{text}' overlaps or leaves a gap: it must be in rising order, and the last figure has no bound"
        )
    return tuple(bands)
