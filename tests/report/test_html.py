import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pyNN.vlsi as sim
import pytest

from pyNN_vlsi import studies
from pyNN_vlsi.chips.findings import Comparison, Finding, Layout
from pyNN_vlsi.report import PopulationResult, drawings
from pyNN_vlsi.report.html import to_html

LABEL = '<script>alert("=1+1")</script> & µ'
EXAMPLE = Path(__file__).parents[2] / "examples" / "synfire_chain.py"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text.append(data)


def report(chip, run=100):
    sim.setup(chip=chip)
    model = sim.IF_curr_exp if chip == "ccn" else sim.IF_cond_exp
    cells = sim.Population(5, model(v_rest=-45.0), label=LABEL)
    noise = sim.Population(2, sim.SpikeSourcePoisson(rate=20), label=LABEL)
    synapse = sim.StaticSynapse(weight=0.002, delay=5)
    sim.Projection(noise, cells, sim.AllToAllConnector(), synapse, label=LABEL)
    sim.Projection(noise, cells, sim.FromListConnector([]), synapse)
    (cells + noise).record("spikes")
    if run:
        sim.run(run)
    return sim.get_report()


@pytest.mark.parametrize("chip", ["ideal", "spikey", "ccn", "ifat"])
def test_labels_stay_text_and_nothing_is_fetched(chip, tmp_path):
    html = report(chip).to_html(tmp_path / "out.html")
    page = Page(html)
    assert (tmp_path / "out.html").read_text(encoding="utf-8") == html
    assert LABEL in page.text
    assert "script" not in page.tags
    assert page.links == ["data:,"]
    assert not re.search(r"url\(|@import|\bnan\b", html)


def test_sections_come_in_order_of_importance():
    titles = re.findall("<h2>(.*?)</h2>", report("spikey").to_html())
    assert titles == [
        "Does it fit one physical system?", "What is likely to matter", "What is merely so",
        "Spikes", "Requested against actual", "On the chip", "Biases",
    ]  # fmt: skip
    assert "<h2>Spikes" not in report("spikey", run=0).to_html()


def test_a_notebook_gets_a_fragment_whose_styles_stay_inside():
    fragment = report("spikey")._repr_html_()
    assert not Page(fragment).tags & {"html", "body", "script"}
    style = re.search("<style>(.*)</style>", fragment, re.DOTALL)[1]
    selectors = re.findall(r"([^{}]+)\{", re.sub(r"\((?:[^()]|\([^()]*\))*\)", "", style))
    assert all(s.strip().startswith((".pynn-vlsi", "@")) for s in ",".join(selectors).split(","))


def test_a_raster_puts_each_spike_in_its_place():
    spikes = sim.Events(np.array([3, 7, 5, 7]), np.array([10.0, 50.0, 60.0, 150.0]))
    picture = drawings.raster(spikes, np.array([3, 7]), window=100)
    assert 'viewBox="0 0 500 20"' in picture
    assert re.findall(r"M(\d+) (\d+)", picture) == [("250", "1"), ("50", "11")]


def test_a_map_puts_each_cell_in_its_place():
    layout = Layout(2, 3, chip=np.array([0, 0, 1, 0]), neuron=np.array([1, 2, 0, 3]))
    none = np.empty(0), sim.Events.none(), None
    populations = [PopulationResult("a", "", 0, 3, *none), PopulationResult("b", "", 3, 1, *none)]
    picture = drawings.chip_map(layout, 0, populations)
    assert re.findall(r'd="([^"]*)" class="c(\d)"', picture) == [
        ("M1 0H3v1H1z", "0"),
        ("M0 1H1v1H0z", "1"),
    ]


def test_the_page_of_a_large_network_stays_small():
    rng, size, count = np.random.default_rng(0), 200, 500
    times, values = np.linspace(0, 1e4, 20_000), rng.normal(size=size)
    cells = np.arange(size * count)
    large = replace(
        report("spikey"),
        duration=1e4,
        dies=["0"] * (len(cells) // 384 + 1),
        layout=Layout(16, 24, cells // 384, cells % 384),
        findings=[Finding("rounded", f"p{k}", f"Rounded by {k}%.") for k in range(count)],
        comparisons=[
            Comparison(f"p{k}", f"v{j}", "mV", values, values + 1)
            for k in range(count)
            for j in range(7)
        ],
        populations=[
            PopulationResult(
                f"p{k}", "IF_cond_exp", k * size, size, k * size + np.arange(size),
                sim.Events(k * size + rng.integers(size, size=len(times)), times), 10.0,
            )
            for k in range(count)
        ],
    )  # fmt: skip
    html = to_html(large, large)
    assert len(html) < 750_000
    assert "Not shown: 492 more populations." in html


def open_in_chromium(page, folder):
    """The page's console messages, the addresses that it asked for, and its final document."""
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    flags = [
        "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
        "--disable-background-networking", "--disable-component-update",
        "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={folder / 'profile'}",
        "--enable-logging=stderr", f"--log-net-log={folder / 'net.json'}", "--dump-dom",
        *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
    ]  # fmt: skip
    done = subprocess.run(
        [chromium, *flags, page.as_uri()], capture_output=True, text=True, timeout=120, check=True
    )
    events = [e.get("params", {}) for e in json.loads((folder / "net.json").read_text())["events"]]
    # The browser's own requests have no origin; those of a local file have the origin "null".
    requests = [e["url"] for e in events if e.get("initiator", "not an origin") != "not an origin"]
    return [line for line in done.stderr.splitlines() if ":CONSOLE" in line], requests, done.stdout


@pytest.mark.system
def test_the_page_opens_in_chromium_with_no_error_and_no_request(tmp_path):
    page = tmp_path / "report.html"
    studies.explain(EXAMPLE, chip="spikey", seeds=2).to_html(page)
    console, requests, document = open_in_chromium(page, tmp_path)
    assert (console, requests) == ([], [])
    assert "Which effect matters" in document
    assert document.count('class="raster"') == 2 * 6

    # A page that does both must be caught.
    page.write_text('<svg><path d="M nan"/></svg><img src="http://page.invalid/a.png">')
    console, requests, _ = open_in_chromium(page, tmp_path)
    assert console
    assert requests == ["http://page.invalid/a.png"]
