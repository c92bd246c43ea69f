"""A real server and a real Chromium. Without a browser these tests fail; they are never skipped."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from ecoepi.web.server.app import create_app
from tests.browser.dashboard import Dashboard
from tests.web.servers import running

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
SOFTWARE_WEBGL = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
# Drawing the rest of the page on an emulated graphics card costs more than drawing it plainly.
PLAIN_DRAWING = ["--disable-gpu-rasterization", "--disable-gpu-compositing"]


@pytest.fixture(scope="session")
def address():
    with running(create_app().server) as port:
        yield f"http://127.0.0.1:{port}/"


@pytest.fixture(scope="session")
def browser():
    path = os.environ.get("ECOEPI_CHROMIUM") or shutil.which("chromium")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=path, args=QUIET + SOFTWARE_WEBGL + PLAIN_DRAWING
        )
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def context(browser):
    """Shared, so that the large scripts are fetched and compiled once."""
    return browser.new_context(viewport={"width": 1366, "height": 768})


@pytest.fixture
def fresh_dashboard(context, address):
    """For a test that changes the page's surroundings, or counts its history."""
    page = Dashboard(context.new_page(), address)
    yield page
    page.page.close()
    assert page.errors == []


@pytest.fixture(scope="session")
def lasting_pages():
    return []


@pytest.fixture
def dashboard(context, address, lasting_pages, request):
    """One page serves test after test, since loading it takes longer than most of them."""
    page = lasting_pages.pop() if lasting_pages else Dashboard(context.new_page(), address)
    failures = request.session.testsfailed
    page.page.bring_to_front()
    yield page
    if request.session.testsfailed == failures and not page.errors:
        page.tidy()
        lasting_pages.append(page)
    else:
        page.page.close()
    assert page.errors == []
