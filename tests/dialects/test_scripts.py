"""Scripts for other machines, and with errors, under the commands."""

import json
import sys

import pytest

from pyNN_vlsi import cli, studies

SPINNAKER = """
    sim.setup(timestep=1.0)
    sim.set_number_of_neurons_per_core(sim.IF_curr_exp, 10)
    source = sim.Population(1, sim.SpikeSourceArray([5]), label=sim.name())
    cells = sim.Population(4, sim.IF_curr_exp(i_offset=1.0), label="cells", seed=3)
    synapse = sim.StaticSynapse(2.0)
    sim.Projection(source, cells, sim.AllToAllConnector(), synapse, receptor_type="inhibitory")
    cells.record(["spikes", "gsyn_inh"])
    sim.run(200)
"""
SPIKEY = """
    sim.setup(mappingOffset=7, calibTauMem=False)
    noise = sim.Population(8, sim.SpikeSourcePoisson, {"rate": 100.0})
    cells = sim.Population(8, sim.IF_facets_hardware1, label="cells")
    connector = sim.FixedNumberPreConnector(4, weights=10 * sim.minExcWeight())
    sim.Projection(noise, cells, connector, target="excitatory")
    cells.record()
    sim.run(200)
    spikes = cells.getSpikes()
"""
PLAIN = """
    import pyNN.nest as sim
    sim.setup()
    cells = sim.Population(2, sim.IF_curr_exp(i_offset=1.0), label="cells")
    cells.record("spikes")
    sim.run(100)
"""


@pytest.mark.parametrize(
    "line",
    [
        "import pyNN.spiNNaker as sim",
        "import spynnaker8 as sim",
        "import spynnaker.pyNN as sim",
        "from pyNN import spiNNaker as sim",
        "import pyNN.vlsi.dialects.spinnaker as sim",
        "from spynnaker8 import *; import spynnaker8 as sim; StaticSynapse(1, 1); extra_models",
        "from spynnaker.pyNN.utilities import neo_convertor; from spynnaker import pyNN as sim",
    ],
)
def test_the_import_chooses_the_spinnaker_dialect(write, told, line):
    result = studies.run(write(f"    {line}{SPINNAKER}"), chip="ideal")
    assert told(result.report, "set_number_of_neurons_per_core")
    assert "spynnaker8" not in sys.modules


@pytest.mark.parametrize(("module", "share"), [("spynnaker8", 0.2), ("spynnaker.pyNN", 0.05)])
def test_the_import_tells_which_additive_rule_is_meant(write, module, share):
    script = write(f"""
        import {module} as sim
        sim.setup()
        cells = sim.Population(1, sim.IF_curr_exp())
        rule = sim.STDPMechanism(sim.SpikePairRule(A_plus=0.2), sim.AdditiveWeightDependence(0, 4))
        step = sim.Projection(cells, cells, sim.AllToAllConnector(), rule)[0].A_plus
    """)
    assert studies.run(script, chip="ideal").variables["step"] == share


@pytest.mark.parametrize(
    "module", ["pyNN.hardware.spikey", "pyNN.hardware.stage1", "pyNN.vlsi.dialects.spikey"]
)
def test_the_import_chooses_the_spikey_dialect(write, module):
    script = write(f"    import {module} as sim{SPIKEY}")
    one, again = (studies.run(script, rng_seed=1, rasters=False) for _ in range(2))
    assert (one.report.chip, one.report.options.calibration) == ("spikey", "original")
    assert one.variables["spikes"].tolist() == again.variables["spikes"].tolist() != []


@pytest.mark.peers
@pytest.mark.parametrize(
    "text",
    [f"    import spynnaker8 as sim{SPINNAKER}", f"    import pyNN.hardware.spikey as sim{SPIKEY}"],
    ids=["spinnaker", "spikey"],
)
def test_nest_runs_the_same_network(write, text):
    pytest.importorskip("nest")
    assert cli.main(["compare", str(write(text)), "--chip", "ideal", "--against", "nest"]) == 0


def test_a_failure_after_the_run_keeps_the_report(write, told, capsys):
    script = write(PLAIN + "    cells.get_data().segments[0].analogsignalarrays\n")
    with pytest.warns(UserWarning, match="Write analogsignals"):
        result = studies.run(script, chip="ideal")
    assert result.report.duration == 100
    assert "AttributeError" in str(result.failure)
    assert "Write analogsignals" in told(result.report, "stopped at line 7, after a run")[0]
    assert cli.main(["run", str(script), "--chip", "ideal", "--json"]) == 2
    printed = capsys.readouterr()
    assert json.loads(printed.out)["chip"] == "ideal"
    assert printed.err.count("Traceback") == 1


def test_a_failure_before_or_within_a_run_is_still_an_error(write):
    before = write("raise KeyError" + PLAIN.replace("\n    ", "\n"), "before.py")
    within = write(PLAIN + "    cells.record('v')\n    sim.run(1e12)\n", "within.py")
    for failing in before, within:
        with pytest.raises(studies.ScriptError):
            studies.run(failing, chip="ideal")
