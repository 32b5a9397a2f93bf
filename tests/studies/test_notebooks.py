"""Notebooks under the commands, and the studies inside a notebook."""

import json
import math
import re
from pathlib import Path

import nbformat
import pytest

from pyNN_vlsi import cli, studies

EXAMPLE = Path(__file__).parents[2] / "examples" / "notebook.ipynb"
# From -70 mV towards -50 mV, a cell crosses -55 mV after tau_m * ln(4), and then rests for 2 ms.
CELLS = [
    "%matplotlib inline\nimport pyNN.nest as sim\n!touch ran\ntau = 10",
    """sim.setup()
cell = sim.IF_cond_exp(tau_m=tau, v_rest=-50, v_reset=-70, v_thresh=-55, tau_refrac=2)
cells = sim.Population(4, cell, initial_values={"v": -70}, label="µ")
cells.record("spikes")""",
    "%%time\nsim.run(200)",
    "count = cells.mean_spike_count()",
]


def spikes(tau):
    return 202 // (tau * math.log(4) + 2)


def text_of(*cells, **metadata):
    made = [nbformat.v4.new_markdown_cell("# Title"), *map(nbformat.v4.new_code_cell, cells)]
    return nbformat.writes(nbformat.v4.new_notebook(cells=made, metadata=metadata))


@pytest.fixture
def notebook(script):
    return lambda *cells, **metadata: script(text_of(*cells, **metadata), "book.ipynb")


def test_cells_run_in_order_and_magics_are_listed_not_run(notebook):
    result = studies.run(notebook(*CELLS, "%%bash\ntouch ran", "x = !touch ran"), chip="ideal")
    assert result.variables["count"] == spikes(10)
    assert not Path("ran").exists()
    [said] = [f.message for f in result.report.findings if "Skipped" in f.message]
    assert re.findall(r"[:;] (.+?) \(cell (\d), line (\d)\)", said) == [
        ("%matplotlib inline", "2", "1"), ("!touch ran", "2", "3"), ("%%time", "4", "1"),
        ("%%bash with its cell", "6", "1"), ("x = !touch ran", "7", "1"),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("x = (7\n% 4\n!= 3)", False),
        ("x = '''\n!a\n%b'''", "\n!a\n%b"),
        ("x = 7 \\\n  % 4", 3),
        ("for x in 1, 2:\n    !echo don't (\\\n more\nx += 1", 3),
        ("%time x = 4", 4),
        ("x = %time 4", 4),
        ("  x = 1\n  if x:\n    x = 2", 2),
        ("x = 1\nx?\n??x\ndisplay(x)", 1),
        ("%pylab inline\nx = np.pi == pi", True),
        ("pip install pynn", 0),
        ("cd = 3; x = cd", 3),
        ("x = 1 / 2\nprint x", 0),
    ],
)
def test_python_is_told_from_what_only_looks_like_it(notebook, cell, value):
    assert studies.run(notebook(*CELLS, "x = 0", cell), chip="ideal").variables["x"] == value


def test_a_notebook_of_python_2_divides_as_it_did(notebook):
    path = notebook(*CELLS, "x = 7 / 2", language_info={"name": "python", "version": "2.7.6"})
    assert studies.run(path, chip="ideal").variables["x"] == 3


def test_each_cell_draws_a_figure_of_its_own(notebook):
    plot = "import matplotlib.pyplot as plt; plt.plot([1]); lines = len(plt.gca().lines)"
    assert studies.run(notebook(*CELLS, plot, plot), chip="ideal").variables["lines"] == 1


def test_an_exported_notebook_runs(script):
    path = script("get_ipython().system('touch ran')\nimport pyNN.nest as sim\nPACEMAKERS")
    assert "system('touch ran') (line 1)" in studies.check(path, chip="ideal").notes[0]


def test_it_runs_in_its_own_folder(notebook, script, monkeypatch):
    script("TAU = 5", "values.py")
    path = notebook("import values\nx = open('values.py').read()", *CELLS)
    monkeypatch.chdir("/")
    assert studies.run(path, chip="ideal").variables["x"] == "TAU = 5"


