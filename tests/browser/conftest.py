"""A real server and a real Chromium. Without a browser these tests fail; they are never skipped."""

import logging
import os
import shutil
import threading

import pytest
from playwright.sync_api import sync_playwright
from werkzeug.serving import make_server

from ecoepi.web.server.app import create_app
from tests.browser.dashboard import Dashboard

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
SOFTWARE_WEBGL = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]


@pytest.fixture(scope="session")
def address():
    logging.getLogger("werkzeug").setLevel(logging.WARNING)
    server = make_server("127.0.0.1", 0, create_app().server, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield f"http://127.0.0.1:{server.server_port}/"
    server.shutdown()


@pytest.fixture(scope="session")
def browser():
    path = os.environ.get("ECOEPI_CHROMIUM") or shutil.which("chromium")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=QUIET + SOFTWARE_WEBGL)
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def context(browser):
    """Shared, so that the large scripts are fetched and compiled once."""
    return browser.new_context(viewport={"width": 1366, "height": 768})


@pytest.fixture
def dashboard(context, address):
    page = Dashboard(context.new_page(), address)
    yield page
    page.page.close()
    assert page.errors == []
