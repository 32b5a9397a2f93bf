"""What a driver's currents make of one event, and back.

A driver raises a voltage ramp to a level set by drviout, and lets it fall at a rate set by
drvifall. The synapses' transistors turn that into a current, which decays exponentially. A ramp
that stays below their knee gives next to nothing, but the switching leaves a floor of charge.

There is one ramp for each driver, so an event cuts off what is left of the one before.

Currents are in uA. Heights are in nS, and areas in nS ms, for one unit of weight on the
nominal membrane. A neuron's input line keeps the area, and draws small pulses out.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.spikey import laws, spec

_TINY = 1e-9
_SHARP = 1e-12  # uA: the softness of a driver without a knee


@dataclass(frozen=True)
class Ramps:
    """The traits of some drivers, each for one sign. The inverses ignore the DAC's range."""

    gain: Array  # nS/uA, well above the knee
    knee: Array  # uA
    charge: Array  # uA ms
    leak: Array  # uA
    floor: Array | float  # nS ms
    rise: Array | float = spec.RAMP_RISE  # ms
    softness: Array | float = spec.KNEE_SOFTNESS  # uA
    rate: Array | float = 0.0  # Hz of the Poisson train over which an area is the mean

    @classmethod
    def of(
        cls, traits: laws.Pool, chip: Array, index: Array, inhibitory: Array, curved: bool
    ) -> "Ramps":
        """These drivers, as dies or calibrations have them. See `spec.Variant.is_curved`."""
        sign = inhibitory.astype(int)
        return cls(
            traits("gain", chip, index, sign),
            traits("knee", chip, index),
            traits("charge", chip, index),
            traits("ramp_leak", chip, index),
            *((traits("floor", chip, index, sign),) if curved else (0.0, 0.0, _SHARP)),
        )

    @classmethod
    def in_table(cls, traits: Mapping[str, Array], sign: int) -> "Ramps":
        """All drivers of one production chip's calibration."""
        shared = traits["knee"], traits["charge"], traits["ramp_leak"]
        return cls(traits["gain"][:, sign], *shared, traits["floor"][:, sign])

    def at(self, rate: Array | float) -> "Ramps":
        """The same drivers, with areas that are means over a Poisson train of `rate` Hz."""
        return replace(self, rate=rate)

    def height(self, drviout: Array) -> Array:
        opening = np.logaddexp(0, (drviout - self.knee) / self.softness)
        return np.asarray(self.gain * self.softness * opening)

    def decay(self, drvifall: Array) -> Array:
        """The time constant of the falling edge, in ms."""
        return np.asarray(self.charge / np.maximum(drvifall + self.leak, _TINY))

    def area(self, drviout: Array, drvifall: Array) -> Array:
        return np.asarray(self.floor + self.height(drviout) * self._length(drvifall))

    def area_in_train(self, drviout: Array, drvifall: Array, period: Array | float) -> Array:
        """The area of each event of a regular train."""
        kept = -np.expm1(-period / self.decay(drvifall))
        return np.asarray(self.floor + kept * (self.area(drviout, drvifall) - self.floor))

    def _length(self, drvifall: Array) -> Array:
        decay = self.decay(drvifall)
        return np.asarray((self.rise + decay) / (1 + self.rate / 1000 * decay))

    def drvifall_for_decay(self, decay: Array) -> Array:
        return np.asarray(self.charge / np.maximum(decay, _TINY) - self.leak)

    def drvifall_for_area(self, area: Array, drviout: Array) -> Array:
        """Huge where even the fastest ramp gives more, and negative where no ramp gives as much."""
        length = (area - self.floor) / np.maximum(self.height(drviout), _TINY)
        return self.drvifall_for_decay(
            (length - self.rise) / np.maximum(1 - self.rate / 1000 * length, _TINY)
        )

    def drviout_for_area(self, area: Array, drvifall: Array) -> Array:
        """Far below the knee where the floor alone gives more."""
        height = (area - self.floor) / self._length(drvifall)
        opening = np.maximum(height / (self.gain * self.softness), _TINY)
        return np.asarray(self.knee + self.softness * (opening + np.log(-np.expm1(-opening))))
