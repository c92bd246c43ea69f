"""What `ecoepi` prints and opens. The network is made up, and only loopback is listened on."""

import socket
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from ecoepi.cli import main, serve
from ecoepi.version import __version__
from ecoepi.web import addresses
from ecoepi.web.scene import Scene
from ecoepi.web.scene.links import read_link
from ecoepi.web.server import standalone, warmup


def set_adapters(monkeypatch, adapters, down=()):
    entries = {
        name: [SimpleNamespace(family=socket.AF_INET6 if ":" in a else socket.AF_INET, address=a)]
        for name, a in adapters.items()
    }
    states = {name: SimpleNamespace(isup=name not in down) for name in adapters}
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: entries)
    monkeypatch.setattr(psutil, "net_if_stats", lambda: states)


@pytest.mark.parametrize(
    "others",
    [
        {"lo": "127.0.0.1", "docker0": "172.17.0.1", "tun0": "10.8.0.6", "eth1": "fe80::1"},
        {"lo0": "127.0.0.1", "utun3": "100.64.0.7", "bridge100": "192.168.64.1"},
        {"vEthernet (WSL)": "172.20.0.9", "Ethernet 2": "192.168.56.1", "LAN": "169.254.3.4"},
    ],
    ids=["Linux", "macOS", "Windows"],
)
def test_the_real_network_comes_first(monkeypatch, others):
    set_adapters(monkeypatch, others | {"cable": "192.0.2.9", "Wi-Fi": "192.0.2.23"}, ["cable"])
    first, *rest = addresses.network_addresses()
    assert first == "192.0.2.23"
    assert len(rest) == 2


@pytest.fixture
def start(monkeypatch, capsys):
    """Runs the command up to where it would serve. Gives what it printed and opened."""
    opened = []
    monkeypatch.setattr(warmup, "warm_up_gradually", lambda: None)
    monkeypatch.setattr(serve.webbrowser, "open", opened.append)
    monkeypatch.setattr(serve, "has_display", lambda: True)
    monkeypatch.setattr(standalone, "create_server", lambda *_: SimpleNamespace(run=lambda: None))

    def run(*arguments):
        before = set(threading.enumerate())
        assert main(["--port", "0", *arguments]) == 0
        for thread in set(threading.enumerate()) - before:
            thread.join(10)
        return capsys.readouterr().out, opened

    return run


def test_the_page_opens_at_the_printed_address(start, monkeypatch):
    monkeypatch.setenv("ECOEPI_URL_PREFIX", "/class")
    printed, (address,) = start()
    assert address.startswith("http://127.0.0.1:")
    assert address.endswith("/class/")
    assert f"ecoepi is at {address} " in printed


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("decay.R", "f <- function(t, N, p) list(-p*N)\node(7, 0:30, f, 0.5)"),
        ("decay.ode", "N'=-k*N\npar k=0.5\ninit N=7\n@ total=30"),
        ("decay.txt", "N' = -k*N; k = 0.5; N(0) = 7\n#: horizon = 30"),
    ],
)
def test_the_page_opens_on_a_file(start, tmp_path, name, text):
    (path := tmp_path / name).write_text(text)
    printed, (address,) = start(str(path))
    data, problems = read_link(address.partition("#")[2])
    scene = Scene.from_json(data)
    assert f"Your model is at {address}\n" in printed
    assert (problems, scene.model.title, scene.horizon) == ("", "decay", 30)
    assert (scene.parameters.tolist(), scene.initial_values) == ([0.5], {"N": 7})


def test_a_model_file_keeps_its_scenarios_and_an_id_its_paper(start):
    start(str(Path(__file__).parents[1] / "formats" / "format-1.toml"))
    own, listed = (read_link(link.partition("#")[2])[0] for link in start("two-prey")[1])
    assert Scene.from_json(own).model.scenario("Lynx starve")
    assert listed["model"] == "two-prey"


def test_a_bad_file_is_refused_before_the_server_starts(start, tmp_path, capsys):
    assert main(["serve", str(tmp_path / "missing.R"), "--port", "0"]) == 2
    assert "Cannot read" in capsys.readouterr().err


def test_no_page_opens_if_told_so_or_with_no_display(start, monkeypatch):
    assert start("--no-browser")[1] == []
    monkeypatch.setattr(serve, "has_display", lambda: False)
    assert start()[1] == []


@pytest.mark.parametrize(
    ("system", "variable", "expected"),
    [
        ("linux", "NOTHING", False),
        ("linux", "DISPLAY", True),
        ("linux", "WAYLAND_DISPLAY", True),
        ("win32", "NOTHING", True),
        ("darwin", "SSH_CONNECTION", False),
    ],
)
def test_whether_there_is_a_display(monkeypatch, system, variable, expected):
    with monkeypatch.context() as patch:
        patch.setattr(serve.os, "environ", {variable: "1"})
        patch.setattr(sys, "platform", system)
        found = serve.has_display()
    assert found is expected


def test_a_server_for_the_room_prints_an_address_that_others_can_reach(start, monkeypatch):
    listen = standalone.listen
    monkeypatch.setattr(standalone, "listen", lambda _host, port: listen("127.0.0.1", port))
    monkeypatch.setattr(standalone, "is_on_every_address", lambda _listener: True)
    set_adapters(monkeypatch, {"docker0": "172.17.0.1", "wlan0": "192.0.2.23"})
    printed, opened = start("--host", "0.0.0.0")
    assert "ecoepi is at http://192.0.2.23:" in printed
    assert "try http://172.17.0.1:" in printed
    assert "0.0.0.0" not in printed
    assert opened[0].startswith("http://127.0.0.1:")
    set_adapters(monkeypatch, {"lo": "127.0.0.1"})
    assert "on no network" in start("--host", "0.0.0.0")[0]


@pytest.mark.parametrize(("host", "expected"), [("0.0.0.0", True), ("::", True), ("::1", False)])
def test_which_hosts_stand_for_every_address(host, expected):
    listener = SimpleNamespace(getsockname=lambda: (host, 8050))
    assert standalone.is_on_every_address(listener) is expected


def test_a_port_in_use_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["--port", str(taken.getsockname()[1])]) == 2
    assert "Choose another with --port" in capsys.readouterr().err


def test_the_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"ecoepi {__version__}\n"
