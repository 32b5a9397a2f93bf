"""The modules that belong to a program: imported anew for each run, and translated as it is."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from unittest.mock import patch

from pyNN_vlsi.studies.harness.programs import classic, python2
from pyNN_vlsi.studies.harness.programs.source import Piece, decoded


class _Translated(SourceFileLoader):
    """Reads and writes no byte code, which a plain import would then take for the file's."""

    def __init__(self, name: str, piece: Piece) -> None:
        super().__init__(name, str(piece.path))
        self._piece = piece

    def get_code(self, fullname: str) -> CodeType:
        return compile(python2.tree_of(self._piece), self.path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = classic.BUILTINS
        super().exec_module(module)


class _Finder:
    """Steps in for Python 2 beside the program, or in a folder that it adds to the path."""

    def __init__(self, home: Path, presumed: bool, translated: list[Piece]) -> None:
        self._home, self._presumed, self._translated = home, presumed, translated
        self._libraries = {Path(entry).resolve() for entry in sys.path} - {home}

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path)
        if not spec or type(spec.loader) is not SourceFileLoader or not self._is_own(spec):
            return None
        file = Path(str(spec.origin)).absolute()
        text = decoded(file.read_bytes(), file)
        piece = Piece(file, text, text, in_package=bool(spec.parent))
        [piece] = python2.adapted([piece], self._presumed)
        if not piece.origins:
            return None
        self._translated.append(piece)
        spec.loader = _Translated(name, piece)
        return spec

    def _is_own(self, spec: ModuleSpec) -> bool:
        depth = spec.name.count(".") + (spec.submodule_search_locations is not None)
        folders = Path(str(spec.origin)).absolute().parents
        root = folders[min(depth, len(folders) - 1)].resolve()
        return (
            root not in self._libraries
            and not {"site-packages", "dist-packages"} & set(root.parts)
            and not spec.name.startswith("pyNN")
            and any(root == Path(entry).resolve() for entry in sys.path)
        )


@contextmanager
def importable(home: Path, presumed: bool, translated: list[Piece]) -> Iterator[None]:
    """Those in Python 2 are added to `translated`. See `python2.adapted` for `presumed`."""
    known, finder = set(sys.modules), _Finder(home, presumed, translated)
    sys.meta_path.insert(sys.meta_path.index(PathFinder), finder)
    try:
        with patch.object(sys, "path", [str(home), *sys.path]):
            yield
    finally:  # they may build the network
        sys.meta_path.remove(finder)
        for name in set(sys.modules) - known:
            names = getattr(sys.modules[name], "__dict__", {})
            if isinstance(names.get("__loader__"), _Translated) or _is_beside(name, names, home):
                del sys.modules[name]


def _is_beside(module: str, names: dict[str, str], home: Path) -> bool:
    top, file = module.partition(".")[0], Path(names.get("__file__") or "")
    return top != "pyNN_vlsi" and (file == home / f"{top}.py" or file.is_relative_to(home / top))
