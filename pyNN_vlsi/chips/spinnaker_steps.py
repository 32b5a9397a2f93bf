"""What the report says of a network that was written for SpiNNaker's time steps."""

from collections.abc import Iterator

from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.network import CellGroup, Network

_FEW_STEPS = 2  # a time constant up to so many is not resolved
_LARGE_CHANGE = 0.1  # of w_max, by one pair of spikes


def _coarse(network: Network, dt: float) -> Iterator[tuple[CellGroup, str]]:
    """The populations whose behaviour depends on the stepping, each with the reason."""
    for group in network.neurons:
        if not group.stepped or not group.size:
            continue
        taus = {
            name: float(values.min())
            for name, values in group.parameters.items()
            if name == "tau_m" or "tau_syn" in name
        }
        if taus[name := min(taus, key=taus.__getitem__)] <= _FEW_STEPS * dt:
            yield group, f"A time constant is {taus[name]:g} ms, and the time step {dt:g} ms."


def on_ideal(network: Network, dt: float) -> Iterator[Finding]:
    for group, reason in _coarse(network, dt):
        message = (
            f"{reason} The cells are stepped as on SpiNNaker, which holds their input for each "
            "step, so other simulators and the analog chips will differ."
        )
        yield Finding("note", group.subject, message)
    for group in network.neurons:
        if group.stepped and group.model == "IF_curr_alpha":
            message = (
                "Alpha currents that overlap add up here. SpiNNaker only approximates their sum, "
                "so its cells get other currents where events follow each other closely."
            )
            yield Finding("note", group.subject, message)


def on_circuits(network: Network, dt: float) -> Iterator[Finding]:
    for group, reason in _coarse(network, dt):
        message = (
            f"{reason} SpiNNaker holds the input for each step, and fires in the step in which it "
            'arrives. A circuit has no steps, so what counts on them works only on chip="ideal".'
        )
        yield Finding("approximated", group.subject, message)
    for projection in network.projections:
        if projection.bounded_per_spike and projection.size:
            largest = max(projection.parameters[name].max() for name in ("A_plus", "A_minus"))
            if largest >= _LARGE_CHANGE:
                message = (
                    f"One pair of spikes moves a weight by up to {largest:g} times w_max. Up to "
                    "version 6, sPyNNaker sums the changes between two presynaptic spikes before "
                    'it applies the bounds. Only chip="ideal" does so too.'
                )
                yield Finding("approximated", projection.subject, message)
