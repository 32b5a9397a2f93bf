"""PyNN's own examples, unedited, as `python example.py vlsi`."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.conformance

EXAMPLES = """
    HH_cond_exp2 Izhikevich StepCurrentSource VAbenchmarks brunel cell_type_demonstration
    connections current_injection gif_neuron inhomogeneous_network monolith_vs_composed
    multi_synapse multiquantal_synapses parameter_changes random_numbers simpleRandomNetwork
    simple_STDP small_network specific_network stdp_network stochastic_deterministic_comparison
    stochastic_synapses stochastic_tsodyksmarkram synaptic_input tsodyksmarkram
    update_spike_source_array varying_poisson
""".split()  # noqa: SIM905
NOT_FOR_US = """
    distrib_example nineml_brunel nineml_neuron nrn_artificial_cell random_distributions
    simpleRandomNetwork_csa
""".split()  # noqa: SIM905
ARGUMENTS = {"VAbenchmarks": ["COBA"]}


def test_no_example_is_left_out(pynn_source):
    assert len(EXAMPLES) == 27
    assert {path.stem for path in pynn_source.glob("examples/*.py")} == {*EXAMPLES, *NOT_FOR_US}


@pytest.mark.parametrize("chip", ["ideal", "auto"])
@pytest.mark.parametrize("name", EXAMPLES)
def test_example_runs(pynn_source, tmp_path, name, chip):
    (tmp_path / "Results").mkdir()
    result = subprocess.run(
        [sys.executable, pynn_source / "examples" / f"{name}.py", "vlsi", *ARGUMENTS.get(name, ())],
        cwd=tmp_path,
        env={**os.environ, "PYNN_VLSI_CHIP": chip, "MPLBACKEND": "Agg"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr[-2000:]
