"""From an Experiment to a network in today's PyNN."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pyNN.parameters import Sequence

from pyNN_vlsi.api import simulator
from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips import REFERENCE
from pyNN_vlsi.chips.spikey import spec
from pyNN_vlsi.dialects import remarks
from pyNN_vlsi.dialects.spikey import lowlevel
from pyNN_vlsi.dialects.spikey.cells import IF_facets_hardware1, SpikeSourcePoisson
from pyNN_vlsi.dialects.spikey.experiment import (
    MACHINE,
    SWITCHES,
    Experiment,
    Group,
    Synapse,
    station,
)
from pyNN_vlsi.dialects.spikey.synapses import WINDOW
from pyNN_vlsi.engine.random import stream
from pyNN_vlsi.reference import standard

TIMESTEP = 0.1  # ms, whatever the script says; the real probe samples every 0.104 ms
TOP_LEVEL = 2 ** int(spec.WEIGHT_BITS) - 1
_OUT_OF_REACH = 0.0  # mV: a threshold above the excitatory reversal potential of the chip
_GOLDEN = (5**0.5 - 1) / 2


@dataclass
class Built:
    """The network, and how to find the experiment's cells in it."""

    original: bool  # whether it runs as that software ran it, with the settings made by hand
    populations: dict[Group, Any] = field(default_factory=dict)
    places: dict[int, tuple[Group, int]] = field(default_factory=dict)  # by id
    plastic: list[tuple[Any, dict[tuple[int, int], Synapse]]] = field(default_factory=list)

    def address(self, id: int) -> int:
        """The cell's id in the network."""
        group, index = self.places[id]
        return int(self.populations[group].first_id) + index


def latency(source: int) -> float:
    """The delay in ms where the script gives none, so that "ideal" has the chip's timing."""
    return float(spec.CHIP_LATENCY if source >= 0 else spec.INPUT_LATENCY)


def seating(experiment: Experiment, version: int) -> Array:
    """The neuron of each id. Version 4 has only its right block."""
    usable = spec.COLUMNS if version == 4 else spec.NEURONS
    order = np.array(experiment.permutation or np.roll(np.arange(spec.NEURONS), usable))
    return np.concatenate([np.roll(order[:usable], -experiment.offset), order[usable:]])


def chip() -> str | None:
    """The chip of the present network; None on another simulator."""
    return simulator.state.options.chip if station.backend.simulator is simulator else None


def set_up(experiment: Experiment) -> bool:
    """Start an empty network. True if it is on the original calibration."""
    sim, options = station.backend, experiment.options
    sim.setup(TIMESTEP, TIMESTEP, **options)
    if chip() not in ("spikey", REFERENCE):
        return False
    # A command's options win over these, so only the result tells what holds.
    sim.setup(TIMESTEP, TIMESTEP, **{"calibration": "original", **options})
    if simulator.state.options.calibration != "original":
        return False
    biases = {name: int(on) for name, on in experiment.switches.items() if on != SWITCHES[name]}
    if experiment.offset and not experiment.permutation:
        biases["mappingOffset"] = experiment.offset
    sim.setup(TIMESTEP, TIMESTEP, **options | {"calibration": "original", "biases": biases})
    return True


def build(experiment: Experiment, duration: float = np.inf) -> Built:
    """A new network, whose sources fall silent after `duration` ms."""
    built = Built(set_up(experiment))
    state = simulator.state
    if built.original and chip() == "spikey":
        state.options = replace(state.options, written_for_chip=True)
    if station.runs:  # else every run would have the same noise, also under a command's --seed
        seed = stream(state.options.rng_seed, "run", station.runs) % 2**31
        state.options = replace(state.options, rng_seed=seed)
        state.reset()
    for group in experiment.groups:
        built.places |= {int(cell): (group, index) for index, cell in enumerate(group.cells)}
        make = _neurons if group.cells[0] >= 0 else _sources
        built.populations[group] = make(experiment, group, built.original, duration)
    _connect(experiment, built)
    _tell(experiment, built)
    return built


def _column(group: Group, name: str) -> Array:
    return np.array([cell.cell.parameters[name] for cell in group.cells])


def _neurons(experiment: Experiment, group: Group, original: bool, duration: float) -> Any:
    sim, model, ids = station.backend, IF_facets_hardware1, np.array(group.cells, int)
    values = {name: _column(group, name) for name in model.default_parameters}
    values["e_rev_E"] = np.full(len(ids), model.estimator_e_rev_E)
    if experiment.avoid_spikes:
        values["v_thresh"][:] = _OUT_OF_REACH
    volts = lowlevel.apply(experiment, group, values)
    cell = sim.IF_cond_exp(
        cm=model.estimator_cm,
        tau_m=1000 * model.estimator_cm / values.pop("g_leak"),
        tau_syn_E=model.estimator_tau_syn_E,
        tau_syn_I=model.estimator_tau_syn_I,
        **values,
    )
    # The chip never stops: a neuron that rests above threshold is somewhere in its cycle.
    # The emulated one sees to that itself.
    rest, reset, threshold = values["v_rest"], values["v_reset"], values["v_thresh"]
    firing = (rest >= threshold) & (chip() != "spikey")
    start = np.where(firing, reset + (threshold - reset) * (ids * _GOLDEN % 1), rest)
    population = sim.Population(len(ids), cell, initial_values={"v": start}, label=group.label)
    if original and chip() == "spikey":
        population.set_biases(**volts)
    if original and experiment.permutation:
        population.pin(neurons=seating(experiment, experiment.version or 5)[ids])
    if original and experiment.icb is not None and not experiment.switches["calibIcb"]:
        population.set_biases(icb=experiment.icb)
    return population


