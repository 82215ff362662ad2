"""A product's end of day: settlement prices, variation margin, fees and the next day's references."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from itertools import groupby
from operator import itemgetter

from django.db.models import Q, Sum

from clearing import bounds, options
from clearing.corrections import history
from clearing.endings import carried
from clearing.formulas import figure
from clearing.ledger import Posting, rule_of
from clearing.models import Booking, DailyPosition, Entry, Expiry, FeeRate, Position, SettlementPrice
from clearing.models.ledger import CLEARING_HOUSE, FEES
from clearing.prices import Pricer, latest_prices
from clearing.spots import Spots
from clearing.volatility import market
from exchange.engine.sentences import counted
from exchange.engine.units import to_decimal, to_scaled
from exchange.models import Contract, OptionRule, Product
from exchange.models.fields import stored_total
from exchange.recording.reader import execute_many, insert_rows
from exchange.rulebook.days import Calendar

DAILY = ("trading_day", "account_id", "contract_id", "net", "hedged", "price", "realised", "unrealised")


def settle_product(
    calendar: Calendar,
    posting: Posting,
    product: str,
    day: date,
    references: dict[str, int | None],
    as_left: list[Position] | None = None,
) -> None:
    """`references` are the contracts listed that day. An expired one is carried for as long as it has positions.

    Once later days have traded, `as_left` gives the positions as that day left them.
    """
    if not any(references.values()) and not Position.objects.filter(live=True, contract__product=product).exists():
        return
    previous = latest_prices(product)
    if any(row.trading_day >= day for row in previous.values()):
        return
    _follow_market(calendar, product, day)
    pricer, positions = Pricer(calendar, product, day), defaultdict(list)
    for position in Position.objects.filter(live=True, contract__product=product) if as_left is None else as_left:
        positions[position.contract_id].append(position)
    prices = []
    for contract in Contract.objects.filter(symbol__in={*references, *positions}):
        scaled, held = references.get(contract.symbol), positions[contract.symbol]
        reference = None if scaled is None else to_decimal(scaled)
        before = previous.get(contract.symbol) or (
            SettlementPrice.objects.filter(contract=contract).first() if held else None
        )
        if priced := pricer.price(contract, _standing_price(before, reference)):
            interest = sum(position.long for position in held)
            prices.append(
                SettlementPrice(
                    contract=contract, trading_day=day, reference=reference, open_interest=interest, **priced._asdict()
                )
            )
            posting.references[contract.symbol] = to_scaled(priced.price)
            if held and contract.series:
                options.pay_premiums(posting, contract, day)
                _mark(contract, day, priced.price, held)
            elif held:
                final = contract.symbol in pricer.closing
                if not final:
                    lots = sum(max(position.net, position.settled_net, 0) for position in held)
                    bounds.check_rise(contract, priced.price, before.price if before else reference, lots)
                rule = (
                    carried(calendar.rulebook, contract.pk, contract.last_trading_day).final if final else pricer.rule
                )
                _pay_variation(posting, contract, day, priced.price, held, rule_of(rule), final)
                _mark(contract, day, priced.price, held)
    SettlementPrice.objects.bulk_create(prices)
    if symbols := sorted(symbol for symbol, held in positions.items() if held):
        for symbol in symbols:
            _charge_fees(posting, symbol, day, rule_of(calendar.rulebook.on(day, FeeRate, product)))
        Booking.objects.filter(trading_day=day, contract__in=symbols).update(settled=True)


def _follow_market(calendar: Calendar, product: str, day: date) -> None:
    if calendar.rulebook.versions(OptionRule, product):
        market.follow(Spots(calendar.rulebook, day), product)


def _pay_variation(
    posting: Posting, contract: Contract, day: date, price: Decimal, held: list[Position], rule: str, final: bool
) -> None:
    size, rolls = figure(contract.multiplier), contract.trade_type == Product.TradeType.ROLLING

    def pay(account: str, kind: Entry.Kind, points: Decimal, working: str) -> None:
        posting.pay(day, kind, CLEARING_HOUSE, account, points * contract.multiplier, working, contract.symbol, rule)

    for position in held:
        lots, before = position.settled_net, position.settled_price
        carry = "Rolled over" if rolls else "Held"
        working = f"{carry} {counted(lots, signed=True)} × ({figure(price)} − {figure(before)}) × {size}"
        pay(position.account_id, Entry.Kind.FINAL if final else Entry.Kind.CARRIED, lots * (price - before), working)
    booked = Booking.objects.filter(trading_day=day, contract=contract).order_by("account")
    sides = [Sum("lots", filter=only, default=0) for only in (Q(lots__gt=0), Q(lots__lt=0))]
    at_prices = booked.values_list("account", "price").annotate(bought=sides[0], sold=sides[1])
    for account, own in groupby(at_prices, key=itemgetter(0)):
        bought, sold, paid, received = 0, 0, Decimal(0), Decimal(0)
        for _, at, buys, sales in own:
            bought, paid = bought + buys, paid + buys * at
            sold, received = sold + sales, received + sales * at
        working = (
            f"Bought {bought:,} for {figure(paid)} and sold {-sold:,} for {figure(-received)}: "
            f"({bought + sold:+,} × {figure(price)} − {figure(paid)} + {figure(-received)}) × {size}"
        )
        pay(account, Entry.Kind.TRADED, (bought + sold) * price - paid - received, working)


def _mark(contract: Contract, day: date, price: Decimal, held: list[Position]) -> None:
    """Rolling spot is closed at the day's price and opened again there, which realises its profit."""
    daily, updates, scaled = [], [], to_scaled(price)
    for position in held:
        position.contract = contract
        if contract.trade_type == Product.TradeType.ROLLING:
            position.cost = abs(position.net) * price
        profits = [stored_total(to_scaled(profit)) for profit in (position.realised, position.unrealised(price))]
        daily.append((day, position.account_id, contract.symbol, position.net, position.hedged, scaled, *profits))
        cost = stored_total(to_scaled(position.cost))
        updates.append((position.net, scaled, cost, bool(position.net or position.hedged), position.pk))
    insert_rows(DailyPosition, DAILY, daily)
    table = Position._meta.db_table
    execute_many(
        f"UPDATE {table} SET settled_net = %s, settled_price = %s, cost = %s, live = %s WHERE id = %s", updates
    )


