"""From exact weights to 4-bit levels."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyNN_vlsi.arrays import Array, compact, constant
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.chips.spikey import spec
from pyNN_vlsi.chips.spikey.mapping.cells import Cells
from pyNN_vlsi.chips.spikey.mapping.place import Placement
from pyNN_vlsi.chips.spikey.registers import code_type, sum_by
from pyNN_vlsi.engine.jit import kernel
from pyNN_vlsi.engine.random import stream

_TOP = float(spec.TOP_WEIGHT)
_NEGLIGIBLE = 5e-4  # relative error


@dataclass(frozen=True)
class Weights:
    """Synapses of one kind on one pair of cells add up in one crossing of driver and neuron."""

    crossing: Array  # of each synapse: its row of the synapse table
    share: Array  # of each synapse in that row's weight
    step: Array  # of each synapse: the weight that one level stands for, with the model's sign
    digital: Array  # of each crossing
    findings: list[Finding]

    def read(self, digital: Array, synapses: Array | slice) -> Array:
        """The weights of some synapses in the model's units, given the register `digital`."""
        level = digital[self.crossing[synapses]].astype(float)
        return np.asarray(level * self.share[synapses] * self.step[synapses])


class Balance(NamedTuple):
    """For rounding a projection's weights onto each neuron so that their sum is kept."""

    first: Array  # synapse of each crossing
    step: Array  # of each crossing: the area of one level
    neurons: int


def digitize(
    effects: frozenset[str],
    placement: Placement,
    cells: Cells,
    crossing: Array,
    step: Array,
    plastic: Array,
    balance: Balance | None = None,
) -> Weights:
    """`step` is each synapse's, and `plastic` each crossing's."""
    exact = sum_by(crossing, _claims(placement, step))
    if "quantization" not in effects:
        digital = np.minimum(exact, _TOP)
    elif balance:
        digital = _draws(placement, crossing, exact, plastic)
        bounds = np.cumsum([0, *(projection.size for projection in placement.spans)])
        _round_in_turn(exact, balance, crossing, placement.neuron, bounds, digital)
    else:
        draws = _draws(placement, crossing, exact, plastic)
        digital = np.minimum(np.floor(exact.round(9) + draws), _TOP)
    digital, exact = digital.astype(code_type(effects), copy=False), exact.astype(np.float32)
    values = digital.astype(np.float32, copy=False)
    findings = list(_findings(placement, cells, crossing, exact, values, step))
    share = constant(1.0, len(step))
    if len(exact) < len(step):
        claims = _claims(placement, step) + 1e-12
        share = compact(claims / sum_by(crossing, claims)[crossing])
    negative = cells.current_based[placement.neuron] & placement.lines.inhibitory[placement.line]
    step = step.astype(float if plastic.any() else np.float32)  # learned weights are read by it
    np.negative(step, out=step, where=negative)
    return Weights(crossing.astype(np.int32, copy=False), share, step, digital, findings)


def _claims(placement: Placement, step: Array) -> Array:
    """The level that each synapse asks for."""
    claims = placement.column("weight")
    return np.divide(np.abs(claims, out=claims), step, out=claims)


def _draws(placement: Placement, crossing: Array, exact: Array, plastic: Array) -> Array:
    """Uniform numbers for stochastic rounding, which keeps the mean.

    A static weight is always rounded from what the script asked, and keeps its draw. A plastic one
    is read back as rounded, so a draw used again would undo every small change the same way. Its
    draw therefore follows from the weights of its projection.
    """
    # By synapse, not by crossing, so that a projection added later leaves the others theirs.
    draws, random = np.ones(len(exact)), np.random.default_rng(stream("spikey weights"))
    for span in placement.spans.values():
        draws[crossing[span]] = random.random(span.stop - span.start)
    for span in placement.spans.values() if plastic.any() else ():
        rows = crossing[span][plastic[crossing[span]]]
        digest = zlib.crc32(exact[rows].round(6).tobytes())
        key = stream("spikey plastic weights", span.start, digest)
        draws[rows] = np.random.default_rng(key).random(len(rows))
    return draws


@kernel
def _round_in_turn(
    exact: Array, balance: Balance, crossing: Array, neuron: Array, bounds: Array, digital: Array
) -> None:
    """Replace the draws in `digital` by weights, each of which makes up for those before it.

    A neuron's first one is rounded by its draw, so with equal steps each keeps its mean.
    """
    owed, owner = np.zeros(balance.neurons), np.full(balance.neurons, -1)
    for projection in range(len(bounds) - 1):
        for synapse in range(bounds[projection], bounds[projection + 1]):
            row, cell = crossing[synapse], neuron[synapse]
            if balance.first[row] != synapse:
                continue
            step, value = balance.step[row], min(exact[row], _TOP)
            level = np.floor(value + 1e-9)
            if owner[cell] != projection:
                owner[cell], owed[cell] = projection, (digital[row] - 0.5) * step
            if value - level > 1e-9 and value + owed[cell] / step >= level + 0.5:
                level += 1
            digital[row] = level
            owed[cell] += (value - level) * step


def _findings(
    placement: Placement, cells: Cells, crossing: Array, exact: Array, values: Array, step: Array
) -> Iterator[Finding]:
    for projection, span in placement.spans.items():
        asked, given = exact[crossing[span]], values[crossing[span]]
        clipped = asked > spec.TOP_WEIGHT * (1 + 1e-6)
        if clipped.any():
            worst = span.start + asked.argmax()
            most = f"{_TOP * step[worst]:.3g} {cells.weight_unit(placement.neuron[worst])}".rstrip()
            message = (
                f"{clipped.sum():,} of {len(asked):,} weights are more than their drivers give: at "
                f"worst, {asked.max() * step[worst]:.3g} became {most}. Use smaller weights, or "
                "more sources."
            )
            yield Finding("clipped", projection.subject, message, unmet=True)
            asked, given = asked[~clipped], given[~clipped]
        error = given - asked
        if (squares := error @ error) > _NEGLIGIBLE**2 * (asked @ asked):
            lost = np.count_nonzero((given == 0) & (asked > 0))
            message = (
                f"Weights were rounded at random to {spec.WEIGHT_BITS:g} bits, by "
                f"{np.sqrt(squares / (asked @ asked)):.1%} RMS; the mean is kept."
            )
            zeros = f" {lost:,} of {len(clipped):,} became zero." if lost else ""
            yield Finding("rounded", projection.subject, message + zeros)
