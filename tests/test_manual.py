"""Every Python sample of the manual runs; those of one page share their names."""

import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

pytestmark = pytest.mark.system

ROOT = Path(__file__).parents[1]
SAMPLE = re.compile(r"^( *)\.\. code-block:: python\n(?:\1 +:.*\n)*((?:\n|\1 +.*\n)+)", re.M)
PAGES = [page for page in sorted(ROOT.glob("docs/**/*.rst")) if SAMPLE.search(page.read_text())]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_samples_run(page, tmp_path):
    script = "".join(textwrap.dedent(code) for _, code in SAMPLE.findall(page.read_text()))
    (tmp_path / "samples.py").write_text(script)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    result = subprocess.run(
        [sys.executable, "samples.py"],
        cwd=tmp_path,
        env={**os.environ, "MPLBACKEND": "Agg"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr[-3000:]
