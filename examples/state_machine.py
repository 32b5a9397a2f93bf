"""A turnstile as a spiking circuit on two emulated CCN chips.

python examples/state_machine.py
"""

import pyNN.vlsi as sim
from pyNN.vlsi.synthesis import SETUP, StateCircuit, StateMachine

turnstile = StateMachine.mealy(
    [
        ("locked", "coin", "open", "unlock"),
        ("locked", "push", "locked", "alarm"),
        ("open", "push", "locked", "lock"),
    ],
    initial="locked",
)

sim.setup(**SETUP)
trial = StateCircuit(turnstile).run("push coin coin push")
for symbol, (state, output) in zip(trial.symbols, trial.steps, strict=True):
    print(f"{symbol}: {state}, {output or 'no output'}")
sim.end()
