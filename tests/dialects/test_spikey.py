import math
import pickle

import numpy as np
import pytest
from pyNN import errors

from pyNN_vlsi import FileFormatError, MappingError
from pyNN_vlsi.chips.spikey import spec
from pyNN_vlsi.dialects import spikey as pynn

NEURON = pynn.IF_facets_hardware1
TONIC = {"v_rest": -50.0}
STEP = 2.5 / 1024  # µA of one code


def driven(weight=0.005, target="excitatory", sources=1, dynamics=None, times=(10.0,)):
    neuron = pynn.Population(1, NEURON)
    stimulus = pynn.Population(sources, pynn.SpikeSourceArray, {"spike_times": times})
    connector = pynn.AllToAllConnector(weights=weight)
    pynn.record_v(neuron[0], "")
    neuron.record()
    return pynn.Projection(stimulus, neuron, connector, target=target, synapse_dynamics=dynamics)


def registers():
    return pynn.get_configuration().registers


def test_the_neuron_has_that_softwares_defaults():
    pynn.setup(chip="ideal")
    neuron = pynn.Population(1, NEURON, TONIC)
    neuron.record()
    for leak in 20.0, 40.0:
        neuron.set({"g_leak": leak})
        pynn.run(200)
        interval = 1 + 200 / leak * math.log((-50 + 80) / (-50 + 55))
        assert np.diff(neuron.getSpikes()[:, 1]) == pytest.approx(interval, abs=0.11)
        assert neuron.getSpikes()[0, 1] < interval  # each run starts from 0


def test_a_synapse_has_the_nominal_decay_and_the_chips_latency():
    pynn.setup(chip="ideal")
    driven(weight=1e-5)
    pynn.run(150)
    time, rise = pynn.timeMembraneOutput, pynn.membraneOutput + 75
    assert time[np.argmax(rise > 1e-9)] == pytest.approx(10 + spec.INPUT_LATENCY, abs=0.21)
    # The charge is g tau_syn (0 - v_rest), and it leaks through 20 nS.
    assert rise.sum() * 0.1 == pytest.approx(1e-5 * 5 * 75 / 0.020, rel=0.01)


@pytest.mark.parametrize(("weight", "target"), [(0.01, "inhibitory"), (-0.01, "excitatory")])
def test_a_negative_weight_inhibits(weight, target):
    pynn.setup(chip="ideal")
    driven(weight, target)
    pynn.run(30)
    assert pynn.membraneOutput.max() == -75 > pynn.membraneOutput[-1]


def test_ids_count_neurons_up_and_sources_down_and_files_hold_them(tmp_path):
    pynn.setup(chip="ideal")
    early = pynn.Population(2, pynn.SpikeSourceArray)
    early.tset("spike_times", [[7.0, 3.0], [5.0]])
    silent, cells = pynn.create(NEURON, n=2), pynn.Population((2, 2), NEURON)
    cells[1, 0].v_rest = -40.0
    assert [*early, *silent, *cells] == [-1, -2, 0, 1, 2, 3, 4, 5]
    pynn.record(list(early), "input.dat")
    pynn.record_v([silent[0], silent[1]], "v.dat")
    cells.record()
    pynn.run(50)
    assert early.getSpikes().tolist() == [[-1, 3], [-2, 5], [-1, 7]]
    assert np.loadtxt("input.dat").tolist() == [[3, -1], [5, -2], [7, -1]]
    assert np.loadtxt("v.dat").tolist() == [[-75, 1]] * 501
    assert set(cells.getSpikes()[:, 0]) == {4}
    assert cells.meanSpikeCount() == len(cells.getSpikes()) / 4
    assert pickle.dumps(cells[0, 0]) != pickle.dumps(silent[0])


def test_poisson_input_repeats_until_it_is_changed():
    def spikes():
        pynn.run(100)
        return noise.getSpikes().tolist()

    pynn.setup(chip="ideal")
    neuron = pynn.Population(1, NEURON)
    noise = pynn.Population(4, pynn.SpikeSourcePoisson, {"rate": 200})
    noise.record()
    first = spikes()
    neuron.set("g_leak", 30)
    assert spikes() == first
    noise.set({"rate": 200})
    assert spikes() != first


