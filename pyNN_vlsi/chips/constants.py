"""Hardware constants that carry their unit and their origin."""

from types import ModuleType


class Constant(float):
    """A float that the manual can list with where it came from."""

    unit: str
    origin: str  # "published", "derived" or "assumed"
    reason: str

    def __reduce__(self) -> tuple[type[float], tuple[float]]:
        return float, (float(self),)


def _constant(value: float, unit: str, origin: str, reason: str) -> Constant:
    constant = Constant(value)
    constant.unit, constant.origin, constant.reason = unit, origin, reason
    return constant


def published(value: float, unit: str, source: str) -> float:
    """A figure that stands in `source`."""
    return _constant(value, unit, "published", source)


def derived(value: float, unit: str, basis: str) -> float:
    """A figure computed from, or fitted to, `basis`; a fitted result is no prediction."""
    return _constant(value, unit, "derived", basis)


def assumed(value: float, unit: str, why: str) -> float:
    """A figure that nobody published."""
    return _constant(value, unit, "assumed", why)


def constants_of(spec: ModuleType) -> dict[str, Constant]:
    """The constants at the top level of a chip's `spec`, in their order there."""
    return {name: value for name, value in vars(spec).items() if isinstance(value, Constant)}
