import json
import re

from tests.clearing.test_final_prices import HALT, SPOT, half_hours, stocks
from tests.support.venue import zaraba

UNDERLYINGS = "GLD,RSS3,EEBW,225"


def test_a_running_venue_delivers_settles_postpones_and_trues_up(new_venue):
    venue = new_venue("--no-bots", "--paused", at="2026-08-07T10:00")
    staff, buyer, seller = (venue.signed_in(user) for user in ("staff", "trader1", "trader2"))

    def cross(symbol, price, lots=1, users=("trader2", "trader1")):
        venue.api(users[0]).order(symbol, "sell", price, lots)
        assert venue.api(users[1]).order(symbol, "buy", price, lots).json()["status"] == "filled"

    def close(*days):
        for day in days:
            venue.move_to(f"{day}T15:45")

    def upload_and_confirm(symbol, text):
        url, token = f"/admin/clearing/expiry/{symbol}/change/", {"csrfmiddlewaretoken": staff.cookies["csrftoken"]}
        page = staff.post(url, data=token, files={"upload": ("prices.csv", text.encode())}).text
        assert "is confirmed" in staff.submit(url, _confirm=re.search(r'name="_confirm" value="([^"]+)"', page)[1]).text
        venue.quiet()

    def statement(day):
        [(number,)] = venue.query(
            f"SELECT id FROM clearing_statement WHERE account_id = 'ALPHA-1' AND trading_day = '2026-{day}'"
        )
        return buyer.get(f"/account/statements/{number}/", params={"format": "csv"}).text

    for symbol, price, lots in [("GLD-202608", 21795, 2), ("GLDM-202608", 21795, 3), ("RSS3-202608", "438.4", 1)]:
        cross(symbol, price, lots)
    cross("EEBW-20260814", "20.11")
    cross("225M-202609", 65615)
    close("08-07", "08-14")

    venue.move_to("08-17T10:00")
    upload_and_confirm("EEBW-20260814", SPOT)
    close("08-17", "08-18")
    assert 'Final settlement,EEBW-20260814,"Held +1 lot × (16.86 − 20.11) × 16,800",-54600' in statement("08-18")
    upload_and_confirm("EEBW-20260814", half_hours("imbalance_tokyo", "2026-08-14", "2026-08-14", lambda day, code: 87))
    close("08-19", "08-25")
    assert '(27 − 16.86) × 16,800",170352' in statement("08-19")

    venue.move_to("08-26T09:00")
    cross("GLD-202608", 21810, users=("trader2", "maker"))
    close("08-26", "08-27")
    assert 'Final settlement,GLDM-202608,"Held +3 lots × (21,810 − 21,795) × 100",4500' in statement("08-27")
    venue.quiet()
    numbers = dict(venue.query("SELECT contract_id, id FROM clearing_delivery WHERE buyer_id = 'ALPHA-1'"))
    gold, rubber = (f"/account/deliveries/{numbers[symbol]}/" for symbol in ("GLD-202608", "RSS3-202608"))
    assert venue.signed_in("maker").get(gold).status_code == 404
    assert "Name a business day from 2026-08-31" in seller.submit(gold, day="2026-08-28", point="Tokyo").text
    seller.submit(gold, day="2026-08-31", point="Tokyo")
    [(grade,)] = venue.query("SELECT id FROM clearing_deliverygrade WHERE product_id = 'RSS3'")
    seller.submit(rubber, day="2026-08-31", point="Chiba", grade=grade)
    for page in (gold, rubber):
        buyer.submit(page)
    close("08-28", "08-31")
    assert all(
        amount in statement("08-31")
        for amount in ('21,810 × 1,000 × 2 lots",-43620000', '(438.4 -3) × 5,000 × 1 lot",-2177000')
    )
    assert seller.get("/account/deliveries/").text.count("Settled") == 2

    close("09-10", "09-11")
    venue.move_to("09-14T10:00")
    upload_and_confirm("225M-202609", stocks(HALT, "14 260800"))
    assert "postponed from 2026-09-11 to 2026-09-14" in buyer.get("/account/").text
    close("09-14", "09-15")
    assert "Final settlement" not in statement("09-14")
    assert '(65,700 − 65,660) × 100",4000' in statement("09-15")
    assert venue.api("trader1").get("/positions").json()["items"] == []
    assert "65,700" in buyer.get("/markets/final/").text
    assert venue.verify().returncode == 0


def test_final_price_prints_the_price_and_its_working(tmp_path):
    (tmp_path / "spot.csv").write_text(SPOT)
    lines = zaraba("final-price", "EEBW-20260814", tmp_path / "spot.csv").stdout.splitlines()
    assert (lines[0], lines[-1]) == ("EEBW-20260814: 16.86 (provisional) on 2026-08-17", "  5,664 ÷ 336 = 16.86")
    assert "2026-08-15" in zaraba("final-price", "EEB-202608", tmp_path / "spot.csv").stderr


def test_final_price_prints_its_warnings(tmp_path):
    (tmp_path / "stocks.csv").write_text(stocks("11 400"))
    command = "final-price", "225-202609", tmp_path / "stocks.csv"
    [warning] = json.loads(zaraba(*command, "--json").stdout)["warnings"]
    assert "only 2 constituents" in warning
    assert zaraba(*command).stdout.splitlines()[-1] == f"Warning: {warning}"
    assert "before it begins" in zaraba(*command, "--halted", "2026-09-14", "2026-09-11").stderr
