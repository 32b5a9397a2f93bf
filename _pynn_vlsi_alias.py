"""Makes `pyNN.vlsi` and its submodules other names of `pyNN_vlsi` and its submodules.

PyNN has no plug-in mechanism. `pynn_vlsi.pth` imports this module at every start of Python, so
it imports nothing that is not loaded by then.
"""

import sys

_ALIAS, _PACKAGE = "pyNN.vlsi", "pyNN_vlsi"


class AliasFinder:
    """Finds and loads the aliases. Without it, `pyNN.vlsi.x` would be a second copy of a module."""

    @classmethod
    def find_spec(cls, name: str, path: object = None, target: object = None) -> object:
        if name != _ALIAS and not name.startswith(_ALIAS + "."):
            return None
        from importlib.util import find_spec, spec_from_loader

        real = find_spec(_PACKAGE + name.removeprefix(_ALIAS))
        return real and spec_from_loader(name, cls, origin=real.origin)

    @staticmethod
    def create_module(spec: object) -> None:
        return None

    @staticmethod
    def exec_module(module: object) -> None:
        from importlib import import_module

        name = vars(module)["__name__"]
        sys.modules[name] = import_module(_PACKAGE + name.removeprefix(_ALIAS))


if AliasFinder not in sys.meta_path:
    sys.meta_path.insert(0, AliasFinder)
