import io
import sys
import time

import pytest
from builders import plates

import pesca_fem as pf
from pesca_fem import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def wait_for(text, read):
    for _ in range(1000):
        if text in read():
            return
        time.sleep(0.01)
    raise AssertionError(f"{text!r} was never shown")


def test_a_long_step_shows_itself_on_a_terminal_and_then_goes(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    pf.Model(plates()).solve({"top": 0.1})
    monkeypatch.setattr(progress, "DELAY", 0.01)
    with progress.step("cooling down"), progress.counting(8, "point") as advance:
        advance(2)
        wait_for("cooling down: 2 of 8 points", terminal.getvalue)
    assert terminal.getvalue().endswith(" \r") and "\n" not in terminal.getvalue()


def test_a_large_solve_is_announced_but_not_into_a_pipe(monkeypatch, capsys):
    monkeypatch.setattr("pesca_fem.problem.discrete._LARGE", 0)
    pf.Model(plates())
    assert capsys.readouterr().err == ""
    monkeypatch.setenv("PESCA_PROGRESS", "1")
    assert f"{pf.Model(plates()).unknowns:,} unknowns, which need about" in capsys.readouterr().err


@pytest.mark.slow
def test_a_notebook_shows_the_step():
    from jupyter_client.manager import start_new_kernel

    kernel, client = start_new_kernel()
    try:
        seen = []
        code = "import time, pesca_fem.progress as p\nwith p.step('meshing'): time.sleep(4)"
        client.execute_interactive(code, timeout=300, output_hook=seen.append)
        shown = [message["content"]["data"]["text/plain"] for message in seen if "data" in message["content"]]
        assert "s, meshing" in shown[0] and shown[-1] == ""
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
