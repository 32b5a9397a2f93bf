"""Programs in Python 2. Each expected value is what Python 2.7.18 gives."""

import sys

import pytest

from pyNN_vlsi import studies
from pyNN_vlsi.studies.harness.script import Script, execute

NETWORK = "import pyNN.nest as sim\nPACEMAKERS\nsim.run(20)\n"
MEANINGS = [
    ("x = [7 / 2, -7 / 2, 7 / 2., True / 2, 7L / 2]", [3, -4, 3.5, 0, 3]),
    ("x = [9, 9.]; keys = [1, 0]; x[keys.pop()] /= 2; x[keys.pop()] /= 2", [4, 4.5]),
    ("class A: n = 9\nA.n /= 2; x = A.n; x /= 3", 1),
    ("class A(object):\n def __div__(self, k): return k\nx = A() / 5", 5),
    ("x = range(2) + map(abs, [-2]) + filter(None, [0, 3]) + zip([4])", [0, 1, 2, 3, (4,)]),
    ("x = map(None, [1, 2], [3]), filter(str.isdigit, 'a1')", ([(1, 3), (2, None)], "1")),
    ("x = [round(0.5), round(-2.5), round(2.675, 2), round(3) / 2]", [1, -3, 2.67, 1.5]),
    ("d = {1: 2}; x = d.has_key(1), d.keys()[0], list(d.iteritems())", (True, 1, [(1, 2)])),
    ("x = [1, 3, 2]; x.sort(lambda a, b: cmp(b, a)); x += sorted(x, cmp)", [3, 2, 1, 1, 2, 3]),
    ("x = reduce(max, map(lambda (b, c): b * c, [(2, 3)]), 016), `1`, 1 <> 1", (14, "1", False)),
    ("try: raise KeyError, 'k'\nexcept KeyError, e: x = e.args", ("k",)),
    ("if 1:\n\tx = 1\n        x += 1", 2),
    ("def f():\n from math import *\n return floor(2.5)\nx = f()", 2),
    ("class R:\n def next(self): return 4\nx = R().next(), iter([5]).next()", (4, 5)),
    ("from itertools import izip, count\nx = izip(count(), count(3)).next()", (0, 3)),
    ("import cPickle as p\nwith open('f', 'w') as f: p.dump(6, f)\nx = p.load(open('f', 'rb'))", 6),
    ("with open('f', 'wb') as f: print >>f, 1, 'a'\nx = file('f').read()", "1 a\n"),
    ("with open('f', 'w') as f: f.write('x = 5 / 2; print x')\nexecfile('f')", 2),
    ("exec 'x = 3'", 3),
]  # fmt: skip


def variables(path):
    return execute(Script.read(path), "", quiet=True)


@pytest.mark.parametrize(("code", "expected"), MEANINGS)
def test_the_meaning_is_kept(script, code, expected):
    assert variables(script(f"print 'old'\n{code}\n"))["x"] == expected


def test_arrays_of_integers_divide_as_integers_and_in_place(script):
    code = "import numpy\nprint\nprint 1\na = b = numpy.arange(4)\nc = a / 2.\na /= 2\nd = b / [2]"
    found = variables(script(code))
    assert [found[name].tolist() for name in "bcd"] == [[0, 0, 1, 1], [0, 0.5, 1, 1.5], [0] * 4]


@pytest.mark.parametrize(
    ("head", "half"),
    [
        ("print 1", 0),
        ("#!/usr/bin/env python2", 0),
        ("for k in xrange(2): print(k)", 0),
        ("from __future__ import print_function\nprint({}.has_key(1), end='')", 0),
        ("from __future__ import division\nprint 1", 0.5),
        ("print(1)  # print 1, xrange", 0.5),
        ("xrange = range\nxrange(2)", 0.5),
        ("try: basestring\nexcept NameError: pass", 0.5),
        ("#!/usr/bin/env python2\nprint(f'{1}')", 0.5),
    ],
)
def test_only_python_2_gets_its_division(script, head, half):
    assert variables(script(f"{head}\nx = 1 / 2\n"))["x"] == half


