"""The report for a terminal: its opening, its length, and the findings that all chips share."""

import io
import re
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyNN.vlsi as sim
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyNN_vlsi import studies
from pyNN_vlsi.chips import get_chip
from pyNN_vlsi.chips.findings import Comparison, Finding, Resource, Score
from pyNN_vlsi.options import Options
from pyNN_vlsi.report import PopulationResult, Report, deviations, folding
from pyNN_vlsi.report.summary import summarise_comparison

CROWD = Path(__file__).parents[1] / "studies" / "networks" / "crowd.py"
EMPTY = Report("spikey", ["0"], Options(), 1.0, [], [], [], [], [], None, "On paper.")


def opening(text):
    return text.partition("\n\n")[0].splitlines()


def test_sixteen_populations_and_64_projections_fit_one_screen():
    report = studies.run(CROWD, chip="spikey", rasters=False).report
    short, full = str(report), report.to_text(full=True)
    assert len(set(short.splitlines())) == len(short.splitlines()) < 40
    assert len(opening(short)) <= 10
    assert opening(short)[0].startswith("spikey: ")
    assert opening(short)[1].startswith(f"{report.verdict}: ")
    assert f"Trust: {get_chip('spikey').info.trust}" in " ".join(short.split("\n\n")[0].split())
    assert "Fits one physical spikey system: yes" in short
    assert not report.physical  # its delays, which strict=True would refuse
    assert re.search(r"Delays cannot be\s+set: 6 ms", short)  # the worst speaks
    words = " ".join(full.split())
    assert all(
        f"{f.subject}: {f.message}" in words for f in report.findings if f.subject != "system"
    )
    assert len(full.splitlines()) > len(report.comparisons) > 200


@settings(max_examples=15)
@given(counts=st.lists(st.integers(0, 80), min_size=5, max_size=5), label=st.text(max_size=200))
def test_no_report_is_long(counts, label):
    def word(k):
        return "".join(chr(97 + int(digit)) for digit in str(k))

    changes, notes, resources, parameters, populations = map(range, counts)
    one, none = np.ones(1), sim.Events.none()
    report = replace(
        EMPTY,
        findings=[Finding("clipped", repr(label), f"{word(k)} " * 9 * k) for k in changes]
        + [Finding("note", "system", f"{word(k)} {label}") for k in notes],
        resources=[Resource(word(k), 1, 2) for k in resources],
        comparisons=[Comparison(repr(label), word(k), "", one, k * one) for k in parameters],
        populations=[
            PopulationResult(label + word(k), "", k, 1, one, none, k) for k in populations
        ],
        scores=[Score("ccn", 0.25, False, 100, 1, "off")],
    )
    assert len(str(report).splitlines()) < 40
    assert len(opening(str(report))) <= 10
    assert "ccn off (0.25, too few chips)" in str(report)


def test_a_short_report_says_everything_once():
    report = replace(EMPTY, findings=[Finding("rounded", "projection 'a'", "Rounded. Well.")])
    assert str(report).splitlines()[1:] == [
        "Trust: On paper.",
        "",
        "Fits one physical spikey system: yes",
        "Likely to matter: nothing that is known so far",
        "Merely so:",
        "  - [rounded] 'a': Rounded.",
    ]


def test_changes_are_ranked_by_their_harm():
    lost = [
        Finding("dropped", f"population '{n}'", f"{n} of 1,000 are lost.") for n in (30, 900, 1)
    ]
    report = replace(EMPTY, findings=[*lost, Finding("virtual", "system", "It is routed.")])
    assert str(report).splitlines()[3:] == [
        "Fits one physical spikey system? In size, but not in this:",
        "  - [virtual] It is routed.",
        "Likely to matter:",
        "  - [dropped] population '900' (and 1 like it): 900 of 1,000 are lost.",
        "Merely so:",
        "  - [dropped] '1': 1 of 1,000 are lost.",
    ]


@pytest.mark.parametrize(("name", "matters"), [("ring", True), ("fluctuations", False)])
def test_a_fixed_delay_is_an_alarm_only_where_delays_count(name, matters):
    text = str(studies.run(CROWD.parents[2] / "cases" / f"{name}.py", chip="spikey", rasters=False))
    likely = text.partition("Likely to matter")[2].partition("Merely so")[0]
    assert ("Delays cannot" in " ".join(likely.split())) == matters


def test_a_tuning_is_no_change_of_the_hardware():
    report = replace(EMPTY, findings=[Finding("tuned", "projection 'a'", "Scaled.")])
    assert "Merely so" not in str(report)
    assert all("What the tuning changed" in text for text in (str(report), report.to_html()))


def test_like_parameters_pool_to_the_statistics_of_all_their_values():
    rng = np.random.default_rng(0)
    parts = [rng.normal(mean, 1, size) for mean, size in ((9, 5), (12, 50))]
    entries = [
        summarise_comparison(Comparison(f"p{k}", "tau_m", "ms", np.full(len(part), 10.0), part))
        for k, part in enumerate(parts)
    ]
    [pooled], whole = folding.parameters(entries), np.concatenate(parts)
    assert pooled["actual"] == pytest.approx({"mean": whole.mean(), "sd": whole.std()})
    assert pooled["rms_error"] == pytest.approx(np.sqrt(np.mean((whole - 10) ** 2)))


@pytest.mark.parametrize(
    ("name", "unit", "requested", "near", "far"),
    [
        ("tau_m", "ms", 10, 10.9, 8.9),
        ("weight", "nA", -1, -0.91, -1.11),
        ("weight", "mV", 0, 0, 0.1),
        ("v_rest", "mV", -65, -63.1, -62.9),
        ("e_rev_E", "mV", 0, 1.9, 2.1),
        ("tau_m", "ms", np.inf, np.inf, 100),
    ],
)
def test_a_parameter_more_than_a_tenth_off_is_a_finding(name, unit, requested, near, far):
    def found(*actual):
        asked = np.full(len(actual), float(requested))
        return list(deviations.findings([Comparison("p", name, unit, asked, np.array(actual))]))

    assert not found(near, near)
    [finding] = found(near, far, near)
    assert finding.message.startswith(f"{name} ends more than 10% from its request in 1 of 3")


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp437", "shift_jis", "utf-8"])
def test_a_report_can_be_written_in_the_terminals_encoding(encoding, monkeypatch):
    report = replace(EMPTY, findings=[Finding("clipped", "projection 'é→細胞'", "\udc80 µs")])
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))
    for text in str(report), report.to_text(full=True):
        assert ("→" if "→".encode(encoding, "ignore") else "->") in text.encode(encoding).decode(
            encoding
        )
