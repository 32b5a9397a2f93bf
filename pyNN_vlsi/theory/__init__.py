"""Threshold-linear units: what a network of constant-leak cells will do, without running it."""

from pyNN_vlsi.theory.attractor import Attractor
from pyNN_vlsi.theory.cell import LinearCell
from pyNN_vlsi.theory.competition import Competition
from pyNN_vlsi.theory.networks import NetworkModel, from_network
from pyNN_vlsi.theory.rates import RateModel, UnstableError

__all__ = [
    "Attractor",
    "Competition",
    "LinearCell",
    "NetworkModel",
    "RateModel",
    "UnstableError",
    "from_network",
]