def test_one_finding_names_the_script_and_its_modules_and_no_file_changes(script, tmp_path):
    (tmp_path / "lib" / "tools").mkdir(parents=True)
    script("HALF = 1 / 2", "neutral.py")
    script("from inner import THIRD", "lib/tools/__init__.py")
    script("print 'inner'\nTHIRD = 4 / 3", "lib/tools/inner.py")
    head = "import sys; sys.path.append('lib')\nimport neutral, tools\n"
    path = script(f"{head}{NETWORK}x = neutral.HALF, tools.THIRD\nprint x")
    before = {file: file.read_bytes() for file in tmp_path.rglob("*.*")}
    for _ in range(2):
        result = studies.run(path, chip="ideal")
        assert result.variables["x"] == (0, 1)
        [said] = [f.message for f in result.report.findings if "Python 2" in f.message]
        assert said.startswith("model.py, neutral.py, __init__.py, inner.py are Python 2")
    assert {file: file.read_bytes() for file in tmp_path.rglob("*.*")} == before
    assert "tools" not in sys.modules
    assert "Python 2" in studies.check(path, chip="ideal").notes[0]


def test_an_old_module_leaves_a_new_script_as_it_is(script):
    script("print 'old'\nHALF = 1 / 2", "old.py")
    script("HALF = 1 / 2", "neutral.py")
    path = script("import old, neutral\nx = old.HALF, neutral.HALF, 1 / 2")
    assert variables(path)["x"] == (0, 0.5, 0.5)


def test_an_error_has_the_line_and_the_text_of_the_file(script):
    path = script("print \\\n  'a'\nclass A:\n  __metaclass__ = type\n  n = 1\nprint 1 / 0, 'b'\n")
    with pytest.raises(studies.ScriptError, match=r"line 6, in <module>\n +print 1 / 0, 'b'\nZero"):
        variables(path)


@pytest.mark.parametrize(
    ("code", "said"),
    [
        ("print 'a'\nx = = 1\n", "not valid Python at line 2"),
        ("x = f'{1}'\nprint x\n", "(?s)at line 2.*mixes Python 2"),
        ("import broken", "broken.py is not valid Python at line 2"),
    ],
)
def test_what_is_neither_python_is_refused_at_its_line(script, code, said):
    script("print 1\ndef f(:", "broken.py")
    with pytest.raises(studies.ScriptError, match=said):
        variables(script(code))


def test_an_ordinary_syntax_error_is_not_called_python_2(script):
    with pytest.raises(studies.ScriptError) as raised:
        studies.check(script("print('a')\nx = = 1\n"))
    assert "Python 2" not in str(raised.value)


def test_a_sweep_sets_its_variables(script):
    path = script(f"n = 1\n{NETWORK}half = n / 2\nprint half")
    rows = studies.sweep(path, {"n": [5, 5.5]}, measures=["half"], chip="ideal", jobs=0).rows
    assert [row["half"] for row in rows] == [2, 2.75]


@pytest.mark.parametrize("ending", ["", "\nprint label"], ids=["3", "2"])
@pytest.mark.parametrize(
    ("head", "encoding", "line_end"),
    [
        ("", "utf-8-sig", "\r\n"),
        ("", "utf-16", "\r\n"),
        ("", "utf-8", "\r"),
        ("# -*- coding: latin-1 -*-\n", "latin-1", "\n"),
        ("# -*- coding: latin-1 -*-\n", "utf-8-sig", "\n"),
        ("# by Müller\n# vim: set fileencoding=cp850 :\n", "cp850", "\r\n"),
    ],
)
def test_a_script_means_the_same_however_it_was_saved(tmp_path, head, encoding, line_end, ending):
    text = f"{head}label = '''5 µS\né''' \\\n  + '!'{ending}"
    (tmp_path / "a.py").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert variables(tmp_path / "a.py")["label"] == "5 µS\né!"


def test_an_undeclared_code_page_matters_only_outside_comments(tmp_path):
    (path := tmp_path / "a.py").write_bytes("x = 1  # µS".encode("cp1252"))
    assert variables(path)["x"] == 1
    path.write_bytes("\nx = '# µS'".encode("cp1252"))
    with pytest.raises(studies.ScriptError, match="line 2: byte 0xb5 is not UTF-8"):
        variables(path)
