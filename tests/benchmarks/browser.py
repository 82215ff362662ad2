"""The terminal in headless Chromium, against a whole venue on loopback."""

import os
import random
import shutil
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from exchange.engine.commands import AmendOrder, MassQuote, NewOrder, Quote
from exchange.engine.vocabulary import Condition, Side
from tests.browser.conftest import QUIET
from tests.support.floor import scaled
from tests.support.venue import Venue

SYMBOLS = [f"GLD-{month}" for month in ("202612", "202702", "202704", "202706")]
REFERENCE, CLICKS, CHANGES_A_SECOND, BURSTS_A_SECOND = 21795, 60, 1000, 50
SERIES = [f"225OP-202608-{right}{strike}" for right in "CP" for strike in range(65000, 66375, 125)]
TRADES_A_SECOND = 10
SECONDS = int(os.environ.get("ZARABA_BENCH_SECONDS", "10"))

CLICK = """async (price) => {
  const rung = document.querySelector(`#ladder [data-price="${price}"]`);
  const mine = rung.querySelector(".mine.buy");
  const until = (holds) => new Promise((done) => {
    const watcher = new MutationObserver(() => holds() && (watcher.disconnect(), done()));
    watcher.observe(mine, { attributes: true, childList: true });
  });
  const start = performance.now();
  rung.querySelector('[data-side="buy"]').click();
  await until(() => mine.textContent && !mine.classList.contains("pending"));
  const took = performance.now() - start;
  mine.click();
  await until(() => !mine.textContent);
  return took;
}"""
COUNT_FRAMES = "() => { window.drawn = 0; const next = () => (window.drawn++, requestAnimationFrame(next)); next(); }"


def trade_and_quote(venue, dice, taker):
    """A trade for the chart, and new prices and sizes in two series of the chain."""
    key, side = f"k{time.monotonic_ns()}", dice.choice(list(Side))
    price = scaled(REFERENCE + (1 if side is Side.BUY else -1))
    quotes = tuple(
        Quote(symbol, scaled(bid := 5 * dice.randint(130, 140)), dice.randint(1, 20), scaled(bid + 300), 10)
        for symbol in dice.sample(SERIES, 2)
    )
    venue.journal.append(
        NewOrder("BOTS-MAKER", key, SYMBOLS[-1], Side.SELL if side is Side.BUY else Side.BUY, price, 1),
        NewOrder(taker, key, SYMBOLS[-1], side, price, 1, Condition.FAK),
        MassQuote("BOTS-OPTIONS", key, quotes),
    )


def churn(venue, seconds, *, trading=False):
    dice, start = random.Random(1), time.perf_counter()
    places = [(symbol, side, away) for symbol in SYMBOLS for side in Side for away in range(1, 11)]
    for symbol, side, away in places:
        price = scaled(REFERENCE + (away if side is Side.SELL else -away))
        venue.journal.append(NewOrder("BOTS-MAKER", f"{symbol}{side}{away}", symbol, side, price, 20))
    for burst in range(seconds * BURSTS_A_SECOND):
        keys = ("".join(map(str, dice.choice(places))) for _ in range(CHANGES_A_SECOND // BURSTS_A_SECOND))
        venue.journal.append(*(AmendOrder("BOTS-MAKER", key, None, dice.randint(1, 99)) for key in keys))
        if trading and not burst % (BURSTS_A_SECOND // TRADES_A_SECOND):
            trade_and_quote(venue, dice, "BETA-1" if burst % BURSTS_A_SECOND else "ALPHA-1")
        time.sleep(max(start + (burst + 1) / BURSTS_A_SECOND - time.perf_counter(), 0))
    return time.perf_counter() - start


def heap_mb(page):
    tools = page.context.new_cdp_session(page)
    tools.send("HeapProfiler.collectGarbage")
    return tools.send("Runtime.getHeapUsage")["usedSize"] / 2**20


def measure(venue, page):
    page.goto(f"{venue.url}/accounts/login/?next=/trade/{SYMBOLS[0]}/")
    page.get_by_label("Username").fill("trader1")
    page.get_by_label("Password").fill(venue.login("trader1")["password"])
    page.get_by_role("button", name="Sign in").click()
    page.locator("#connection.good").wait_for()
    clicks = [page.evaluate(CLICK, REFERENCE - 1) for _ in range(CLICKS)]
    yield "click_to_ack_ms", statistics.median(clicks), "median, to the working order in the ladder; reach under 50"
    for symbol in SYMBOLS[1:]:
        page.locator("#ladder .pin").click()
        page.locator("#watchlist").get_by_role("link", name=symbol).click()
    churn(venue, 3)
    before = heap_mb(page)
    page.evaluate(COUNT_FRAMES)
    elapsed = churn(venue, SECONDS)
    yield "ladder_frames_a_second", page.evaluate("window.drawn") / elapsed, "four ladders, 1,000 changes a second"
    yield "browser_heap_growth_mb", heap_mb(page) - before, f"over {SECONDS} s of that"
    page.get_by_role("link", name="Options", exact=True).click()
    page.locator("#board").wait_for()
    page.locator("#watchlist").get_by_role("link", name=SYMBOLS[-1]).click()
    churn(venue, 3, trading=True)
    if not (
        page.locator("#board").get_by_role("button", name="× 10").count() and page.locator("#chart canvas").count()
    ):
        raise RuntimeError("The chain or the chart is not live")
    page.evaluate("window.drawn = 0")
    elapsed = churn(venue, SECONDS, trading=True)
    about = f"the same, with the chain, the chart, and {TRADES_A_SECOND} trades and quotes a second, one trade its own"
    yield "workstation_frames_a_second", page.evaluate("window.drawn") / elapsed, about


def run():
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        venue = Venue(Path(folder, "venue"), "--no-bots")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        try:
            yield from measure(venue.start(), browser.new_page(viewport={"width": 2560, "height": 1000}))
        finally:
            browser.close()
            venue.kill()
