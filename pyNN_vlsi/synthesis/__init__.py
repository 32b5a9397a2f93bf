"""Circuits made from a description of their behaviour: winner-take-all and state machines."""

from pyNN_vlsi.synthesis.jflap import read_jflap
from pyNN_vlsi.synthesis.machine import StateMachine, Step, Transition

__all__ = ["StateMachine", "Step", "Transition", "read_jflap"]
