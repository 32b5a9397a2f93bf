"""Synapse types that keep their weight and delay as given, for the Projection to convert."""

from typing import Any

import pyNN_vlsi as sim
from pyNN_vlsi.dialects import remarks
from pyNN_vlsi.dialects.spinnaker.cells import accept


class StaticSynapse(sim.StaticSynapse):
    """`weight` and `delay` may come by position, and stay readable."""

    def __init__(self, weight: Any = 0.0, delay: Any = None, pad_to_length: Any = None) -> None:
        self._weight, self._delay = weight, self._get_minimum_delay() if delay is None else delay
        super().__init__(weight=self._weight, delay=self._delay)
        if pad_to_length is not None:
            accept("pad_to_length")

    @property
    def weight(self) -> Any:
        return self._weight

    @property
    def delay(self) -> Any:
        return self._delay

    def with_values(self, **values: Any) -> "StaticSynapse":
        return StaticSynapse(**{"weight": self.weight, "delay": self.delay, **values})


class SharesSTDPMechanism(sim.STDPMechanism):
    """Up to sPyNNaker 6, as in PyNN: additive steps are shares of w_max."""

    sums_changes = True  # between two presynaptic spikes, before it applies the bounds

    def __init__(
        self, *arguments: Any, pad_to_length: Any = None, backprop_delay: bool = True, **named: Any
    ) -> None:
        super().__init__(*arguments, **named)
        if not backprop_delay:
            remarks.refuse("backprop_delay=False", "Remove it; the delay then counts as dendritic.")
        if pad_to_length is not None:
            accept("pad_to_length")

    def with_values(self, **values: Any) -> "SharesSTDPMechanism":
        twin = SharesSTDPMechanism(
            self.timing_dependence, self.weight_dependence, None, self.dendritic_delay_fraction,
            **{"weight": self.weight, "delay": self.delay, **values},
        )  # fmt: skip
        twin.sums_changes = self.sums_changes
        return twin


class STDPMechanism(SharesSTDPMechanism):
    """From sPyNNaker 7: additive steps, A_plus and A_minus, are in the unit of the weight."""

    sums_changes = False

    def __init__(self, *arguments: Any, **named: Any) -> None:
        super().__init__(*arguments, **named)
        if isinstance(self.weight_dependence, sim.AdditiveWeightDependence):
            self.timing_dependence = in_shares(self.timing_dependence, self.weight_dependence)
            if _numbers(self.weight_dependence)["w_max"] != 1:
                message = (
                    "Additive STDP follows sPyNNaker 7, where A_plus and A_minus are in the unit "
                    "of the weight. For a script written for an earlier version, multiply both by "
                    "w_max."
                )
                remarks.remark("note", "system", message)


def in_shares(rule: Any, bounds: Any) -> Any:
    """The timing rule with its steps as shares of w_max."""
    values, top = _numbers(rule), abs(_numbers(bounds)["w_max"]) or 1.0
    return type(rule)(**values | {name: values[name] / top for name in ("A_plus", "A_minus")})


def _numbers(model: Any) -> dict[str, Any]:
    return {name: value.base_value for name, value in model.parameter_space.items()}
