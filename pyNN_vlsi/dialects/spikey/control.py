"""Setting up and running. Every run starts from time 0, and replaces the last one's data."""

import os
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from pyNN_vlsi import files
from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.configuration import Configuration
from pyNN_vlsi.chips.spikey import spec
from pyNN_vlsi.dialects import remarks
from pyNN_vlsi.dialects.spikey import hardware, readback
from pyNN_vlsi.dialects.spikey.building import TIMESTEP, Built, build, seating, set_up
from pyNN_vlsi.dialects.spikey.experiment import SWITCHES, Experiment, Output, latest, station
from pyNN_vlsi.options import positive_time, whole_number
from pyNN_vlsi.report import Report

_VOLTAGE_RATIO = 0.8  # the default of ratioSuperthreshSubthresh, which gives the fixed voltage map
_NO_ACCESS = ("voltageOnTestPin", "interruptRunAfterMapping")


def setup(
    timestep: float = TIMESTEP,
    min_delay: float | None = None,
    max_delay: float | None = None,
    *,
    mappingOffset: int = 0,
    neuronPermutation: Sequence[int] = (),
    avoidSpikes: bool = False,
    minimumISI: float = 0.0,
    rng_seeds: Sequence[int] | None = None,
    **options: Any,
) -> int:
    """Start a new experiment, on the die that PYNN_VLSI_DIE names.

    It honours `calibTauMem`, `calibSynDrivers` and `calibIcb`, and takes pyNN.vlsi's own options,
    such as `die` and `effects`. The report lists all others.
    """
    if options.pop("ratioSuperthreshSubthresh", _VOLTAGE_RATIO) != _VOLTAGE_RATIO:
        remarks.refuse("another ratioSuperthreshSubthresh", "The voltage map is fixed; remove it.")
    if "biases" in options:
        remarks.refuse("biases in the Spikey dialect", "Use setIcb and the driver factors.")
    ours = {name: options.pop(name) for name in remarks.OUR_OPTIONS & options.keys()}
    seed = {"rng_seed": rng_seeds[0]} if rng_seeds is not None and len(rng_seeds) else {}
    experiment = Experiment(
        {"chip": os.environ.get("PYNN_VLSI_CHIP") or "spikey", **seed, **ours},
        positive_time("timestep", timestep),
        {name: bool(options.pop(name, default)) for name, default in SWITCHES.items()},
        whole_number("mappingOffset", mappingOffset, 0),
        [whole_number("A neuron's number", number, 0) for number in neuronPermutation],
        bool(avoidSpikes),
        float(minimumISI),
    )
    _check_seats(experiment)
    timing = {"timestep": timestep != TIMESTEP, "min_delay": min_delay, "max_delay": max_delay}
    experiment.accepted = {*options, *(name for name, given in timing.items() if given)}
    if options.get("workStationName"):
        message = "workStationName names a real chip. Here --die or PYNN_VLSI_DIE chooses the die."
        experiment.tell("note", message)
    if (former := station.experiment) and not former.ended:  # only end() lets go of the chip
        experiment.icb, experiment.controller = former.icb, former.controller
    set_up(experiment)  # refuses wrong options now, and not at the first run
    if experiment.permutation:
        readback.version(experiment)
    station.experiment = experiment
    if seed:
        station.seed(seed["rng_seed"])
    return 0


def _check_seats(experiment: Experiment) -> None:
    if experiment.offset >= spec.NEURONS:
        raise ValueError(f"mappingOffset must be below {spec.NEURONS}, not {experiment.offset}.")
    if experiment.permutation and sorted(experiment.permutation) != list(range(spec.NEURONS)):
        raise ValueError(f"neuronPermutation must hold each of 0 to {spec.NEURONS - 1} once.")


def setRNGseeds(seedList: Sequence[int]) -> None:
    latest().options["rng_seed"], latest().input_changed = seedList[0], True
    station.seed(seedList[0])


def run(simtime: float = 0, translateToBioVoltage: bool = True, **options: Any) -> None:
    """Run for `simtime` ms from time 0."""
    experiment, duration = latest(), positive_time("The time of a run", simtime)
    for name in _NO_ACCESS:
        if options.get(name) is not None and options[name] is not False:
            remarks.refuse(f"run({name}=)", "get_configuration() has the registers.")
    if not experiment.neurons:
        raise RuntimeError("There is nothing to run. Create neurons first.")
    experiment.accepted |= {f"run({name}=)" for name in options}
    built = build(experiment, duration)
    _record(experiment, built)
    station.backend.run(duration + _last_round(experiment, built))
    station.runs += 1
    output = experiment.output = _output(experiment, built, duration)
    if not translateToBioVoltage:
        output.membraneOutput = spec.NOMINAL_ORIGIN + spec.NOMINAL_SLOPE * output.membraneOutput
    for projection, synapses in built.plastic:
        for i, j, weight in projection.get("weight", "list"):
            synapses[i, j].learned = weight
    experiment.input_changed = experiment.chip_changed = False
    _write(experiment)


