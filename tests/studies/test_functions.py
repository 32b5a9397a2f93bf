"""A function without arguments, in the place of a script."""

import threading
from functools import partial

import pyNN.mock as other
import pyNN.vlsi as sim
import pytest

from pyNN_vlsi import studies

GENERATOR = sim.NumpyRNG(seed=1)
SPIKES = 12  # in 200 ms, one every 10 ms * ln(4) + 2 ms


def pacemakers(backend=None, size=4):
    backend = backend or other
    backend.setup()
    cell = backend.IF_cond_exp(tau_m=10, v_rest=-50, v_reset=-70, v_thresh=-55, tau_refrac=2)
    cells = backend.Population(size, cell, initial_values={"v": -70})
    wiring = backend.FixedProbabilityConnector(0.5, rng=GENERATOR)
    backend.Projection(cells, cells, wiring, backend.StaticSynapse(weight=0))
    cells.record("spikes")
    backend.run(200)
    return {"count": cells.mean_spike_count()}


def test_run_calls_it_on_the_chip_whichever_backend_it_has_imported():
    seen = []
    result = studies.run(lambda: seen.append(pacemakers(sim)) or 7, chip="ideal")
    assert (seen, result.variables) == ([{"count": SPIKES}], {"result": 7})
    assert studies.run(pacemakers, chip="ideal").variables == {"count": SPIKES}
    assert other.Population.__module__.startswith("pyNN.mock")


def test_check_follows_it_through_its_networks():
    def two():
        for size in 2, 3:
            pacemakers(size=size)

    result = studies.check(two, chip="ideal")
    assert [result.neurons, result.later[0].neurons] == [2, 3]
    assert "3 neurons" in result._repr_html_()
    assert studies.check(partial(pacemakers, size=5), chip="ideal").neurons == 5


def test_each_run_of_compare_finds_its_generator_as_it_was():
    result = studies.compare(pacemakers, chip="ideal", seeds=2, jobs=0, measures=["count"])
    assert result.same_connectivity
    assert result.variables[0].outcome.reference == SPIKES


def test_a_sweep_gives_it_options_and_keeps_what_it_returns():
    result = studies.sweep(lambda: pacemakers(sim), {"seed": [0, 1]}, chip="ideal", jobs=0)
    assert [row["count"] for row in result.rows] == [SPIKES] * 2
    assert f"<td>{SPIKES}" in result._repr_html_()


def test_its_failure_has_its_own_traceback():
    def failing():
        raise KeyError("gone")

    with pytest.raises(studies.ScriptError, match=r"failing\(\) failed .*\n.*\n.*in failing\n"):
        studies.check(failing)


def test_what_cannot_be_sent_to_a_worker_is_named():
    lock = threading.Lock()

    def locked():
        with lock:
            return pacemakers(sim)

    for study in studies.compare, studies.tune:
        with pytest.raises(studies.ScriptError, match=r"locked\(\) cannot be sent.*lock.*jobs=0"):
            study(locked)
    assert studies.compare(locked, chip="ideal", seeds=1, jobs=0).report.chip == "ideal"


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ((lambda weight: 0,), "needs weight"),
        ((pacemakers, ["--fast"]), "command line"),
        ((None,), "without brackets"),
    ],
)
def test_what_cannot_be_called_is_refused(given, said):
    with pytest.raises(ValueError, match=said):
        studies.run(*given)
