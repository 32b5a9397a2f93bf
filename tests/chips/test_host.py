"""What the host does for every chip: currents, probes, the time step, and placing again."""

from dataclasses import replace

import numpy as np
import pyNN.vlsi as sim
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pyNN_vlsi.chips import get_chip, offsets
from pyNN_vlsi.network import Current

MODELS = {"spikey": "IF_cond_exp", "ccn": "IF_curr_exp", "ifat": "IF_curr_exp"}
WEIGHTS = {"spikey": 0.004, "ccn": 0.25, "ifat": 0.25}
every_hardware = pytest.mark.parametrize("chip", MODELS)


def population(chip, size=8, on=None, options=None, **parameters):
    sim.setup(chip=on or chip, **(options or {}))
    parameters = {"cm": 0.2, "tau_m": 10.0, "tau_refrac": 2.0} | parameters
    cells = sim.Population(size, getattr(sim, MODELS[chip])(**parameters), label="cells")
    cells.record("spikes")
    return cells


def times(cells):
    return [train.magnitude.tolist() for train in cells.get_data().segments[-1].spiketrains]


def messages():
    return " ".join(finding.message for finding in sim.get_report().findings)


@every_hardware
@settings(max_examples=5)
@given(
    timestep=st.sampled_from([0.2, 0.5, 1.0, 2.0]),
    spikes=st.lists(st.integers(0, 900), min_size=20, max_size=40, unique=True),
    delay=st.sampled_from([4.0, 10.0]),
)
def test_circuits_do_not_know_the_time_step(chip, timestep, spikes, delay):
    def run(timestep):
        cells = population(chip, options={"timestep": timestep})
        source = sim.Population(4, sim.SpikeSourceArray(spike_times=np.sort(spikes) / 10))
        synapse = sim.StaticSynapse(weight=WEIGHTS[chip], delay=delay)
        sim.Projection(source, cells, sim.AllToAllConnector(), synapse)
        sim.Projection(cells[:4], cells[4:], sim.OneToOneConnector(), synapse)
        cells.record("v", sampling_interval=2.0)
        sim.run(120)
        return np.concatenate(times(cells)), cells.get_data().segments[0].analogsignals[0].magnitude

    (coarse, coarse_v), (fine, fine_v) = run(timestep), run(0.1)
    assert len(fine)
    assert_allclose(coarse, fine)
    assert_allclose(coarse_v, fine_v, atol=1e-6)


