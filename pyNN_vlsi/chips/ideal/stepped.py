"""Cells as SpiNNaker steps them: each tick holds its input, and takes one step of the membrane.

The tick from t to t + dt has the events that arrive at t, and its spike is stamped t, so a spike
takes only its delay from cell to cell. A step here ends at t. It therefore looks one tick ahead
for the spikes, and leaves the variables as they are before that tick, as SpiNNaker records them.
"""

from collections.abc import Callable

import numpy as np

from pyNN_vlsi.chips.ideal.equations.trace import Operand, State, Value, where
from pyNN_vlsi.chips.ideal.integrate import INJECTED, JUMP, Cell, refractory_steps
from pyNN_vlsi.chips.ideal.receptors import convolved

_AFTER_A_SPIKE = 1.85  # ticks that an Izhikevich cell takes in one, to make up for the overshoot

# From the current in nA: the variables after a tick without a spike and with one, and whether the
# threshold is reached.
Tick = Callable[[Cell, Operand], tuple[State, State, Value]]


def leaky(cell: Cell, current: Operand) -> tuple[State, State, Value]:
    p, left = cell.p, cell["refractory"]
    goal = p["v_rest"] + current * (p["tau_m"] / p["cm"])
    v = cell["v"] + (goal - cell["v"]) * -np.expm1(-cell.dt / p["tau_m"])
    held = left > 0.0
    quiet = {"v": where(held, cell["v"], v), "refractory": where(held, left - 1.0, left)}
    fired = {"v": p["v_reset"], "refractory": refractory_steps(p["tau_refrac"], cell.dt)}
    return quiet, fired, (v >= p["v_thresh"]) & ~held


def izhikevich(cell: Cell, current: Operand) -> tuple[State, State, Value]:
    """The midpoint rule."""
    p, h = cell.p, (1.0 + cell["longer"]) * cell.dt

    def moved(time: Operand, v: Operand, u: Operand) -> tuple[Value, Value]:
        dv, du = (0.04 * v + 5.0) * v + 140.0 - u + current, p["a"] * (p["b"] * v - u)
        return cell["v"] + time * dv, cell["u"] + time * du

    v, u = moved(h, *moved(h * 0.5, cell["v"], cell["u"]))
    fired = {"v": p["c"], "u": u + p["d"], "longer": _AFTER_A_SPIKE - 1}
    return {"v": v, "u": u, "longer": 0.0}, fired, v >= 30.0


def step(tick: Tick, cell: Cell) -> Value:
    """One step with this kind of tick, the arrival of its events included."""
    quiet, fired, reached = tick(cell, _current(cell))
    foreseen = cell["foreseen"] > 0.0
    cell.update({name: where(foreseen | reached, fired[name], quiet[name]) for name in quiet})
    _receive(cell)
    coming = tick(cell, _current(cell))[2]
    cell["foreseen"] = where(coming, 1.0, 0.0)
    # Nothing has looked ahead to the first tick, or to one after the script has changed the cell.
    return coming | (reached & ~foreseen)


def _current(cell: Cell) -> Operand:
    synaptic = sum(receptor.current(cell, cell["v"]) for receptor in cell.receptors)
    return cell["applied"] + cell.p["i_offset"] + synaptic


def _receive(cell: Cell) -> None:
    """An event's charge is spread over whole ticks. The injected current waits for the next one."""
    charge = 0 if cell.receptors else cell.inlet(JUMP) * (cell.p["cm"] / cell.dt)
    cell["applied"] = cell.inlet(INJECTED) + charge
    for receptor in cell.receptors:
        cell.update(receptor.after(cell, cell.dt))
        weight = cell.inlet(receptor.name)
        if receptor.tau_rise is None:  # an alpha function is only sampled
            weight = weight * (convolved(cell.dt, 0.0, 1 / receptor.tau_decay) / cell.dt)
        receptor.receive(cell, weight)
