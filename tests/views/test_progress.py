import io
import sys

import gaprisk as g
from gaprisk.views.progress import progress_bar
from tests.support.calls import CALLS
from tests.support.service import eventually


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_long_work_shows_a_bar_on_a_terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with progress_bar("simulate") as report:
        report(0.42)
        eventually(lambda: "42%" in terminal.getvalue())
    assert "simulate" in terminal.getvalue()


def test_a_log_gets_no_bar_and_a_callback_takes_its_place(capsys):
    shares = []
    g.simulate(*CALLS["simulate"], progress=shares.append)
    g.simulate(*CALLS["simulate"])
    assert shares[-1] == 1
    assert capsys.readouterr() == ("", "")