def test_a_pair_keeps_only_its_last_synapse(told):
    pynn.setup(chip="ideal")
    projection = driven(0.01)
    assert pynn.connect(projection.pre[0], projection.post[0], weight=0.0) == 1
    pynn.run(30)
    assert set(pynn.membraneOutput) == {-75}
    assert told(pynn.get_report(), "connected twice")


def test_connectors_make_the_numbers_asked_for():
    pynn.setup(chip="ideal")
    cells = pynn.Population(30, NEURON)

    def made(connector):
        projection = pynn.Projection(cells, cells, connector, rng=pynn.NumpyRNG(1))
        return ~np.isnan(projection.getWeights("array"))

    others = made(pynn.AllToAllConnector(allow_self_connections=False))
    assert (others == ~np.eye(30, dtype=bool)).all()
    assert (made(pynn.FixedNumberPreConnector(4)).sum(axis=0) == 4).all()
    assert (made(pynn.FixedNumberPostConnector(4)).sum(axis=1) == 4).all()
    assert (made(pynn.OneToOneConnector()) == np.eye(30)).all()
    assert made(pynn.FixedProbabilityConnector(0.3)).mean() == pytest.approx(0.3, abs=0.05)


@pytest.mark.parametrize(("constrain", "at_bounds"), [("clip", 0.5), ("redraw", 0)])
def test_a_distribution_keeps_within_its_boundaries(constrain, at_bounds):
    values = pynn.RandomDistribution("uniform", [0, 4], pynn.NumpyRNG(1), (1, 3), constrain).next(
        999
    )
    assert 1 <= values.min() < values.max() <= 3
    assert np.isin(values, (1, 3)).mean() == pytest.approx(at_bounds, abs=0.05)


def test_saved_connections_come_back(tmp_path):
    pynn.setup(chip="ideal")
    pre, post = pynn.Population((2, 2), NEURON), pynn.Population(3, NEURON)
    rows = [((1, 0), 2, 0.003, 1.0), ([0, 1], [0], -0.004, 2.0)]
    pynn.Projection(pre, post, pynn.FromListConnector(rows)).saveConnections("rows.txt")
    again = pynn.Projection(pre, post, pynn.FromFileConnector("rows.txt"))
    assert list(again.connections()) == [(2, 6), (1, 4)]
    assert (again.getWeights(), again.getDelays()) == ([0.003, -0.004], [1.0, 2.0])
    (tmp_path / "rows.txt").write_text("a[print(1)]\tb[0]\t1\t1\n")
    with pytest.raises(FileFormatError, match="Line 1"):
        pynn.FromFileConnector("rows.txt")


def test_cells_sit_where_that_software_put_them():
    pynn.setup(mappingOffset=383)
    pynn.Population(1, NEURON)
    pynn.Population(5, pynn.SpikeSourceArray)
    driven()
    assert registers()["neuron_index"].tolist() == [383, 0]
    assert registers()["driver_index"].tolist() == [255 - 5]
    assert pynn.hardware.hwa.hardwareIndex(1) == 0
    pynn.setup(neuronPermutation=range(383, -1, -1), mappingOffset=3)
    pynn.Population(2, NEURON)
    assert registers()["neuron_index"].tolist() == [380, 379]


def test_settings_by_hand_reach_the_registers():
    pynn.setup(calibTauMem=False, calibSynDrivers=False)
    assert (pynn.minExcWeight(), pynn.minInhWeight(), pynn.maxInhWeight()) == (0.001, 0.016, 0.24)
    projection = driven(3 * pynn.minInhWeight(), "inhibitory", sources=2)
    pynn.hardware.hwa.setIcb(0.05)
    projection.setDrvifallFactors([0.3, 0.6])
    projection.scaleDrvioutFactors(0.5)
    pynn.run(20)
    by_source = np.argsort(registers()["driver_source"])
    expected = {"iLeak": [0.2], "icb": [0.05], "drviout": [0.75, 0.75]}
    for name, currents in expected.items():
        assert registers()[name] * STEP == pytest.approx(currents, abs=STEP)
    assert registers()["drvifall"][by_source] * STEP == pytest.approx([0.3, 0.6], abs=STEP)
    assert registers()["weight"].tolist() == [3, 3]
    assert projection.getWeightsHW() == pytest.approx([0.048, 0.048])


