"""Where a run is set. Each scene has two partitions, few products, and an expiry within days."""

from typing import NamedTuple


class Scene(NamedTuple):
    underlyings: tuple[str, str]
    """That of the partition `main`, and that of `other`."""
    start: str
    references: dict
    themes: tuple[tuple[str, ...], ...]
    """Contracts that bear on each other."""
    spots: dict = {}
    """The underlyings whose prices staff enter."""

    @property
    def symbols(self):
        return sorted({symbol for theme in self.themes for symbol in theme})


SCENES = {
    "gold": Scene(
        ("GLD", "DGOLD"),
        "08-25T09:00",
        {"GLD": 20000, "GLDM": 20000, "GLDD": 20000, "DGOLD": 20000},
        (
            ("GLD-202608", "GLD-202610", "GLD-202608/202610"),
            ("GLD-202704", "GLD-202706", "GLD-202704/202706"),
            ("GLD-202608", "GLDM-202608"),
            ("GLD-202706", "GLDM-202706"),
            ("GLD-202610", "GLD-202706", "GLDD"),
            ("DGOLD",),
        ),
    ),
    "index": Scene(
        ("DGOLD", "225"),
        "08-12T09:00",
        {"225-202609": 20010, "225-202612": 20010, "225M-202608": 20010, "225M-202609": 20010, "DGOLD": 20000},
        (
            ("225-202609", "225OP-202608-C20000", "225OP-202608-P20000"),
            ("225-202609", "225OP-202609-P20000", "225OP-202609-C22000"),
            ("225-202609", "225-202612", "225-202609/202612", "225OP-202609-P20000"),
            ("225-202609", "225M-202608", "225M-202609"),
            ("DGOLD",),
        ),
        {"225": 20010},
    ),
    "bonds": Scene(
        ("JBL", "7203"),
        "08-28T09:00",
        {"JBL": 130},
        (
            ("JBL-202609", "JBLOP-202609-C130", "JBLOP-202609-C133"),
            ("JBL-202609", "JBLOP-202609-C130", "JBLOP-202609-P131"),
            ("JBL-202609", "JBL-202612", "JBLOP-202610-P130"),
        ),
    ),
    "shares": Scene(
        ("7203", "DGOLD"),
        "08-12T09:00",
        {"DGOLD": 20000},
        (("7203OP-202608-P2800", "7203OP-202608-C2800"), ("7203OP-202608-C2800", "7203OP-202609-P2800"), ("DGOLD",)),
        {"7203": 2800},
    ),
}
