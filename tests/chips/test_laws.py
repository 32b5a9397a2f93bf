"""The laws of translation: blind to input, causal, without memory, local."""

from types import SimpleNamespace

import numpy as np
import pyNN.vlsi as sim
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from pyNN_vlsi.chips import REFERENCE, REGISTRY

pytestmark = pytest.mark.parametrize("chip", [name for name in REGISTRY if name != REFERENCE])
quick = settings(max_examples=8, phases=[Phase.generate])  # each example maps and runs a network

SEEDS = st.integers(0, 2**30)
WEIGHTS = {"IF_cond_exp": 0.003, "IF_cond_alpha": 0.001, "IF_curr_exp": 0.15}
CELL_VALUES = {
    "tau_m": (8, 20), "i_offset": (0, 0.25), "v_thresh": (-55, -48), "tau_refrac": (1, 4),
    "tau_syn_E": (3, 8), "v_reset": (-70, -64),
}  # fmt: skip
# The registers through which each chip lets a current flow.
CARRIERS = {"spikey": ("El", "iLeak"), "ccn": ("pinj", "nlk", "train_"), "ifat": ("leak_",)}
CALLS = st.lists(
    st.tuples(
        st.sampled_from(["weight", "rate", "current", "run", "reset", "report", *CELL_VALUES]),
        st.floats(0, 1),
    ),
    max_size=7,
)


def circuit(rng, pace=1.0):
    """Poisson and listed sources onto a recurrent population. `pace` changes only the input."""
    model = str(rng.choice(list(WEIGHTS)))
    values = {name: rng.uniform(*ends) for name, ends in CELL_VALUES.items()}
    cells = sim.Population(int(rng.integers(2, 12)), getattr(sim, model)(cm=0.2, **values))
    noise = sim.Population(int(rng.integers(10, 25)), sim.SpikeSourcePoisson(rate=40.0 * pace))
    listed = sim.Population(2, sim.SpikeSourceArray(spike_times=np.arange(5.0, 90, 20 / pace)))
    weight, projections = WEIGHTS[model] * rng.uniform(0.7, 1.5), []
    for pre, receptor in (noise, "excitatory"), (listed, "excitatory"), (cells, "inhibitory"):
        sign = -1 if receptor == "inhibitory" and not cells.conductance_based else 1
        connector = sim.FixedProbabilityConnector(0.7, rng=sim.NumpyRNG(int(rng.integers(999))))
        synapse = sim.StaticSynapse(weight=sign * weight, delay=1.0)
        if pre is listed and rng.random() < 0.5:
            synapse = sim.TsodyksMarkramSynapse(weight=weight, delay=1.0, U=0.4, tau_rec=150.0)
        projections.append(sim.Projection(pre, cells, connector, synapse, receptor_type=receptor))
    cells.record("spikes")
    return SimpleNamespace(
        cells=cells, noise=noise, drive=projections[0], weight=weight, values=values, current=None
    )


def build(chip, seed, pace=1.0):
    rng = np.random.default_rng(seed)
    sim.setup(chip=chip, die=seed % 3)
    return circuit(rng, pace), circuit(rng, pace)


def perform(part, calls):
    for call, x in calls:
        if call in CELL_VALUES:
            part.cells.set(**{call: np.interp(x, (0, 1), CELL_VALUES[call])})
        elif call == "weight":
            part.drive.set(weight=part.weight * 4 ** (2 * x - 1))
        elif call == "rate":
            part.noise.set(rate=160 * x)
        elif call == "current" and part.current:
            part.current.amplitude = x - 0.4
        elif call == "run":
            sim.run(round(1 + 20 * x))
        elif call == "reset":
            sim.reset()
        elif call == "report":
            sim.get_report()


def differing(one, other):
    names = one.registers.keys() | other.registers.keys()
    return {name for name in names if not np.array_equal(one[name], other[name])}


def spikes(part):
    return [train.magnitude.tolist() for train in part.cells.get_data().segments[-1].spiketrains]


