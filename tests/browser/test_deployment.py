"""Real servers on loopback, and what an open page does when they fail."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
import pytest

import ecoepi
from tests.browser.dashboard import Dashboard
from tests.browser.name_server import name_server

ROOT = Path(__file__).parents[2]
needs_gunicorn_and_nginx = pytest.mark.skipif(
    not shutil.which("nginx") and not os.environ.get("CI"),
    reason="NOT TESTED: replicas behind nginx. Install nginx to run this.",
)


@pytest.fixture
def stack():
    with ExitStack() as exits:
        yield exits


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def kill_with_children(process):
    if process.poll() is None:
        parent = psutil.Process(process.pid)
        for member in [parent, *parent.children(recursive=True)]:
            member.kill()
        process.wait()


@contextmanager
def serving(command, health, **environment):
    process = subprocess.Popen(command, cwd=ROOT, env=os.environ | environment)
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        for _ in range(3000):
            assert process.poll() is None, "the server stopped"
            try:
                assert opener.open(health, timeout=30).status == 200
                break
            except OSError:
                time.sleep(0.1)
        yield process
    finally:
        kill_with_children(process)


def assert_shows_the_slider(dashboard):
    dashboard.settle()
    parameters = {"alpha": dashboard.value("alpha")}
    expected = ecoepi.simulate(ecoepi.load("predator-disease"), parameters).states[-1, 1]
    assert dashboard.trace("time-series", "y")["y"][-1] == pytest.approx(expected, rel=1e-5)
    assert dashboard.text("#banner") == ""


def test_a_cut_link_is_announced_and_mends_itself(fresh_dashboard):
    dashboard = fresh_dashboard
    page = dashboard.open("predator-disease").page
    page.context.set_offline(True)
    try:
        dashboard.drag("alpha", 0.3, 0.6, release=False)
        page.mouse.up()
        page.locator("#banner", has_text="not answering").wait_for()
        page.wait_for_timeout(5000)
    finally:
        page.context.set_offline(False)
    assert_shows_the_slider(dashboard)
    dashboard.errors.clear()  # the browser logs each failed request


def test_a_restart_loses_neither_the_scene_nor_an_unsaved_model(context):
    port = free_port()
    address = f"http://127.0.0.1:{port}/"
    command = [sys.executable, "app.py", "--no-browser", "--port", str(port)]
    dashboard = Dashboard(context.new_page(), address)
    page = dashboard.page
    with serving(command, address + "health"):
        dashboard.open("predator-disease").edit()
    page.fill("#field-alpha", "0.7")
    page.fill("#editor-text", "u' = 2 - u")
    page.press("#editor-text", "Control+Enter")
    page.locator("#banner", has_text="not answering").wait_for()
    with serving(command, address + "health"):
        page.wait_for_selector("#field-u")
        dashboard.settle()
        dashboard.press("Undo")
        assert_shows_the_slider(dashboard)
        assert dashboard.value("alpha") == 0.7
    page.close()


@needs_gunicorn_and_nginx
def test_replicas_behind_nginx_survive_deaths_in_the_middle_of_a_drag(context, tmp_path, stack):
    front, port = free_port(), free_port()
    hosts, known = ["127.0.0.2", "127.0.0.3"], ["127.0.0.2"]
    site = (ROOT / "deploy" / "nginx.conf").read_text()
    site = site.replace(":8050", f":{port}").replace("listen 8080", f"listen 127.0.0.1:{front}")
    site = site.replace("127.0.0.11", f"127.0.0.1:{stack.enter_context(name_server(known))}")
    folders = "".join(
        f"{kind}_temp_path {tmp_path};"
        for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    log, configuration = tmp_path / "access.log", tmp_path / "nginx.conf"
    configuration.write_text(
        f"daemon off; master_process off; pid {tmp_path}/pid; events {{}} http {{ {folders} "
        f"log_format who '$request_method $upstream_addr'; access_log {log} who; {site} }}"
    )
    address = f"http://127.0.0.1:{front}/ecoepi/"
    replicas = [
        stack.enter_context(
            serving(
                [sys.executable, "-m", "gunicorn", "app:server"],
                f"http://{host}:{port}/health",
                ECOEPI_HOST=host,
                PORT=str(port),
                ECOEPI_WORKERS="1",
                ECOEPI_URL_PREFIX="/ecoepi",
            )
        )
        for host in hosts
    ]
    nginx = ["nginx", "-e", "stderr", "-c", str(configuration)]
    stack.enter_context(serving(nginx, address + "health"))
    dashboard = Dashboard(context.new_page(), address).open("predator-disease")
    known.append(hosts[1])  # a replica that is added after nginx has started
    dashboard.page.wait_for_timeout(3000)
    dashboard.drag("alpha", 0.3, 0.4, pause=100)
    assert "alpha" in dashboard.edit()
    dashboard.press("Close the editor")
    assert dashboard.errors == []
    assert all(f"POST {host}:{port}" in log.read_text() for host in hosts)

    dashboard.drag("alpha", 0.4, 0.5, release=False)
    kill_with_children(replicas[0])
    dashboard.drag("alpha", 0.5, 0.6, release=False)
    psutil.Process(replicas[1].pid).children()[0].kill()
    dashboard.drag("alpha", 0.6, 0.1)
    assert_shows_the_slider(dashboard)

    dashboard.page.close()
    replicas[1].send_signal(signal.SIGTERM)
    assert replicas[1].wait(30) == 0
