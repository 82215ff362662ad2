"""What a file may call a rulebook table's columns, and which of them hold percentages."""

from exchange.files.tables import column_name
from exchange.models import RuleRow

_USUAL = {
    "product": "product_code 商品 商品コード",
    "effective_from": "effective_date valid_from 適用日 適用開始日 施行日",
    "code": "コード 銘柄コード 商品コード",
    "symbol": "contract 銘柄",
    "name": "名称 名前 銘柄名",
    "name_ja": "japanese_name 日本語名",
    "date": "day 日付 年月日",
    "time": "時刻",
    "status": "状態",
    "calendar": "カレンダー",
    "price": "close 価格 時価 終値",
    "assessment_percent": "掛目 代用掛目",
    "unit": "単位",
    "tick": "tick_size 呼値 呼値の単位",
    "multiplier": "contract_multiplier 乗数 倍率",
    "normal": "通常 制限値幅 通常時制限値幅",
    "first_widening": "第一次拡大 第1次拡大",
    "second_widening": "第二次拡大 第2次拡大",
    "opening": "寄付",
    "regular": "ザラバ",
    "closing": "引け",
    "active": "enabled 有効",
    "per_lot": "margin_per_lot 証拠金 1枚あたり証拠金",
    "trading": "trading_fee 取引手数料",
    "clearing": "clearing_fee 清算手数料",
    "percent": "percentage 割合 率",
    "capacity": "自己委託区分",
    "total": "合計 建玉限度",
    "differential": "格差",
    "underlying": "原資産",
    "volatility_percent": "volatility ボラティリティ",
    "session": "セッション 立会",
    "opens": "open 開始時刻",
    "closes": "close 終了時刻",
    "months": "限月",
    "programme": "program プログラム",
    "spread": "スプレッド",
    "quantity": "qty 数量",
    "user": "username ユーザー",
    "source": "出典 出所",
    "basis": "根拠",
    "note": "notes remarks comment 備考 注記",
}
_PERCENTAGES = {"option_rules": ("volatility_shift",), "requirements": ("criterion",)}
_BY_ANOTHER_COLUMN = {
    "price_limits": ("unit", ("normal", "first_widening", "second_widening", "further_step")),
    "dynamic_breakers": ("unit", ("opening", "regular", "closing")),
    "incentives": ("pays", ("figure", "holiday_figure")),
}
"""Columns that are percentages where that column of their row says `percent`."""


def headings_of(model: type[RuleRow]) -> dict[str, str]:
    """Each column's usual names, its label in the admin, and last its own name, which no other can take."""
    fields = model.columns()
    usual = {heading: field.name for field in fields for heading in _USUAL.get(field.name, "").split()}
    labels = {column_name(str(field.verbose_name)): field.name for field in fields}
    return usual | labels | {field.name: field.name for field in fields}


def deciding_column(model: type[RuleRow]) -> str | None:
    """That which says whether others are percentages."""
    return _BY_ANOTHER_COLUMN.get(getattr(model, "data_file", ""), (None,))[0]


def is_percentage(rule: RuleRow, column: str) -> bool:
    table = getattr(rule, "data_file", "")
    decider, columns = _BY_ANOTHER_COLUMN.get(table, ("", ()))
    if column in columns:
        return bool(getattr(rule, decider) == "percent")
    return "percent" in column or column in _PERCENTAGES.get(table, ())
