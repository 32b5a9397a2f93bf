"""Progress bars, shown on standard error of a terminal or a notebook, if the work takes a while."""

import sys
from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")


def bar(description: str, total: float | None, unit: str) -> tqdm:
    """A bar to use in a `with` block and to advance with `update`."""
    return tqdm(
        desc=description, total=total, unit=unit, disable=_hidden(), delay=1, leave=False,
        unit_scale=isinstance(total, float),
    )  # fmt: skip


def track(items: Iterable[T], description: str, unit: str = "step") -> Iterable[T]:
    """The items, behind a bar."""
    return tqdm(items, desc=description, unit=unit, disable=_hidden(), delay=1, leave=False)


def _hidden() -> bool:
    """Under pythonw there is no standard error at all."""
    if type(sys.stderr).__module__.startswith("ipykernel"):
        # A notebook can redraw only its last line, so it shows the outermost bar alone.
        return bool(getattr(tqdm, "_instances", None))
    return not (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())
