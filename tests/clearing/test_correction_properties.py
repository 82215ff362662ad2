"""Random trading is run twice: with mistakes that are then corrected, and without them."""

import os
from random import Random
from typing import NamedTuple

import pytest
from django.db import transaction

from clearing import moves
from clearing.models import (
    Balance,
    Booking,
    DailyPosition,
    LossCutContract,
    Position,
    PositionMove,
    SettlementPrice,
    Statement,
)
from exchange.engine import risk
from exchange.models import Account, Participant, SessionStatistics, Trade
from tests.support.house import House

SPREAD, CALL = "GLD-202704/202706", "225OP-202609-C20000"
PRICES = {"GLD-202706": 20000, "GLDM-202706": 20000, "GLD-202610": 20000, "GLDD": 20000, "DGOLD": 20000, CALL: 600}
PARTICIPANTS = {"A": "PA", "B": "PB", "D": "PA", "E": "PB"}
TIMES = ["10:00", "15:35", "16:00", "18:00", "08-10T15:35", "08-10T16:00", "08-12T10:00"]
AFTER_THE_CLOSE = (2, 5)
LAST_CHANCE_TO_MOVE = {0: 2, 1: 2, 3: 5, 4: 5, 6: 6}
DEALS, RACING_FROM = 14, 11
"""At each time. The last few reach the engine after clearing has looked, and before the corrections do."""


class Deal(NamedTuple):
    key: str
    symbol: str
    buyer: str
    seller: str
    price: int
    lots: int
    buying: dict
    selling: dict
    mistake: str
    """Empty, "cancel", or the account that buys in place of `buyer`."""
    corrected: int


def random_deal(random, step, number):
    symbol, (buyer, seller, other) = random.choice(list(PRICES)), random.sample("ABDE", 3)
    price = PRICES[symbol] + 5 * random.randint(-3, 3)
    buying, selling = (random.choice([{}, {"effect": "open"}]) for _ in range(2))
    mistake, corrected = random.choice(["", "", "cancel", "cancel", other]), random.randint(step, len(TIMES) - 1)
    if number >= RACING_FROM:
        mistake = ""
    if mistake == other:
        corrected = min(corrected, LAST_CHANCE_TO_MOVE[step])
    elif mistake and random.random() < 0.15:
        symbol, price, buying, selling = SPREAD, random.randint(-5, 5), {}, {}
    elif symbol == "DGOLD" and buyer == "D":
        buying = {"loss_cut": 19000, "loss_cut_limit": 17000}
    terms = price, random.randint(1, 6), buying, selling
    return Deal(f"{step}.{number}", symbol, buyer, seller, *terms, mistake, corrected)


def make(house, deal, buyer):
    house.sell(f"{deal.seller.lower()}s{deal.key}", deal.price, deal.lots, symbol=deal.symbol, **deal.selling)
    house.buy(f"{buyer.lower()}b{deal.key}", deal.price, deal.lots, symbol=deal.symbol, **deal.buying)


def correct(house, deal):
    trade = Trade.objects.filter(sell_order__client_order_id=f"{deal.seller.lower()}s{deal.key}").earliest("id")
    if deal.mistake == "cancel":
        moves.cancel_trade(house.user, house.now, trade.pk, "In error")
        return
    booking, taker = Booking.objects.get(trade=trade.pk, lots__gt=0), Account.objects.get(pk=deal.buyer)
    if PARTICIPANTS[deal.buyer] == PARTICIPANTS[deal.mistake]:
        moves.correct_flag(house.user, house.now, booking, taker)
    else:
        moves.take_up(moves.offer_give_up(house.user, house.now, booking, taker), house.user, house.now)


def held(rows):
    return sorted(row for row in rows if any(row[-4:]))


def everything(house):
    holdings = [
        (code, symbol, each.markup, each.position, each.hedged, each.cost, each.flow)
        for code, account in house.state.accounts.items()
        for symbol, each in account.holdings.items()
    ]
    daily = "trading_day", "account", "contract", "price", "net", "hedged", "realised", "unrealised"
    sessions = "trading_day", "contract", "session", "open", "high", "low", "close", "volume", "points", "trades"
    cuts = LossCutContract.objects.filter(lots__gt=0).order_by("id")
    return {
        "holdings": held(holdings),
        "margin": {code: risk.standing(house.state, account) for code, account in house.state.accounts.items()},
        "markets": {
            symbol: (
                each.open,
                each.high,
                each.low,
                each.last,
                each.mark,
                each.volume,
                each.breaker_reference,
                each.reference,
                each.lower,
                each.upper,
                len(each.falling),
            )
            for symbol, each in house.state.markets.items()
            if not each.legs
        },
        "positions": held(Position.objects.values_list("account", "contract", "net", "hedged", "cost", "flow")),
        "daily": sorted(DailyPosition.objects.exclude(net=0, hedged=0).values_list(*daily)),
        "prices": sorted(SettlementPrice.objects.values_list("trading_day", "contract", "price", "open_interest")),
        "statistics": sorted(SessionStatistics.objects.values_list(*sessions)),
        "loss-cuts": list(cuts.values_list("lots", "cost", "deposit")),
        "cash": dict(Balance.objects.exclude(amount=0).values_list("account", "amount")),
        "problems": house.problems(),
    }


def trade(deals, with_mistakes):
    house = House()
    Participant(code="PA", name="A broker", loss_cut_account_id="A").save()
    house.customer("D", "PA")
    house.customer("E", "PB")
    house.underlying("225", 20010)
    house.reference(CALL, PRICES[CALL])
    send = house.send
    for step, time in enumerate(TIMES):
        house.at(time)
        house.send = house.journal.append
        for number, deal in enumerate(deals[step]):
            if number == RACING_FROM:
                house.run()
                for each in deals_due(deals, step, number) if with_mistakes else ():
                    correct(house, each)
            if with_mistakes or deal.mistake != "cancel":
                make(house, deal, deal.mistake if with_mistakes and deal.mistake in PARTICIPANTS else deal.buyer)
        for each in deals_due(deals, step, 0) if with_mistakes and not deals[step] else ():
            correct(house, each)
        house.send = send
        house.run()
    during_the_day = everything(house)
    house.at("15:46")
    statements = Statement.objects.filter(trading_day=house.now.date()).values_list("account", "cash", "required")
    return during_the_day, everything(house), sorted(statements)


def deals_due(deals, step, number):
    made = [deal for earlier in deals[:step] for deal in earlier] + deals[step][:number]
    return [deal for deal in made if deal.mistake and deal.corrected == step]


@pytest.mark.parametrize("seed", range(int(os.environ.get("ZARABA_CORRECTION_SEEDS", 1))))
def test_corrected_mistakes_leave_everything_as_if_they_had_not_been_made(db, journal, settings, seed):
    settings.UNDERLYINGS, random = ["GLD", "DGOLD", "225"], Random(seed)
    deals = [
        [random_deal(random, step, number) for number in range(0 if step in AFTER_THE_CLOSE else DEALS)]
        for step in range(len(TIMES))
    ]
    with transaction.atomic():
        expected = trade(deals, with_mistakes=False)
        transaction.set_rollback(True)
    journal.redis.flushall()
    found = trade(deals, with_mistakes=True)
    for ours, theirs in zip(found[:2], expected, strict=False):
        for name in theirs:
            assert ours[name] == theirs[name], name
    assert (found[2], found[1]["problems"]) == (expected[2], [])
    assert not PositionMove.objects.exclude(outbox__refusal="").exists()
    assert Trade.objects.filter(cancelled=True).count() > 10
    assert Booking.objects.filter(kind="give_up").exists()