@quick
@given(seed=SEEDS, pace=st.sampled_from([0.05, 0.3, 4.0]), calls=CALLS)
def test_the_sources_change_no_register(chip, seed, pace, calls):
    found = []
    for own, kept in (1.0, [call for call in calls if call[0] != "rate"]), (pace, calls):
        perform(build(chip, seed, own)[0], kept)
        found.append(sim.get_configuration())
    assert not differing(*found)


@quick
@given(seed=SEEDS, amplitude=st.sampled_from([-0.3, 0.1, 0.6]))
def test_a_current_changes_only_what_carries_it(chip, seed, amplitude):
    found = []
    for own in 0.0, amplitude:
        build(chip, seed)[0].cells.inject(sim.DCSource(amplitude=own, start=2.0))
        sim.run(5)
        found.append(sim.get_configuration())
    carriers = CARRIERS[chip.partition("-")[0]]
    assert not {name for name in differing(*found) if not any(c in name for c in carriers)}


@quick
@given(seed=SEEDS, amplitude=st.floats(-2, 2), kind=st.sampled_from(["dc", "step", "ac"]))
def test_what_comes_later_changes_no_earlier_spike(chip, seed, amplitude, kind):
    sources = {
        "none": lambda: None,
        "dc": lambda: sim.DCSource(amplitude=amplitude, start=150.0, stop=900.0),
        "step": lambda: sim.StepCurrentSource(times=[160.0, 5e3], amplitudes=[amplitude, 0.5]),
        "ac": lambda: sim.ACSource(amplitude=amplitude, offset=0.2, frequency=5.0, start=150.0),
    }
    found = []
    for name in "none", kind:
        sim.setup(chip=chip, die=seed % 3)
        part = circuit(np.random.default_rng(seed))
        if source := sources[name]():
            part.cells.inject(source)
        sim.run(150 if source is None else 200)
        found.append([[time for time in train if time < 150] for train in spikes(part)])
    assert found[0] == found[1]


@quick
@given(seed=SEEDS, calls=CALLS, last=CALLS, resetting=st.booleans())
def test_the_same_values_give_the_same_settings(chip, seed, calls, last, resetting):
    """After one first run, which places the cells, and whatever happened in between."""
    last, found = [call for call in last if call[0] not in ("run", "reset")], []
    # Only at time 0 may cells move, so a sequence that ends in mid-run has no reset.
    for between in [], [call for call in calls if resetting or call[0] != "reset"]:
        part = build(chip, seed)[0]
        part.current = sim.DCSource(amplitude=0.05)
        part.cells.inject(part.current)
        sim.run(1)
        perform(part, between)
        part.cells.set(**part.values)
        part.drive.set(weight=part.weight)
        part.current.amplitude = 0.05
        perform(part, last)
        if resetting:
            sim.reset()
        sim.run(1)
        found.append(sim.get_configuration())
    assert not differing(*found)


@quick
@given(seed=SEEDS, calls=CALLS)
def test_looking_changes_nothing(chip, seed, calls):
    found = []
    for looking in False, True:
        part = build(chip, seed)[0]
        for call in calls:
            perform(part, [("report", 0)] * looking + [call] * (call[0] != "report"))
        sim.run(60)
        found.append((spikes(part), sim.get_configuration()))
    assert not differing(found[0][1], found[1][1])
    assert found[0][0] == found[1][0]


@quick
@given(seed=SEEDS, calls=CALLS)
def test_an_unconnected_circuit_is_left_alone_or_the_report_says_why(chip, seed, calls):
    found = []
    for changes in [], [call for call in calls if call[0] not in ("run", "reset", "rate")]:
        rng = np.random.default_rng(seed)
        # The links are shared too, and their findings are not about settings.
        # On Spikey so is the noise, which grows with every spike on the chip.
        shared = {"bandwidth", "noise"} if chip.startswith("spikey") else {"bandwidth"}
        sim.setup(chip=chip, die=seed % 3, effects=set(sim.EFFECTS) - shared)
        ours, other = circuit(rng), circuit(rng)
        sim.run(1)
        perform(other, changes)
        sim.run(150)
        found.append(spikes(ours))
    if found[0] != found[1]:
        shared = [
            f"{f.subject} {f.message}" for f in sim.get_report().findings if f.kind == "shared"
        ]
        assert any(ours.cells.label in text for text in shared)
