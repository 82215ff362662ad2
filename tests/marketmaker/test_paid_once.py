"""A lot is discounted once, a maker is paid once, and a trade that does not stand earns nothing."""

from datetime import date
from importlib import import_module

from django.apps import apps
from django.db.models import Sum

from clearing import moves
from clearing.models import Booking, Entry, FeeRate, PositionMove
from exchange.engine import commands
from exchange.engine.rules import Underlying
from exchange.models import Account, Notice, Trade
from exchange.rulebook.book import Rulebook
from marketmaker import statements
from marketmaker.incentives import next_tier
from marketmaker.models import Allowance, CountedTrade, Designation, Incentive, MeasuredDay, MonthlyStatement
from marketmaker.periods import Month
from tests.marketmaker.test_months import AUGUST, measured
from tests.support.floor import scaled
from tests.support.forms import url_of

UNDERLYINGS = "225,NVI,GLD"


def held_already(house, account, code, **details):
    """Whatever an application would be refused for."""
    if not Account.objects.filter(pk=account).exists():
        capacity = "customer" if account.startswith("K") else "proprietary"
        Account.objects.create(code=account, participant_id="PA", capacity=capacity)
    held = Designation.objects.create(
        account_id=account, programme_id=code, applied=house.now, by=house.user, starts=date(2026, 8, 3), **details
    )
    held.measured.add(account)
    return held


def earned(*designations):
    month = Month(Rulebook.stored(), AUGUST)
    return [sum(line.amount for name, line in month.lines(each) if name == "Weekdays") for each in designations]


def meet_criteria():
    MeasuredDay.objects.update(met_ms="100", due_ms=100)


def cancel(house, trade):
    moves.cancel_trade(house.user, house.now, trade.pk, "In error")
    house.run()


def as_the_first_release_stored():
    for day in MeasuredDay.objects.all():
        day.lots = {"|".join(key.split("|")[:5]): lots for key, lots in day.lots.items()}
        day.save()
    CountedTrade.objects.all().delete()


def test_own_business_that_holds_two_designations_is_paid_once_and_ranked_once(house):
    for designations, expected in [
        ([("A", "RSS3-PMM4", 15, 10), ("A2", "RSS3-PMM4", 55, 20), ("K1", "RSS3-PMM4", 15, 0)], [300, 300_600, 50_000]),
        ([("A", "GLD-PMM1", 10, 25_000), ("A2", "GLD-LP", 0, 35_000)], [0, 210_000]),
        ([("A", "PLT-PMM1", 60, 25_000), ("A2", "PLT-LP", 0, 15_000)], [500_000, 0]),
        (
            [("A", "JBLOP-PMM1", 30, 3), ("A2", "JBLOP-PMM1", 30, 2), ("B", "JBLOP-PMM1", 30, 1)],
            [500_120, 80, 500_040],
        ),
    ]:
        held = [held_already(house, account, code) for account, code, _, _ in designations]
        for each, (_, _, rate, lots) in zip(held, designations, strict=True):
            measured(each, 3, rate, lots)
        assert earned(*held) == expected
    unpaid = Designation.objects.get(programme="PLT-LP")
    assert next_tier(Rulebook.stored(), Month(Rulebook.stored(), AUGUST).weekdays(unpaid)) is None


def test_a_lowered_criterion_reaches_companions_and_bonuses_but_no_threshold_of_their_own(house):
    rates = {"NVI-PMM1": 55, "225M-PMM1": 90, "RSS3-PMM4": 5, "SHRU-PMM2": 40, "225MOP-PMM1": 70, "225MOP-PMM1-WED": 45}
    held = {code: held_already(house, "A", code) for code in rates}
    for code, rate in rates.items():
        key = f"{code.partition('-')[0]}|day|0|all eligible same_weekday|0"
        MeasuredDay.objects.filter(pk=measured(held[code], 3, rate).pk).update(lots={key: 10})
    leaning = held["225M-PMM1"], held["SHRU-PMM2"], held["225MOP-PMM1"]
    assert earned(*leaning) == [0, 101_200, 20]
    for code, criterion in (("NVI-PMM1", 55), ("RSS3-PMM4", 5), ("225MOP-PMM1-WED", 40)):
        Allowance.objects.create(programme_id=code, month=AUGUST, criterion=criterion, why="A volatile month")
    assert earned(*leaning) == [70, 201_200, 20]