def _charge_fees(posting: Posting, symbol: str, day: date, rule: str) -> None:
    booked = Booking.objects.filter(trading_day=day, contract=symbol)
    groups = booked.values_list("account", "trading_fee", "clearing_fee").order_by("account")
    sums = [Sum("fee_lots", filter=only, default=0) for only in (Q(fee_lots__gt=0), Q(fee_lots__lt=0))]
    for account, trading, clearing, charged, returned in groups.annotate(charged=sums[0], returned=sums[1]):
        for lots, words in ((charged, ""), (returned, "Given back: ")):
            for kind, rate in ((Entry.Kind.TRADING_FEE, trading), (Entry.Kind.CLEARING_FEE, clearing)) if lots else ():
                working = f"{words}{counted(abs(lots))} × {figure(rate)}"
                posting.pay(day, kind, account, FEES, lots * rate, working, symbol, rule)


def reprice(calendar: Calendar, posting: Posting, product: str, today: date) -> None:
    """Work out the product's latest prices again, and post what differs as corrections dated `today`."""
    correct_prices(calendar, posting, latest_prices(product).values(), today)


def correct_prices(calendar: Calendar, posting: Posting, prices: Iterable[SettlementPrice], today: date) -> bool:
    """Some of one product's prices of one day. Returns whether any has changed.

    Only a contract's latest price moves money, since the day after an earlier one has taken back what that paid.
    """
    if not (rows := list(prices)):
        return False
    day, product = rows[0].trading_day, rows[0].contract.product
    _follow_market(calendar, product, day)
    pricer, changed = Pricer(calendar, product, day), False
    earlier = SettlementPrice.objects.filter(contract__product=product, trading_day__lt=day)
    day_before = earlier.filter(trading_day__in=list(earlier.values_list("trading_day", flat=True)[:1]))
    previous = {row.contract_id: row for row in day_before}
    for row in rows:
        priced = pricer.price(row.contract, _standing_price(previous.get(row.contract_id), row.reference))
        if (
            priced is None
            or priced.price == row.price
            or Expiry.objects.filter(contract=row.contract_id, sent=True).exists()
        ):
            continue
        old, changed = row.price, True
        row.price, row.working = priced.price, f"{priced.working} (corrected from {figure(old)})"
        row.save()
        _mark_again(row)
        if following := SettlementPrice.objects.filter(contract=row.contract_id, trading_day__gt=day).last():
            SettlementPrice.objects.filter(pk=following.pk, reference=old).update(reference=row.price)
        else:
            _pay_correction(posting, row, old, today)
    return changed


def _standing_price(before: SettlementPrice | None, reference: Decimal | None) -> Decimal | None:
    """A reference that is still yesterday's means that the engine had yet to hear of yesterday's price."""
    return before.price if before and reference in (None, before.reference) else reference


def _pay_correction(posting: Posting, row: SettlementPrice, old: Decimal, today: date) -> None:
    size = row.contract.multiplier
    posting.references[row.contract_id] = to_scaled(row.price)
    held = Position.objects.filter(contract=row.contract_id).exclude(settled_net=0)
    marked = [] if row.contract.series else list(held.values_list("account", "settled_net"))
    bounds.check_rise(row.contract, row.price, old, sum(max(lots, 0) for _, lots in marked))
    for account, lots in marked:
        move = f"{figure(row.price)} − {figure(old)}"
        working = f"For {row.trading_day}: {counted(lots, signed=True)} × ({move}) × {figure(size)}"
        amount = lots * (row.price - old) * size
        posting.pay(today, Entry.Kind.REPRICED, CLEARING_HOUSE, account, amount, working, row.contract_id)
    held.update(settled_price=row.price)
    for position in held if history.rolls(row.contract) else ():
        position.cost = to_decimal(history.replay(position.account_id, row.contract, row.trading_day).now.cost)
        position.save(update_fields=["cost"])


def _mark_again(row: SettlementPrice) -> None:
    daily = list(DailyPosition.objects.filter(contract=row.contract_id, trading_day=row.trading_day))
    for each in daily:
        gain, each.price = each.net * (row.price - each.price) * row.contract.multiplier, row.price
        if history.rolls(row.contract):
            each.realised += gain
        else:
            each.unrealised += gain
        each.save(update_fields=["price", "realised", "unrealised"])
