"""Which of a report's changes are likely to matter, and which are merely so."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from pyNN_vlsi.report.deviations import parameter_of
from pyNN_vlsi.report.summary import relative_error

Plain = Mapping[str, Any]

# The harm from which a change is a suspect, by the run's verdict; None stands for no run.
_SUSPECT = {"close": math.inf, "off": 0.1, "far": 0.1, "unknown": 0.3, None: 0.3}
_LOSSES, _LOSS = ("dropped", "mismatched", "untuned"), 0.02  # these matter whatever the verdict
_BEYOND_RANGE = 0.3  # the harm of a clipping that names no parameter
_HARMFUL_DELAYS = 0.05  # the error that they must cause
_LONG_SHIFT = 10.0  # ms; a change of a delay that counts as a harm of 1
_SHARE = re.compile(r"(\d[\d,]*) of ([1-9][\d,]*)|(\d+)%")


class Harm:
    """Of the entries in the "findings" of a report's dictionary."""

    def __init__(
        self,
        parameters: Iterable[Plain],
        verdict: str | None = None,
        of_delays: float | None = None,
    ) -> None:
        """From its "parameters", "verdict" and "error_of_delays"."""
        self._verdict, self._of_delays = verdict, of_delays
        self._parameters: dict[str, dict[str, Plain]] = {}
        for entry in parameters:
            self._parameters.setdefault(entry["subject"], {})[entry["parameter"]] = entry
        shifts = [self._shift(subject) for subject in self._parameters]
        self._longest_shift = max(shifts, default=0.0)

    def __call__(self, finding: Plain) -> float:
        """Roughly the share by which it changes what it is about."""
        kind, subject, message = finding["kind"], finding["subject"], finding["message"]
        if kind == "delayed":
            shift = self._shift(subject)
            if self._of_delays is None:
                return shift / _LONG_SHIFT
            return self._of_delays * shift / (self._longest_shift or 1)
        if kind in _LOSSES:
            return _share(message, 1.0)
        named = parameter_of(message) if kind == "deviated" else message.lower()
        errors = [
            relative_error(entry)
            for name, entry in self._parameters.get(subject, {}).items()
            if name != "delay" and (name == named or name.lower() in named)
        ]
        if kind == "rounded":  # the parameter's error is mostly that of other causes
            return min(max(errors, default=0.0), _share(message, 1.0))
        if errors or kind not in ("clipped", "deviated"):
            return max(errors, default=0.0)
        return _share(message, _BEYOND_RANGE)

    def matters(self, finding: Plain) -> bool:
        if finding["kind"] in _LOSSES:
            return finding["kind"] != "dropped" or self(finding) >= _LOSS
        if finding["kind"] == "delayed" and self._of_delays is not None:
            is_suspect = self._verdict != "close" and self._of_delays >= _HARMFUL_DELAYS
            return is_suspect and self(finding) > 0
        return self(finding) >= _SUSPECT[self._verdict]

    def _shift(self, subject: str) -> float:
        return float(self._parameters.get(subject, {}).get("delay", {}).get("rms_error") or 0)


def _share(message: str, otherwise: float) -> float:
    """The first that a message gives, as in "12 of 40 events" or "30%"."""
    if not (found := _SHARE.search(message)):
        return otherwise
    part, whole, percent = (text and int(text.replace(",", "")) for text in found.groups())
    return int(percent) / 100 if found[3] else int(part) / int(whole)
