import math

import numpy as np
import pytest
from pyNN import errors

import pyNN_vlsi
from pyNN_vlsi.dialects import spinnaker as sim
from pyNN_vlsi.dialects.spinnaker import neo_convertor
from pyNN_vlsi.dialects.spinnaker.spynnaker_plotting import SpynnakerPanel

NO_LEAK = {"tau_m": 1e9, "v_thresh": 1e3}


@pytest.fixture(autouse=True)
def _ideal():
    sim.setup(0.1, chip="ideal")


def kicked(cell, weight, receptor="excitatory", record=("v",)):
    """A cell, after one spike at 1 ms, and the projection."""
    source, target = sim.Population(1, sim.SpikeSourceArray([1.0])), sim.Population(1, cell)
    synapse = sim.StaticSynapse(weight, 1.0)
    projection = sim.Projection(source, target, sim.OneToOneConnector(), synapse, None, receptor)
    target.record(record)
    sim.run(100)
    return target, projection


def trace(cells, name):
    return cells.get_data(name).segments[0].filter(name=name)[0].magnitude[:, 0]


def wired(connector, size=6, synapse=None, post=None):
    ends = (sim.Population(n, sim.IF_curr_exp()) for n in (size, post or size))
    return sim.Projection(*ends, connector, synapse or sim.StaticSynapse(1.0)).get("weight", "list")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("receptor", ["excitatory", "inhibitory"])
@pytest.mark.parametrize(
    ("cell", "charge"),  # of a weight of 1
    [
        (sim.IF_curr_exp(cm=2.0, tau_syn_E=3.0, tau_syn_I=3.0, **NO_LEAK), 3.0),
        (sim.IF_curr_alpha(cm=2.0, tau_syn_E=2.0, tau_syn_I=4.0, **NO_LEAK), 1.0),
        (sim.IF_curr_delta(cm=2.0, **NO_LEAK), 1.0),
        (sim.extra_models.IF_curr_dual_exp(cm=2.0, **NO_LEAK), 5.0),
    ],
)
@pytest.mark.filterwarnings("ignore:.*signs of the weights")
def test_a_weight_moves_spinnakers_charge_in_the_receptors_direction(cell, charge, receptor, sign):
    target, projection = kicked(cell, sign * 0.8, receptor)
    direction = 1 if receptor == "excitatory" else -1
    assert trace(target, "v")[-1] + 65 == pytest.approx(direction * 0.8 * charge / 2.0, rel=1e-3)
    assert projection.get("weight", "array")[0, 0] == pytest.approx(0.8)


def test_a_negative_weight_does_not_choose_the_receptor(told):
    cells = sim.Population(2, sim.IF_curr_exp())
    with pytest.warns(UserWarning, match="signs of the weights do not count"):
        projection = sim.Projection(cells, cells, sim.AllToAllConnector(), sim.StaticSynapse(-1))
    assert projection.receptor_type == "excitatory"
    assert told(sim.get_report(), "signs of the weights")


def test_plain_pynn_stays_strict():
    cells = pyNN_vlsi.Population(2, pyNN_vlsi.IF_curr_exp())
    with pytest.raises(errors.ConnectionError, match="must be negative"):
        pyNN_vlsi.connect(cells, cells, weight=1.0, receptor_type="inhibitory")
    with pytest.raises(TypeError):
        pyNN_vlsi.Population(2, pyNN_vlsi.IF_curr_exp(), seed=1)


def test_current_based_cells_show_their_currents_as_gsyn():
    target, _ = kicked(sim.IF_curr_exp(tau_syn_I=4.0), 0.5, "inhibitory", "all")
    inhibition = trace(target, "gsyn_inh")
    assert len(inhibition) == 1000  # one sample for each step
    assert inhibition.max() == pytest.approx(0.5, rel=0.03)
    assert inhibition[100] / inhibition[60] == pytest.approx(math.exp(-1))
    assert not trace(target, "gsyn_exc").any()


def test_izhikevich_takes_currents_in_its_own_unit():
    """At rest, 0.04 v^2 + (5 - b) v + 140 + I = 0."""
    cells = sim.Population(1, sim.Izhikevich(i_offset=2.0, v=-67.0, u=-13.4, tau_syn_E=2.0))
    cells.record("v")
    sim.run(500)
    v = trace(cells, "v")
    assert v[0] == -67
    assert v[-1] == pytest.approx(min(np.roots([0.04, 4.8, 142])), abs=0.01)


