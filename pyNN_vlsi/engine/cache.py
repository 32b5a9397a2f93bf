"""Compiled kernels on disk, under a digest of every source file that went into them.

Numba's own cache sits beside the source and watches only the kernel's file, so an upgrade that
changes an inlined function or a constant would leave the old machine code running.
"""

import functools
import glob
import hashlib
import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import llvmlite
import numba
from filelock import FileLock
from numba.core import caching

from pyNN_vlsi.files import cache_folder

_PACKAGE = Path(__file__).parents[1]
_CHECKSUM_BYTES = hashlib.sha256().digest_size
# The one form that our imports take; a test holds it against the import graph.
_IMPORT = re.compile(rb"^\s*from pyNN_vlsi([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
# As they were when the package was loaded: an upgrade may replace them under a running process.
_SOURCES = {path: path.read_bytes() for path in _PACKAGE.rglob("*.py")}


def kernel_folder() -> Path:
    """Where machine code is kept. Anything in it may be deleted at any time."""
    return Path(numba.config.CACHE_DIR or cache_folder()) / "kernels"  # type: ignore[attr-defined]


@functools.cache
def _imported(path: Path) -> frozenset[Path]:
    """The package's files that this one imports."""

    def files(module: Path) -> Iterator[Path]:
        return (p for p in (module.with_suffix(".py"), module / "__init__.py") if p in _SOURCES)

    found: set[Path] = set()
    for dotted, names in _IMPORT.findall(_SOURCES[path]):
        module = _PACKAGE.joinpath(*dotted.decode().split("."))
        for name in re.findall(rb"(\w+)(?: as \w+)?", re.sub(rb"#.*", b"", names)):
            found.update([*files(module / name.decode())] or files(module))
    return frozenset(found)


def sources(path: Path) -> list[Path]:
    """A file, and all of the package that it imports, directly or not."""
    found, pending = {path}, [path]
    while pending:
        new = _imported(pending.pop()) - found
        found |= new
        pending += new
    return sorted(found)


def _digest(path: Path) -> str | None:
    """None where there is no source, or it is no longer what this process loaded."""
    if path not in _SOURCES:
        return None
    digest = hashlib.sha256(f"{numba.__version__} {llvmlite.__version__}".encode())
    for source in sources(path):
        try:
            if source.read_bytes() != _SOURCES[source]:
                return None
        except OSError:
            return None
        digest.update(source.relative_to(_PACKAGE).as_posix().encode() + _SOURCES[source])
    return digest.hexdigest()[:24]


def is_cold(path: Path) -> bool:
    """Whether no kernel of this file has been kept yet, although one could be."""
    digest = _digest(path)
    return digest is not None and not (kernel_folder() / digest).is_dir()


class _Locator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any], digest: str) -> None:
        self._py_file, self._line = function.__code__.co_filename, function.__code__.co_firstlineno
        self._digest, self._folder = digest, kernel_folder() / digest

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._digest

    def get_disambiguator(self) -> str:
        return str(self._line)


class _Impl(caching.CompileResultCacheImpl):
    def __init__(self, function: Callable[..., Any], digest: str) -> None:
        self._lineno, self._locator = function.__code__.co_firstlineno, _Locator(function, digest)
        self._filename_base = self.get_filename_base(function.__qualname__, "")


class _Files(caching.IndexDataCacheFile):
    """Each ends with a checksum, which pickle overlooks. One that fails it counts as missing."""

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[io.BytesIO]:
        yield (content := io.BytesIO())
        with super()._open_for_write(filepath) as file:
            file.write(content.getvalue() + _checksum(content.getvalue(), filepath))

    def _load_index(self) -> Any:
        return super()._load_index() if _is_whole(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_whole(self._data_path(name)) else None

    def save(self, key: Any, data: Any) -> None:
        if not _is_whole(self._index_path):  # the numbers of its files will be given out anew
            for path in Path(self._cache_path).glob(f"{glob.escape(self._index_name[:-4])}.*.nbc"):
                path.unlink(missing_ok=True)
        super().save(key, data)


def _checksum(content: bytes, path: str) -> bytes:
    return hashlib.sha256(Path(path).name.encode() + content).digest()


def _is_whole(path: str) -> bool:
    """Damaged machine code would not raise an error, but crash or compute something else."""
    try:
        content = Path(path).read_bytes()
    except FileNotFoundError:
        return False
    return content[-_CHECKSUM_BYTES:] == _checksum(content[:-_CHECKSUM_BYTES], path)


class _Cache(caching.FunctionCache):
    """A damaged file, or a folder that cannot be read or written, costs time, and nothing else."""

    def __init__(self, function: Callable[..., Any], digest: str) -> None:
        self._impl_class = functools.partial(_Impl, digest=digest)  # type: ignore[assignment]
        super().__init__(function)
        self._cache_file = _Files(self.cache_path, self._impl.filename_base, digest)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except OSError:
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            Path(self.cache_path).mkdir(parents=True, exist_ok=True)
            # Two processes that save at once would give their signatures the same file.
            with FileLock(Path(self.cache_path) / "lock"):
                super().save_overload(signature, result)
        except OSError:
            _warn_unwritable(kernel_folder())


@functools.cache
def _warn_unwritable(folder: Path) -> None:
    warnings.warn(
        f"Compiled code cannot be kept in {folder}, so every start compiles it again. Set "
        "PYNN_VLSI_CACHE to a writable folder.",
        stacklevel=2,
    )


def cache_for(function: Callable[..., Any]) -> Any:
    """What Numba keeps in the `_cache` of a compiled function."""
    digest = _digest(Path(function.__globals__.get("__file__", "")))
    return _Cache(function, digest) if digest else caching.NullCache()
