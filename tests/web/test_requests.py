"""What the server does with requests that the page would never send."""

import gzip
import mimetypes
import re

import pytest

from benchmarks.servers import callback_body
from ecoepi.errors import InputError
from ecoepi.web.scene import Scene
from ecoepi.web.server.app import create_app
from ecoepi.web.shell import page
from ecoepi.web.shell.jobs import jobs_of
from ecoepi.web.views import views_for

VIEWS = views_for(Scene.from_json({}).model)
JOBS = sorted({job.name: (view.id, job.name) for view in VIEWS for job in jobs_of(view)}.values())
JUNK = [[], {}, "x", -1, 1e300, [1e9, 1e9], {"size": 10**6}, True]
UNEXPECTED = "could not be computed"


@pytest.fixture(scope="module")
def client():
    return create_app().server.test_client()


def post(client, request, channel="page", **options):
    body = callback_body(request, channel)
    return client.post("/_dash-update-component", data=body, mimetype="application/json", **options)


def ask(client, request, channel="page"):
    return post(client, request, channel).json["response"][f"{channel}-reply"]["data"]


@pytest.mark.parametrize(
    ("scene", "words"),
    [
        (None, "must be a mapping"),
        ({"model": "../pyproject.toml"}, "no model"),
        ({"model": ["two-prey"]}, "no model"),
        ({"parameters": {"a": float("nan")}}, "finite"),
        ({"parameters": {"a": float("inf")}}, "finite"),
        ({"parameters": {"a": 10**400}}, "finite"),
        ({"parameters": {"a": "1"}}, "must be a number"),
        ({"parameters": [1]}, "must be a mapping"),
        ({"initial": {"x": None}}, "must be a number"),
        ({"horizon": 1e300}, "at most"),
        ({"horizon": 1e12}, "between"),
        ({"horizon": 0}, "between"),
        ({"starts": [{}] * 9}, "at most 8"),
        ({"pins": [{}] * 5}, "at most 4"),
        ({"pins": [3]}, "must be a mapping"),
        ({"view": 3}, "must be text"),
        ({"source": 3}, "must be text"),
        ({"source": "x' = 9^9^9^9"}, "exponent"),
    ],
)
def test_a_bad_scene_is_refused_with_its_reason(client, scene, words):
    reply = ask(client, {"ticket": 7, "state": {"scene": scene}})
    assert reply["ticket"] == 7
    assert words in reply["problem"]


@pytest.mark.parametrize(("view", "job"), JOBS)
def test_a_job_checks_the_state_it_is_handed(client, view, job):
    request = {"scene": {"view": view}, "job": job}
    real = ask(client, request, "job").get("state")
    spoiled = (
        [real | {key: junk} for key in real for junk in JUNK] if isinstance(real, dict) else []
    )
    for state in [*JUNK, *spoiled]:
        assert UNEXPECTED not in ask(client, request | {"state": state}, "job").get("problem", "")


@pytest.mark.parametrize(
    "body", [b"", b"{", b"[]", b'{"output": "other.data"}', b'{"output": []}', b"[" * 100_000]
)
def test_a_malformed_body_is_refused(client, body):
    response = client.post("/_dash-update-component", data=body, mimetype="application/json")
    assert (response.status_code, list(response.json)) == (400, ["problem"])


@pytest.mark.parametrize("path", ["/_dash-update-component", "/api/check"])
def test_an_oversized_body_is_refused(client, path):
    response = client.post(path, json={"text": "x" * 6_100_000})
    assert response.status_code == 413
    assert "6,000,000 bytes" in response.json["problem"]


def test_an_internal_error_reveals_nothing(client, monkeypatch):
    monkeypatch.setattr(page, "Findings", lambda *_: {}["a secret"])
    text = post(client, {}).text
    assert UNEXPECTED in text
    assert "secret" not in text


def test_a_closed_view_costs_nothing(client):
    reply = ask(client, {"state": ask(client, {})["state"]})
    assert (reply["is_new_view"], set(reply["figures"])) == (
        False,
        {"time-series", "portrait", "spectrum"},
    )


def test_an_update_is_small_on_the_wire(client):
    request = {"state": ask(client, {"change": {"model": "shared-disease"}})["state"]}
    request["change"] = {"do": "type", "name": "w1", "text": "0.77"}
    response = post(client, request, headers={"Accept-Encoding": "gzip"})
    assert len(response.data) < 30_000
    assert b"coexistence" in gzip.decompress(response.data)


def test_security_headers(client):
    headers = client.get("/").headers
    scripts = next(p for p in headers["Content-Security-Policy"].split("; ") if "script-src" in p)
    assert "unsafe" not in scripts
    assert headers["Content-Security-Policy"].endswith("frame-ancestors 'self'")
    assert (headers["X-Content-Type-Options"], headers["X-Frame-Options"]) == (
        "nosniff",
        "SAMEORIGIN",
    )


def test_types_do_not_come_from_the_systems_table(client, monkeypatch):
    types = {"js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}
    for suffix in types:  # as a Windows registry can have it
        monkeypatch.setitem(mimetypes.types_map, f".{suffix}", "text/plain")
    assert mimetypes.guess_type("page.js")[0] == "text/plain"
    files = re.findall(r'(?:src|href)="/?([^"?]+\.(js|css|svg))\b[^".]*', client.get("/").text)
    assert {suffix for _, suffix in files} == set(types)
    for path, suffix in files:
        response = client.get("/" + path)
        assert (response.status_code, response.mimetype) == (200, types[suffix]), path


def test_an_operator_can_allow_embedding(monkeypatch):
    monkeypatch.setenv("ECOEPI_EMBED_IN", "https://courses.example.org/")
    headers = create_app().server.test_client().get("/health").headers
    assert headers["Content-Security-Policy"].endswith("'self' https://courses.example.org")
    assert "X-Frame-Options" not in headers


def test_an_operator_can_switch_the_editor_off(client, monkeypatch):
    assert "Edit equations" in client.get("/_dash-layout").text
    monkeypatch.setenv("ECOEPI_EDITOR", "off")
    assert "Edit equations" not in client.get("/_dash-layout").text
    assert "switched off" in ask(client, {"change": {"source": "x' = -x"}})["notice"]
    assert "switched off" in client.post("/api/check", json={"text": "x' = -x"}).json["problem"]


@pytest.mark.parametrize("name", ["ECOEPI_EDITOR", "ECOEPI_EMBED_IN", "ECOEPI_URL_PREFIX"])
def test_a_mistyped_setting_stops_the_start(monkeypatch, name):
    monkeypatch.setenv(name, "no; thanks")
    with pytest.raises(InputError, match=name):
        create_app()
