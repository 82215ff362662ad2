import httpx
import pytest

SYMBOL = "RSS3-202701"


@pytest.fixture(scope="module")
def pages(venue):
    venue.api("trader1").order(SYMBOL, "sell", "438.5", 5)
    venue.api("trader2").order(SYMBOL, "buy", "438.5", 2, account="BETA-C1")
    venue.quiet()
    return venue.signed_in("trader1")


@pytest.mark.parametrize(
    ("path", "line"),
    [
        ("/markets/", f"{SYMBOL},438.5,438.5,438.5,438.5,2,4385000,1,,"),
        ("/markets/open-interest/", f"{SYMBOL},2"),
        ("/markets/sessions/", f"{SYMBOL},day,438.5,438.5,438.5,438.5,2,4385000,1"),
        ("/markets/investors/", "RSS3,individuals,0,0,2,4385000,2"),
        (f"/markets/ticks/{SYMBOL}/", "+09:00,day,438.5,2,continuous,buy"),
        (f"/markets/depth/{SYMBOL}/", ",,438.5,3"),
    ],
)
def test_market_information_is_a_page_and_a_csv_file(pages, path, line):
    assert line in pages.get(path, params={"format": "csv"}).text
    assert "RSS3" in pages.get(path).text


def test_a_month_of_trading_by_investor(pages):
    assert "2026-08-01 to 2026-08-31" in pages.get("/markets/investors/", params={"period": "month"}).text


def test_a_bad_date_is_explained(pages):
    assert "Enter a valid date" in pages.get("/markets/", params={"date": "soon"}).text
    assert pages.get("/markets/", params={"date": "soon", "format": "csv"}).status_code == 400


def test_an_unknown_contract_has_no_workspace(pages):
    response = pages.get("/trade/<b>/")
    assert (response.status_code, "&lt;b&gt; is not a listed contract" in response.text) == (404, True)


def test_the_workspace_needs_a_sign_in(venue):
    response = httpx.get(f"{venue.url}/trade/GLDD/", trust_env=False)
    assert response.headers["Location"] == "/accounts/login/?next=/trade/GLDD/"


@pytest.mark.parametrize(
    ("path", "line"),
    [
        ("prices/", f"{SYMBOL},438.5,438.4,,438.5,2,continuous"),
        ("contracts/", "GLD,Gold,1 kg,JPY per g,1,"),
        ("calendar/", 'Tue 2026-08-11,"day, holiday trading",08:00,08:45,15:45,2026-08-12'),
        ("", SYMBOL),
        ("settlement/", "open_interest"),
    ],
)
def test_public_pages_need_no_sign_in_until_the_operator_says_so(venue, pages, client, settings, path, line):
    assert line in httpx.get(f"{venue.url}/markets/{path}?format=csv", trust_env=False).text
    settings.PUBLIC_PAGES = False
    assert client.get(f"/markets/{path}").status_code == 302
