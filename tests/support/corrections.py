"""Corrections on a `House`, in the words of their tests."""

from clearing import moves
from clearing.models import Balance, Booking, Position
from exchange.models import Account
from tests.support.house import FUNDS


def last_trade():
    return Booking.objects.exclude(trade=None).latest("trade").trade


def cancel(house, trade, *, run=True):
    move = moves.cancel_trade(house.user, house.now, trade, "In error")
    if run:
        house.run()
    return move


def side_of(account, trade):
    return Booking.objects.get(account=account, trade=trade, stands=True)


def give_up(house, booking, taker):
    offer = moves.offer_give_up(house.user, house.now, booking, Account.objects.get(pk=taker))
    moves.take_up(offer, house.user, house.now)
    house.run()


def correct_flag(house, booking, taker):
    moves.correct_flag(house.user, house.now, booking, Account.objects.get(pk=taker))
    house.run()


def gross(house, account, symbol=None):
    """Long and short, on which clearing and the engine must agree."""
    symbol = symbol or house.symbol
    position = Position.objects.filter(account=account, contract=symbol).first() or Position()
    holding = house.state.accounts[account].holding(house.state.markets[symbol])
    assert (holding.long, holding.short) == (position.long, position.short)
    return position.long, position.short


def gained(account):
    return Balance.objects.get(account=account).amount - FUNDS