def _sources(experiment: Experiment, group: Group, original: bool, duration: float) -> Any:
    sim, before = station.backend, experiment.output
    if not issubclass(group.kind, SpikeSourcePoisson):
        trains = [cell.spike_times for cell in group.cells]
    elif before.inputs and not experiment.input_changed and duration <= before.duration:
        trains = [before.inputs[1][before.inputs[0] == cell] for cell in group.cells]
    else:
        rate, start, length = (_column(group, name) for name in ("rate", "start", "duration"))
        length = np.minimum(length, np.maximum(duration - start, 0))
        cell = sim.SpikeSourcePoisson(rate=rate, start=start, duration=length)
        return sim.Population(len(rate), cell, label=group.label)
    cell = sim.SpikeSourceArray(spike_times=[Sequence(t[t <= duration]) for t in trains])
    return sim.Population(len(trains), cell, label=group.label)


def _connect(experiment: Experiment, built: Built) -> None:
    """One projection for each set of synapses that one can describe."""
    sim, blocks = station.backend, seating(experiment, experiment.version or 5) // spec.COLUMNS
    sets: dict[tuple[Any, ...], dict[tuple[int, int], Synapse]] = defaultdict(dict)
    for (source, target), synapse in experiment.synapses.items():
        (pre, i), (post, j) = built.places[source], built.places[target]
        driver = source, blocks[target], synapse.inhibitory
        currents = (experiment.currents.get((name, *driver)) for name in ("drviout", "drvifall"))
        sets[synapse.label, pre, post, synapse.inhibitory, synapse.dynamics, *currents][i, j] = (
            synapse
        )
    for (label, pre, post, inhibitory, dynamics, drviout, drvifall), synapses in sets.items():
        rows = [(*pair, _weight(experiment, s), _delay(s, pre)) for pair, s in synapses.items()]
        projection = sim.Projection(
            built.populations[pre],
            built.populations[post],
            sim.FromListConnector(rows),
            _synapse_type(dynamics, TOP_LEVEL * experiment.step(inhibitory)),
            receptor_type="inhibitory" if inhibitory else "excitatory",
            label=label,
        )
        biases = {"drviout": drviout, "drvifall": drvifall}
        if dynamics and dynamics.slow:
            built.plastic.append((projection, synapses))
            biases |= experiment.controller
        if built.original:
            projection.set_biases(**{name: x for name, x in biases.items() if x is not None})


def _weight(experiment: Experiment, synapse: Synapse) -> float:
    return synapse.weight if experiment.chip_changed or synapse.learned is None else synapse.learned


def _delay(synapse: Synapse, pre: Group) -> float:
    return latency(pre.cells[0]) if synapse.delay is None else max(synapse.delay, TIMESTEP)


def _synapse_type(dynamics: Any, top: float) -> Any:
    sim = station.backend
    if dynamics and (fast := dynamics.fast):
        return sim.TsodyksMarkramSynapse(U=fast.U, tau_rec=fast.tau_rec, tau_facil=fast.tau_facil)
    if dynamics and dynamics.slow:
        return sim.STDPMechanism(
            timing_dependence=sim.SpikePairRule(WINDOW, WINDOW, 1 / TOP_LEVEL, 1 / TOP_LEVEL),
            weight_dependence=sim.AdditiveWeightDependence(w_min=0.0, w_max=top),
            dendritic_delay_fraction=0.0,
        )
    return sim.StaticSynapse()


def _tell(experiment: Experiment, built: Built) -> None:
    remarks.accept(MACHINE, experiment.accepted)
    for message, kind in experiment.remarks.items():
        remarks.remark(kind, "system", message)
    for note in standard.notes(simulator.state.options):
        remarks.remark("note", "system", note)
    if chip() is not None and not simulator.state.options.written_for_chip:
        message = (
            "The script was written for the real Spikey, whose circuits are not the IF_cond_exp "
            "that its software aims at and that this run goes by. They mostly fire more, so ideal "
            'is no yardstick for it. On chip="spikey", its reference is a flawless chip.'
        )
        remarks.remark("note", "system", message)
    if experiment.icb is not None and experiment.switches["calibIcb"]:
        message = "As on the real chip, setIcb has no effect with calibIcb=True. Set tau_refrac."
        remarks.remark("dropped", "system", message)
    by_hand = {name: on != SWITCHES[name] for name, on in experiment.switches.items()} | {
        "mappingOffset": experiment.offset,
        "neuronPermutation": experiment.permutation,
        "setIcb": experiment.icb is not None,
        "driver factors": experiment.currents,
        "the STDP controller's settings": experiment.controller,
    }
    if not built.original and (used := [name for name, value in by_hand.items() if value]):
        message = (
            f"The script sets the real Spikey by hand ({', '.join(used)}). That acts only with "
            'chip="spikey" and calibration="original", so this run goes by the PyNN parameters.'
        )
        remarks.remark("dropped", "system", message)