@every_hardware
def test_a_sine_fires_cells_at_its_crests(chip):
    cells = population(chip)
    cells.inject(sim.ACSource(amplitude=0.6, frequency=10.0))  # 30 mV at the crest
    sim.run(300)
    fired = np.concatenate(times(cells))
    assert set(fired // 100) == {0, 1, 2}
    assert (fired % 100 < 55).all()
    assert "staircase" in messages()


def test_the_staircase_holds_the_sines_means():
    values = {"amplitude": 2, "offset": 1, "frequency": 25, "phase": 30, "start": 5, "stop": 85}
    current = Current("ACSource", {k: np.array(float(v)) for k, v in values.items()}, np.arange(1))
    levels = offsets.levels([current], 0, 1000, 0.1).values[:, 0]
    sine = 1 + 2 * np.sin(2 * np.pi * 25 * np.arange(800) / 10_000 + np.pi / 6)
    assert_allclose(levels[50:850], np.repeat(sine.reshape(-1, 25).mean(axis=1), 25), atol=1e-3)
    assert not levels[:50].any()
    assert not levels[850:].any()


@pytest.mark.parametrize("chip", ["spikey", "ifat"])
@pytest.mark.parametrize("hold", [0.1, 2.0])
def test_noise_moves_a_free_membrane_as_on_ideal(chip, hold):
    def membranes(on):
        cells = population(chip, on=on, options={"effects": "none"})
        cells.inject(sim.NoisyCurrentSource(mean=0.04, stdev=0.03 * np.sqrt(20 / hold), dt=hold))
        cells.record("v")
        sim.run(2000)
        return cells.get_data().segments[0].analogsignals[0].magnitude[1000:]

    v, ideal = membranes(chip), membranes("ideal")
    # An Ornstein-Uhlenbeck process: stdev / cm * sqrt(hold * tau_m / 2).
    assert v.std() == pytest.approx(0.03 / 0.2 * np.sqrt(20 * 10 / 2), rel=0.3)
    assert -0.5 < v.mean() - (-65 + 0.04 * 10 / 0.2) < v.std()
    assert np.corrcoef(v.ravel(), ideal.ravel())[0, 1] > 0.4


@every_hardware
def test_noise_fires_cells_below_threshold_as_on_ideal(chip):
    def rate(on):
        cells = population(chip, 16, on, {"effects": "none"}, tau_m=15.0)
        cells.inject(sim.NoisyCurrentSource(mean=0.15, stdev=0.4, dt=0.5))
        sim.run(2000)
        return cells.mean_spike_count()

    assert rate(chip) == pytest.approx(rate("ideal"), rel=0.25)


@every_hardware
def test_noise_fires_cells_apart_and_does_not_depend_on_the_runs(chip):
    def run(*durations):
        cells = population(chip)
        cells.inject(sim.NoisyCurrentSource(mean=0.25, stdev=0.4, dt=1.0, stop=600.0))
        cells.inject(sim.ACSource(amplitude=0.02, frequency=3.0))
        for duration in durations:
            sim.run(duration)
        return times(cells)

    whole = run(800)
    assert len({tuple(train) for train in whole if train}) > 4
    assert max(np.concatenate(whole)) < 650
    assert run(123.4, 676.6) == whole
    assert "fluctuations arrive" in messages()
    assert "<html" in sim.get_report().to_html()


@every_hardware
def test_noise_that_is_injected_or_raised_later_acts(chip):
    cells = population(chip)
    sim.run(50)
    noise = sim.NoisyCurrentSource(mean=0.0, stdev=0.01, dt=1.0)
    cells.inject(noise)
    sim.run(150)
    noise.stdev = 2.0
    sim.run(300)
    assert min(np.concatenate(times(cells))) > 200


def test_a_cell_without_i_offset_takes_a_current():
    sim.setup(chip="spikey")
    cells = sim.Population(4, sim.IF_facets_hardware1(tau_syn_E=5.0, tau_syn_I=5.0))
    cells.inject(sim.DCSource(amplitude=1.0, start=50.0))  # 25 mV over 40 nS
    cells.record("spikes")
    sim.run(100)
    assert min(np.concatenate(times(cells))) > 50


def test_a_variable_without_a_probe_is_nan_and_reported(monkeypatch):
    chip = get_chip("ifat")
    monkeypatch.setitem(vars(chip), "info", replace(chip.info, variables=("v",)))

    def build(**options):
        sim.setup(chip="ifat", **options)
        cells = sim.Population(2, sim.IF_cond_exp())
        cells.record(["gsyn_exc", "v"])
        sim.run(5)
        return cells.get_data().segments[0]

    segment = build()
    assert np.isnan(segment.filter(name="gsyn_exc")[0].magnitude).all()
    assert np.isfinite(segment.filter(name="v")[0].magnitude).all()
    assert "no probe for 'gsyn_exc'" in messages()
    with pytest.raises(sim.MappingError, match="no probe"):
        build(strict=True)


@every_hardware
@pytest.mark.parametrize("source", [sim.ACSource, sim.NoisyCurrentSource])
def test_strict_refuses_currents(chip, source):
    population(chip, options={"strict": True}).inject(source())
    with pytest.raises(sim.MappingError, match="no electrodes"):
        sim.run(1)


@pytest.mark.parametrize("chip", ["ideal", "spikey", "ifat"])
def test_a_chip_without_a_model_of_temperature_says_so(chip):
    population("spikey", on=chip, options={"temperature": 35})
    assert "no model of temperature" in messages()


@pytest.mark.parametrize("value", ["warm", 308.15, True, float("nan")])
def test_a_temperature_must_be_in_celsius(value):
    with pytest.raises(ValueError, match="degrees Celsius"):
        sim.setup(temperature=value)


def test_a_chip_refuses_a_calibration_that_it_lacks():
    population("ifat", options={"calibration": "original"})
    with pytest.raises(sim.MappingError, match="no calibration 'original'"):
        sim.run(1)


@pytest.mark.parametrize("chip", ["spikey", "ccn"])
def test_cells_that_come_apart_are_placed_again_after_a_reset(chip):
    def sharing():
        findings = sim.get_report().findings
        return [f for f in findings if f.kind in ("shared", "virtual") and not f.earlier]

    first = population(chip, i_offset=0.5)
    others = [sim.Population(8, first.celltype) for _ in range(8)]
    sim.run(20)
    for cells in others[::3]:
        cells.set(v_reset=-80.0, tau_refrac=10.0)
    sim.run(20)
    assert sharing()
    sim.reset()
    assert not sharing()
