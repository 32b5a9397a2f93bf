"""Real pyNN.nest and pyNN.brian2. A peer that cannot be imported is an error, not a skip."""

import importlib
import warnings

import pytest


class Backend:
    """A PyNN backend, with a `setup` that puts all of them on the same footing."""

    def __init__(self, name, **options):
        self.name, self._options = name, options
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            self._module = importlib.import_module(f"pyNN.{name}")

    def setup(self, timestep=0.1, **options):
        self._module.setup(timestep=timestep, min_delay=timestep, **self._options, **options)

    def __getattr__(self, name):
        return getattr(self._module, name)


@pytest.fixture(scope="session")
def ideal():
    return Backend("vlsi", chip="ideal")


@pytest.fixture(scope="session")
def nest():
    backend = Backend("nest", spike_precision="on_grid", verbosity="error")
    # pyNN.nest 0.13 lacks NEST's names for these variables, and fails without them.
    with pytest.MonkeyPatch.context() as patch:
        delta, adapting = backend.IF_curr_delta, backend.IF_cond_exp_gsfa_grr
        patch.setattr(delta, "variable_map", {"v": "V_m"}, raising=False)
        patch.setattr(delta, "scale_factors", {"v": 1}, raising=False)
        for ours, theirs in (("g_r", "g_rr"), ("g_s", "g_sfa")):
            patch.setitem(adapting.variable_map, ours, theirs)
            patch.setitem(adapting.scale_factors, ours, 1)
        yield backend


@pytest.fixture(scope="session")
def brian2():
    importlib.import_module("brian2").prefs.codegen.target = "numpy"  # needs no compiler
    return Backend("brian2")
