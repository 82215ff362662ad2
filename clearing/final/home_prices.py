"""A price that a market abroad sets for its own contract's expiry, which a daily close is easily taken for."""

from collections.abc import Callable
from datetime import date

from clearing.files.prices import PriceFiles
from clearing.final.case import Case, Proposal
from clearing.final.published import Series

COLUMN = "sq"


def series_in(files: PriceFiles) -> Series:
    """A file that names the SQ as such puts the others aside."""
    named = files.having(COLUMN)
    return named.daily(COLUMN) if named.files else files.daily()


def home_price(method: Callable[[Case, Series, date], Proposal], case: Case, files: PriceFiles, day: date) -> Proposal:
    series = series_in(files)
    if files.having(COLUMN).files:
        # The home market has determined whatever is given as its SQ, so a declared halt cannot set it aside.
        given = day in series and series[day].value is not None
        return method(case._replace(halted=()) if given else case, series, day)
    proposal = method(case, series, day)
    taken = proposal.value_day or day
    valued = [each for each, entry in series.items() if entry.value is not None]
    if taken in files.having("close").daily():
        sign = "its column is headed close"
    elif taken != day:
        sign = f"the SQ was due on {day}"
    elif any(0 < abs((each - taken).days) < 7 for each in valued):
        sign = "the file has values for the days around it"
    else:
        return proposal
    return proposal.warning(
        f"The value of {taken} may be a daily close standing in for the home market's SQ: {sign}. "
        f"Check it against the home market's final settlement price, and give that in a column headed {COLUMN}."
    )