@pytest.mark.parametrize(
    ("cells", "said"),
    [
        (["def f():\n    1 / 0", "%ls\nf()"], r'(?s)at cell 2, line 2:.*cell 3", line 2.*  1 / 0'),
        (["x = 1", "\n\nx = = 1"], "not valid Python at cell 3, line 3"),
        (["%run helpers.py", "helper()"], r"(?s)NameError.*Skipped.*%run helpers.py \(cell 2"),
    ],
)
def test_an_error_names_the_cell_and_line(notebook, cells, said):
    with pytest.raises(studies.ScriptError, match=said):
        studies.check(notebook(*cells))


def test_the_commands_set_and_measure_its_variables(notebook, capsys):
    path, common = str(notebook(*CELLS)), ["--measure", "count", "--jobs", "0", "--json"]
    assert cli.main(["sweep", path, "--param", "tau=10,20", "--chip", "ideal", *common]) == 0
    rows = json.loads(capsys.readouterr().out)["rows"]
    assert [row["count"] for row in rows] == [spikes(10), spikes(20)]
    assert cli.main(["compare", path, "--chip", "ideal", "--seeds", "1", *common]) == 0
    assert [each["label"] for each in json.loads(capsys.readouterr().out)["variables"]] == ["count"]


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").replace("\\n", "\\r\\n").encode("utf-16"),
        lambda text: nbformat.writes(nbformat.reads(text, 4), 3).encode(),
        lambda text: re.sub(r'"(outputs|execution_count|id)": .*,', "", text).encode(),
    ],
    ids=["mark", "windows", "version 3", "stripped"],
)
def test_it_means_the_same_however_it_was_saved(tmp_path, saved):
    (tmp_path / "a.ipynb").write_bytes(saved(text_of(*CELLS)))
    found = studies.run(tmp_path / "a.ipynb", chip="ideal").variables
    assert (found["count"], found["cells"].label) == (spikes(10), "µ")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it is empty"),
        (text_of(*CELLS)[:400], "cut off at line"),
        (text_of(*CELLS).replace(",", "", 1), "damaged at line 5"),
        (text_of(*CELLS).replace("\n", "\n<<<<<<< HEAD\n", 1), "merge conflict"),
        ("<!DOCTYPE html>", "web page"),
        ("version https://git-lfs.github.com/spec/v1", "Git LFS"),
        ("import pyNN", "not JSON"),
        ("[1]", 'no "cells"'),
        ('{"cells": [], "nbformat": 9}', "version 9"),
        ('{"cells": [{"cell_type": "code", "source": 3}]}', "cell 1 has no text"),
        (text_of("x = 1", "y = 1").replace('"code"', '"Code"', 1), "cell 2 has the"),
        ('{"worksheets": 3, "nbformat": 3}', "does not follow version 3"),
        (text_of(), "no cell with code"),
        (text_of("x <- 1", language_info={"name": "R"}), "notebook in R"),
    ],
    ids=lambda value: value[:12],
)
def test_a_broken_notebook_is_told_the_cause(script, capsys, text, cause):
    assert cli.main(["check", str(script(text, "a.ipynb"))]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.system
def test_the_example_runs_in_jupyter_and_draws_its_results(tmp_path):
    from nbclient import NotebookClient

    book = nbformat.read(EXAMPLE, 4)
    slow = "for _ in sim.progress.track(range(3), 'waiting'): __import__('time').sleep(0.6)"
    book.cells.append(nbformat.v4.new_code_cell(slow))
    NotebookClient(book, resources={"metadata": {"path": tmp_path}}).execute()
    _, *studied, waited = (cell.outputs for cell in book.cells if cell.cell_type == "code")
    pages = [outputs[-1].data["text/html"] for outputs in studied]
    assert ["<table" in page for page in pages] == [True] * 5
    assert ["<svg" in page for page in pages[1:4]] == [True] * 3
    assert "waiting" in "".join(output.text for output in waited)
