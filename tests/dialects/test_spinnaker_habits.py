"""What sPyNNaker does otherwise than PyNN: its steps, resets, bounds and defaults."""

import copy
import math

import numpy as np
import pytest

from pyNN_vlsi import studies
from pyNN_vlsi.dialects import spinnaker as sim
from pyNN_vlsi.dialects.spinnaker.populations import EarlyPopulation
from pyNN_vlsi.dialects.spinnaker.synapses import SharesSTDPMechanism

GATE = {
    "cm": 0.1, "tau_m": 0.1, "tau_syn_E": 0.1, "tau_syn_I": 0.1, "tau_refrac": 0.0,
    "v_rest": -70.0, "v_reset": -70.0, "v_thresh": -69.85, "v": -70.0,
}  # fmt: skip
TICKS = 200


@pytest.fixture(autouse=True)
def _ideal():
    sim.setup(1.0, chip="ideal")


def join(pre, post, weight, delay=1.0, receptor="excitatory"):
    pre = sim.Population(1, sim.SpikeSourceArray(pre)) if isinstance(pre, list) else pre
    synapse = weight if hasattr(weight, "delay") else sim.StaticSynapse(weight, delay)
    return sim.Projection(pre, post, sim.AllToAllConnector(), synapse, receptor_type=receptor)


def spikes(cells):
    return cells.spinnaker_get_data("spikes")[:, 1].tolist()


def voltage(cells):
    return cells.spinnaker_get_data("v", as_matrix=True)[:, 0]


def machine(kind, weight, arrivals, offset):
    """One cell by sPyNNaker's loop, in ticks of 1 ms: add the input, record, update, decay."""
    tau, v, u, h, x, timer = 0.8, -70.0 if kind == "izhikevich" else -65.0, -14.0, 1.0, 0.0, 0
    trace, fired = [], []
    for tick in range(TICKS):
        x += weight * (tick in arrivals) * (1 if kind == "delta" else tau * -math.expm1(-1 / tau))
        if kind == "alpha":
            ages = [tick - arrival for arrival in arrivals if arrival <= tick]
            x = sum(weight * age / tau**2 * math.exp(-age / tau) for age in ages)
        trace.append(v)
        current = offset + (x * -v if kind == "conductance" else x)
        if kind == "izhikevich":
            eta = v + h / 2 * (140 + current - u + (5 + 0.04 * v) * v)
            beta = h / 2 * 0.02 * (0.2 * v - u)
            v += h * (140 + current - u - beta + (5 + 0.04 * eta) * eta)
            u, h = u + 0.02 * h * (0.2 * eta - u - beta), 1.0
            if v >= 30:
                v, u, h, fired = -65.0, u + 2, 1.85, [*fired, tick]
        elif timer:
            timer -= 1
        else:
            goal = -65 + current * 3.0 / 0.5
            v = goal - math.exp(-1 / 3.0) * (goal - v)
            if v >= -50:
                v, timer, fired = -65.0, 2, [*fired, tick]
        x *= 0 if kind == "delta" else math.exp(-1 / tau)
    return trace, fired


@pytest.mark.parametrize(
    ("kind", "cell", "weight", "offset"),
    [
        ("current", sim.IF_curr_exp, 7.0, 1.0),
        ("conductance", sim.IF_cond_exp, 0.13, 1.0),
        ("delta", sim.IF_curr_delta, 5.0, 1.0),
        ("alpha", sim.IF_curr_alpha, 7.0, 1.0),
        ("izhikevich", sim.Izhikevich, 20.0, 2.0),
    ],
)
def test_cells_take_spinnakers_steps(kind, cell, weight, offset):
    times = np.flatnonzero(np.random.default_rng(0).random(TICKS - 20) < 0.3)
    values = {} if kind == "izhikevich" else {"tau_m": 3.0, "cm": 0.5, "tau_refrac": 1.5}
    values |= {} if kind == "delta" else {"tau_syn_E": 0.8}
    cells = sim.Population(1, cell(i_offset=offset, **values))
    join(times.tolist(), cells, weight, 2.0)
    cells.record(["spikes", "v"])
    sim.run(77)
    sim.run(TICKS - 77)
    trace, fired = machine(kind, weight, set(times + 2), offset)
    assert len(fired) > 3
    assert spikes(cells) == fired
    assert voltage(cells) == pytest.approx(trace, abs=1e-6)


def test_a_spike_takes_only_its_delay_through_a_gate(told):
    """So inhibition by two steps of 1 ms meets excitation that comes directly in 2 ms."""
    relay, gate = (sim.Population(1, sim.IF_curr_exp(**GATE)) for _ in range(2))
    join([0, 5, 6], relay, 2.0)
    join(relay, gate, 2.0, 1.0, "inhibitory")
    join([0, 3, 5, 6, 7], gate, 2.0, 2.0)
    for cells in relay, gate:
        cells.record("spikes")
    sim.run(20)
    assert (spikes(relay), spikes(gate)) == ([1, 6, 7], [5, 9])
    assert told(sim.get_report(), "stepped as on SpiNNaker")


@pytest.mark.filterwarnings("ignore::pyNN_vlsi.errors.HardwareWarning")
def test_a_chip_is_held_against_the_stepped_cells_and_says_that_it_has_no_steps(told):
    sim.setup(1.0, chip="ifat")
    gate = sim.Population(1, sim.IF_curr_exp(**GATE))
    join(list(range(2, 200, 4)), gate, 2.0)
    sim.run(200)
    report = sim.get_report()
    assert told(report, "A circuit has no steps")
    assert "nothing fires" not in str(report)


