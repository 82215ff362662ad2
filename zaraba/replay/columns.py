"""The headings that an order file's columns go by, and which unknown ones are too risky to pass over."""

import re
from difflib import get_close_matches

from exchange.files.decoding import FileError, NoHeader
from exchange.files.remarks import collecting, remark
from exchange.files.tables import StreamedTable, stream_table

COLUMNS = ("time", "action", "account", "order", "symbol", "side", "price", "quantity")
BRACKET = ("target_price", "target_offset", "stop_loss_price", "stop_loss_offset", "stop_loss_trail_by")
OPTIONAL = (
    *("condition", "until", "effect", "stop", "cancels", "loss_cut", "loss_cut_limit", "counterparty"),
    *("order_type", "original_order", "trail_by", *BRACKET),
)
FIX_FIELDS = {
    "time": ("TransactTime", 60),
    "action": ("MsgType", 35),
    "account": ("Account", 1),
    "order": ("ClOrdID", 11),
    "original_order": ("OrigClOrdID", 41),
    "symbol": ("Symbol", 55),
    "side": ("Side", 54),
    "price": ("Price", 44),
    "quantity": ("OrderQty", 38),
    "condition": ("TimeInForce", 59),
    "until": ("ExpireDate", 432),
    "effect": ("PositionEffect", 77),
    "stop": ("StopPx", 99),
    "order_type": ("OrdType", 40),
}
_NAMES = {
    "order": "client_order_id",
    "original_order": "orig_client_order_id original_order_id 原注文番号 元注文番号",
    "condition": "tif validity 執行条件 条件 注文条件 執行数量条件 有効期間条件",
    "until": "expiry_date good_till good_till_date good_until valid_until gtd_date 有効期限 有効期日 注文期限 期限",
    "effect": "open_close 新規返済 新規決済 新規返済区分 建落区分 新規仕切",
    "stop": "stop_price trigger trigger_price 逆指値 逆指値価格 トリガー価格 ストップ価格",
    "trail_by": "trail trail_amount trailing_distance トレール幅",
    "target_price": "take_profit take_profit_price 利益確定価格 利確価格",
    "stop_loss_price": "stop_loss 損切り価格",
    "cancels": "oco oco_order",
    "loss_cut": "loss_cut_level loss_cut_price ロスカット ロスカット水準 ロスカット水準価格",
    "loss_cut_limit": "ロスカット限度 ロスカット限度水準 ロスカット限度水準価格",
    "counterparty": "相手方 取引相手",
    "order_type": "type price_type 注文種別 注文種類 注文タイプ 注文方法",
}
_STAND_INS = {
    "time": "timestamp datetime order_time SendingTime 52 日時 時刻 時間 注文日時 注文時刻 発注日時",
    "action": "request_type request op operation command 操作 処理 処理区分 注文区分 アクション",
    "account": "account_id account_code acct 口座 口座番号 口座コード 口座名 アカウント",
    "order": "order_id order_no order_number order_ref id 注文 注文番号 注文ID",
    "symbol": "contract instrument ticker 銘柄 銘柄コード シンボル",
    "side": "buy_sell bs direction 売買 売買区分 売買別 売り買い",
    "price": "limit_price px order_price 価格 値段 指値 指値価格 注文価格 注文値段 単価",
    "quantity": "qty lots size volume order_quantity 数量 枚数 注文数量 注文枚数",
}
"""These count only where the column has no surer heading, since a file may have both `order` and an `id` of its own."""
_INSTRUCTION = re.compile(
    r"stop|trigger|trail|losscut|takeprofit|execinst|minq|minimumq|maxfloor|maxshow|display|iceberg|hidden|postonly"
    r"|reduceonly|closeonly|allornone|peg|expir|until|goodt|goodfor|inforce|duration|condition|instruction|ordertype"
    r"|counterparty|selftrade|^(new|amend(ed)?)(price|px|qty|quantity|size)|^(is)?(aon|ioc|fok|fak|gtc|gtd|market|limit)$"
    r"|^(limit|lmt|order)(price|px)$|^px$|指値|注文価格|注文値段|注文区分|取引区分"
    r"|^(18|110|111|126|210|211)$|逆指|トリガ|ストップ|ロスカット|条件|期限|執行|成行|返済|訂正|表示数量|最低数量"
)


def _squashed(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.lower())


def _fix_headings(column: str) -> list[str]:
    name, tag = FIX_FIELDS[column]
    return [name, str(tag), f"tag{tag}", f"{name}({tag})", f"{tag}={name}"]


def _by_heading(names: dict[str, str]) -> dict[str, str]:
    return {heading: column for column, headings in names.items() for heading in headings.split()}


ALIASES = _by_heading(_NAMES) | {heading: column for column in FIX_FIELDS for heading in _fix_headings(column)}


def order_table(name: str, data: bytes) -> StreamedTable:
    with collecting() as remarks:
        table = _table(name, data)
    absent = set(OPTIONAL) - set(table.columns)
    names = {column: column for column in sorted(absent)} | {h: c for h, c in ALIASES.items() if c in absent}
    for column in _unknown(table):
        if meant := _near_miss(column, names):
            raise FileError(f"{name}: the column {column[:40]} would be ignored. Did you mean {meant}?")
    for text in remarks:
        remark(text)
    return table


def _table(name: str, data: bytes) -> StreamedTable:
    aliases, stand_ins = dict(ALIASES), dict(_STAND_INS)
    while True:
        try:
            return stream_table(name, data, COLUMNS, aliases, OPTIONAL)
        except NoHeader as error:
            untried = {column: stand_ins.pop(column) for column in error.missing if column in stand_ins}
            if not untried:
                raise
            aliases |= _by_heading(untried)


def _unknown(table: StreamedTable) -> list[str]:
    return [column for column in table.columns if column and column not in (*COLUMNS, *OPTIONAL)]


def _near_miss(column: str, names: dict[str, str]) -> str | None:
    typed = _squashed(column)[:40]
    known = {_squashed(name): meant for name, meant in names.items() if not re.search(r"\d", name)}
    swaps = (typed[:at] + typed[at + 1] + typed[at] + typed[at + 2 :] for at in range(len(typed) - 1))
    close = [swap for swap in swaps if swap in known] or get_close_matches(typed, known, cutoff=0.8)
    return known[close[0]] if close else None


def instruction_columns(table: StreamedTable) -> list[str]:
    """Unknown columns whose names say that they would change an order, such as MinQty."""
    return [column for column in _unknown(table) if _INSTRUCTION.search(_squashed(column))]


def fix_columns(table: StreamedTable) -> set[str]:
    """Those in which FIX's codes count. `Side` alone proves nothing: some brokers' 1 is a sale."""
    headed = {
        column
        for column in FIX_FIELDS.keys() & table.columns
        if set(map(_squashed, table.headings(column))) <= set(map(_squashed, _fix_headings(column)))
    }
    is_fix = any(_squashed(table.headings(column)[0]) not in (column, "timeinforce") for column in headed)
    return headed if is_fix else headed - {"side"}
