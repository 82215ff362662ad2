from collections import defaultdict
from decimal import Decimal
from random import Random

import pytest

from clearing import moves, statements
from clearing.models import Balance, Booking, Entry, Position, SettlementPrice
from exchange.engine import risk
from exchange.engine.vocabulary import Side
from exchange.models import Participant, Trade

SYMBOLS = {
    "GLD-202706": 20000,
    "GLD-202704": 20000,
    "GLDM-202706": 20000,
    "GLDD": 20000,
    "DGOLD": 20000,
    "JBL-202609": 130,
}


def random_order(random, house, key):
    symbol, side, terms = random.choice(list(SYMBOLS)), random.choice(list(Side)), {}
    market, sign = house.state.markets[symbol], 1 if side is Side.BUY else -1
    reach = 2000 if symbol == "DGOLD" else 6
    price = Decimal(market.reference + random.randint(-reach, reach) * market.tick) / 10_000
    if (roll := random.random()) < 0.15:
        terms = {"stop": price}
    elif roll < 0.4:
        terms = {"effect": random.choice(["open", "close"])}
    elif symbol == "DGOLD" and key[0] == "d":
        terms = {"loss_cut": price - sign * 40, "loss_cut_limit": price - sign * 1500}
    house.order(side, key, price, random.randint(1, 6), symbol=symbol, **terms)


@pytest.mark.parametrize("seed", range(3))
def test_days_of_random_trading_balance_to_the_yen(house, seed):
    random, send = Random(seed), house.send
    Participant(code="PA", name="A broker", loss_cut_account_id="A").save()
    house.customer("D", "PA")
    house.customer("E", "PB", 6_000_000)
    for step, time in enumerate(
        ["10:00", "15:35", "18:00", "08-10T10:00", "08-11T10:00", "08-12T14:00", "08-13T10:00"]
    ):
        house.at(time)
        house.send = house.journal.append
        for number in range(150):
            random_order(random, house, f"{random.choice('abcdde')}{step}.{number}")
        house.send = send
        house.run()
        moves.cancel_trade(house.user, house.now, Booking.objects.filter(stands=True).first().trade, "At random")
        house.run()
        assert house.problems() == []
    house.at("08-13T16:00")

    prices = {row.contract_id: row.price for row in SettlementPrice.objects.order_by("trading_day")}
    profit = defaultdict(Decimal)
    for trade in Trade.objects.filter(cancelled=False).select_related("contract"):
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
