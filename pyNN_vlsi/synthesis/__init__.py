"""Circuits made from a description of their behaviour: winner-take-all and state machines."""

from pyNN_vlsi.synthesis.circuit import SETUP, StateCircuit
from pyNN_vlsi.synthesis.design import LATCHING, PAPER, Design
from pyNN_vlsi.synthesis.groups import Activity, Groups
from pyNN_vlsi.synthesis.jflap import read_jflap
from pyNN_vlsi.synthesis.machine import StateMachine, Step, Transition
from pyNN_vlsi.synthesis.plot import plot_activity, plot_trial
from pyNN_vlsi.synthesis.trial import Trial
from pyNN_vlsi.synthesis.wta import WinnerTakeAll, soft_wta

__all__ = [
    "LATCHING",
    "PAPER",
    "SETUP",
    "Activity",
    "Design",
    "Groups",
    "StateCircuit",
    "StateMachine",
    "Step",
    "Transition",
    "Trial",
    "WinnerTakeAll",
    "plot_activity",
    "plot_trial",
    "read_jflap",
    "soft_wta",
]
