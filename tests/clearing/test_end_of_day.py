from datetime import date
from decimal import Decimal

import pytest
from django.db import IntegrityError, transaction

from clearing import formulas, margin, statements, variation
from clearing.ledger import Posting, Unbalanced
from clearing.models import (
    Balance,
    DailyPosition,
    Entry,
    LargePosition,
    MarginCall,
    Position,
    PriceOverride,
    SettlementPrice,
    Statement,
    UnderlyingPrice,
)
from exchange.engine.commands import CancelOrder, NewOrder
from exchange.engine.vocabulary import Side
from exchange.models import Outbox, Participant
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar
from tests.support.floor import GOLD, moment_ms, scaled
from tests.support.forms import add, confirm, preview
from tests.support.house import FUNDS

UNDERLYINGS = "GLD,DGOLD,225,SILV"
FRIDAY, MONDAY = date(2026, 8, 7), date(2026, 8, 10)


def lines(account, day):
    entries = statements.entries_of(account, day).exclude(kind="deposit")
    return [(entry.kind, entry.amount if entry.credit == account else -entry.amount) for entry in entries]


def settled(symbol):
    return SettlementPrice.objects.filter(contract=symbol).first().price


def test_a_days_trades_become_variation_fees_a_statement_and_the_next_reference(house):
    house.cross("A", "B", 20000, 3)
    house.cross("C", "A", 20010, 1)
    house.cross("C", "B", 20020, 1)
    house.at("15:45")
    assert lines("A", FRIDAY) == [("variation_traded", 50_000), ("trading_fee", -240), ("clearing_fee", -80)]
    assert Entry.objects.get(kind="variation_traded", credit="A").working == (
        "Bought 3 for 60,000 and sold 1 for 20,010: (+2 × 20,020 − 60,000 + 20,010) × 1,000"
    )
    statement, held = Statement.objects.get(account="A"), DailyPosition.objects.get(account="A")
    assert (statement.cash, statement.required, held.realised, held.unrealised) == (
        FUNDS + 49_680,
        2_200_000,
        10_000,
        40_000,
    )
    assert SettlementPrice.objects.get(contract=GOLD).open_interest == 4
    assert (house.limits(), house.state.accounts["A"].cash) == ("19019 21021", scaled(FUNDS + 49_680))
    house.at("08-10T10:00")
    house.cross("C", "B", 19990)
    house.at("15:45")
    assert lines("A", MONDAY) == [("variation_carried", -60_000)]
    assert house.problems() == []


def test_fees_are_exact_below_the_yen(house):
    house.reference("225MC", 20000)
    house.cross("A", "B", 20000, 3, symbol="225MC-202609")
    house.at("15:45")
    assert Balance.objects.get(account="@fees").amount == Decimal("7.8")


def test_minis_follow_their_large_contract_and_rolling_spot_is_theoretical_and_rolls_over(house):
    house.cross("A", "B", 20030)
    house.cross("A", "B", 19990, symbol="GLDM-202706")
    house.cross("A", "B", 20010, symbol="GLDD")
    house.at("15:45")
    assert [settled(symbol) for symbol in ("GLDM-202706", "GLD-202704", "GLDD")] == [20030, 20000, 19990]
    rolling = Position.objects.get(account="A", contract="GLDD")
    assert (rolling.realised, rolling.cost) == (-2000, 19990)


def test_the_last_trading_day_settles_at_the_day_sessions_average(house):
    house.symbol = "GLD-202608"
    house.at("08-25T18:00")
    house.cross("A", "B", 19970, 9)
    house.at("08-26T10:00")
    house.cross("A", "B", 20000, 1)
    house.cross("A", "B", 20010, 3)
    house.at("08-27T09:00")
    assert settled("GLD-202608") == 20008
    assert house.state.markets["GLD-202708"].reference == scaled(20000)


