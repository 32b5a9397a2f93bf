"""The CCN chips of the Institute of Neuroinformatics, Zurich (Neftci et al. 2011 and 2013)."""

from functools import partial

from pyNN_vlsi.chips.ccn import audit, check, spec
from pyNN_vlsi.chips.ccn.calibration import calibrate
from pyNN_vlsi.chips.ccn.mapping import place, translate
from pyNN_vlsi.chips.ccn.silicon import die, emulate
from pyNN_vlsi.chips.hardware import HardwareChip
from pyNN_vlsi.chips.protocol import ChipInfo, Stages
from pyNN_vlsi.events import SYNAPTIC

_MODELS = {
    "IF_constant_leak": 0,
    "IF_curr_exp": 2,
    "IF_curr_alpha": 2,
    "IF_curr_delta": 3,
    "IF_cond_exp": 3,
    "IF_cond_alpha": 3,
    "IF_cond_delta": 3,
    "IF_facets_hardware1": 3,
    "StaticSynapse": 0,
    "TsodyksMarkramSynapse": 2,
}
_LIMITS = {
    "biases": "global to a chip; populations that need others get another chip",
    "weights": "two excitatory and one inhibitory for each chip, varied by routing probabilities",
    "delays": "none",
    "events": f"{spec.EVENT_RATE:,.0f} a second into each chip",
}
_TRUST = "Checked against its papers and a circuit simulation in another process; no recordings."


def _chip(variant: spec.Variant, summary: str, neurons: str, automatic: bool) -> HardwareChip:
    limits = {"neurons": neurons, **_LIMITS}
    return HardwareChip(
        ChipInfo(
            variant.name,
            summary,
            _MODELS,
            limits,
            variables=("v", *SYNAPTIC),
            trust=_TRUST,
            evidence=1,
            input_rate=spec.EVENT_RATE,
            temperatures=spec.TEMPERATURES,
            latency=0.0,
            automatic=automatic,
            revision=4,
        ),
        Stages(
            nominal=partial(calibrate.nominal, variant),
            calibrate=partial(calibrate.calibrate, variant),
            place=partial(place.place, variant),
            translate=translate.translate,
            check=partial(check.check, variant),
            make_die=partial(die.make_die, variant),
            emulator=partial(emulate.Emulator, variant),
            audit=audit.audit,
            upgrade=partial(calibrate.upgrade, variant),
        ),
    )


CCN = _chip(
    spec.SMALL,
    "Subthreshold constant-leak neurons wired as a soft winner-take-all (Neftci et al. 2011)",
    "124 excitatory and 4 inhibitory",
    automatic=True,
)
CCN_2048 = _chip(
    spec.LARGE,
    "The larger CCN chip, with wired neighbours but no global inhibition (Neftci et al. 2013)",
    "2,048, in 32 rows of 64",
    automatic=False,
)
