"""Leaky cells on the two chips that can only approximate them, against `ideal`."""

import numpy as np
import pyNN.vlsi as sim
import pytest

both = pytest.mark.parametrize("chip", ["ccn", "ifat"])


def noisy(chip, weight=0.25, start=0.0, cell=None, **options):
    """Cells whose mean input holds them 10 mV above rest, 5 mV short of threshold."""
    sim.setup(chip=chip, **options)
    sources = sim.Population(200, sim.SpikeSourcePoisson(rate=16.0, start=start))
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


@both
@pytest.mark.parametrize("start", [0.0, 12_000.0])
def test_cells_driven_by_fluctuations_keep_their_rate(chip, start):
    wanted, found = (count(noisy(c, start=start)[1], start + 6000) for c in ("ideal", chip))
    assert 3 < wanted < 20
    assert found == pytest.approx(wanted, rel=0.2)
    assert chip == "ifat" or said("in a rehearsal")  # the IFAT may need no gain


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
        projection.set(weight=0.25)
        counts.append(count(cells, 6000))
    assert counts[1] == pytest.approx(counts[0], rel=0.2)


@both
def test_a_volley_that_is_just_enough_passes_three_groups(chip):
    sim.setup(chip=chip)
    cells = sim.Population(30, sim.SpikeSourceArray(spike_times=np.arange(10.0, 1500, 150)))
    for _ in range(3):
        before, cells = cells, sim.Population(30, sim.IF_curr_exp(tau_refrac=2.0))
        # One nA lifts these cells by at most 3.15 mV, so 4.9 nA just cross the 15 mV.
        sim.Projection(before, cells, sim.AllToAllConnector(), sim.StaticSynapse(weight=4.9 / 30))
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
        found.append(bool(said("in a rehearsal")))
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
    def effect():
        report = sim.get_report()
        return next(c.actual.mean() for c in report.comparisons if c.parameter == "weight")

    projection = noisy(chip, 0.05)[2]
    sim.run(1)
    before = effect()
    for _ in range(20):
        projection.set(weight=0.99 * projection.get("weight", "list")[0][2])
        sim.run(1)
    assert effect() / before == pytest.approx(0.99**20, rel=0.03)
