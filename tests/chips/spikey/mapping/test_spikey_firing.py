"""The factors on weights that make up for a neuron's other fluctuations."""

import re

import numpy as np
import pyNN.vlsi as sim
import pytest

from pyNN_vlsi.chips.protocol import Request

CELL = {"cm": 0.2, "tau_m": 10.0, "v_thresh": -55.0, "tau_refrac": 2.0, "tau_syn_E": 1.5}
WEIGHT = 0.007


def driven(model="IF_cond_exp", weight=WEIGHT, inputs=12, rate=18.5, **options):
    """Cells that only coincidences of brief inputs take to their threshold."""
    sim.setup(**{"chip": "spikey", "effects": ["ranges"]} | options)
    cells = sim.Population(30, getattr(sim, model)(**CELL))
    sources = sim.Population(100, sim.SpikeSourcePoisson(rate=rate))
    connector = sim.FixedNumberPreConnector(inputs, rng=sim.NumpyRNG(1))
    sim.Projection(sources, cells, connector, sim.StaticSynapse(weight=weight))
    cells.record("spikes")
    return cells


def count(cells):
    sim.run(3000)
    return cells.mean_spike_count()


def told():
    """The least factor on excitation that the report names."""
    text = " ".join(f.message for f in sim.get_report().findings)
    found = re.search(r"each excitatory weight by (\d+(\.\d+)?)", text)
    return float(found[1]) if found else 1


def actual(parameter):
    return next(c.actual for c in sim.get_report().comparisons if c.parameter == parameter)


@pytest.mark.parametrize(("model", "weight"), [("IF_cond_exp", WEIGHT), ("IF_curr_exp", 0.42)])
def test_smoothed_inputs_still_fire_their_cells(model, weight, monkeypatch):
    ideal = count(driven(model, weight, chip="ideal"))
    assert 10 < ideal / 3 < 20  # about the working point
    assert count(driven(model, weight)) == pytest.approx(ideal, rel=0.2)
    monkeypatch.setattr(Request, "is_plain", True)
    assert count(driven(model, weight)) < 0.6 * ideal
    assert told() == 1


@pytest.mark.parametrize("case", [{"effects": "none"}, {"weight": 0.001, "inputs": 1}])
def test_nothing_is_scaled_where_the_circuit_is_the_model_or_the_cell_is_idle(case):
    driven(**case)
    assert told() == 1
    assert actual("weight") == pytest.approx(case.get("weight", WEIGHT), rel=0.01)


def test_the_actual_weight_is_the_conductance_that_the_probe_shows():
    sim.setup(chip="spikey", effects=["ranges", "mismatch"])
    cell = sim.Population(1, sim.IF_cond_exp(**CELL))
    sources = sim.Population(12, sim.SpikeSourceArray(spike_times=[5.0]))
    sim.Projection(sources, cell, sim.AllToAllConnector(), sim.StaticSynapse(weight=WEIGHT))
    cell.record("gsyn_exc")
    sim.run(800)
    area = 0.1 * np.sum(cell.get_data().segments[0].analogsignals[0].magnitude)
    assert told() > 1.1
    assert actual("weight").sum() * CELL["tau_syn_E"] == pytest.approx(area, rel=0.02)


@pytest.mark.parametrize(
    ("size", "groups", "raised"), [(1, 1, True), (16, 3, True), (16, 1, False)]
)
def test_a_volley_fires_a_relay_or_a_chain_but_many_lone_inputs_keep_their_area(
    size, groups, raised
):
    def last_group(**options):
        sim.setup(**options)
        cells = sim.Population(size, sim.SpikeSourceArray(spike_times=[10.0, 310.0]))
        for _ in range(groups):
            before, cells = cells, sim.Population(16, sim.IF_cond_exp(**CELL | {"tau_refrac": 20}))
            synapse = sim.StaticSynapse(weight=0.038 / size, delay=3.0)
            sim.Projection(before, cells, sim.AllToAllConnector(), synapse)
        cells.record("spikes")
        sim.run(400)
        return cells.mean_spike_count()

    assert last_group(chip="ideal") == 2
    assert last_group(chip="spikey", effects=["ranges"]) == 2 * raised
    assert ("One volley of it" in str(sim.get_report().findings)) == raised


def test_a_noisy_current_keeps_the_variance_of_the_membrane():
    def deviation(**options):
        sim.setup(**options)
        cells = sim.Population(10, sim.IF_curr_exp(i_offset=0.4))
        cells.inject(sim.NoisyCurrentSource(mean=0.0, stdev=0.5, dt=1.0))
        cells.record("v")
        sim.run(2000)
        return cells.get_data().segments[0].analogsignals[0].magnitude[2000:].std(axis=0).mean()

    ideal = deviation(chip="ideal")
    assert deviation(chip="spikey", effects=["ranges"]) == pytest.approx(ideal, rel=0.2)


@pytest.mark.parametrize("chip", ["spikey", "spikey-2010"])
def test_compensate_is_reported_as_ignored(chip):
    for compensate in False, True:
        driven(chip=chip, compensate=compensate)
        assert ("compensate=True is ignored" in str(sim.get_report().findings)) == compensate
