import io
import sys
from types import SimpleNamespace

import pytest

from ecoepi.runtime import progress as module
from ecoepi.runtime.progress import progress
from ecoepi.runtime.turns import taking_turns


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown(monkeypatch, stream, delay=0, name="stderr"):
    with monkeypatch.context() as patch:
        patch.setattr(sys, name, stream)
        patch.setattr(module, "DELAY_SECONDS", delay)
        with progress("Fitting", 4) as outer:
            outer.advance()
            with progress("Inner", None) as inner:
                inner.advance()
            outer.reach(9)
    assert outer.done == 4
    return stream.getvalue()


def test_a_terminal_gets_the_outermost_bar_and_is_left_clean(monkeypatch):
    text = shown(monkeypatch, Terminal())
    assert "Fitting:  25%" in text
    assert "Inner" not in text
    assert not text.split("\r")[-2].strip()


@pytest.mark.parametrize(("stream", "delay"), [(io.StringIO, 0), (Terminal, 3600)])
def test_a_pipe_and_a_short_call_get_nothing(monkeypatch, stream, delay):
    assert shown(monkeypatch, stream(), delay) == ""


def test_a_request_shows_nothing_on_the_terminal_of_the_server(monkeypatch):
    with taking_turns():
        assert shown(monkeypatch, Terminal()) == ""


def test_a_notebook_gets_the_bar_as_ordinary_output(monkeypatch):
    notebook = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=None))
    monkeypatch.setitem(sys.modules, "IPython", notebook)
    assert "Fitting" in shown(monkeypatch, io.StringIO(), name="stdout")
