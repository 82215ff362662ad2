from collections import defaultdict
from decimal import Decimal
from random import Random

import pytest

from clearing import moves, options, proposals, statements
from clearing.models import Balance, Booking, Entry, Expiry, Position, SettlementPrice
from exchange.engine import risk
from exchange.engine.guards import known_market
from exchange.engine.units import to_decimal
from exchange.engine.vocabulary import Side
from exchange.models import Participant, Trade
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar

UNDERLYINGS = "GLD,DGOLD,225,JBL"
SYMBOLS = ["GLD-202706", "GLD-202704", "GLDM-202706", "GLDD", "DGOLD", "JBL-202609"]
SYMBOLS += ["GLD-202704/202706", "225-202609", "225OP-202608-C20000", "225OP-202609-P20000", "JBLOP-202609-C130"]


PARTICIPANTS = {"a": "PA", "b": "PB", "c": "PC", "d": "PA", "e": "PB"}


def random_order(random, house, key):
    symbol, side, terms = random.choice(SYMBOLS), random.choice(list(Side)), {}
    market, sign = known_market(house.state, symbol), 1 if side is Side.BUY else -1
    reach = 2000 if symbol == "DGOLD" else 6
    price = Decimal(market.reference + random.randint(-reach, reach) * market.tick) / 10_000
    price = to_decimal(market.nearest(int(price * 10_000)))
    if (roll := random.random()) > 0.9:
        other = random.choice("abc")
        house.order(
            Side.SELL if sign > 0 else Side.BUY,
            f"{other}{key}",
            price,
            2,
            symbol=symbol,
            counterparty=PARTICIPANTS[key[0]],
        )
        house.order(side, key, price, 2, symbol=symbol, counterparty=PARTICIPANTS[other])
        return
    if roll < 0.15:
        terms = {"stop": price}
    elif roll < 0.4:
        terms = {"effect": random.choice(["open", "close"])}
    elif symbol == "DGOLD" and key[0] == "d":
        terms = {"loss_cut": price - sign * 40, "loss_cut_limit": price - sign * 1500}
    house.order(side, key, price, random.randint(1, 6), symbol=symbol, **terms)


@pytest.mark.parametrize("seed", range(2))
def test_days_of_random_trading_balance_to_the_yen(house, seed):
    random, send = Random(seed), house.send
    Participant(code="PA", name="A broker", loss_cut_account_id="A").save()
    house.customer("D", "PA")
    house.customer("E", "PB", 6_000_000)
    house.underlying("225", 20010)
    for step, time in enumerate(
        ["10:00", "15:35", "18:00", "08-10T10:00", "08-11T10:00", "08-12T14:00", "08-13T10:00"]
    ):
        house.at(time)
        house.send = house.journal.append
        for number in range(220):
            random_order(random, house, f"{random.choice('abcdde')}{step}.{number}")
        house.send = send
        house.run()
        moves.cancel_trade(house.user, house.now, Booking.objects.filter(stands=True).first().trade, "At random")
        house.run()
        assert house.problems() == []
        if held := Position.objects.filter(contract="JBLOP-202609-C130", net__gt=0).first():
            options.give_notice(house.user, house.now, held, True, 1)
    house.at("08-14T10:00")
    Expiry.objects.filter(pk="225OP-202608").update(staff_price=20345, why="The SQ")
    proposals.confirm(Calendar(Rulebook.stored()), "225OP-202608", "20345", "staff", house.now)
    house.at("08-14T16:00")
    house.at("08-17T16:00")

    prices = {row.contract_id: row.price for row in SettlementPrice.objects.order_by("trading_day")}
    profit = defaultdict(Decimal)
    prices |= {"225OP-202608-C20000": 345, "225OP-202609-P20000": 0, "JBLOP-202609-C130": 0}
    for account, lots in Booking.objects.filter(kind="exercise", contract="JBL-202609").values_list("account", "lots"):
        profit[account] += lots * (prices["JBL-202609"] - 130) * 10**6
    assert {"jnet", "spread_leg", "exercise"} <= set(Booking.objects.values_list("kind", flat=True))
    for trade in (
        Trade.objects.filter(cancelled=False).exclude(contract__trade_type="calendar_spread").select_related("contract")
    ):
        gain = (prices[trade.contract_id] - trade.price) * trade.quantity * trade.contract.multiplier
        profit[trade.buy_account_id] += gain
        profit[trade.sell_account_id] -= gain
    paid = statements.net_by_account(Entry.objects.filter(kind__in=Entry.VARIATION))
    assert {code: paid[code] for code in "ABCDE"} == profit
    assert sum(balance.amount for balance in Balance.objects.all()) == 0
    positions = list(Position.objects.all())
    assert sum(each.long for each in positions) == sum(each.short for each in positions) > 0
    assert all(house.position(each.account_id, each.contract_id) == each.net for each in positions)
    for code, account in house.state.accounts.items():
        now = risk.standing(house.state, account)
        assert (now.profit, now.required) == (
            0,
            10_000 * statements.Statement.objects.filter(account=code).first().required,
        )
    assert (Trade.objects.count() > 300, house.problems()) == (True, [])
