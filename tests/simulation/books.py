"""What must hold of clearing's tables once the readers have caught up."""

from collections import Counter

from clearing.models import Balance, DailyPosition, Delivery, Entry, Position, Setback, SettlementPrice, Statement
from exchange.engine import execution, risk, snapshot
from exchange.engine.units import to_decimal
from exchange.engine.vocabulary import Cause
from tests.simulation import model


def standing_faults(states):
    for setback in Setback.objects.all():
        yield "work put off", f"{setback.job} {setback.subject}: {setback.error}"
    for state in states:
        for market in state.markets.values():
            large = market.listed and market.reference is not None and model.large_of(state, market)
            if large and large.reference != market.reference:
                yield "mini's reference differs", f"{market.symbol} has {market.reference}, against {large.reference}"
    yield from _position_faults(states)
    yield from _delivery_margin_faults(states)


def _figures(lots, symbol):
    """Clearing opens rolling spot again at each close, so its cost is not the engine's."""
    return lots.long, lots.short, 0 if symbol in ("GLDD", "DGOLD") else lots.cost


def _position_faults(states):
    booked = {
        (each.account_id, each.contract_id): _figures(each.lots, each.contract_id) for each in Position.objects.all()
    }
    held = {
        (code, symbol): _figures(holding, symbol)
        for state in states
        for code, account in state.accounts.items()
        for symbol, holding in account.holdings.items()
    }
    for key in sorted(booked.keys() | held.keys()):
        if booked.get(key, (0, 0, 0)) != held.get(key, (0, 0, 0)):
            yield "positions differ", f"{key} is {booked.get(key)} in clearing, and {held.get(key)} in the engine"


def _delivery_margin_faults(states):
    due = Counter()
    for delivery in Delivery.objects.exclude(status__in=["settled", "ended"]):
        due[delivery.buyer_id, delivery.contract_id] += delivery.lots
        due[delivery.seller_id, delivery.contract_id] -= delivery.lots
    kept = {
        (code, symbol)
        for state in states
        for code, account in state.accounts.items()
        for symbol in getattr(account, "deliveries", ())
    }
    if differing := kept ^ {key for key, lots in due.items() if lots}:
        yield "delivery margin differs", f"{sorted(differing)}: it is kept for {kept}, and {dict(due)} are due"


def interest_faults():
    longs, shorts = Counter(), Counter()
    for held in DailyPosition.objects.all():
        longs[held.contract_id, held.trading_day] += held.long
        shorts[held.contract_id, held.trading_day] += held.short
    for *key, interest in SettlementPrice.objects.values_list("contract", "trading_day", "open_interest"):
        if not interest == longs[*key] == shorts[*key]:
            yield "open interest differs", f"{key} has {interest}, with {longs[*key]} long and {shorts[*key]} short"


def statement_faults(states, day):
    """A statement knows no orders, so they are cancelled in a copy. Lots that have changed since are left out."""
    required = Counter()
    for state in (snapshot.load(snapshot.dump(state)) for state in states):
        for code, account in state.accounts.items():
            for order in account.open_orders():
                execution.cancel(state, order, Cause.REQUESTED)
            required[code] += to_decimal(risk.standing(state, account).required)
    changed = {each.account_id for each in Position.objects.all() if each.net != each.settled_net}
    for statement in Statement.objects.filter(trading_day=day).exclude(account__in=changed):
        if statement.required != required[statement.account_id]:
            figures = f"{required[statement.account_id]} by the engine, and {statement.required}: {statement.workings}"
            yield "requirement differs from the statement", f"{statement.account_id} needs {figures}"


def delivery_faults():
    for entry in Entry.objects.filter(kind=Entry.Kind.DELIVERY):
        so_far = Entry.objects.filter(pk__lte=entry.pk).values_list("amount", flat=True)
        if (cash := sum(so_far.filter(credit=entry.debit)) - sum(so_far.filter(debit=entry.debit))) < 0:
            yield "delivery paid without funds", f"{entry.debit} is left with {cash}"
    for delivery in Delivery.objects.filter(contract__trade_type="physically_delivered_future"):
        last = SettlementPrice.objects.get(contract=delivery.contract, trading_day=delivery.contract.last_trading_day)
        if delivery.price != last.price:
            yield "delivery price differs", f"{delivery.contract_id} has {delivery.price}, and settled at {last.price}"


def picture(states):
    """All that a trade and its cancellation must leave as it was."""
    seen = {("balance", code): amount for code, amount in Balance.objects.values_list("account", "amount")}
    for each in Position.objects.select_related("contract"):
        for name in ("long", "short", "cost", "realised"):
            seen[f"booked {name}", each.account_id, each.contract_id] = getattr(each, name)
    for state in states:
        for symbol, market in state.markets.items():
            for name in ("open", "high", "low", "last", "volume", "breaker_reference"):
                seen[name, symbol] = getattr(market, name)
            seen["move", symbol] = market.mark - (market.reference or 0)
        for code, account in state.accounts.items():
            for symbol, holding in account.holdings.items():
                for name in ("long", "short", "cost", "flow", "markup"):
                    seen[name, code, symbol] = getattr(holding, name, 0)
    return {key: value for key, value in seen.items() if value}
