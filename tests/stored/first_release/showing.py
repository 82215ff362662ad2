"""What a running venue shows its users. The first release and today's code are asked in the same way."""

import html
import re

SETTLED_DAY = "2026-08-26"
USERS = {"ALPHA": "trader1", "BETA": "trader2", "GAMMA": "maker"}
POSITION = ("symbol", "quantity", "long", "short", "loss_cut_lots", "average_price")
FUNDS = ("cash", "collateral", "under_call")
"""The requirement is left out, since it goes by the rules of the day."""


def past_book(staff, symbol, time):
    """Each side's orders in their priority: price, lots, account, id, and the time in the queue."""
    page = staff.get("/admin/past-book/", params={"symbol": symbol, "time": time}).raise_for_status().text
    tables = dict(re.findall(r"<(?:caption|h2)>(Offers|Bids)</(?:caption|h2)>(.*?)</(?:table|section)>", page, re.S))
    assert len(tables) == 2, re.findall(r"errorlist.*", page)
    return {side: _rows(table) for side, table in tables.items()}


def _rows(table):
    rows = (re.findall(r"<td[^>]*>(.*?)</td>", row, re.S) for row in table.split("</tr>"))
    return [[html.unescape(re.sub(r"<[^>]+>", "", cell)) for cell in row[:5]] for row in rows if len(row) > 1]


def user_of(account):
    return USERS[account.partition("-")[0]]


def accounts_of(venue, codes):
    return {code: _account(venue.api(user_of(code)), code) for code in codes}


def _account(api, code):
    def get(route, **more):
        return api.get(route, params={"account": code, **more}).raise_for_status().json()

    margin, positions = get("/margin"), get("/positions")["items"]
    return {
        "funds": {name: margin[name] for name in FUNDS},
        "positions": {each["symbol"]: {name: each[name] for name in POSITION} for each in positions},
        "orders": {each["client_order_id"]: each for each in get("/orders", limit=1000)["items"]},
        "fills": get("/fills", limit=1000)["items"],
        "notices": {str(each["id"]): each["text"] for each in get("/notices")["items"]},
        "statement": get(f"/statements/{SETTLED_DAY}"),
    }
