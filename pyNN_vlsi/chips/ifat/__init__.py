"""The IFAT: switched-capacitor neurons with virtual synapses (Vogelstein et al. 2007)."""

from pyNN_vlsi.chips.hardware import HardwareChip
from pyNN_vlsi.chips.ifat import spec
from pyNN_vlsi.chips.ifat.audit import audit
from pyNN_vlsi.chips.ifat.calibration.calibrate import calibrate, nominal
from pyNN_vlsi.chips.ifat.check import check
from pyNN_vlsi.chips.ifat.mapping.place import place
from pyNN_vlsi.chips.ifat.mapping.translate import translate
from pyNN_vlsi.chips.ifat.silicon.die import make_die
from pyNN_vlsi.chips.ifat.silicon.emulate import IfatEmulator
from pyNN_vlsi.chips.protocol import ChipInfo, Reach, Stages
from pyNN_vlsi.events import SYNAPTIC

IFAT = HardwareChip(
    ChipInfo(
        name=spec.NAME,
        summary="Switched-capacitor neurons whose synapses are entries of a table (Johns Hopkins)",
        variables=("v", *SYNAPTIC),
        pulsed=True,
        models={
            "IF_cond_delta": 0,
            "IF_curr_delta": 2,
            "IF_cond_exp": 2,
            "IF_cond_alpha": 2,
            "IF_facets_hardware1": 2,
            "IF_curr_exp": 3,
            "IF_curr_alpha": 3,
            "StaticSynapse": 0,
            "QuantalSynapse": 0,
            "TsodyksMarkramSynapse": 1,
            "STDPMechanism": 1,
        },
        own=("tau_m", "tau_refrac", "v_rest"),
        reach=Reach(jumps=spec.MOST_REPEATS, smooth=spec.SMOOTH_JUMP),
        trust="Checked against a paper only, and fitted to two figures; the firmware is assumed.",
        limits={
            "neurons": f"{spec.NEURONS:,} a chip, {spec.CHIPS} chips a board",
            "synapses": f"{int(spec.TABLE_ENTRIES):,} a board, with no limit for one neuron",
            "weights": "3 bits, times a count and a probability",
            "events": f"{spec.BUS_RATE:,.0f} a second; a higher load slows the board",
        },
    ),
    Stages(
        nominal,
        calibrate,
        place,
        translate,
        check,
        make_die,
        IfatEmulator,
        audit,
    ),
)
