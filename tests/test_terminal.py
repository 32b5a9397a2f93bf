import io
import sys
import time

import pyNN.vlsi as sim
import pytest

from pyNN_vlsi import progress


@pytest.mark.parametrize(
    ("encoding", "errors", "label"),
    [
        ("ascii", "surrogateescape", r"\xe9\u795e->b"),
        ("cp1252", "strict", r"é\u795e->b"),
        ("cp437", "strict", r"é\u795e->b"),
        ("utf-8", "strict", "é神→b"),
        ("utf-16", "strict", "é神→b"),
        ("ascii", "replace", "???b"),  # the user's own choice stays; a report spells out
    ],
)
def test_labels_and_reports_print_in_any_encoding(monkeypatch, encoding, errors, label):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding, errors))
    sim.setup(chip="ideal")
    a, b = (sim.Population(1, sim.IF_cond_exp(), label=name) for name in ("é神", "b"))
    projection = sim.Projection(a, b, sim.AllToAllConnector(), sim.StaticSynapse(delay=0.77))
    print(projection.label, sim.get_report(), flush=True)
    printed = sys.stdout.buffer.getvalue().decode(encoding)
    assert printed.startswith(label)
    assert (r"\xe9\u795e->b" if errors == "replace" else label) in printed.removeprefix(label)


def test_progress_needs_no_standard_error(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    with progress.bar("running", 1.0, " s") as bar:
        assert bar.disable


def test_a_long_wait_says_what_it_is_for(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    def wait_for(text):
        deadline = time.monotonic() + 20
        while text not in sys.stderr.getvalue():
            assert time.monotonic() < deadline
            time.sleep(0.01)

    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(progress, "_DELAY", 0.01)
    monkeypatch.setattr(progress, "_TICK", 0.01)
    with progress.doing("mapping"):
        wait_for("mapping [00:0")
        with progress.doing("compiling"):
            wait_for(", compiling]")
    assert not progress._shown