def test_an_index_settles_at_its_last_trade_from_half_past_three_else_in_theory(house):
    UnderlyingPrice.objects.create(underlying="225", date=FRIDAY, price=20000, interest_percent=5, dividend_percent=1)
    house.cross("A", "B", 20000, symbol="225-202612")
    house.at("15:30")
    house.cross("A", "B", 20020, symbol="225-202609")
    house.at("15:45")
    assert [settled(symbol) for symbol in ("225-202609", "225-202612", "225M-202612", "225M-202608")] == [
        20020,
        20280,
        20280,
        20015,
    ]


def test_days_that_end_before_the_engine_hears_of_the_first_keep_its_price(house):
    house.cross("A", "B", 20020)
    house.at("08-13T10:00")
    assert list(SettlementPrice.objects.filter(contract=GOLD).values_list("price", flat=True)) == [20020] * 3
    assert house.problems() == []


def test_an_override_counts_at_the_close_and_a_later_one_posts_corrections(house, admin_client):
    house.cross("A", "B", 20000, 2)
    override = {"contract": GOLD, "trading_day": "2026-08-07", "why": "A stale trade"}
    assert "tick" in add(admin_client, PriceOverride, price="20050.5", **override)["price"]
    add(admin_client, PriceOverride, price="20,050", **override)
    house.at("16:00")
    assert lines("A", FRIDAY)[0] == ("variation_traded", 100_000)
    add(admin_client, PriceOverride, price=20040, **override)
    house.run()
    assert (lines("A", MONDAY), settled("GLDM-202706")) == ([("variation_corrected", -20_000)], 20040)
    assert (house.market.reference, house.problems()) == (scaled(20040), [])
    house.at("08-10T16:00")
    assert "latest settlement" in add(admin_client, PriceOverride, price=20000, **override)["trading_day"]


JPX = "＊ A note,,\nIssue Name,Contract Month,Settlement Price\n"
JPX += "FUT_GLD_270625,202706,20100\nFUT_GAS_260825,202609,5\nFUT_GLDD,-,{}\n"


def test_jpxs_file_sets_prices_and_a_bad_one_changes_nothing(house, admin_client):
    bad = preview(admin_client, PriceOverride, JPX.format("n/a").encode("cp932"), "rb20260807.csv")
    assert "line 5: settlement_price 'n/a' is not a number" in bad.context["problems"][0]
    assert "has no date" in preview(admin_client, PriceOverride, JPX.format(1)).context["problems"][0]
    assert not PriceOverride.objects.exists()
    confirm(
        admin_client,
        PriceOverride,
        preview(admin_client, PriceOverride, JPX.format(20007).encode("cp932"), "rb20260807.csv"),
    )
    house.at("15:45")
    assert (settled(GOLD), settled("GLDD")) == (20100, 20007)


def test_a_shortfall_is_called_with_a_deadline_and_a_deposit_meets_it(house):
    house.customer("D", "PA", 2_200_000)
    house.cross("D", "B", 20000, 2)
    house.cross("C", "B", 19970)
    house.at("17:00")
    call = MarginCall.objects.get()
    assert (call.amount, call.deadline.isoformat()) == (60_160, "2026-08-10T02:00:00+00:00")
    house.fund("D", 60_000)
    assert house.buy("d1", 19900) == ["rejected margin_call"]
    house.fund("D", 1_100_160)
    assert MarginCall.objects.get().met is not None
    assert house.buy("d2", 19900) == ["accepted d2"]


def test_the_daily_margin_is_the_engines_and_reports_large_positions(house):
    house.customer("D", "PA")
    house.cross("D", "B", 20000, 500)
    house.cross("B", "D", 20000, 100, symbol="GLD-202704")
    house.cross("B", "D", 20000, 10, symbol="GLDM-202706")
    house.fund("D", 10, "SHARES")
    house.at("15:45")
    statement = Statement.objects.get(account="D")
    assert (statement.required, statement.collateral) == (399 * 1_100_000 + 22_000_000, 7000)
    assert list(LargePosition.objects.values_list("account", "long", "short", "limit")) == [("D", 500, 100, 5000)]


