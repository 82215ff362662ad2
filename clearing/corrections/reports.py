"""Bringing the reports of days that have closed in line with a correction."""

from datetime import date
from decimal import Decimal

from clearing import margin, statements
from clearing.corrections.history import History
from clearing.ledger import Posting
from clearing.models import DailyPosition, Entry, Position, Setback, SettlementPrice, Statement
from exchange.engine.units import to_decimal, to_scaled
from exchange.models import Contract
from exchange.rulebook.days import Calendar

COLLATERAL = "Collateral"
"""Begins those of a statement's lines that are no margin."""


def restate_closes(position: Position, past: History, since: date) -> None:
    """A day whose settlement is put off keeps its positions until then."""
    contract, own = position.contract, {"account_id": position.account_id, "contract": position.contract}
    closes = SettlementPrice.objects.filter(contract=contract, trading_day__gte=since)
    for day, price in closes.values_list("trading_day", "price"):
        lots = past.at_close(day)
        figures = {
            "net": lots.position,
            "hedged": lots.hedged,
            "price": price,
            "realised": to_decimal(lots.realised * contract.multiplier),
            "unrealised": to_decimal((lots.profit(to_scaled(price)) - lots.realised) * contract.multiplier),
        }
        was_held = DailyPosition.objects.filter(**own, trading_day=day).update(**figures)
        if not was_held and (lots.long or lots.short or day == since):
            DailyPosition.objects.create(**own, trading_day=day, **figures)
    for setback in Setback.objects.filter(job=Setback.Job.SETTLEMENT, subject=contract.product, trading_day__gte=since):
        lots = past.at_close(setback.trading_day)
        setback.inputs["positions"][str(position.pk)] = [lots.position, lots.hedged, lots.cost, lots.flow]
        setback.save(update_fields=["inputs"])


def restate_totals(calendar: Calendar, contract: Contract, since: date) -> None:
    """Open interest and large positions."""
    for row in SettlementPrice.objects.filter(contract=contract, trading_day__gte=since):
        day = row.trading_day
        row.open_interest = sum(each.long for each in DailyPosition.objects.filter(contract=contract, trading_day=day))
        row.save(update_fields=["open_interest"])
        if Statement.objects.filter(trading_day=day).exists():
            statements.restate_large_positions(calendar, day, contract.product)


def restate_accounts(calendar: Calendar, time_ms: int, accounts: set[str], since: date, *, in_time: bool) -> None:
    """The margin calls of the last close and, for a correction in time, the statements from the trade's day on."""
    closed = Statement.objects.filter(trading_day__gte=since).order_by("trading_day")
    if not (days := list(closed.values_list("trading_day", flat=True).distinct())):
        return
    assessed = margin.assess(calendar.rulebook, calendar.shift(days[-1], 1), settled=True, accounts=accounts)
    own = {account: assessed[account] for account in sorted(accounts)}
    for day in days if in_time else ():
        later = statements.net_by_account(Entry.objects.filter(trading_day__gt=day))
        for account, assessment in own.items():
            _restate_statement(account, day, assessment, assessment.cash - later[account], is_latest=day == days[-1])
    posting = Posting(time_ms)
    margin.update_calls(calendar, posting, days[-1], own)
    posting.post()


def _restate_statement(account: str, day: date, now: margin.Assessment, cash: Decimal, *, is_latest: bool) -> None:
    """Collateral stays as it was at the close."""
    blank = {"cash": 0, "collateral": 0, "required": 0, "workings": []}
    statement = Statement.objects.get_or_create(account_id=account, trading_day=day, defaults=blank)[0]
    statement.cash = cash
    if is_latest:
        collateral = [line for line in statement.workings if line[0].startswith(COLLATERAL)]
        required = [line for line in now.workings if not line[0].startswith(COLLATERAL)]
        statement.required, statement.workings = now.required, collateral + required
    statement.save()
