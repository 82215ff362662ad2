"""An account's profit, equity and use of margin, as they are sent out."""

from typing_extensions import TypedDict

from clearing.profit import Books, Profit
from exchange.engine.accounts import Account, Holding
from exchange.engine.risk import Standing, standing
from exchange.engine.state import State
from exchange.engine.units import SCALE, to_text


class ContractProfitOut(TypedDict):
    symbol: str
    quantity: int
    long: int
    short: int
    average_price: str | None
    mark_price: str
    today: str
    realised: str
    unrealised: str


class ProfitOut(TypedDict):
    """`complete` is false while clearing lags, and `today` and `realised` may be out of date."""

    account: str
    today: str
    realised: str
    unrealised: str
    total: str
    equity: str
    margin_use_percent: str | None
    complete: bool
    items: list[ContractProfitOut]


def profit_out(code: str, accounts: list[tuple[State, Account]], books: Books, *, complete: bool) -> ProfitOut:
    """`accounts` has the account in each partition."""
    holdings = [holding for _, account in accounts for holding in account.holdings.values()]
    profits = {holding: books.profit(holding) for holding in holdings}
    realised = sum(profit.realised for profit in profits.values())
    unrealised = sum(profit.unrealised for profit in profits.values())
    shares = [standing(state, account) for state, account in accounts]
    # The fills' flow holds the options' premiums, so what clearing has yet to pay out includes the options' value.
    unpaid = sum(each.profit(each.market.mark) * each.market.spec.multiplier for each in holdings)
    unpaid -= sum(account.paid_out for _, account in accounts)
    shown = [holding for holding, profit in profits.items() if holding.position or holding.hedged or profit.today]
    return {
        "account": code,
        "today": to_text(sum(profit.today for profit in profits.values())),
        "realised": to_text(realised),
        "unrealised": to_text(unrealised),
        "total": to_text(realised + unrealised),
        "equity": to_text(sum(share.cash + share.collateral for share in shares) + unpaid),
        "margin_use_percent": _margin_use(shares),
        "complete": complete,
        "items": [_contract_out(each, profits[each]) for each in sorted(shown, key=lambda each: each.market.symbol)],
    }


def _contract_out(holding: Holding, profit: Profit) -> ContractProfitOut:
    lots = abs(holding.position)
    return {
        "symbol": holding.market.symbol,
        "quantity": holding.position,
        "long": holding.long,
        "short": holding.short,
        "average_price": to_text((2 * profit.cost + lots) // (2 * lots)) if lots else None,
        "mark_price": to_text(holding.market.mark),
        "today": to_text(profit.today),
        "realised": to_text(profit.realised),
        "unrealised": to_text(profit.unrealised),
    }


def _margin_use(shares: list[Standing]) -> str | None:
    """Of the partition that is nearest to refusing an order, rounded up to a tenth. None if one has only a debt."""
    tenths = 0
    for share in shares:
        funds = share.free + share.required
        if funds > 0:
            tenths = max(tenths, -(-1000 * share.required // funds))
        elif share.free < 0:
            return None
    return to_text(tenths * SCALE // 10)
