from decimal import Decimal

from clearing import options, proposals
from clearing.models import Delivery, Entry, Expiry, Position, SettlementPrice, Statement, UnderlyingPrice
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar
from tests.clearing.test_expiries import close
from tests.clearing.test_final_prices import HALT, stocks
from tests.support.forms import add, confirm, preview

UNDERLYINGS = "225,JBL,7203"


def paid(account, kind):
    entries = Entry.objects.filter(kind=kind)
    return [
        (f"{each.trading_day:%m-%d}", each.amount if each.credit == account else -each.amount)
        for each in entries
        if account in (each.debit, each.credit)
    ]


def settle(house, symbol):
    calendar = Calendar(Rulebook.stored())
    proposals.confirm(
        calendar, symbol, str(proposals.propose(calendar, Expiry.objects.get(pk=symbol)).price), "staff", house.now
    )
    house.run()


def test_the_premium_is_paid_once_with_fees_in_basis_points_and_the_value_lowers_the_margin(house, admin_client):
    add(admin_client, UnderlyingPrice, underlying="225", date="2026-08-07", price=20010)
    house.run()
    house.cross("A", "B", 550, 2, symbol="225OP-202609-C20000")
    close(house, "08-07", "08-10")
    assert paid("A", "premium") + paid("A", "trading_fee") + paid("A", "clearing_fee") == [
        ("08-07", -1_100_000),
        ("08-07", -550),
        ("08-07", -55),
    ]
    assert "implied volatility 2" in SettlementPrice.objects.filter(contract="225OP-202609-C20000").first().working
    assert (
        Statement.objects.filter(account="A").first().required,
        paid("A", "variation_carried"),
        house.problems(),
    ) == (0, [], [])


def test_exercise_is_postponed_with_the_sq_and_honours_a_no_exercise_notice(house, admin_client):
    confirm(
        admin_client, UnderlyingPrice, preview(admin_client, UnderlyingPrice, "underlying,date,price\n225,2026/8/7,590")
    )
    house.run()
    house.cross("A", "B", 90, 3, symbol="225OP-202609-C500")
    close(house, "09-10", "09-11")
    options.give_notice(house.user, house.now, Position.objects.get(account="A"), False, 1)
    Expiry.objects.get().files.create(name="f", data=stocks(HALT, "14 400").encode())
    house.at("09-14T10:00")
    settle(house, "225OP-202609")
    close(house, "09-14", "09-15")
    assert (paid("A", "exercise"), paid("B", "exercise")) == ([("09-15", 200_000)], [("09-15", -200_000)])
    assert (Position.objects.filter(live=True).count(), house.problems()) == (0, [])


def test_a_jgb_option_in_the_money_becomes_futures_at_its_expiry(house):
    house.cross("A", "B", Decimal("1.35"), 2, symbol="JBLOP-202609-C129")
    close(house, "08-31", "09-01")
    assert (house.position("A", "JBL-202609"), paid("A", "variation_traded"), house.problems()) == (
        2,
        [("09-01", 2_000_000)],
        [],
    )


def test_a_securities_put_in_the_money_obliges_its_writer_to_buy_the_shares(house):
    house.underlying("7203", 2300)
    house.cross("A", "B", 110, 3, symbol="7203OP-202608-P2400")
    house.at("08-13T15:00")
    house.underlying("7203", 2350)
    close(house, "08-13")
    house.at("08-14T10:00")
    settle(house, "7203OP-202608")
    close(house, "08-14")
    delivery = Delivery.objects.get()
    assert (delivery.seller_id, delivery.buyer_id, delivery.payment, str(delivery.first_day)) == (
        "A",
        "B",
        720_000,
        "2026-08-19",
    )