def _record(experiment: Experiment, built: Built) -> None:
    for group, population in built.populations.items():
        # All inputs are kept, since the next run may repeat them.
        chosen = [
            k for k, cell in enumerate(group.cells) if cell < 0 or cell in experiment.recorded
        ]
        if chosen:
            population[chosen].record("spikes")
    if experiment.probed:
        group, index = built.places[experiment.probed[0]]
        built.populations[group][index : index + 1].record("v")


def _last_round(experiment: Experiment, built: Built) -> float:
    """The ms that the STDP controller needs to visit every plastic row once more."""
    columns = seating(experiment, experiment.version or 5) % spec.COLUMNS
    rows = [
        columns[source] if source >= 0 else spec.ROWS + source
        for (source, _), synapse in experiment.synapses.items()
        if synapse.dynamics and synapse.dynamics.slow
    ]
    if not rows:
        return 0.0
    wait = float(max(rows) - min(rows) + 1) * hardware.hwa.autoSTDPFrequency
    message = (
        f"As on the real chip, the run goes on without input until the STDP controller has "
        f"visited every row again, for {wait:g} ms. The report counts that time; the script's "
        "recordings do not."
    )
    remarks.remark("note", "system", message)
    return wait


def _output(experiment: Experiment, built: Built, duration: float) -> Output:
    output, trains = Output(duration=duration), {}
    for group, population in built.populations.items():
        probed = experiment.probed and built.places[experiment.probed[0]][0] is group
        if not (probed or any(cell < 0 or cell in experiment.recorded for cell in group.cells)):
            continue
        segment = population.get_data().segments[-1]
        for train in segment.spiketrains:
            times = train.magnitude
            trains[int(group.cells[train.annotations["source_index"]])] = times[times <= duration]
        for signal in segment.analogsignals:
            output.membraneOutput = signal.magnitude[: round(duration / TIMESTEP) + 1, 0]
            output.timeMembraneOutput = np.arange(len(output.membraneOutput)) * TIMESTEP
    output.inputs = _merged({id: times for id, times in trains.items() if id < 0})
    least = experiment.minimum_interval
    output.spikeOutput = _merged(
        {id: t[np.diff(t, prepend=-np.inf) >= least] for id, t in trains.items() if id >= 0}
    )
    return output


def _merged(trains: dict[int, Array]) -> tuple[Array, Array]:
    ids = np.repeat(np.array(list(trains), int), [len(times) for times in trains.values()])
    times = np.concatenate([np.empty(0), *trains.values()])
    order = np.argsort(times, kind="stable")
    return ids[order], times[order]


def _write(experiment: Experiment) -> None:
    """The files that `record` and `record_v` have named: rows of a value and the cell's id."""
    output, tables = experiment.output, {}
    assert output.spikeOutput is not None
    assert output.inputs is not None
    ids, times = np.hstack([output.spikeOutput, output.inputs])
    cells = defaultdict(list)
    for id, name in experiment.recorded.items():
        cells[name].append(id)
    for name, chosen in cells.items():
        tables[name] = np.column_stack([times, ids])[np.isin(ids, chosen)]
    if experiment.probed:
        id, name = experiment.probed
        tables[name] = np.column_stack(np.broadcast_arrays(output.membraneOutput, id))
    for name, table in tables.items():
        if name:
            with files.replacing(name) as scratch:
                np.savetxt(scratch, table, "%.10g", "\t")


def end() -> None:
    """The data and the report stay readable."""
    if station.experiment:
        _ensure_built()
        station.experiment.ended = True


def _ensure_built() -> None:
    if not latest().output.duration:
        build(latest())


def get_report() -> Report:
    """pyNN.vlsi's report of the last run; before any run, of the network as it stands."""
    _ensure_built()
    return station.backend.get_report()  # type: ignore[no-any-return]


def get_configuration() -> Configuration:
    """The chip's registers after the last run; before any run, as they would be written."""
    _ensure_built()
    return station.backend.get_configuration()  # type: ignore[no-any-return]


def reset() -> None:
    """Nothing to do, since every run starts from time 0."""


def get_current_time() -> float:
    return 0.0


def get_time_step() -> float:
    return latest().timestep


get_min_delay = get_max_delay = get_time_step


def num_processes() -> int:
    return 1


def rank() -> int:
    return 0
