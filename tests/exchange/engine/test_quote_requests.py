from exchange.engine import commands, snapshot
from terminal.wire.inbox import starting_quote
from tests.support.floor import GOLD, scaled


def test_a_request_stands_five_minutes_and_only_a_whole_two_sided_quote_answers_it(floor):
    def quote(account, bid, ask):
        sides = commands.Quote(GOLD, scaled(bid), 1, scaled(ask), 1)
        floor.send(commands.MassQuote(account, f"{bid}-{ask}", (sides,), ""))

    def standing():
        requests = snapshot.load(snapshot.dump(floor.state)).quote_requests
        return {symbol: [(each.quantity, each.answered_by) for each in own] for symbol, own in requests.items()}

    for lots in (5, 10):
        floor.send(commands.RequestQuote("A", "", GOLD, lots))
    quote("B", 19990, None)
    quote("C", 19990, 30000)
    quote("D", 19990, 20010)
    assert standing() == {GOLD: [(5, ("D",)), (10, ("D",))]}
    floor.send(commands.RequestQuote("A", "", GOLD, 5))
    assert standing() == {GOLD: [(10, ("D",)), (5, ())]}
    floor.at("09:05")
    floor.send(commands.RequestQuote("A", "", "GLDD", 1))
    assert standing() == {"GLDD": [(1, ())]}


def test_the_quote_to_start_from_joins_the_book_and_crosses_nothing(floor):
    assert starting_quote(floor.state, floor.market) == (scaled(19999), scaled(20001))
    floor.sell("a1", 19980)
    assert starting_quote(floor.state, floor.market) == (scaled(19979), scaled(19980))
    floor.cancel("a1")
    floor.buy("a2", 20020)
    assert starting_quote(floor.state, floor.market) == (scaled(20020), scaled(20021))
