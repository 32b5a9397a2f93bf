"""Spikey, the accelerated chip from Heidelberg, and its prototype of Bill et al. 2010."""

from functools import partial

from pyNN_vlsi.chips.hardware import HardwareChip
from pyNN_vlsi.chips.protocol import ChipInfo, Procedure, Reach, Stages
from pyNN_vlsi.chips.spikey import spec
from pyNN_vlsi.chips.spikey.audit import audit
from pyNN_vlsi.chips.spikey.calibration import original
from pyNN_vlsi.chips.spikey.calibration.calibrate import calibrate, nominal, upgrade
from pyNN_vlsi.chips.spikey.check import check
from pyNN_vlsi.chips.spikey.mapping.place import place
from pyNN_vlsi.chips.spikey.mapping.translate import translate
from pyNN_vlsi.chips.spikey.silicon.die import make_die
from pyNN_vlsi.chips.spikey.silicon.earlier.migration import migrate
from pyNN_vlsi.chips.spikey.silicon.emulate import SpikeyEmulator
from pyNN_vlsi.chips.spikey.silicon.imported import MeasuredDie
from pyNN_vlsi.events import SYNAPTIC

_MODELS = {
    "IF_facets_hardware1": 0,
    "IF_cond_exp": 0,
    "IF_cond_alpha": 1,
    "IF_curr_exp": 3,
    "IF_curr_alpha": 3,
    "IF_curr_delta": 3,
    "IF_cond_delta": 3,
    "StaticSynapse": 0,
    "SpikeySTPSynapse": 0,
    "TsodyksMarkramSynapse": 1,
    "STDPMechanism": 2,
}
_LIMITS = {
    "neurons": f"{spec.BLOCKS} blocks of {spec.COLUMNS}",
    "inputs": f"{spec.ROWS} for each block, so at most {spec.ROWS} for a neuron",
    "weights": f"{spec.WEIGHT_BITS:g} bits",
    "voltages": f"{spec.GROUPS} sets for each chip",
    "delays": f"fixed: {spec.CHIP_LATENCY:g} ms, or {spec.INPUT_LATENCY:g} ms from spike sources",
}
_RECORDINGS = (
    "Fitted to single devices of real chips. It meets their inhibited networks within about 20%, "
    "but fires too little on weak excitation."
)
_PAPER = "Checked against a paper only; likely too kind, as it lacks later chips' measured flaws."
_ORIGINAL = Procedure(
    original.nominal,
    original.measure,
    lambda bench, path: original.adopt(bench, MeasuredDie.load(path).filed),
)


def _chip(variant: spec.Variant, summary: str, limits: dict[str, str]) -> HardwareChip:
    procedures = {} if variant.prototype else {"original": _ORIGINAL}
    info = ChipInfo(
        variant.name,
        summary,
        _MODELS,
        _LIMITS | {"input rate": f"{variant.input_rate:,.0f} events/s"} | limits,
        variables=("v", *SYNAPTIC),
        trust=_PAPER if variant.prototype else _RECORDINGS,
        evidence=0 if variant.prototype else 2,
        input_rate=variant.input_rate,
        latency=spec.CHIP_LATENCY,
        input_latency=spec.INPUT_LATENCY,
        reach=Reach(
            decay=spec.RAMP_CHARGE
            / (spec.PROTOTYPE_RAMP_LEAK if variant.prototype else spec.RAMP_LEAK)
        ),
        own=("tau_m", "tau_refrac"),
        automatic=not variant.prototype,
        procedures=tuple(procedures),
        revision=5,
    )
    stages = Stages(
        nominal=partial(nominal, variant),
        calibrate=partial(calibrate, variant),
        place=partial(place, variant),
        translate=partial(translate, variant),
        check=check,
        make_die=partial(make_die, variant),
        emulator=partial(SpikeyEmulator, variant),
        audit=partial(audit, variant),
        procedures=procedures,
        upgrade=partial(upgrade, variant),
        migrate=None if variant.prototype else migrate,
    )
    return HardwareChip(info, stages)


SPIKEY = _chip(
    spec.PRODUCTION,
    "Accelerated conductance-based neurons with short-term plasticity and STDP (Heidelberg)",
    {
        "output rate": f"{spec.OUTPUT_RATE:,.0f} events/s",
        "rate of one source": "an event restarts its driver's ramp, so those a few ms apart merge",
    },
)
SPIKEY_2010 = _chip(
    spec.PROTOTYPE,
    "Spikey's prototype, with the faults that Bill et al. 2010 describe",
    {
        "output rate": f"{spec.PROTOTYPE_OUTPUT_RATE:g} events/s, from three neurons in each run",
        "time constants": f"synapses from {spec.PROTOTYPE_DECAY:g} ms, membranes below "
        f"{spec.PROTOTYPE_SLOWEST_MEMBRANE:g} ms",
    },
)
