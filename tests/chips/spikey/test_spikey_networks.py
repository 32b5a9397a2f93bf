"""Whole networks on calibrated dies fire like the same networks in a simulator."""

import pyNN.vlsi as sim
import pytest

from benchmarks.spikey_networks import RECIPES, mean_rate


@pytest.mark.parametrize("name", RECIPES)
def test_bundled_dies_fire_like_the_ideal_chip(name):
    recipe = RECIPES[name]
    ideal = mean_rate(sim, recipe, 1500, chip="ideal")
    assert ideal > 3
    for die in range(3):
        rate = mean_rate(sim, recipe, 1500, chip="spikey", die=die)
        assert rate == pytest.approx(ideal, rel=0.2 if recipe.is_dynamic else 0.1)


@pytest.mark.peers
@pytest.mark.parametrize("name", ["recurrent excitation", "all depressing"])
def test_five_dies_fire_like_nest(name):
    recipe = RECIPES[name]
    nest = mean_rate(pytest.importorskip("pyNN.nest"), recipe, 2000, spike_precision="on_grid")
    assert mean_rate(sim, recipe, 2000, chip="ideal") == pytest.approx(nest, rel=0.03)
    for die in range(5):
        rate = mean_rate(sim, recipe, 2000, chip="spikey", die=die)
        assert rate == pytest.approx(nest, rel=0.2 if recipe.is_dynamic else 0.1)