def test_calibrated_factors_read_back_and_set_again_change_nothing():
    pynn.setup()
    projection = driven(sources=12)
    before = np.sort(registers()["drvifall"])
    assert len(set(projection.getDrvifallFactors())) > 1
    projection.scaleDrvifallFactors(1.0)
    assert (np.sort(registers()["drvifall"]) == before).all()


def test_each_run_has_noise_of_its_own():
    traces = []
    for _ in range(2):
        pynn.setup()
        driven()
        pynn.run(20)
        traces.append(pynn.membraneOutput)
        pynn.end()
    assert 0 < abs(traces[0] - traces[1]).mean() < 1


@pytest.mark.parametrize(("plasticity", "level"), [({}, 4), ({"tau_rec": 0, "tau_facil": 90}, 6)])
def test_short_term_plasticity_scales_the_level(plasticity, level):
    pynn.setup()
    dynamics = pynn.SynapseDynamics(fast=pynn.TsodyksMarkramMechanism(U=0.4, **plasticity))
    assert driven(0.010, dynamics=dynamics).getWeightsHW() == pytest.approx([level / 1000])


def test_the_controller_applies_the_table_after_the_last_pair():
    pynn.setup(effects=["quantization", "delays"])
    times = np.arange(1, 21) * 50.0
    teacher = driven(0.015, sources=8, times=times)
    pynn.run(1100)
    spikes = teacher.post.getSpikes()[:, 1]
    answers = spikes[np.searchsorted(spikes, times)]
    source = pynn.Population(1, pynn.SpikeSourceArray, {"spike_times": answers - 3.0})
    rule = pynn.STDPMechanism(pynn.SpikePairRule(), pynn.AdditiveWeightDependence())
    plastic = pynn.Projection(
        source,
        teacher.post,
        pynn.AllToAllConnector(),
        synapse_dynamics=pynn.SynapseDynamics(slow=rule),
    )
    pynn.hardware.hwa.setLUT([9] * 16, [2] * 16)
    pynn.hardware.hwa.autoSTDPFrequency = 1100
    pynn.run(1100)
    assert plastic.getWeightsHW(readHW=True) == pytest.approx([0.009])
    assert plastic.getWeightsHW() == plastic.getWeights() == [0]
    assert pynn.timeMembraneOutput[-1] == pytest.approx(1100)


def test_options_of_the_readout_are_listed_once(told):
    pynn.setup(useUsbAdc=True, calibOutputPins=False, chip="ideal")
    driven()
    pynn.run(5, replay=False)
    (message,) = told(pynn.get_report(), "Accepted without effect")
    assert message.endswith("calibOutputPins, run(replay=), useUsbAdc.")


def test_another_chip_says_what_it_leaves_out(told):
    pynn.setup(mappingOffset=4, chip="ifat")
    driven().setDrvifallFactors([0.5])
    pynn.run(20)
    assert told(pynn.get_report(), "by hand (mappingOffset, driver factors)")


@pytest.mark.parametrize(
    ("use", "error", "message"),
    [
        (lambda: pynn.Population(385, NEURON), MappingError, "has 384"),
        (lambda: pynn.Population(1, NEURON, {"tau_m": 5}), KeyError, "tau_m"),
        (lambda: pynn.Population(1, NEURON).getSpikes(), RuntimeError, r"record\(\)"),
        (lambda: pynn.IF_cond_exp, AttributeError, "IF_facets_hardware1"),
        (lambda: setattr(pynn.hardware.hwa, "vrest", 0.1), AttributeError, "setIcb"),
        (lambda: driven().setDrviriseFactor(2), errors.NoModelAvailableError, "drvirise"),
        (lambda: driven().setDrvifallFactors([3]), ValueError, "0.02 to 2.5"),
        (lambda: pynn.setLUT([16] * 16, [0] * 16), ValueError, "0 to 15"),
        (lambda: pynn.TsodyksMarkramMechanism(tau_facil=50), ValueError, "either"),
        (lambda: pynn.setup(neuronPermutation=[1, 0]), ValueError, "each of 0 to 383"),
    ],
)
def test_what_the_chip_cannot_do_is_refused(use, error, message):
    pynn.setup(chip="ideal")
    with pytest.raises(error, match=message):
        use()