def test_what_only_tunes_the_machine_is_listed_once(told):
    sim.setup(1.0, max_delay=2, time_scale_factor=10, chip="ideal")
    for _ in range(2):
        sim.set_number_of_neurons_per_core(sim.IF_curr_exp, 50)
        cells = sim.Population(10 / 2, sim.IF_curr_exp, {}, additional_parameters={"splitter": 0})
        cells.add_placement_constraint(0, 0)
    sim.Projection(cells[0], cells[1], sim.OneToOneConnector(verbose=True), sim.StaticSynapse(1, 9))
    (message,) = told(sim.get_report(), "only tune SpiNNaker")
    for name in "max_delay", "time_scale", "per_core", "splitter", "placement", "verbose":
        assert message.count(name) == 1


@pytest.mark.parametrize(
    "use",
    [
        lambda: sim.extra_models.SpikeNearestPairRule(),
        lambda: sim.extra_models.IFCurrExpCa2Adaptive(),
        lambda: sim.StructuralMechanismStatic(),
        lambda: sim.external_devices.SpikeInjector(),
        lambda: sim.STDPMechanism(
            sim.SpikePairRule(), sim.AdditiveWeightDependence(), backprop_delay=False
        ),
        lambda: kicked(sim.IF_curr_delta(), 1.0)[0].set(cm=3.0),
    ],
)
def test_what_would_change_the_network_is_refused(use):
    with pytest.raises(errors.NoModelAvailableError, match=r"does not offer .+\. \w"):
        use()


@pytest.mark.parametrize(
    ("times", "expected"),
    [(3, [[3], [3]]), ([5, 1], [[1, 5], [1, 5]]), ([[2], []], [[2], []]), ([[4]], [[4], [4]]),
     (range(1, 3), [[1, 2], [1, 2]]), (np.array([[2, 1], [3, 4]]), [[1, 2], [3, 4]]),
     (None, [[], []])],
)  # fmt: skip
def test_spike_times_in_every_form(times, expected):
    sources = sim.Population(2, sim.SpikeSourceArray(times))
    sources.record("spikes")
    sim.run(10)
    assert [list(t.magnitude) for t in sources.get_data().segments[0].spiketrains] == expected


def test_a_seed_names_a_sources_stream():
    sources = [sim.Population(3, sim.SpikeSourcePoisson(200), seed=seed) for seed in (1, 1, 2)]
    for source in sources:
        source.record("spikes")
    sim.run(100)
    one, twin, other = (source.spinnaker_get_data("spikes").tolist() for source in sources)
    assert one == twin != other


def test_a_variable_source_follows_its_steps():
    cell = sim.extra_models.SpikeSourcePoissonVariable([1000, 0, 3000], [10, 50, 60], [20, 10, 30])
    sources = sim.Population(50, cell)
    sources.record("spikes")
    sim.run(100)
    counts = np.histogram(sources.spinnaker_get_data("spikes")[:, 1], [0, 10, 30, 60, 90, 100])[0]
    assert counts == pytest.approx([0, 1000, 0, 4500, 0], rel=0.1)


@pytest.mark.parametrize("receptor", ["excitatory", "inhibitory"])
def test_additive_steps_are_in_the_unit_of_the_weight(receptor):
    pre, teacher = (sim.Population(1, sim.SpikeSourceArray(t)) for t in ([10, 900], [19]))
    post = sim.Population(1, sim.IF_curr_exp(tau_syn_E=0.1, tau_refrac=5))
    sim.Projection(teacher, post, sim.OneToOneConnector(), sim.StaticSynapse(1000, 1))
    rule = sim.SpikePairRule(tau_plus=20, A_plus=0.05, A_minus=0)
    synapse = sim.STDPMechanism(rule, sim.AdditiveWeightDependence(0, 4), weight=0.1, delay=1)
    plastic = sim.Projection(pre, post, sim.OneToOneConnector(), synapse, receptor_type=receptor)
    sim.run(1000)
    interval = 20.1 + 1 - 10  # the target's spike, back through the dendrite
    assert plastic.getWeights() == pytest.approx([0.1 + 0.05 * math.exp(-interval / 20)], abs=3e-4)


def test_short_delays_are_raised_and_stray_rows_dropped(told):
    cells = sim.Population(2, sim.IF_curr_exp())
    listed = sim.FromListConnector([(0, 1, 1.0, 0.0), (1, 0, 1.0, 2.0), (0, 2, 1.0, 2.0)])
    assert sim.Projection(cells, cells, listed).get("delay", "list") == [(0, 1, 0.1), (1, 0, 2.0)]
    assert told(sim.get_report(), "1 delays are raised")
    assert told(sim.get_report(), "1 of the 3 listed")


def test_a_flat_list_has_one_weight_for_each_synapse():
    synapse = sim.StaticSynapse(weight=[1, 2, 3, 4], delay=2.0)
    assert synapse.delay == 2.0
    assert wired(sim.AllToAllConnector(), 2, synapse) == [
        (0, 0, 1),
        (0, 1, 2),
        (1, 0, 3),
        (1, 1, 4),
    ]
    backwards = sim.FromListConnector([(3, 3), (2, 2), (1, 1), (0, 0)])
    assert wired(backwards, 4, synapse) == [(0, 0, 4), (1, 1, 3), (2, 2, 2), (3, 3, 1)]


