"""Progress, shown on standard error of a terminal or a notebook once the work takes a second."""

import sys
import threading
from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from typing import Any, TypeVar

from tqdm import tqdm

T = TypeVar("T")

_DELAY, _TICK = 1.0, 0.4  # s


class _Bar(tqdm):
    """It also shows, and its clock goes on, while one long step is under way."""

    monitor_interval = 0

    def __init__(self, description: str, **settings: Any) -> None:
        self._closed = threading.Event()
        super().__init__(
            desc=description, disable=_hidden(), delay=_DELAY, leave=False, miniters=0, **settings
        )
        if not self.disable:
            _shown.append(self)
            threading.Thread(target=self._tick, daemon=True).start()

    def _tick(self) -> None:
        while not self._closed.wait(_TICK):
            with self.get_lock():
                self.update(0)

    def close(self) -> None:
        self._closed.set()
        _shown[:] = [each for each in _shown if each is not self]
        if not self.disable:
            with self.get_lock():
                super().close()


_shown: list[_Bar] = []


def bar(description: str, total: float | None, unit: str) -> tqdm:
    """A bar to use in a `with` block and to advance with `update`."""
    return _Bar(description, total=total, unit=unit, unit_scale=isinstance(total, float))


def track(items: Iterable[T], description: str, unit: str = "step") -> Iterator[T]:
    """The items, behind a bar."""
    with bar(description, len(items) if isinstance(items, Sized) else None, unit) as shown:
        for item in items:
            yield item
            shown.update()


@contextmanager
def doing(what: str) -> Iterator[None]:
    """For work that has no steps to count. Under a bar, it is a remark on that."""
    if not _shown:
        with _Bar(what, bar_format="{desc} [{elapsed}{postfix}]"):
            yield
        return
    outer, before = _shown[-1], _shown[-1].postfix
    outer.set_postfix_str(what, refresh=False)
    try:
        yield
    finally:
        outer.postfix = before


def _hidden() -> bool:
    """Under pythonw there is no standard error at all."""
    if type(sys.stderr).__module__.startswith("ipykernel"):
        # A notebook can redraw only its last line, so it shows the outermost bar alone.
        return bool(_shown)
    return not (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())
