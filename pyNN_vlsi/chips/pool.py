"""The dies of a system, and where their calibrations come from."""

import hashlib
import warnings
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from filelock import FileLock

from pyNN_vlsi import files
from pyNN_vlsi.chips.bench import EmulatedBench
from pyNN_vlsi.chips.calibration import Calibration
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.chips.protocol import ChipInfo, Stages
from pyNN_vlsi.engine.random import stream
from pyNN_vlsi.errors import CalibrationError
from pyNN_vlsi.options import EFFECTS, DieName

POOL_SIZE = 3

_PACKAGE = Path(__file__).parents[1]
# Inside the package in a wheel, beside it in a checkout.
_BUNDLED = (_PACKAGE / "calibration_data", _PACKAGE.parent / "calibration_data")


def die_label(die: DieName, spread: float = 1.0) -> str:
    """What files call a die: its number, or a digest of its text, which survives a move."""
    if spread != 1:
        return f"{die}-mismatch-{spread!r}"
    if isinstance(die, Path):
        return (
            "file-"
            + hashlib.sha256("".join(files.read_text(die).split()).encode()).hexdigest()[:16]
        )
    return str(die)


def file_name(chip: str, label: str, procedure: str = "auto") -> str:
    """What a calibration's file is called by default."""
    return f"{chip}-{label}.json" if procedure == "auto" else f"{chip}-{label}-{procedure}.json"


def member(first: DieName, chip: int) -> DieName:
    """The die of a system's n-th chip. Numbered dies come in threes (0-2, 3-5, ...)."""
    if isinstance(first, Path):
        return first
    return first - first % POOL_SIZE + (first + int(chip)) % POOL_SIZE


def nominal(stages: Stages, procedure: str = "auto") -> Calibration:
    """What a procedure would find on a die without scatter."""
    return stages.nominal() if procedure == "auto" else stages.procedures[procedure].nominal()


def measure(
    info: ChipInfo, stages: Stages, die: DieName, procedure: str = "auto", spread: float = 1.0
) -> Calibration:
    """Calibrate a die now, with every effect on."""
    effects, label = frozenset(EFFECTS), die_label(die, spread)
    seed = stream("calibration", info.name, die_label(die))
    bench = EmulatedBench(stages, stages.make_die(die, effects, spread), effects, seed)
    if procedure == "auto":
        found = stages.calibrate(bench)
    elif isinstance(die, Path):
        found = stages.procedures[procedure].adopt(bench, die)
    else:
        found = stages.procedures[procedure].calibrate(bench)
    return replace(found, chip=info.name, die=label, revision=info.revision, procedure=procedure)


def load(
    info: ChipInfo,
    stages: Stages,
    die: DieName,
    path: files.PathLike,
    procedure: str = "auto",
    spread: float = 1.0,
) -> Calibration:
    """The calibration in a file, which must be whole and belong to this die."""
    found, label = Calibration.load(path), die_label(die, spread)
    remedy = f"make this die's with `pynn-vlsi calibrate --chip {info.name} --die {die}`."
    if (found.chip, found.die) != (info.name, label):
        raise CalibrationError(
            f"{path} is the calibration of {found.chip} die {found.die}, not of {info.name} die "
            f"{label}. Choose the chip and die that it belongs to, or {remedy}"
        )
    if found.procedure != procedure:
        raise CalibrationError(
            f"{path} comes from the procedure {found.procedure!r}, which needs no file. Use "
            f"calibration={found.procedure!r}, or {remedy}"
        )
    design = nominal(stages, procedure)
    problem = _flaw(found, design, whole=False)
    if not problem and found.revision < info.revision and stages.upgrade:
        try:
            found = stages.upgrade(found, lambda: find(info, stages, die))
        except KeyError as error:
            problem = f"{error} is missing"
        found = replace(found, revision=info.revision)
    if problem := problem or _flaw(found, design, whole=True):
        raise CalibrationError(f"{path}: {problem}. Restore the file, or {remedy}")
    return found


def _flaw(found: Calibration, design: Calibration, whole: bool) -> str | None:
    for have, want in (found.values, design.values), (found.unusable, design.unusable):
        for name, array in want.items():
            if name not in have and whole:
                return f"{name!r} is missing"
            if name in have and have[name].shape != array.shape:
                return f"{name!r} does not have the shape {array.shape}"
    return None


def find(
    info: ChipInfo, stages: Stages, die: DieName, procedure: str = "auto", spread: float = 1.0
) -> Calibration:
    """The bundled calibration, else the cached one, else a new one, which is then cached."""
    name = file_name(info.name, die_label(die, spread), procedure)
    read = partial(load, info, stages, die, procedure=procedure, spread=spread)
    make = partial(measure, info, stages, die, procedure, spread)
    for folder in _BUNDLED:
        if (folder / name).is_file():
            return read(folder / name)
    path = files.cache_folder() / f"revision-{info.revision}" / name
    lock = FileLock(path.with_suffix(".lock"))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()  # parallel runs on one die wait for the first, and share its result
    except OSError as error:
        warnings.warn(
            f"Calibrations cannot be cached ({error}). Set PYNN_VLSI_CACHE to a writable folder.",
            stacklevel=2,
        )
        return read(path) if path.is_file() else make()
    try:
        if path.is_file():
            try:
                return read(path)
            except CalibrationError:
                warnings.warn(f"The cached {path} is damaged; measuring again.", stacklevel=2)
        make().save(path)
        return read(path)
    finally:
        lock.release()


@dataclass
class Pool:
    """The dies that a system's chips are drawn from, each made and calibrated on first use.

    An imported die, or one with a calibration file, serves every chip.
    """

    info: ChipInfo
    stages: Stages
    first: DieName
    source: str | Path | None  # as `setup(calibration=...)`
    effects: frozenset[str]
    spread: float = 1.0  # on the scatter of each die
    _dies: dict[DieName, Any] = field(default_factory=dict)
    _calibrations: dict[DieName, Calibration] = field(default_factory=dict)
    _labels: dict[DieName, str] = field(default_factory=dict)

    def name(self, chip: int) -> DieName:
        return self.first if isinstance(self.source, Path) else member(self.first, chip)

    def label(self, chip: int) -> str:
        if (name := self.name(chip)) not in self._labels:
            self._labels[name] = die_label(name)
        return self._labels[name]

    def die(self, chip: int) -> Any:
        if (name := self.name(chip)) not in self._dies:
            self._dies[name] = self.stages.make_die(name, self.effects, self.spread)
        return self._dies[name]

    def calibration(self, chip: int) -> Calibration:
        if (name := self.name(chip)) not in self._calibrations:
            self._calibrations[name] = self._calibrate(name)
        return self._calibrations[name]

    def findings(self) -> list[Finding]:
        """What the calibrations used so far have to say."""
        notes = (note for one in self._calibrations.values() for note in one.notes)
        return [Finding("note", "system", note) for note in dict.fromkeys(notes)]

    def _calibrate(self, die: DieName) -> Calibration:
        procedure = self.source if isinstance(self.source, str) else "auto"
        if isinstance(self.source, Path):
            measured = load(self.info, self.stages, die, self.source, spread=self.spread)
        elif self.source is not None and self.effects & {"mismatch", "faults"}:
            measured = find(self.info, self.stages, die, procedure, self.spread)
        else:
            return nominal(self.stages, procedure)
        if "mismatch" in self.effects:
            return measured
        design = nominal(self.stages, procedure)
        # Failed units are avoided even on a die that is otherwise nominal.
        return replace(design, unusable=measured.unusable) if "faults" in self.effects else design