def test_the_broker_bears_a_loss_beyond_the_deposit(house):
    Participant(code="PA", name="A broker", loss_cut_account_id="A").save()
    house.customer("D", "PA", 13_880)
    house.symbol = "DGOLD"
    house.cross("D", "B", 20000, loss_cut=19800, loss_cut_limit=18612)
    house.at("17:00")
    assert "of which 11,880 is exchange margin" in Statement.objects.get(account="D").workings[0][1]
    house.cross("C", "B", 18100)
    house.at("08-10T15:45")
    assert lines("D", MONDAY)[:2] == [("loss_cut_excess", 5120), ("variation_carried", -19_000)]
    assert (house.position("A"), house.problems()) == (1, [])


def test_a_cancel_between_a_match_and_its_booking_leaves_book_and_ledger_agreed(house):
    house.sell("b1", 20000, 5)
    house.journal.append(NewOrder("A", "a1", GOLD, Side.BUY, scaled(20000), 2))
    house.worker.step(0)
    assert house.send(CancelOrder("B", "b1"))[-1] == "cancelled b1 3 requested"
    assert (Position.objects.get(account="B").net, house.problems()) == (-2, [])


def test_the_database_refuses_to_change_the_ledger(house):
    for change in (lambda: Entry.objects.update(amount=1), Entry.objects.all().delete):
        with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
            change()


def test_variation_that_does_not_balance_is_never_posted(house):
    posting = Posting(0)
    posting.pay(FRIDAY, Entry.Kind.TRADED, "@clearing", "A", Decimal(1), "")
    with pytest.raises(Unbalanced):
        posting.post()


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda: Balance.objects.filter(account="A").update(amount=5), "Balance of A"),
        (lambda: Position.objects.filter(account="A").update(net=9), "Position of A"),
        (lambda: Position.objects.filter(account="A").update(settled_price=1), "Variation of A"),
    ],
)
def test_the_audit_finds_wrong_books(house, damage, words):
    house.cross("A", "B", 20000)
    house.at("15:45")
    damage()
    assert house.problems()[0].startswith(words)


def test_a_run_killed_at_any_step_and_run_again_gives_the_same_ledger(house, monkeypatch):
    house.cross("A", "B", 20000, 3)
    house.cross("C", "B", 20010, 1, symbol="GLDD")
    recorder, clearing = house.readers
    house.readers = [recorder]
    house.at("15:45")

    def outcome():
        entries = Entry.objects.values_list("kind", "debit", "credit", "amount", "working")
        return list(entries), list(Statement.objects.values_list("account", "cash")), Outbox.objects.count()

    before = outcome()
    with transaction.atomic():
        type(clearing)(house.journal).step()
        undisturbed = outcome()
        transaction.set_rollback(True)
    steps = [(variation, "_pay_variation"), (variation, "_mark"), (variation, "_charge_fees"), (Posting, "post")]
    for owner, name in [*steps, (margin, "update_calls"), (statements, "_report_large_positions")]:
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
            original = getattr(owner, name)
            patch.setattr(owner, name, lambda *args, do=original: (do(*args), (_ for _ in ()).throw(KeyboardInterrupt)))
            clearing.step()
        assert outcome() == before
    clearing.step()
    assert outcome() == undisturbed != before
    again, calendar = Posting(moment_ms("16:00")), Calendar(Rulebook.stored())
    variation.settle_product(calendar, again, "GLD", FRIDAY, {GOLD: scaled(20000)})
    statements.close_day(calendar, again, FRIDAY, MONDAY)
    again.post()
    assert outcome() == undisturbed


def test_the_theoretical_future_rounds_to_the_nearest_tick():
    assert (
        formulas.theoretical_future(Decimal("37470.67"), Decimal("0.4918"), Decimal(0), 11, Decimal(5)).price == 37475
    )
