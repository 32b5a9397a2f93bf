import numpy as np
import pyNN.vlsi as sim
import pytest

from pyNN_vlsi import theory


def test_the_theory_of_a_script_predicts_its_simulation():
    sim.setup(chip="ideal")
    cell = theory.LinearCell(10, tau_e=80, tau_i=30, injection=20)
    excitatory, inhibitory = (
        sim.Population(n, sim.IF_constant_leak(**cell.parameters)) for n in (30, 8)
    )
    excitatory.set(i_leak=np.linspace(0, 0.3, 30), tau_refrac=2.0)
    source = sim.Population(1, sim.SpikeSourceArray(spike_times=np.arange(1, 3000, 5.0)))
    for pre, post, w in (
        (source, excitatory, 0.2),
        (excitatory, excitatory + inhibitory, 0.015),
        (inhibitory, excitatory, -0.05),
    ):
        synapse = sim.StaticSynapse(weight=cell.weight(w))
        receptor = "excitatory" if w > 0 else "inhibitory"
        sim.Projection(pre, post, sim.AllToAllConnector(), synapse, receptor_type=receptor)
    excitatory.record("spikes")
    by_population, by_cell = theory.from_network(), theory.from_network(per="cell")
    sim.run(3000)
    trains = excitatory.get_data().segments[0].spiketrains
    rates = np.array([(train.magnitude > 1000).sum() / 2 for train in trains])
    assert by_cell.model.steady_state()[by_cell.units(excitatory)] == pytest.approx(rates, abs=1)
    assert by_population.rate(excitatory) == pytest.approx(rates.mean(), rel=0.02)


def test_a_leaky_cell_has_its_own_rate():
    sim.setup()
    cell = sim.Population(1, sim.IF_curr_exp(i_offset=1.0, tau_refrac=2.0))
    assert theory.from_network().rate(cell) == pytest.approx(1000 / (2 + 20 * np.log(4)))


def test_what_the_theory_does_not_cover_is_named():
    sim.setup()
    with pytest.raises(ValueError, match="no neurons"):
        theory.from_network()
    cells = sim.Population(2, sim.IF_constant_leak())
    sim.Projection(cells, cells, sim.AllToAllConnector(), sim.TsodyksMarkramSynapse(), label="tm")
    with pytest.raises(ValueError, match="'tm' is of type TsodyksMarkramSynapse"):
        theory.from_network()
    sim.Population(1, sim.Izhikevich(), label="other")
    with pytest.raises(sim.MappingError, match="'other' is of type Izhikevich"):
        theory.from_network()
