"""The usual names of price files' columns, and those of publishers' columns that no price needs."""

import re
from collections.abc import Mapping, Sequence

from exchange.files.decoding import FileError, NoHeader
from exchange.files.remarks import collecting, remark
from exchange.files.tables import Table, read_table


def _by_heading(**columns: str) -> dict[str, str]:
    return {heading: column for column, headings in columns.items() for heading in (column, *headings.split())}


DATE = _by_heading(
    date="day trade_date trading_day business_date date_of_data as_of data 日付 年月日 データ日付 取引日 基準日 営業日"
)
CLOSE = _by_heading(close="closing_price close_price closing_value zamkniecie 終値 引値")
VALUE = dict.fromkeys(
    [*CLOSE, "value", "price", "rate", "index_value", "値", "価格", "値段", "株価", "指数値"], "value"
)
RATE = dict.fromkeys(["tona", "rate_percent", "value_percent", "interest_rate", "金利", "レート", "利率"], "value")
OPEN = _by_heading(open="open_price opening_price otwarcie 始値 寄付値")
STATUS = _by_heading(status="状態 ステータス")
BARS = OPEN | _by_heading(
    high="najwyzszy 高値",
    low="najnizszy 安値",
    volume="vol wolumen 出来高 売買高",
    adj_close="adjusted_close 調整後終値 終値調整値 調整後終値*",
    change="前日比",
    change_percent="前日比% 騰落率",
    open_interest="openint",
    dividends="",
    stock_splits="",
    capital_gains="",
    per="",
    time="",
)
DAILY = (
    DATE
    | BARS
    | STATUS
    | _by_heading(
        sq="special_quotation SQ値 特別清算数値",
        published="published_at 公表日 公表日時",
        underlying="ticker symbol code 原資産 原資産コード 銘柄コード 証券コード コード",
    )
)
UNDERLYING_RATES = _by_heading(
    interest_percent="interest interest_rate interest_rate_percent risk_free_rate 金利 利率",
    dividend_percent="dividend_yield dividend_yield_percent 配当利回り 配当率",
    volatility_percent="volatility implied_volatility ボラティリティ ボラティリティー",
)
TIMED = VALUE | BARS | STATUS | _by_heading(time="datetime timestamp 日時 時刻")
CONSTITUENTS = (
    DATE
    | OPEN
    | STATUS
    | _by_heading(
        code="ticker symbol 銘柄コード 証券コード コード",
        name="company company_name 銘柄名 銘柄名称 社名",
        factor="price_adjustment_factor paf 株価換算係数",
        divisor="除数",
        shares="index_shares 株式数 指数用株式数",
        base_market_value="基準時価総額",
        base_value="基準値",
        special_quote="特別気配 最終特別気配",
        last_price="直近値 直近約定値段",
        last_price_date="直近約定日",
        ex_rights_date="ex_date 権利落ち日 権利落日",
        staff_price="",
        priced_at="約定時刻",
    )
)
HALF_HOURS = DATE | _by_heading(
    date="delivery_date 受渡日",
    time_code="時刻コード コマ",
    tokyo="エリアプライス東京(円/kWh) エリアプライス東京 東京",
    kansai="エリアプライス関西(円/kWh) エリアプライス関西 関西",
    imbalance_tokyo="インバランス料金東京",
    imbalance_kansai="インバランス料金関西",
)
_ONLY_BESIDE_BARS = {"volume", "dividends", "change", "change_percent", "per"}
"""Outside a publisher's table of highs and lows these may mean something else, as `vol` does."""
JEPX_OWN = re.compile(r".*\((円/)?kwh\)|α.*")
_NIKKEIS_FOOTER = re.compile("本資料は日経の著作物|copyrightable work of Nikkei")


def read_columns(
    name: str,
    data: bytes,
    required: Sequence[str],
    headings: Mapping[str, str],
    own: re.Pattern[str] | None = None,
) -> Table:
    """Warns of each column that is neither among the headings nor, by its pattern, the publisher's own."""
    with collecting() as remarks:
        table = _table(name, data, required, headings)
    for text in remarks:
        if not _NIKKEIS_FOOTER.search(text):
            remark(text)
    if not table.rows:
        remark(f"{name} has no rows below its header")
    known = {"", *required, *headings.values()}
    if "time" in required and table.day_column:
        known.add(table.day_column)
    if not {"high", "low"} <= {*table.columns}:
        known -= _ONLY_BESIDE_BARS
    if unknown := [column for column in table.columns if column not in known and not (own and own.fullmatch(column))]:
        named = ", ".join(table.as_headed(column)[:40] for column in unknown[:20]) + " and more" * (len(unknown) > 20)
        remark(f"{name}: {'these columns were' if unknown[1:] else 'this column was'} not read: {named}")
    return table


def _table(name: str, data: bytes, required: Sequence[str], headings: Mapping[str, str]) -> Table:
    """Of two headings for one column, that which is its very name is taken. Any other two are an error."""
    try:
        return read_table(name, data, required, headings)
    except NoHeader:
        raise
    except FileError as error:
        try:
            present = read_table(name, data, [], {}).columns
            others = {heading: column for heading, column in headings.items() if column not in present}
            return read_table(name, data, required, others | {each: each for each in {*headings.values()}})
        except FileError:
            raise error from None
