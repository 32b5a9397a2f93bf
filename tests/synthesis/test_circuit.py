from pathlib import Path

import numpy as np
import pytest

import pyNN_vlsi as sim
from pyNN_vlsi import theory
from pyNN_vlsi.chips.ccn.spec import RESTING
from pyNN_vlsi.synthesis import (
    LATCHING,
    PAPER,
    SETUP,
    Activity,
    StateCircuit,
    StateMachine,
    read_jflap,
)

MACHINES = Path(__file__).parents[2] / "examples" / "machines"
# Every transition of a counter is ambiguous.
COUNTER = StateMachine.mealy([(str(k), "tick", str((k + 1) % 7)) for k in range(7)], "0")
TURNSTILE = read_jflap(MACHINES / "turnstile.jff")


def build(machine, design=LATCHING, **options):
    sim.setup(**SETUP | options)
    return StateCircuit(machine, design)


@pytest.mark.parametrize(
    "options", [{"die": 0}, {"die": 1}, {"effects": "none"}, {"chip": "ideal"}]
)
def test_a_mealy_machine(options):
    trial = build(TURNSTILE, **options).run("push coin coin push")
    assert trial.states == ["locked", "open", "open", "locked"]
    assert trial.outputs == ["alarm", "unlock", None, "lock"]
    assert trial.correct


def test_a_moore_machine_starts_again_for_each_string():
    circuit = build(read_jflap(MACHINES / "remainder.jff"), die=2)
    for number in (11, 6):
        bits = f"{number:b}"
        prefixes = [int(bits[: k + 1], 2) for k in range(len(bits))]
        assert circuit.run(list(bits)).outputs == [str(prefix % 3) for prefix in prefixes]


def test_a_symbol_without_a_transition_leaves_the_state():
    trial = build(read_jflap(MACHINES / "ends-in-ab.jff")).run("b a a b")
    assert trial.states == ["start", "a", "a", "ab"]
    assert trial.accepted


def test_a_machine_without_transitions():
    trial = build(StateMachine.acceptor([], "only", ["only"])).run("")
    assert (trial.initial.state, trial.steps, trial.accepted) == ("only", [], True)


@pytest.mark.parametrize(
    ("design", "duration", "once"),
    [(LATCHING, 300, True), (LATCHING, 1200, True), (PAPER, 300, True), (PAPER, 1200, False)],
)
def test_only_the_latch_counts_a_long_symbol_once(design, duration, once):
    trial = build(COUNTER, design).run("tick tick", duration)
    assert (trial.states == ["1", "2"]) == trial.correct == once


def test_a_state_holds_at_the_designed_rate():
    circuit = build(COUNTER)
    circuit.run("tick")
    sim.run(10_000)
    rates = circuit.states.activity().rates(11_000, 12_000)
    assert rates == pytest.approx(LATCHING.state_rate * (np.arange(7) == 1), rel=0.15)


def test_the_synapses_add_up_to_the_designed_weights():
    build(StateMachine.mealy([], "only"))
    weights = theory.from_network().model.weights
    assert weights[0, :2] == pytest.approx([LATCHING.alpha, LATCHING.gamma], rel=0.01)
    assert weights[0, 2] == pytest.approx(-LATCHING.state.w_ie, rel=0.01)


def test_only_existing_transitions_get_cells():
    build(read_jflap(MACHINES / "ends-in-ab.jff")).run("")
    used = {resource.name: resource.used for resource in sim.get_report().resources}
    states, transitions, outputs, networks = 3, 4, 2, 4
    assert used == {"chips": 2, "neurons": 16 * (2 * states + transitions + outputs + networks)}


def test_the_biases_do_not_depend_on_the_machine():
    biases = []
    for machine in (COUNTER, TURNSTILE):
        build(machine).run("")
        biases.append({name: sim.get_configuration()[name].tolist() for name in RESTING})
    assert biases[0] == biases[1]


def test_other_cells_can_give_a_symbol():
    circuit = build(TURNSTILE)
    sensor = sim.Population(8, sim.SpikeSourcePoisson(rate=100.0, start=1000.0, duration=400.0))
    circuit.listen("coin", sensor, rate=800.0)
    circuit.start()
    sim.run(2000)
    states = circuit.states.activity()
    assert [states.winner(t - 100, t, 15.0) for t in (1000, 2000)] == ["locked", "open"]


def test_bad_input_is_refused_before_the_run():
    circuit = build(TURNSTILE)
    with pytest.raises(ValueError, match="Did you mean 'coin'"):
        circuit.run("coins")
    with pytest.raises(ValueError, match="duration must be"):
        circuit.run("coin", duration=0)
    with pytest.raises(ValueError, match="rate must be"):
        circuit.listen("coin", circuit.states["open"], rate=0)
    with pytest.raises(KeyError, match="Did you mean 'open'"):
        circuit.states["Open"]
    assert sim.get_current_time() == 0


def test_activity_needs_a_recording_and_a_window():
    circuit = build(TURNSTILE)
    trial = circuit.run("")
    with pytest.raises(ValueError, match="'next states' has no spikes on record"):
        circuit.next_states.activity()
    with pytest.raises(ValueError, match="start before its stop"):
        trial.state_spikes.rates(500, 500)


def test_uncompensated_mismatch_gets_a_warning():
    with pytest.warns(UserWarning, match="compensate=True"):
        build(TURNSTILE, compensate=False)


def test_two_active_groups_or_none_are_no_winner():
    # In 100 ms, 24 spikes of 16 cells are 15 Hz.
    activity = Activity(("p", "q"), np.repeat([0, 16, 0], 25), np.repeat([10.0, 20.0, 150.0], 25))
    assert [activity.winner(t, t + 100, 15.0) for t in (0, 100, 200)] == [None, "p", None]
