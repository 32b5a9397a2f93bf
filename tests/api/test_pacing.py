import signal

import numpy as np
import pyNN.vlsi as sim
import pytest


def network():
    sim.setup(chip="ideal")
    cells = sim.Population(2, sim.IF_cond_exp())
    sources = sim.Population(2, sim.SpikeSourcePoisson(rate=500))
    sim.Projection(sources, cells, sim.OneToOneConnector(), sim.StaticSynapse(weight=0.02))
    cells.record("v")
    return cells


def voltages(cells):
    return cells.get_data().segments[0].analogsignals[0].magnitude


def during_the_next_stretch(action):
    session = sim.simulator.state.prepare().session

    def run(*arguments):
        del session.run
        action()
        return session.run(*arguments)

    session.run = run


def test_ctrl_c_stops_between_stretches_and_the_run_can_go_on():
    whole = network()
    sim.run(100)
    cells = network()
    during_the_next_stretch(lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        sim.run(100)
    stopped = sim.get_current_time()
    assert 0 < stopped < 100
    assert len(voltages(cells)) == round(stopped / 0.1) + 1
    sim.run_until(100)
    assert np.array_equal(voltages(cells), voltages(whole))


def test_after_a_failure_the_data_stays_and_a_reset_is_asked_for():
    cells = network()
    sim.run(10)
    during_the_next_stretch(lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        sim.run(10)
    assert len(voltages(cells)) == 101
    with pytest.raises(sim.EmulationError, match=r"call reset\(\)"):
        sim.run(10)
    sim.reset()
    assert sim.run(10) == 10