def test_all_but_me_and_offsets_stay_within_groups():
    groups = sim.extra_models.AllButMeConnector(2, weights=[5, 7])
    assert wired(groups, 4) == [(0, 1, 5), (1, 0, 7), (2, 3, 5), (3, 2, 7)]
    assert len(wired(sim.extra_models.AllButMeConnector())) == 6 * 5
    offset = sim.extra_models.OneToOneOffsetConnector
    assert [row[1] for row in wired(offset(1, True, 3))] == [1, 2, 0, 4, 5, 3]
    assert [row[:2] for row in wired(offset(-2, False, 3))] == [(2, 0), (5, 3)]


def test_a_probability_may_be_a_formula_of_the_indices():
    band = sim.IndexBasedProbabilityConnector("(abs(i - j) == 2) * exp(0) * (i < j)")
    assert [row[:2] for row in wired(band, 4)] == [(0, 2), (1, 3)]
    for text in "open('file')", "i.real", "k + 1", "exp(i, j)", "1 +":
        with pytest.raises(ValueError, match="no formula of i and j"):
            sim.IndexBasedProbabilityConnector(text)


def test_set_takes_state_variables_and_delta_cells_have_no_currents(told):
    cells = sim.Population(1, sim.IF_curr_delta())
    cells.set(v=-58.0, **NO_LEAK)
    cells.record("all")
    sim.run(1)
    assert trace(cells, "v") == pytest.approx([-58] * 10)
    assert np.isnan(trace(cells, "gsyn_inh")).tolist() == [True] * 10
    assert told(sim.get_report(), "recorded as NaN")


def test_cells_and_synapses_answer_to_spinnakers_names():
    cells = sim.Population(3, sim.IF_curr_exp(v=-61.0))
    for cell in cells:
        cell.set(cm=1.0 + cell.id)
    assert [list(values) for values in cells.get(["cm", "v"])] == [[1, 2, 3], [-61] * 3]
    projection = sim.Projection(cells, cells, sim.FromListConnector(zip([0], [2], strict=True)))
    assert projection.get(["target", "source"], "list", with_address=False) == [(2, 0)]
    other = sim.Population(2, sim.IF_curr_exp())
    assert other.index_to_id([1, 0]) == [4, 3]
    cells.record("v", indexes=[1])
    cells.inject(sim.NoisyCurrentSource(mean=1.0, stdev=0.0, stop=9.0, rng=sim.NumpyRNG(1)))
    sim.run(1)
    assert set(cells.spinnaker_get_data("v")[:, 0]) == {1}


def test_a_kernel_correlates_the_sources():
    from scipy.signal import correlate2d

    kernel, image = np.arange(1.0, 10).reshape(3, 3), np.arange(20.0).reshape(4, 5) ** 2
    connector = sim.KernelConnector((4, 5), (2, 3), (3, 3), kernel, post_sample_steps_in_pre=(2, 2))
    sums = np.zeros(6)
    for i, j, weight in wired(connector, 20, post=6):
        sums[j] += weight * image.flat[i]
    assert sums == pytest.approx(correlate2d(image, kernel, "same")[::2, ::2].ravel())


def test_set_state_does_not_outlast_a_reset():
    cells = sim.Population(2, sim.IF_curr_exp(v=-60.0, **NO_LEAK))
    cells.record("v")
    sim.run(1)
    cells[1].set_state(v=-55.0)
    sim.run(1)
    assert cells.spinnaker_get_data("v", as_matrix=True)[-1] == pytest.approx([-60, -55])
    sim.reset()
    sim.run(1)
    assert cells.spinnaker_get_data("v")[-1] == pytest.approx([1, 0.9, -60])


def test_tables_and_panels_show_the_recorded_data():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    sim.Population(3, sim.IF_curr_exp())  # so that ids and indices differ
    cells = sim.Population(2, sim.IF_curr_exp(i_offset=[0.0, 1.0]))
    cells.record(["spikes", "v"])
    sim.run(30)
    first = 20 * math.log(20 / 5)
    (row,) = neo_convertor.convert_spikes(cells.get_data())
    assert row == pytest.approx([1, first], abs=0.1)
    assert cells.get_spike_counts() == {0: 0, 1: 1}
    raster, colours = figure.subplots(2)
    SpynnakerPanel(cells.get_data("spikes"), markersize=2, xlim=(0, 30)).plot(raster)
    SpynnakerPanel(cells.get_data(), name="v").plot(colours)
    assert raster.lines[0].get_xydata().tolist() == [[row[1], 1]]
    assert colours.collections[0].get_array().shape == (2, 300)