def test_a_lot_that_two_programmes_cover_takes_the_larger_discount(house):
    for codes, lots, expected in [
        (("JBLM-PMM1", "JBLOP-PMM1"), {"JBL|day|0|all|0": 25, "JBLOP|day|0|all|0": 10}, [150, 5_000_000 + 400 + 950]),
        (("TPXM-PMM1", "TPXM-PMM1-NIGHT"), {"TPXM|night|0|all|0": 9, "TPXM|day|0|all|0": 150_000}, [0, 100_036]),
    ]:
        held = [held_already(house, "A", code) for code in codes]
        for each in held:
            day = measured(each, 3, 0 if each.programme_id == "TPXM-PMM1" else 90)
            MeasuredDay.objects.filter(pk=day.pk).update(lots=lots)
        assert earned(*held) == expected


def test_a_night_lot_is_discounted_by_the_nights_programme_or_else_by_the_days(house, designate):
    by_day, by_night = designate("A", "NVI-PMM1"), designate("A", "NVI-PMM1-NIGHT")
    house.staff(commands.SetReferences, {"NVI": scaled(25)})
    house.cross("A", "B", 25, 3, symbol="NVI-202609")
    house.at("17:30")
    house.cross("A", "B", 25, 10, symbol="NVI-202609")
    meet_criteria()
    assert earned(by_day, by_night) == [240, 100_800]
    by_night.days.update(met_ms="0")
    assert earned(by_day, by_night) == [1_040, 0]


def test_a_discount_stops_at_the_fee_that_was_charged_whatever_the_fee_is_now(house, designate):
    held = designate("A", "GLD-PMM1")
    FeeRate.objects.update(trading=12)
    house.cross("A", "B", 20000, 10)
    FeeRate.objects.update(trading=60)
    meet_criteria()
    assert earned(held) == [10 * Booking.objects.get(account="A").trading_fee] == [120]
    as_the_first_release_stored()
    assert earned(held) == [120]


def test_the_legs_of_a_spread_earn_and_a_cancelled_spread_does_not(house, designate):
    held = designate("A", "225MC-PMM2")
    house.staff(commands.SetReferences, {"225MC": scaled(20000)})
    house.cross("A", "B", 0, 10, symbol="225MC-202609/202610")
    meet_criteria()
    assert earned(held) == [5]
    cancel(house, Trade.objects.first())
    assert (earned(held), held.days.get().lots) == ([0], {})


def test_a_cancellation_after_a_roll_a_give_up_or_the_statement_takes_back_what_was_earned(house, designate):
    held = designate("A", "225OP-PMM1")
    house.staff(commands.SetUnderlyings, house.now.date(), {"225": Underlying(scaled(20010))})
    house.at("08-13T10:00")
    house.cross("A", "B", 600, 1, symbol="225OP-202609-C20000")
    as_the_first_release_stored()
    for lots in (2, 4, 8):
        house.cross("A", "B", 600, lots, symbol="225OP-202609-C20000")
    one, two, four, eight = Trade.objects.order_by("id")
    booking = Booking.objects.get(trade=two.pk, account="A")
    moves.take_up(
        moves.offer_give_up(house.user, house.now, booking, Account.objects.get(pk="C")), house.user, house.now
    )
    house.at("08-14T10:00")
    meet_criteria()
    statements.draft(Rulebook.stored(), AUGUST)
    statement = MonthlyStatement.objects.get()
    assert statement.total == 15 * 120
    cancel(house, one)
    cancel(house, two)
    assert statement.total == 12 * 120
    statements.approve(statement, house.user)
    house.run()
    for trade, left in ((four, 8), (eight, 0)):
        cancel(house, trade)
        paid, taken_back = (
            Entry.objects.filter(kind="incentive", **{side: "A"}).aggregate(sum=Sum("amount"))["sum"]
            for side in ("credit", "debit")
        )
        assert paid - taken_back == statement.total == left * 120
    assert (earned(held), house.problems()) == ([0], [])


