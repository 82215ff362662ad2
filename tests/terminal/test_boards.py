"""The topics of option chains and spreads, and what an order would do."""

from types import SimpleNamespace

from terminal.feeds import chain
from terminal.feeds.chain import VALUES, ChainTopic
from tests.support.floor import Floor
from tests.support.venue import receive, send

MONTH = "225OP-202609"
CALL = f"{MONTH}-C65500"


class Watcher:
    """Keeps a board as a client does."""

    def __init__(self, socket, topic, symbol):
        self.socket, self.topic = socket, topic
        send(socket, "subscribe", topic=topic, symbol=symbol)
        self.board = receive(socket, topic)
        self.items = {item["symbol"]: item for item in self.board["items"]}

    def until(self, is_so):
        while not is_so():
            update = receive(self.socket, f"{self.topic}_update")
            assert update["previous"] == self.board["sequence"]
            self.board |= update
            for item in update["items"]:
                self.items[item["symbol"]] |= item


def ask(socket, **fields):
    send(socket, "what_if", **fields)
    return receive(socket, "what_if", "rejected")


def test_a_chain_has_every_series_with_the_apis_values_and_follows_the_market(venue):
    api = venue.api()
    with venue.socket() as socket:
        seen = Watcher(socket, "chain", MONTH)
        assert api.order(CALL, "sell", 1950, 5).is_success
        assert venue.api("trader2").order(CALL, "buy", 1950, 2).is_success
        seen.until(lambda: all(item["delta"] for item in seen.items.values()) and seen.items[CALL]["open_interest"])
        figures = ("bid", "ask", "ask_quantity", "last_price", "volume", "open_interest")
        assert [seen.items[CALL][name] for name in figures] == [None, "1950", 3, "1950", 2, 2]

        def values(items):
            return {item["symbol"]: [item[name] for name in VALUES] for item in items}

        assert values(seen.items.values()) == values(api.get(f"/options/{MONTH}").json()["items"])
        for user, side in (("trader1", "sell"), ("trader2", "buy")):
            assert venue.api(user).order(f"{MONTH}-C66000", side, 3000).is_success
        seen.until(lambda: seen.items[f"{MONTH}-C66000"]["halted"])
        for user in ("trader1", "trader2"):
            venue.api(user).post("/mass-cancel", json={})
        seen.until(lambda: seen.items[CALL]["ask"] is None)

        wrong = [("chain", "225OP-203009"), ("chain", "GLD"), ("spreads", MONTH), ("spreads", "225OP"), ("chain", None)]
        for topic, symbol in wrong:
            send(socket, "subscribe", topic=topic, symbol=symbol)
            assert receive(socket, "rejected")["reason"] == ("unknown_symbol" if symbol else "invalid_request")


def test_only_what_changed_is_valued_again_and_the_money_goes_first(monkeypatch):
    floor, valued, values_out = Floor(symbol=f"{MONTH}-C21000"), [], chain.values_out
    floor.underlying("225", 20010)
    monkeypatch.setattr(chain, "REVALUE_S", 0)
    monkeypatch.setattr(chain, "values_out", lambda state, each: valued.append(each.symbol) or values_out(state, each))
    topic = ChainTopic(SimpleNamespace(gateway_of=lambda key: floor), MONTH)

    def worked():
        valued.clear()
        topic.touched.add(floor.symbol)
        topic.flush()
        assert not valued
        while topic.work():
            pass
        return valued

    assert (len(worked()), valued[:2]) == (142, [f"{MONTH}-C20000", f"{MONTH}-P20000"])
    floor.buy("a1", 200)
    assert worked() == []
    floor.sell("b1", 220)
    assert worked() == [floor.symbol]
    floor.sell("b2", 220)
    assert (worked(), topic.items[floor.symbol]["ask_quantity"]) == ([], 2)
    floor.underlying("225", 20500)
    assert len(worked()) == len(topic.items) > 142
    del floor.state.products["225OP"].chains[MONTH]
    assert (worked(), topic.items, topic.heading["phase"]) == ([], {}, "expired")


def test_a_matrix_has_every_month_and_pair_at_the_contracts_own_references(venue):
    api, spread = venue.api(), "PLTM-202610/202612"
    with venue.socket() as socket:
        for product in ("JBL", "PLTM"):
            seen = Watcher(socket, "spreads", product)
            months = len(seen.board["months"])
            assert len(seen.items) == months * (months + 1) // 2 > 1
            last = seen.board["items"][-1]
            assert last["reference_price"] == api.get(f"/contracts/{last['symbol']}").json()["reference_price"]
        assert api.order(spread, "buy", "-1.5", 4).is_success
        seen.until(lambda: seen.items[spread]["bid_quantity"] == 4)
        assert (seen.items[spread]["bid"], seen.board["buys"]) == ("-1.5", "far")


def test_what_if_values_positions_and_foretells_margin_and_refusals(venue):
    api, put = venue.api("maker"), "TPXOP-202609-P4000"
    future = api.get("/contracts/TPX-202609").json()
    for user, side in (("trader2", "sell"), ("maker", "buy")):
        assert venue.api(user).order(future["symbol"], side, future["reference_price"], 2).is_success
    order = {
        "symbol": put,
        "side": "sell",
        "price": api.get(f"/contracts/{put}").json()["reference_price"],
        "quantity": 3,
    }
    with venue.socket("maker") as socket:
        answer = ask(socket, product="TPXOP", order=order, client_order_id="q1")
        assert [(each["symbol"], each["quantity"], each["delta"]) for each in answer["positions"]] == [
            ("TPX-202609", 2, "1")
        ]
        [fill] = answer["fills"]
        assert (fill["quantity"], fill["delta"]) == (-3, api.get(f"/contracts/{put}").json()["delta"])
        assert (answer["client_order_id"], answer["refusal"], api.get("/orders").json()["items"]) == ("q1", None, [])
        assert answer["margin"]["free"] == api.get("/margin").json()["free"] != answer["margin_after"]["free"]
        assert ask(socket, product="GLD")["positions"] == []

        for wrong in ({"quantity": 9000}, {"quantity": 0}, {"quantity": "1.5"}, {"price": "0.001"}, {"symbol": "X"}):
            refusal = ask(socket, product="TPXOP", order=order | wrong)["refusal"]
            assert refusal == api.post("/orders", json={**order, **wrong, "client_order_id": "no"}).json()
        assert ask(socket, product="TPXOP", order=order | {"quantity": -1})["fills"] == []
        assert ask(socket, product="GLD", order=order)["code"] == "other_underlying"
        assert ask(socket, product="NONE")["reason"] == "unknown_symbol"
        assert ask(socket, product="TPXOP", order=order | {"prise": 1})["code"] == "field_unknown"

        assert api.order(**order).is_success
        assert venue.api("trader2").order(**order | {"side": "buy"}).is_success
        assert ask(socket, product="TPXOP")["margin"] == answer["margin_after"]
