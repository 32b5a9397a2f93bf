"""Adapting cells on the chips, against the same cells on ideal."""

import numpy as np
import pyNN.vlsi as sim
import pytest

from pyNN_vlsi import studies
from pyNN_vlsi.chips.adaptation.periodic import Periodic

pytestmark = pytest.mark.filterwarnings("ignore::pyNN_vlsi.errors.HardwareWarning")

CHIPS = ["spikey", "ccn", "ifat"]
# Each with its rheobase, and the current at the top of its curve.
CELLS = {
    "EIF": (sim.EIF_cond_exp_isfa_ista, 0.6, 1.8),
    "gsfa": (sim.IF_cond_exp_gsfa_grr, 0.75, 3.0),
    "regular spiking": (lambda: sim.Izhikevich(d=8.0), 0.004, 0.025),
}


def times(cells):
    return np.concatenate([train.magnitude for train in cells.get_data().segments[-1].spiketrains])


def test_without_adaptation_the_period_is_the_leaky_cells():
    values = {"cm": 0.2, "tau_m": 10, "v_rest": -65, "v_reset": -65, "v_thresh": -50}
    cell = {name: np.full(2, value, float) for name, value in values.items()}
    firing = Periodic(cell | {"tau_refrac": np.full(2, 2.0)}, np.zeros(2), 100.0)
    current = np.array([0.35, 1.0])
    period = 2 + 10 * np.log(50 * current / (50 * current - 15))
    assert firing.current(period) == pytest.approx(current)
    assert firing.period(current) == pytest.approx(period, rel=1e-3)


@pytest.mark.parametrize("name", CELLS)
def test_steady_rates_under_steps_of_current(name):
    def rates(chip):
        make, low, high = CELLS[name]
        sim.setup(chip=chip)
        cells = sim.Population(10, make())
        amplitudes = low + (high - low) * np.array([0.35, 1])
        cells.inject(sim.StepCurrentSource(times=[1.0, 1000.0], amplitudes=amplitudes))
        cells.record("spikes")
        sim.run(2000)
        return np.histogram(times(cells), [400, 1000, 1400, 2000])[0][::2]

    ideal = rates("ideal")
    spikey, ccn, ifat = (np.abs(rates(chip) / ideal - 1).max() for chip in CHIPS)
    assert max(ifat, min(spikey, ccn)) < 0.25


def stepped(chip, celltype=None, receptor="excitatory", **options):
    sim.setup(chip=chip, **options)
    cells = sim.Population(20, celltype or sim.EIF_cond_exp_isfa_ista(a=2.0, b=0.4, tau_w=250.0))
    step = sim.Population(30, sim.SpikeSourcePoisson(rate=30.0))
    synapse = sim.StaticSynapse(weight=0.006)
    drive = sim.Projection(step, cells, sim.AllToAllConnector(), synapse, receptor_type=receptor)
    cells.record("spikes")
    return cells, drive


@pytest.mark.parametrize("chip", CHIPS)
def test_the_transient_is_kept_or_said_to_be_lost(chip):
    cells, drive = stepped(chip)
    sim.run(700)
    early, _, late = np.histogram(times(cells), [0, 100, 400, 700])[0] / [1, 3, 3]
    report = sim.get_report()
    is_lost = any("where tau_w asks for 250 ms" in f.message for f in report.findings)
    assert (early > 1.5 * late) != is_lost
    assert is_lost == (chip == "spikey")
    [synapses] = [r.used for r in report.resources if r.name == "synapses"] or [np.inf]
    assert synapses >= drive.size() + cells.size


@pytest.mark.parametrize("chip", CHIPS)
def test_adaptation_that_is_set_later_is_as_if_built(chip):
    cells, _ = stepped(chip, sim.EIF_cond_exp_isfa_ista(a=2.0, b=0.0, tau_w=250.0))
    sim.run(300)
    unadapted = len(times(cells))
    sim.reset()
    cells.set(b=0.4)
    sim.run(300)
    later, (built, _) = len(times(cells)), stepped(chip)
    sim.run(300)
    assert later == pytest.approx(len(times(built)), rel=0.3)
    assert later < unadapted / 2


@pytest.mark.parametrize("chip", CHIPS)
def test_each_receptor_of_a_point_neuron_keeps_its_charge_and_sign(chip):
    def count(chip):
        cell = sim.PointNeuron(
            sim.LIF(cm=0.25, tau_refrac=2.0),
            fast=sim.ExpPSR(e_syn=0.0, tau_syn=3.0),
            slow=sim.BetaPSR(e_syn=-10.0, tau_rise=2.0, tau_decay=8.0),
            shunt=sim.AlphaPSR(e_syn=-75.0, tau_syn=3.0),
        )
        cells, drive = stepped(chip, cell, "fast")
        for receptor, weight in ("slow", 0.0005), ("shunt", 0.003):
            noise = sim.Population(30, sim.SpikeSourcePoisson(rate=30.0))
            synapse = sim.StaticSynapse(weight=weight)
            sim.Projection(noise, cells, sim.AllToAllConnector(), synapse, receptor_type=receptor)
        sim.run(10)
        drive.set(weight=0.004)
        sim.run(1000)
        assert set(drive.get("weight", "list", with_address=False)) == {0.004}
        return len(times(cells))

    assert count(chip) == pytest.approx(count("ideal"), rel=0.3)


@pytest.mark.parametrize(
    ("make", "told"),
    [
        (lambda: sim.Izhikevich(c=-50.0), "c = -50, with which Izhikevich fires in bursts"),
        (lambda: sim.EIF_cond_exp_isfa_ista(v_reset=-46.0), "v_reset = -46"),
        (sim.HH_cond_exp, "HH_cond_exp, for which the chip has no circuit. Use IF_cond_exp"),
    ],
)
def test_a_refusal_names_its_cause_once(make, told):
    stepped("auto", make())
    [note] = [f.message for f in sim.get_report().findings if f.message.startswith("Not on")]
    assert note.startswith("Not on spikey, ccn, ifat: ")
    assert told in note


def test_check_gives_a_refusal_once(tmp_path):
    (path := tmp_path / "hh.py").write_text(
        "import pyNN.nest as s\ns.Population(1, s.HH_cond_exp())"
    )
    assert str(studies.check(path)).count("HH_cond_exp") == 1


def test_rebound_is_a_finding_that_names_the_parameter():
    stepped("ifat", sim.Izhikevich(b=0.25))
    assert any("With b = 0.25" in f.message and f.unmet for f in sim.get_report().findings)
