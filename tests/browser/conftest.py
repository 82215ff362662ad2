import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.services import missing

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
# Each window would draw the address bar's popups in a process of their own, at a second of processor time.
QUIET += ["--disable-gpu", "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,PaintHolding,HttpsUpgrades"]


@pytest.fixture(scope="module")
def chromium():
    """Per module: while Playwright runs, Django takes its event loop for ours and refuses the database."""
    path = shutil.which("chromium") or shutil.which("chromium-browser") or missing("Chromium")
    expect.set_options(timeout=20_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def sign_in(chromium):
    """Opens a user's own browser. Script errors, console errors and requests to anywhere else fail the test.

    `expected` is a pattern for the console errors that the test itself brings about.
    """
    contexts, faults = [], []

    def open_page(venue, user, path, size=(1440, 900), *, locale="en-GB", expected=None, **device):
        def note(message):
            if message.type == "error" and not (expected and re.search(expected, message.text)):
                faults.append(f"{message.text} ({message.location['url']})")

        viewport = {"width": size[0], "height": size[1]}
        contexts.append(chromium.new_context(base_url=venue.url, viewport=viewport, locale=locale, **device))
        page = contexts[-1].new_page()
        page.on("console", note)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: request.url.startswith((venue.url, "data:")) or faults.append(request.url))
        page.goto(f"/accounts/login/?next={path}")
        page.locator("[name=username]").fill(user)
        page.locator("[name=password]").fill(venue.login(user)["password"])
        page.locator("main button[type=submit]").click()
        # A page's fields can be filled before its scripts listen to them.
        page.wait_for_load_state()
        if path.startswith("/trade/"):
            expect(page.locator("#connection")).to_have_class("pill good")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []
