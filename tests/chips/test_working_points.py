"""Leaky cells on the two chips that can only approximate them, against `ideal`."""

import re

import numpy as np
import pyNN.vlsi as sim
import pytest

both = pytest.mark.parametrize("chip", ["ccn", "ifat"])


def noisy(chip, weight=0.25, cell=None, **options):
    """Cells whose mean input holds them 40 mV above rest for each nA of weight."""
    sim.setup(chip=chip, **options)
    sources = sim.Population(200, sim.SpikeSourcePoisson(rate=16.0))
    cells = sim.Population(30, cell or sim.IF_curr_exp(), label="cells")
    connector = sim.FixedNumberPreConnector(25, rng=sim.NumpyRNG(5))
    projection = sim.Projection(sources, cells, connector, sim.StaticSynapse(weight=weight))
    cells.record("spikes")
    return sources, cells, projection


def count(cells, duration):
    before = cells.mean_spike_count() if sim.get_current_time() else 0
    sim.run(duration)
    return cells.mean_spike_count() - before


def said(words):
    return [finding for finding in sim.get_report().findings if words in finding.message]


def actual_weight():
    return next(c.actual.mean() for c in sim.get_report().comparisons if c.parameter == "weight")


@both
def test_cells_driven_by_fluctuations_keep_a_typical_rate(chip):
    """The mean input takes them 14 of the 15 mV to their threshold."""
    wanted, found = (count(noisy(c, 0.35)[1], 2000) for c in ("ideal", chip))
    assert 16 < wanted < 40
    assert found == pytest.approx(wanted, rel=0.2)


@both
def test_the_actual_weight_includes_the_gain_that_the_report_names(chip):
    noisy(chip, 0.006, cell=sim.IF_cond_exp(), effects=["quantization", "ranges", "sharing"])
    (finding,) = said("translation scaled")
    gain = float(re.search(r"excitatory weights by ([\d.]*\d)", finding.message)[1])
    assert abs(gain - 1) > 0.02
    assert actual_weight() == pytest.approx(0.006 * gain, rel=0.012)


@both
def test_a_noisy_current_fires_cells_from_below_their_threshold(chip):
    counts = []
    for name in ("ideal", chip):
        cells = noisy(name, 0.0)[1]
        cells.inject(sim.NoisyCurrentSource(mean=0.6, stdev=1.0, dt=1.0, start=0.0, stop=1e4))
        counts.append(count(cells, 1000))
    assert counts[1] == pytest.approx(counts[0], rel=0.2)


@both
def test_the_match_keeps_the_slope_for_stronger_input(chip):
    counts = []
    for name in ("ideal", chip):
        sources, cells, _ = noisy(name)
        sim.run(1)
        sources.set(rate=50.0)
        counts.append(count(cells, 1000))
    assert counts[1] == pytest.approx(counts[0], rel=0.3)


@both
def test_weights_that_change_much_are_matched_anew(chip):
    counts = []
    for name in ("ideal", chip):
        _, cells, projection = noisy(name, weight=1.0)
        sim.run(1)
        projection.set(weight=0.35)
        counts.append(count(cells, 2000))
    assert counts[1] == pytest.approx(counts[0], rel=0.2)


@both
@pytest.mark.parametrize(("current", "tuning"), [(7.0, None), (4.9, "auto")])
def test_a_volley_passes_three_groups_with_a_margin_or_a_tuning(chip, current, tuning):
    sim.setup(chip=chip, tuning=tuning)
    cells = sim.Population(30, sim.SpikeSourceArray(spike_times=np.arange(10.0, 1500, 150)))
    for _ in range(3):
        before, cells = cells, sim.Population(30, sim.IF_curr_exp(tau_refrac=2.0))
        # One nA lifts these cells by at most 3.15 mV, so 4.9 nA just cross the 15 mV.
        synapse = sim.StaticSynapse(weight=current / 30)
        sim.Projection(before, cells, sim.AllToAllConnector(), synapse)
    cells.record("spikes")
    assert count(cells, 1500) == pytest.approx(10, rel=0.25)


@both
def test_the_registers_depend_on_neither_the_seed_nor_the_time_step(chip):
    found = []
    for options in ({}, {"rng_seed": 7}, {"timestep": 0.025, "min_delay": 0.1}):
        noisy(chip, **options)
        sim.run(1)
        found.append({name: list(v) for name, v in sim.get_configuration().registers.items()})
    for name, values in found[0].items():
        assert found[1][name] == values
        assert found[2][name] == pytest.approx(values)


@both
def test_rates_do_not_depend_on_the_time_step(chip):
    steps = (0.1, 0.02)
    counts = [count(noisy(chip, 0.4, timestep=dt, min_delay=0.1)[1], 1000) for dt in steps]
    assert counts[1] == pytest.approx(counts[0], rel=0.04)


@both
@pytest.mark.parametrize(
    ("cell", "weight"),
    [
        (sim.IF_facets_hardware1(), 0.0016),
        (sim.IF_cond_alpha(tau_syn_E=2.0), 0.006),
        (sim.IF_curr_delta(), 1.7),
        (sim.IF_cond_delta(), 0.03),
    ],
)
def test_every_leaky_model_keeps_its_rate(chip, cell, weight):
    wanted, found = (count(noisy(c, weight, cell=cell)[1], 2000) for c in ("ideal", chip))
    assert wanted > 10
    assert found == pytest.approx(wanted, rel=0.2)


@both
def test_a_bias_by_hand_is_not_worked_against(chip):
    found = []
    for biases in ({}, {"ccn": {"nlk": 0.2}, "ifat": {"leak_rate": 100}}[chip]):
        noisy(chip, 1.0)[1].set_biases(**biases)
        sim.run(1)
        found.append(bool(said("translation scaled")))
    assert found == [True, False]


@both
def test_a_new_reset_between_runs_is_reported_as_a_jump(chip):
    cells = noisy(chip, 0.0)[1]
    sim.run(10)
    cells.set(tau_m=15.0)
    sim.run(10)
    assert not said("jumped")
    cells.set(v_reset=-80.0)
    sim.run(10)
    assert said("jumped")


@both
def test_small_changes_of_weights_add_up(chip):
    projection = noisy(chip, 0.05)[2]
    sim.run(1)
    before = actual_weight()
    for _ in range(20):
        projection.set(weight=0.99 * projection.get("weight", "list")[0][2])
        sim.run(1)
    assert actual_weight() / before == pytest.approx(0.99**20, rel=0.03)
