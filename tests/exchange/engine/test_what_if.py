import random

from exchange.engine import guards, snapshot, what_if
from exchange.engine.commands import NewOrder
from exchange.engine.events import Rejected
from exchange.engine.risk import standing
from exchange.engine.vocabulary import Side
from tests.support.floor import Floor, scaled

SYMBOLS = ["225OP-202609-C20000", "225OP-202609-P19500", "225-202609", "225-202612", "225-202609/202612"]


def test_a_trial_gives_the_gates_verdict_and_leaves_no_trace():
    floor, dice, verdicts = Floor(), random.Random(1), set()
    floor.underlying("225", 20010)
    for code, cash in (("A", 6_000_000), ("B", 20_000_000), ("C", 10**12)):
        floor.account(code, cash)
    state = floor.state
    for number in range(120):
        market, account = guards.listed_market(state, dice.choice(SYMBOLS)), state.accounts[dice.choice("ABC")]
        price = market.nearest(market.reference + dice.randint(-2, 2) * scaled(10))
        terms = dice.choice(list(Side)), price, dice.randint(1, 4)
        request = NewOrder(account.terms.code, f"o{number}", market.symbol, *terms)
        before = snapshot.dump(state) if number % 10 == 0 else None, standing(state, account), list(account.holdings)
        refusal = what_if.refusal_of(state, account, request)
        what_if.standing_after(state, account, what_if.fills_of(market, *terms))
        assert before == (before[0] and snapshot.dump(state), standing(state, account), list(account.holdings))
        assert not any(each.account is account for each in market.watchers)
        floor.send(request)
        real = floor.events[-1].refusal if isinstance(floor.events[-1], Rejected) else None
        assert (refusal and refusal.message) == (real and real.message)
        verdicts.add(refusal and refusal.reason)
    assert verdicts >= {None, "insufficient_margin"}


def test_margin_after_a_spread_is_what_its_fill_gives(floor):
    floor.account("A", 10**8)
    floor.symbol, account = "GLD-202704/202706", floor.state.accounts["A"]
    foretold = what_if.standing_after(floor.state, account, what_if.fills_of(floor.market, Side.SELL, scaled(-5), 3))
    floor.sell("a1", -5, 3)
    floor.buy("b1", -5, 3)
    assert foretold == standing(floor.state, account)
    assert foretold.required > 0 > foretold.profit
