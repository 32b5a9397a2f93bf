"""That software's random draws and low-level voltages, and the reference of its scripts."""

import math

import numpy as np
import pytest
from pyNN import errors

from pyNN_vlsi import studies
from pyNN_vlsi.chips.spikey import spec
from pyNN_vlsi.dialects import spikey as pynn
from pyNN_vlsi.dialects.spikey.experiment import latest

NEURON = pynn.IF_facets_hardware1
# As equations, this leak keeps the cells silent.
LEAKY = """
    import pyNN.hardware.spikey as pynn
    pynn.setup(calibTauMem=False)
    cells = pynn.Population(6, pynn.IF_facets_hardware1, {"g_leak": 90.0})
    noise = pynn.Population(20, pynn.SpikeSourcePoisson, {"rate": 10.0})
    pynn.Projection(noise, cells, pynn.AllToAllConnector(weights=6 * pynn.minExcWeight()))
    cells.record()
    pynn.run(1500.0)
    count = len(cells.getSpikes())
"""


def test_rng_seeds_seed_connect_and_leave_numpy_alone():
    np.random.seed(3)
    pynn.setup(chip="ideal", rng_seeds=[7])
    cells = pynn.create(NEURON, n=8)
    pynn.connect(cells, cells, 0.001, p=0.4)
    expected = np.argwhere(np.random.RandomState(7).uniform(0, 1, (8, 8)) < 0.4)
    assert np.array(list(latest().synapses)).tolist() == expected.tolist()
    assert np.random.uniform() == np.random.RandomState(3).uniform()


@pytest.mark.parametrize(("target", "ends"), [("excitatory", (1, 3)), ("inhibitory", (-3, -1))])
def test_each_source_draws_its_targets_and_then_their_weights(target, ends):
    pynn.setup(chip="ideal")
    cells, rng = pynn.Population(6, NEURON), pynn.NumpyRNG(5)
    connector = pynn.FixedProbabilityConnector(
        0.5, weights=pynn.RandomDistribution("uniform", [1, 3], rng)
    )
    made = pynn.Projection(cells, cells, connector, target=target, rng=rng).getWeights("array")
    expected, again = np.full((6, 6), np.nan), np.random.RandomState(5)
    for row in expected:
        chosen = again.uniform(0, 1, 6) < 0.5
        row[chosen] = again.uniform(*ends, chosen.sum())
    np.testing.assert_array_equal(made, expected)


def test_what_that_software_ignores_is_ignored_and_reported(told):
    pynn.setup(chip="ideal")
    cells = pynn.Population(6, NEURON, {"lowlevel_parameters": {"v_tresh": 1.0}})
    bounded = pynn.RandomDistribution("uniform", [1, 2], pynn.NumpyRNG(1), (1, 1.01))
    connector = pynn.FixedNumberPreConnector(6, allow_self_connections=False, weights=bounded)
    weights = pynn.Projection(cells, cells, connector).getWeights("array")
    assert np.diag(weights).min() >= 1
    assert weights.max() > 1.5
    for phrase in "ignores allow_self_connections", "ignores the boundaries", "mean 'v_thresh'":
        assert told(pynn.get_report(), phrase)


def test_lowlevel_voltages_reach_the_registers():
    pynn.setup(effects="none")
    volts = {"v_rest": 0.9, "v_reset": 0.6, "e_rev_I": 0.4, "e_rev_E": 1.3}
    pynn.create(NEURON).lowlevel_parameters = volts | {"v_thresh": 1.2, "permanentFiring": True}
    low = pynn.get_configuration().registers
    assert spec.DAC.output(low["Ex"]) == pytest.approx([volts.pop("e_rev_E")], abs=0.003)
    pynn.setup(effects="none")
    volts["v_thresh"] = 0.9 - 0.3 / math.e
    pynn.create(NEURON, {name: -80 + (v - 0.5) / 0.024 for name, v in volts.items()})
    for bias in "El", "Er", "Ei", "Vt":
        assert low[bias] == pytest.approx(pynn.get_configuration().registers[bias])


def test_permanent_firing_takes_one_time_constant():
    pynn.setup(chip="ideal")
    cells = pynn.Population(1, NEURON)
    cells.set("lowlevel_parameters", {"permanentFiring": True})
    cells.record()
    pynn.run(50)
    assert np.diff(cells.getSpikes()[:, 1]).mean() == pytest.approx(1 + 200 / 20, abs=0.11)
    with pytest.raises(errors.InvalidParameterValueError, match="voltage on the chip"):
        cells.set("lowlevel_parameters", {"v_rest": -70.0})


def test_the_reference_is_a_flawless_chip(write, told):
    script = write(LEAKY)
    equations = studies.run(script, chip="ideal", rasters=False)
    assert told(equations.report, "ideal is no yardstick")
    effects = ["quantization", "sharing", "ranges", "delays", "bandwidth"]
    flawless = studies.run(script, effects=effects, rasters=False)
    rate = flawless.variables["count"] / 6 / 1.5
    assert equations.variables["count"] < 0.1 * flawless.variables["count"]
    assert flawless.report.verdict == "close"
    compared = studies.compare(script, seeds=1, jobs=0)
    assert compared.populations[0].outcome.reference == pytest.approx(rate)
    for text in compared.reason, str(compared.report):
        assert "on a flawless spikey" in " ".join(text.split())
