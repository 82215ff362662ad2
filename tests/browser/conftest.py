import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.services import missing

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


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
    """Opens a user's own browser. Script errors and requests to anywhere else fail the test."""
    contexts, faults = [], []

    def open_page(venue, user, path, size=(1440, 900)):
        contexts.append(chromium.new_context(base_url=venue.url, viewport={"width": size[0], "height": size[1]}))
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: request.url.startswith((venue.url, "data:")) or faults.append(request.url))
        page.goto(f"/accounts/login/?next={path}")
        page.get_by_label("Username").fill(user)
        page.get_by_label("Password").fill(venue.login(user)["password"])
        page.get_by_role("button", name="Sign in").click()
        if path.startswith("/trade/"):
            expect(page.locator("#connection")).to_have_text("Live")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []
