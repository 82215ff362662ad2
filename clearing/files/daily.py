"""Files with a row for each day: ours, Nikkei's, Yahoo's, Stooq's and the Bank of Japan's."""

import re
import struct
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from itertools import dropwhile

from clearing.files import headings
from clearing.files.headings import read_columns
from exchange.files import cells
from exchange.files.decoding import FileError, NoHeader
from exchange.files.remarks import collecting, remark
from exchange.files.tables import Row, Table, column_name, read_table

TONA = "FM01'STRDCLUCON"
_TONA_NAMES = ("Call Rate, Uncollateralized Overnight, Average (Daily)", "無担保コールO/N物レート/平均値")
_BANK_CODE_ROW, _BANK_NAME_ROW = ("series_code", "データコード"), ("name_of_time_series", "系列名称")
_BANK_LABELS = re.compile(
    r"|series_code|name_of_time_series|unit|(start|end)_of_the_time_series|last_update|frequency|notes?"
    r"|データコード|系列名称|単位|収録(開始|終了)期|最終更新日|期種|備考"
)
_LABEL = "label or date"
_NOTHING = "an empty cell"
_ANY = re.compile(".*", re.DOTALL)
_GAPS = {"na", "n/a", "n.a.", "nd", "null", "nan", "-", "--", "---"}
_MIDNIGHT_IN_A_ZONE = re.compile(r"[T ]00:00:00(Z|[-+]\d\d:?\d\d)$")
_SHARE = re.compile(r"(\d[0-9A-Z]\d[0-9A-Z])(\.T|\.JP)?")
_INDICES = {"^N225": "225", "^NKX": "225", "998407.O": "225", "^TPX": "TPX", "998405.T": "TPX"}
_INDICES |= {"^DJI": "DJIA", "^TWII": "TAIX", "^TWSE": "TAIX"}


def read_days(name: str, data: bytes, column: str, names: Mapping[str, str], *, of_tona: bool = False) -> list[Row]:
    """The rows of data, with `date` and this column. `names` are the headings beside those of every daily file."""
    names = headings.DAILY | dict(names)
    try:
        table = read_columns(name, data, ["date", column], names)
    except NoHeader as error:
        rows = _of_yfinance(name, data, column, names)
        if rows is None and column == "value":
            rows = _of_the_bank(name, data, of_tona=of_tona)
        if rows is None:
            raise error from None
    else:
        rows = table.rows
    for row in rows:
        if "time" in row.values and row.text("per").upper() not in ("", "D"):
            raise row.error(f"its period is {row.text('per')}. Download daily prices")
        if _MIDNIGHT_IN_A_ZONE.search(text := row.text("date")):
            row.values["date"] = _MIDNIGHT_IN_A_ZONE.sub("", text)
    return rows


def _of_yfinance(name: str, data: bytes, column: str, names: Mapping[str, str]) -> list[Row] | None:
    """Its header is three rows, which begin Price, Ticker and Date."""
    with suppress(NoHeader), collecting():
        first = read_table(name, data, ["date", column], {**names, "price": "date"}).rows[:2]
        if "date" not in [row.text("date").lower() for row in first]:
            return None
    try:
        table = read_columns(name, data, ["date", column], {**names, "price": "date"})
    except NoHeader:
        return None
    labels = {row.text("date").lower(): row for row in table.rows[:2]}
    rows = table.rows[len(labels.keys() & {"ticker", "date"}) :]
    for row in rows:
        row.values["underlying"] = labels["ticker"].text(column) if "ticker" in labels else ""
        row.values[column] = row.text(column) or _NOTHING
    return rows


def _of_the_bank(name: str, data: bytes, *, of_tona: bool) -> list[Row] | None:
    """Series stand side by side, under rows that describe them. TONA's is known by its code, or else its name."""
    for labels, series in ((_BANK_CODE_ROW, (TONA, TONA.partition("'")[2])), (_BANK_NAME_ROW, _TONA_NAMES)):
        names = dict.fromkeys(labels, _LABEL) | dict.fromkeys(series, "value")
        try:
            table = read_columns(name, data, [_LABEL], names, _ANY)
        except NoHeader:
            continue
        if "value" not in table.columns:
            raise FileError(f"{name} has none of the Bank of Japan's series that is read here, which is {TONA}")
        if not of_tona:
            raise FileError(f"{name} has the Bank of Japan's call rate, which is no price of this underlying")
        return _below_the_labels(table)
    return None


def _below_the_labels(table: Table) -> list[Row]:
    def is_label(row: Row) -> bool:
        return bool(_BANK_LABELS.fullmatch(column_name(row.text(_LABEL))))

    return [
        Row(table, row.line, {"date": row.text(_LABEL), "value": row.text("value") or _NOTHING})
        for row in dropwhile(is_label, table.rows)
    ]


def gap_in(row: Row, column: str) -> str:
    """The publisher's word for a day of which it has no figure, if the cell holds one."""
    text = cells.tidy(row.text(column))
    return text if text.lower() in _GAPS or text == _NOTHING else ""


def underlying_of(ticker: str) -> str | None:
    """Our code for a share or an index whose ticker we know."""
    share = _SHARE.fullmatch(ticker := ticker.upper())
    return share[1] if share else _INDICES.get(ticker)


def price_in(row: Row, column: str) -> Decimal:
    """Yahoo keeps prices in single precision, and spells 38403.23 as 38403.230469."""
    price = row.number(column)
    if "volume" not in row.values or not 0 < price < 10**9 or price == round(price, 2):
        return price
    for places in (0, 1, 2):
        short = round(price, places)
        (single,) = struct.unpack("f", struct.pack("f", short))
        if abs(Decimal(single) - price) < Decimal("0.000001"):
            return short
    if "adj_close" not in row.values and price != round(price, 4):
        remark(f"{row.table.name}: its prices have many decimals, and may have been adjusted for dividends or splits")
    return price
