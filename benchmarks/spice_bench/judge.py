"""Results as rows. An error is that of the worst point, in %, with its sign."""

import re

import numpy as np
from papers import rows
from spice_bench import transistors as fets
from spice_bench.study import COLD, ONSETS, RATES, SYNAPSES, WARM

RATE, SYNAPSE, EMULATOR, WARMING = 10, 20, 10, 25  # %, the bounds
ASSUMED = 0.15  # how far a constant of `spec` may lie from the sweep that it came from
QUANTITIES = ("charge", "time constant", "onset")  # as in a Response
# Known misses: a pattern for the row's name, the error in % beyond which it fails all the same, and
# the cause.
KNOWN = (
    ("event rate not told", 120, "these synapses are far from linear"),
    ("low onset of excitation", 200, "spikes cannot show an onset of 0.1 Hz"),
    ("onset", 40, "it shows only in a small change of the ratio of two rates"),
    ("charge of inhibition, 20 to", 150, "it is a small difference of large changes"),
)


def _unless_known(row, error):
    causes = [why for name, most, why in KNOWN if re.search(name, row.name) and abs(error) <= most]
    return rows.known_miss(row, causes[0]) if causes else row


def _error(found, wanted):
    errors = 100 * (np.ravel(found) / np.ravel(wanted) - 1)
    return errors[np.abs(errors).argmax()]


def _within(corner, name, wanted, error, bound):
    row = rows.between(f"{corner}: {name} (% off)", wanted, error, -bound, bound)
    return _unless_known(row, error)


def _compared(corner, name, results, asked, bound):
    """The request against the netlist, a control without calibration, and the emulator."""
    yield _within(corner, name, "as asked", _error(results["netlist"], asked), bound)
    error = _error(results["uncalibrated"], asked)
    title = f"{corner}: {name}, uncalibrated (% off)"
    yield rows.Row(title, "control", float(error), f"beyond {bound}", bool(abs(error) > bound))
    if "linear" in results:
        error = _error(results["linear"], asked)
        yield _within(corner, f"{name}, event rate not told", "as asked", error, bound)
    error = _error(results["emulator"], results["netlist"])
    yield _within(corner, f"{name}, emulator", "the netlist", error, EMULATOR)


def corner(study):
    name = study.corner
    for kind, results in study.rates.items():
        asked = [request.rate for request in RATES[kind]]
        yield from _compared(name, f"rate under {kind}", results, asked, RATE)
    asked = [r.excitation for r in SYNAPSES], [r.tau for r in SYNAPSES]
    for sign, kind in enumerate(study.signs):
        for index, quantity in enumerate(QUANTITIES):
            results = {what: table[:, index, sign] for what, table in study.synapses.items()}
            if quantity == "onset":  # which nobody asks for
                error = _error(results["emulator"], results["netlist"])
                yield _within(
                    name, f"low onset of {kind}, emulator", "the netlist", error, EMULATOR
                )
                continue
            if quantity == "time constant":
                results.pop("linear", None)
            yield from _compared(name, f"{quantity} of {kind}", results, asked[index], SYNAPSE)
        netlist, emulator = (study.onsets[what][:, sign] for what in ("netlist", "emulator"))
        error, title = _error(netlist, [r.onset for r in ONSETS]), f"onset of {kind}"
        yield _within(name, title, "as asked", error, SYNAPSE)
        yield _within(
            name, f"{title}, emulator", "the netlist", _error(emulator, netlist), EMULATOR
        )
    yield from _warming(study)


def _warming(study):
    pairs = {f"rate under {kind}": results for kind, results in study.warmed_rates.items()}
    for sign, kind in enumerate(study.signs if study.warmed_synapses else ()):
        for index, quantity in enumerate(QUANTITIES[:2]):
            tables = study.warmed_synapses.items()
            pairs[f"{quantity} of {kind}"] = {what: t[:, index, sign] for what, t in tables}
    for name, results in pairs.items():
        netlist, emulator = (
            100 * (results[what][1] / results[what][0] - 1) for what in ("netlist", "emulator")
        )
        title = f"{study.corner}: {name}, {COLD:g} to {WARM:g} degrees (% change)"
        row = rows.near(title, netlist, emulator, abs(netlist) * WARMING / 100)
        yield _unless_known(row, _error(emulator, netlist))


def transistors(process):
    """The foundry's values stand in the column of the published ones."""
    for kind, assumed in fets.ASSUMED.items():
        for (name, swept), ours in zip(fets.constants(process, kind).items(), assumed, strict=True):
            if ours is not None:
                yield rows.near(f"{kind}-FET: {name}", swept, ours, ASSUMED * swept)
    for name, (ours, transistor) in fets.MISMATCH.items():
        law = round(100 * fets.current_mismatch(process, transistor), 1)
        yield rows.between(f"mismatch of the {name} (%)", law, 100 * ours, low=law)