def test_self_trades_earn_nothing_and_staff_see_them(house, designate, admin_client):
    Account.objects.create(code="O", participant_id="PA")
    house.fund("O", 10**9)
    for code in "KL":
        house.customer(code, "PA")
    own, customer = designate("A", "GLD-PMM1"), designate("K", "GLD-PMM1")
    for buyer, seller, lots in (
        ("A", "A", 1),
        ("A", "O", 2),
        ("K", "K", 4),
        ("A", "K", 8),
        ("K", "L", 16),
        ("A", "L", 32),
    ):
        house.cross(buyer, seller, 20000, lots)
    meet_criteria()
    assert earned(own, customer) == [40 * 20, 24 * 20]
    booking = Booking.objects.get(account="L", lots=-32)
    moves.correct_flag(house.user, house.now, booking, Account.objects.get(pk="O"))
    house.run()
    assert PositionMove.objects.get().outbox.refusal == ""
    assert earned(own) == [8 * 20]
    assert Month(Rulebook.stored(), AUGUST).lines(own)[-1][1].working == "36 lots earn nothing"
    overview = admin_client.get(url_of(MeasuredDay, "changelist") + "overview/")
    assert overview.context["tables"][-1][2] == [["A", "GLD-PMM1", 3, "36"], ["K", "GLD-PMM1", 1, "8"]]
    listed = admin_client.get(url_of(CountedTrade, "changelist") + "?with_itself__exact=1")
    assert listed.context["cl"].result_count == 6


def test_a_cancellation_that_changes_ranks_corrects_the_other_makers_statement_too(house, designate):
    first, second = designate("A", "GLD-PMM1"), designate("B", "GLD-PMM1")
    prize = {
        "name": "Prize",
        "pays": "fixed",
        "figure": "1000",
        "ranked_by": "volume",
        "rank_percent": "100 up to 1; 0",
    }
    Incentive.objects.create(programme_id="GLD-PMM1", effective_from=AUGUST, minor=True, **prize)
    house.cross("B", "C", 20000, 1)
    house.cross("A", "C", 20000, 2)
    meet_criteria()
    statements.draft(Rulebook.stored(), AUGUST)
    for statement in MonthlyStatement.objects.all():
        statements.approve(statement, house.user)
    cancel(house, Trade.objects.first())
    assert [each.statements.get().total for each in (first, second)] == [0, 1_020]
    assert Entry.objects.filter(kind="incentive", credit="B").aggregate(sum=Sum("amount"))["sum"] == 1_020
    told = Notice.objects.filter(code="incentives_corrected").values_list("account", "text")
    assert dict(told) == {
        "A": "GLD-PMM1: your incentives for 2026-08 are corrected by JPY -1,040.",
        "B": "GLD-PMM1: your incentives for 2026-08 are corrected by JPY 1,000.",
    }


def test_an_upgrade_fills_the_new_columns_of_lines_that_staff_edited(house):
    edited = Incentive.objects.filter(programme__in=["TOA3M-PMM1", "GLD-LP", "7203OP-PMM1", "225MOP-PMM1"])
    columns = edited.values_list("counts_as", "outright_only", "needs_alone")
    shipped = list(columns)
    for row in edited:
        row.counts_as, row.outright_only, row.needs_alone, row.minor = "", False, False, True
        row.save()
    import_module("marketmaker.migrations.0003_counted_trades").fill_staffs_rows(apps, None)
    assert list(columns.all()) == shipped
