import re
from pathlib import Path

import pyNN.vlsi as sim
import pytest

from pyNN_vlsi.chips import REGISTRY, get_chip


def chosen(celltype, inputs=1, **options):
    sim.setup(**options)
    sources = sim.Population(inputs, sim.SpikeSourcePoisson())
    synapse = sim.StaticSynapse(weight=0.001)
    sim.Projection(sources, sim.Population(2, celltype), sim.AllToAllConnector(), synapse)
    return sim.get_report().chip


@pytest.mark.parametrize(
    ("model", "chip"),
    [
        ("IF_cond_exp", "spikey"),
        ("IF_facets_hardware1", "spikey"),
        ("IF_constant_leak", "ccn"),
        ("IF_curr_exp", "ccn"),
        ("IF_cond_delta", "ifat"),
        ("IF_curr_delta", "ifat"),
    ],
)
def test_auto_takes_the_closest_circuits(model, chip):
    assert chosen(getattr(sim, model)()) == chip


def test_auto_passes_over_a_chip_that_is_too_small_and_says_why():
    assert chosen(sim.IF_cond_exp(), inputs=300) == "ifat"
    assert re.search(r"Not on spikey: .* 300 inputs", str(sim.get_report()))


def test_auto_falls_back_to_ideal_with_the_reason():
    assert chosen(sim.Izhikevich()) == "ideal"
    with pytest.warns(sim.HardwareWarning, match="runs on ideal.*Izhikevich"):
        sim.run(1)
    with pytest.raises(sim.MappingError, match="No chip can hold"):
        chosen(sim.Izhikevich(), strict=True)


def test_auto_does_not_hide_a_slip_in_a_bias():
    with pytest.raises(sim.MappingError, match="nlkk"):
        chosen(sim.IF_constant_leak(), biases={"nlkk": 0.2})


def test_auto_chooses_again_after_a_reset():
    assert chosen(sim.IF_cond_exp()) == "spikey"
    sim.run(1)
    sim.reset()
    sim.Population(1, sim.Izhikevich())
    assert sim.get_report().chip == "ideal"


def test_the_manuals_table_of_models_is_the_codes():
    page = (Path(__file__).parents[2] / "docs" / "models.rst").read_text()
    header, *rows = (line.split() for line in re.findall(r"^(?:Model|``\w+``) +\S.*", page, re.M))
    documented = {
        chip: {row[0].strip("`"): row[column] for row in rows if row[column] != "no"}
        for column, chip in enumerate(header[1:], 1)
    }
    words = ("native", "alike", "matched", "rough")
    assert documented == {
        chip: {model: words[distance] for model, distance in get_chip(chip).info.models.items()}
        for chip in REGISTRY
    }
