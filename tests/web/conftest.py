import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.realdata import require
from tests.serving import Server

expect.set_options(timeout=90_000)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    require(chromium, "chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(f"sqlite:///{tmp_path_factory.mktemp('page')}/mortcorr.db", "--demo") as running:
        yield running


@pytest.fixture
def page(browser):
    """Fails its test on a console error, a dialog or a request to another host.

    The browser logs every refusal as an error, so a test lists the statuses it provokes in `page.refusals`.
    """
    with browser.new_context(viewport={"width": 1280, "height": 900}) as context:
        page, faults = context.new_page(), []
        page.refusals = []

        def on_console(message):
            provoked = any(f"status of {status}" in message.text for status in page.refusals)
            if message.type == "error" and not provoked:
                faults.append(message.text)

        def on_request(request):
            if urlsplit(request.url).hostname not in (None, "127.0.0.1"):
                faults.append(request.url)

        page.on("console", on_console)
        page.on("request", on_request)
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        yield page
    assert faults == []
