"""What the page does while the server works long, and the address that it gives to others."""

import io
import threading
import time

import pytest
import zxingcpp
from PIL import Image

from ecoepi.runtime import turns
from ecoepi.runtime.deadlines import check_deadline
from ecoepi.web.server.app import create_app
from ecoepi.web.shell import drag, jobs, replies, sharing
from tests.browser.dashboard import Dashboard
from tests.web.servers import running


class Held:
    """A server whose updates for alpha = 0.7 go on until they are released."""

    def __init__(self):
        self.release, self.begun, self.endings = threading.Event(), 0, []
        self.app = create_app(
            {"page": self.update, "job": jobs.job_step, "drag": drag.drag_frame}
        ).server

    def update(self, request):
        if request["change"].get("text") == "0.7":
            self.begun += 1
            try:
                while not self.release.wait(0.01):
                    turns.stand_by()
                    check_deadline()
            except turns.TurnedAway as ending:
                self.endings.append(type(ending))
                raise
        return replies.page_update(request) | {"jobs": {}}


@pytest.fixture(scope="module")
def server(browser):
    """With a context of its own, since all pages of a context share the clock that is set here."""
    server, context = Held(), browser.new_context(viewport={"width": 1366, "height": 768})
    context.clock.install()
    with running(server.app) as port:
        server.page = context.new_page()
        server.dashboard = Dashboard(server.page, f"http://127.0.0.1:{port}/")
        server.dashboard.open("predator-disease")
        yield server
        context.close()


@pytest.fixture
def held(server):
    server.dashboard.pick("predator-disease")
    server.dashboard.type("alpha", 0.5)
    server.begun, server.endings = 0, []
    server.release.clear()
    yield server
    server.release.set()
    server.page.unroute("**/health")
    assert server.dashboard.errors == []


def send_slow_update(held):
    held.page.fill("#field-alpha", "0.7")
    held.page.press("#field-alpha", "Enter")
    wait_until(held, lambda: held.begun)


def wait_until(held, condition):
    end = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < end
        held.page.wait_for_timeout(20)


def test_a_request_is_not_sent_again_while_the_server_works_on_it(held):
    send_slow_update(held)
    for _ in range(3):
        with held.page.expect_response("**/health"):
            held.page.clock.fast_forward(20_000)
        held.page.wait_for_timeout(200)
    assert "still working" in held.dashboard.text("#banner")
    held.release.set()
    held.dashboard.settle()
    assert (held.begun, held.endings, held.dashboard.text("#banner")) == (1, [], "")


def test_a_server_that_falls_silent_is_announced_and_asked_again(held):
    send_slow_update(held)
    held.page.route("**/health", lambda route: None)  # never answered
    with held.page.expect_request("**/health"):
        held.page.clock.fast_forward(5000)
    held.page.clock.fast_forward(9000)
    held.page.locator("#banner", has_text="not answering").wait_for()
    wait_until(held, lambda: held.begun == 2 and held.endings)
    held.release.set()
    held.dashboard.settle()
    assert (held.endings, held.dashboard.text("#banner")) == ([turns.Abandoned], "")


def test_choosing_another_model_ends_the_slow_request(held):
    send_slow_update(held)
    held.dashboard.pick("two-prey")
    assert "Two prey" in held.page.title()
    wait_until(
        held, lambda: len(held.endings) == held.begun
    )  # it was sent again behind the library
    assert set(held.endings) == {turns.Abandoned}


def test_a_crowded_server_is_asked_again_and_the_value_is_kept(held, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(turns, "MOST_SLOW", 0)
        send_slow_update(held)
        held.page.locator("#banner", has_text="still working").wait_for()
    held.release.set()
    held.dashboard.settle()
    assert held.endings[0] is turns.Crowded
    assert (held.dashboard.value("alpha"), held.dashboard.text("#banner")) == (0.7, "")


def test_there_is_a_qr_code_only_if_others_are_let_in(held, monkeypatch):
    monkeypatch.setattr(sharing, "network_addresses", lambda: ["192.0.2.23"])
    page = held.page
    for is_open in (False, True):
        held.app.config[sharing.OPEN_TO_NETWORK] = is_open
        page.click("#share")
        page.locator("#qr-note", has_text="192.0.2.23" if is_open else "only on this").wait_for()
        assert page.is_visible("#qr-code") == is_open
        if is_open:
            picture = Image.open(io.BytesIO(page.locator("#qr-code").screenshot()))
            link = page.url.replace("127.0.0.1", "192.0.2.23")
            assert zxingcpp.read_barcode(picture).text == link
        page.keyboard.press("Escape")