def learner(mechanism, a=0.1, fraction=1.0):
    """The target fires at 10 ms, as the source does. The source fires again at 18 ms."""
    post = sim.Population(1, sim.IF_curr_exp(**GATE | {"tau_refrac": 20.0}))
    join([9], post, 2.0)
    rule = sim.SpikePairRule(4.0, 4.0, a, a), sim.AdditiveWeightDependence(0, 5)
    return join([10, 18], post, mechanism(*rule, None, fraction, weight=0.0, delay=1.0))


@pytest.mark.parametrize(
    ("mechanism", "a", "expected"),
    [
        (SharesSTDPMechanism, 6.0, 5.0),
        (SharesSTDPMechanism, 1.5, 7.5 * (math.exp(-1 / 4) - math.exp(-7 / 4))),
        (sim.STDPMechanism, 7.5, 5 - 7.5 * math.exp(-7 / 4)),
    ],
)
def test_up_to_version_6_the_bounds_apply_once_for_each_source_spike(mechanism, a, expected):
    plastic = learner(mechanism, a)
    sim.run(30)
    assert plastic.get("weight", "list", with_address=False) == pytest.approx([expected])


def test_a_reset_restores_the_weights_that_the_script_gave():
    plastic, change = learner(SharesSTDPMechanism), 0.5 * (math.exp(-1 / 4) - math.exp(-7 / 4))
    for start in 0.0, 0.0, 0.1, 0.1:
        assert plastic.getWeights() == [start]
        sim.run(30)
        assert plastic.getWeights() == pytest.approx([start + change])
        if sim.simulator.state.segment_counter == 1:
            plastic.set(weight=0.1)
        sim.reset()


@pytest.mark.parametrize(
    ("population", "now", "later"), [(sim.Population, -65, -55), (EarlyPopulation, -55, -65)]
)
def test_initialize_after_a_run_is_for_the_next_trial_or_up_to_version_6_for_this_one(
    population, now, later
):
    cells = population(2, sim.IF_curr_exp(tau_m=1e9))
    cells.record("v")
    sim.run(5)
    cells[0].initialize(v=-55.0)
    cells[1].set_state(v=-60.0)
    sim.run(5)
    assert cells.current_values["v"] == pytest.approx([now, -60])
    assert cells.get("v").tolist() == [later, -65]
    sim.reset()
    sim.run(5)
    assert cells.spinnaker_get_data("v", as_matrix=True)[-1] == pytest.approx([later, -65])


def test_the_old_name_has_the_old_habits(write):
    script = write("""
        import spynnaker8 as sim
        sim.setup(1.0)
        cells = sim.Population(1, sim.IF_curr_exp(tau_m=1e9))
        sim.run(5)
        cells.initialize(v=-55.0)
        v = cells.current_values["v"][0]
    """)
    assert studies.run(script, chip="ideal").variables["v"] == -55


def test_an_initial_inhibitory_current_is_given_as_its_size():
    cells = sim.Population(1, sim.IF_curr_exp(isyn_inh=1.0))
    cells.record("v")
    sim.run(2)
    assert voltage(cells)[1] == pytest.approx(-65 + 20 * math.expm1(-1 / 20))


def test_get_of_one_name_gives_numbers():
    cells = sim.Population(2, sim.IF_curr_exp())
    link = join([5], cells, 0.75)
    found = link.get(["weight"], "list", with_address=False)
    assert found == [0.75, 0.75] == copy.deepcopy(found)
    assert (found[:] + 0.75).tolist() == [1.5, 1.5]
    assert found.sum() == 1.5
    assert link.get(["weight"], "array").shape == (1, 2)
    assert link.get(["weight", "delay"], "list")["target"].tolist() == [0, 1]
    assert cells.get("tau_m")[1] == cells.get(["cm", "tau_m"])["tau_m"][0] == cells[0].tau_m == 20


@pytest.mark.parametrize(
    ("source", "charge"),
    [
        (lambda: sim.DCSource(0.5, 2.9, 10.9), 0.5 * 8),
        (lambda: sim.DCSource(stop=10.0), 0.0),
        (lambda: sim.ACSource(2.0, 10.0, offset=0.5), 0.5 * 8),
        (lambda: sim.NoisyCurrentSource(0.5, stop=8.0), 0.5 * 8),
        (lambda: sim.StepCurrentSource([2.1, 2.9, 10.9], [3.0, 0.5, 0.0]), 0.5 * 8),
        (sim.StepCurrentSource, 0.0),
    ],
)
def test_current_sources_have_spinnakers_arguments(source, charge):
    cells = sim.Population(1, sim.IF_curr_exp(tau_m=1e9))
    cells.inject(source())
    sim.run(20)
    assert cells.current_values["v"] + 65 == pytest.approx([charge], abs=1e-5)


def test_a_source_without_a_stop_gives_nothing_and_says_so(told):
    cells = sim.Population(1, sim.IF_curr_exp())
    with pytest.warns(UserWarning, match="no current flows"):
        cells.inject(sim.DCSource(amplitude=0.5))
    sim.run(20)
    assert cells.current_values["v"] == [-65]
    assert told(sim.get_report(), "no current flows")
