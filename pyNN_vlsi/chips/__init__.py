"""The chips. A new chip is one folder and one line of the registry."""

from importlib import import_module

from pyNN_vlsi.chips.protocol import Chip
from pyNN_vlsi.options import suggestion

# Name -> "folder:attribute". A chip is imported only when it is used.
REGISTRY = {
    "ideal": "ideal:IDEAL",
    "spikey": "spikey:SPIKEY",
    "spikey-2010": "spikey:SPIKEY_2010",
    "ccn": "ccn:CCN",
    "ccn-2048": "ccn:CCN_2048",
    "ifat": "ifat:IFAT",
}
REFERENCE = "ideal"  # runs every model, so it is what "auto" falls back to


def get_chip(name: str) -> Chip:
    """The chip of this name."""
    if not isinstance(name, str) or name not in REGISTRY:
        raise ValueError(f"There is no chip {name!r}. {suggestion(name, REGISTRY)}")
    folder, attribute = REGISTRY[name].split(":")
    return getattr(import_module(f"{__name__}.{folder}"), attribute)
