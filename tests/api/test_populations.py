import numpy as np
import pyNN.vlsi as sim
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyNN.errors import (
    InvalidDimensionsError,
    InvalidParameterValueError,
    NonExistentParameterError,
)


def voltages(cells, segment=0):
    return cells.get_data("v").segments[segment].analogsignals[0].magnitude


def test_values_read_back_as_set_and_others_stay():
    cells = sim.Population(6, sim.IF_cond_exp(tau_m=lambda i: 10.0 + i))
    cells[1:5][::2].set(tau_m=[0.1 + 0.2, 1 / 3])
    cells[5].cm = 0.7
    assert_array_equal(cells.get("tau_m"), [10, 0.1 + 0.2, 12, 1 / 3, 14, 15])
    assert_array_equal(cells.get("cm"), [1, 1, 1, 1, 1, 0.7])
    assert cells[:5].get("cm") == 1


def test_arrays_are_copied_in_and_out():
    times, rest = np.array([1.0, 2.0]), np.array([-60.0, -61.0])
    source = sim.Population(1, sim.SpikeSourceArray(spike_times=times))
    cells = sim.Population(2, sim.IF_cond_exp(v_rest=rest))
    times += 5
    rest += 5
    cells.get("v_rest")[:] = 0
    source.get("spike_times").value[:] = 0
    assert_array_equal(source.get("spike_times").value, [1, 2])
    assert_array_equal(cells.get("v_rest"), [-60, -61])


@pytest.mark.parametrize("value", [float("nan"), -5.0, 0.0, float("inf")])
def test_a_bad_time_constant_is_refused_and_changes_nothing(value):
    with pytest.raises(InvalidParameterValueError, match="tau_m of population 'exc'"):
        sim.Population(2, sim.IF_cond_exp(tau_m=value), label="exc")
    cells = sim.Population(2, sim.IF_cond_exp())
    with pytest.raises(InvalidParameterValueError, match="tau_syn_E"):
        cells[1:].set(cm=2.0, tau_syn_E=value)
    assert cells.get(["cm", "tau_syn_E"]) == [1, 5]
    sim.run(1)
    assert [p.size for p in sim.get_report().populations] == [2]


def test_mistakes_are_named():
    cells = sim.Population(3, sim.IF_cond_exp())
    with pytest.raises(NonExistentParameterError, match="tau_mem"):
        cells.get("tau_mem")
    with pytest.raises(InvalidDimensionsError, match="has 3 cells"):
        sim.Population(3, sim.IF_cond_exp(cm=[1, 2]))
    with pytest.raises(InvalidParameterValueError, match="Did you mean 'v'"):
        cells.initialize(V=-60)
    with pytest.raises(InvalidParameterValueError, match=r"8\.3 follows 9\.6"):
        sim.Population(1, sim.SpikeSourceArray(spike_times=[9.6, 8.3]))
    with pytest.raises(ValueError, match="size must be a whole number"):
        sim.Population(0, sim.IF_cond_exp())
    with pytest.raises(IndexError, match="holds no cell"):
        cells[5:]
    with pytest.raises(sim.LimitError, match="20,000,003 cells"):
        sim.Population(20_000_000, sim.IF_cond_exp())
    cells.set(v_reset=-40)
    with pytest.raises(InvalidParameterValueError, match="v_reset below v_thresh"):
        sim.run(1)


def test_initial_values_of_views_and_cells_hold_now_and_after_reset():
    cells = sim.Population(4, sim.IF_curr_exp(), initial_values={"v": -70})
    cells[1:3].initialize(v=[-61, -62])
    cells[3].set_initial_value("v", -63)
    cells.record("v")
    sim.run(20)
    cells[:1].initialize(v=-55)
    sim.run(20)
    sim.reset()
    sim.run(1)
    start = np.array([-70, -61, -62, -63])
    assert_array_equal(voltages(cells)[0], start)
    # Each decays to rest with tau_m = 20 ms; the first cell started again at 20 ms.
    expected = np.array([10, *(start[1:] + 65) / np.e]) / np.e - 65
    assert_allclose(voltages(cells)[-1], expected, atol=1e-6)
    assert_array_equal(voltages(cells, 1)[0], [-55, -61, -62, -63])


def test_random_initial_values_are_those_that_run():
    uniform = sim.RandomDistribution("uniform", (-65, -55), rng=sim.NativeRNG())
    cells = sim.Population(5, sim.IF_curr_exp(), initial_values={"v": uniform})
    cells.record("v")
    sim.run(1)
    assert_array_equal(voltages(cells)[0], [cell.get_initial_value("v") for cell in cells])


def test_a_fractional_gamma_shape_is_kept():
    assert sim.Population(1, sim.SpikeSourceGamma(alpha=2.5)).get("alpha") == 2.5


def test_receptor_parameters_of_a_point_neuron():
    cells = sim.Population(2, sim.PointNeuron(sim.LIF(), AMPA=sim.AlphaPSR(tau_syn=2)))
    cells[1:].set(**{"AMPA.tau_syn": 3.0})
    assert_array_equal(cells.get("AMPA.tau_syn"), [2, 3])


def test_pins_need_one_neuron_for_each_cell():
    with pytest.raises(ValueError, match="3 different neurons"):
        sim.Population(3, sim.IF_cond_exp()).pin(neurons=[1, 1, 2])
