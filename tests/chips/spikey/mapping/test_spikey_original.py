"""calibration="original" writes what the chip's own software wrote, and reports what that lost."""

import numpy as np
import pyNN.vlsi as sim
import pytest

STEP = 2.5 / 1024  # of the DAC
CELL = {"cm": 0.2, "tau_m": 10.0, "tau_refrac": 1.0, "e_rev_I": -80.0}
CELL |= {"v_rest": -75.0, "v_reset": -80.0, "v_thresh": -55.0}


def start(effects="all", **biases):
    sim.setup(chip="spikey", calibration="original", effects=effects, biases=biases)


def cells(size, **parameters):
    return sim.Population(size, sim.IF_cond_exp(**CELL | parameters))


def sources(size, **parameters):
    return sim.Population(size, sim.SpikeSourceArray(**parameters))


def connect(pre, post, synapse, receptor="excitatory"):
    if isinstance(synapse, float):
        synapse = sim.StaticSynapse(weight=synapse)
    return sim.Projection(pre, post, sim.AllToAllConnector(), synapse, receptor_type=receptor)


def biases():
    return STEP * np.column_stack([sim.get_configuration()[n] for n in ("Vdtc", "Vstdf", "Vfac")])


def unmet():
    return " ".join(f.message for f in sim.get_report().findings if f.unmet)


def test_neurons_and_sources_sit_in_the_order_of_their_creation():
    start(mappingOffset=190)
    first, _, inputs, second = cells(2), sources(42), sources(1), cells(2)
    connect(inputs, first + second, 0.001)
    connect(first[1:], second, 0.001)
    registers = sim.get_configuration()
    assert registers["neuron_index"].tolist() == [190, 191, 192, 193]
    assert sorted(registers["driver_index"]) == [255 - 42, 256 + (191 ^ 1), 511 - 42]
    assert not unmet()


def test_the_map_is_fixed_and_the_first_cell_of_a_group_sets_its_voltages():
    start(["quantization", "sharing", "ranges"])
    cells(2), cells(1, v_rest=-70.0, e_rev_E=20.0, tau_refrac=3.0)
    registers = sim.get_configuration()
    for name, volts in {"El": 0.62, "Er": 0.5, "Vt": 1.1, "Ex": 1.58, "Ei": 0.5}.items():
        assert 0.99 * registers[name] * STEP + 0.019 == pytest.approx(volts, abs=STEP)
    assert (registers["icb"] == int(0.2 / STEP)).all()
    for words in ("v_rest by up to 5 mV", "e_rev_E = 20 mV is ignored", "tau_refrac = 3 ms is"):
        assert words in unmet()


@pytest.mark.parametrize("calibrated", [True, False])
def test_the_leak_comes_from_its_quadratic_or_from_g_leak(calibrated):
    start(calibTauMem=calibrated)
    cells(50, tau_m=8.0)
    a, b, c = sim.get_calibration("spikey", 0, "original")["leak_fit"][:50].T
    with np.errstate(divide="ignore"):
        current = np.where(calibrated & (b != 0), 1 / (64 * a + 8 * b + c), 0.01 * 25)
    assert sim.get_configuration()["iLeak"] == pytest.approx(np.floor(current / STEP))


@pytest.mark.parametrize(("calibrated", "inhibitory_level"), [(True, 8), (False, 2)])
def test_weights_have_fixed_steps_and_clipping_is_reported(calibrated, inhibitory_level):
    start(calibSynDrivers=calibrated)
    cell = cells(1)
    connect(sources(1), cell, 0.007)
    connect(sources(1), cell, 0.032, "inhibitory")
    connect(sources(1), cell, 0.02).set_biases(drvifall=0.8)
    registers, known = sim.get_configuration(), sim.get_calibration("spikey", 0, "original")
    assert registers["weight"].tolist() == [7, inhibitory_level, 15]
    unit = [255, 254, 253], [0, 1, 0]
    out, fall = (known["drviout"][unit], known["drvifall"][unit]) if calibrated else (1.5, [1] * 3)
    assert registers["drviout"] == pytest.approx(np.floor(np.divide(out, STEP)))
    assert registers["drvifall"] == pytest.approx(np.floor(np.array([*fall[:2], 0.8]) / STEP))
    assert "0.02 became 0.015 uS" in unmet()


def test_depression_takes_the_tables_entry_and_scales_the_weight_by_u():
    start()
    synapse = sim.TsodyksMarkramSynapse(weight=0.015, U=0.4, tau_rec=100.0)
    connect(sources(1), cells(1), synapse)
    registers = sim.get_configuration()
    assert (registers["weight"].item(), registers["stp_step"].item()) == (6, 7 / 15)
    assert biases()[0] == pytest.approx([1.9, 0.8, 0.1], abs=STEP)  # its entry for 110 ms


def test_facilitation_takes_the_same_biases_whatever_u():
    for use, level in (0.4, 6), (0.8, 2):
        start()
        synapse = sim.TsodyksMarkramSynapse(weight=0.01, U=use, tau_rec=0.0, tau_facil=100.0)
        connect(sources(1), cells(1), synapse)
        assert sim.get_configuration()["weight"].item() == level
        assert biases()[0] == pytest.approx([2.0, 1.5, 2.0], abs=STEP)


def test_the_last_synapse_sets_the_whole_chips_short_term_plasticity():
    start()
    cell = cells(1)
    for tau in (900.0, 50.0):
        connect(sources(2), cell, sim.TsodyksMarkramSynapse(weight=0.01, U=0.5, tau_rec=tau))
    assert biases() == pytest.approx(np.tile([1.8, 0.7, 0.1], (4, 1)), abs=STEP)  # for 50 ms
    assert "that of the last synapse" in unmet()


@pytest.mark.parametrize(
    ("settings", "level"), [({}, 4), ({"causal3": 9}, 9), ({"autoSTDPFrequency": 5000}, 3)]
)
def test_twenty_close_pairs_move_a_weight_by_its_table(settings, level):
    start(["quantization", "sharing", "delays"])
    times = 100.0 * np.arange(1, 22)
    cell = cells(1, tau_m=3.0)
    connect(sources(3, spike_times=times), cell, 0.015).set_biases(drvifall=0.3, drviout=2.4)
    synapse = sim.STDPMechanism(sim.SpikePairRule(), sim.AdditiveWeightDependence(), weight=0.003)
    plastic = connect(sources(1, spike_times=times - 0.5), cell, synapse)
    plastic.set_biases(**settings)
    sim.run(2200)
    assert plastic.get("weight", format="array").item() == pytest.approx(0.001 * level)


@pytest.mark.parametrize(
    ("biases", "size", "words"),
    [
        ({}, 385, "No neuron is left for cell 384"),
        ({"calibTauMem": 2}, 1, "from 0 to 1"),
        ({"mappingOffset": 1.5}, 1, "whole number"),
    ],
)
def test_what_it_cannot_do_is_refused(biases, size, words):
    start(**biases)
    cells(size)
    with pytest.raises(sim.MappingError, match=words):
        sim.run(1)


def test_its_switches_need_it():
    sim.setup(chip="spikey", biases={"calibTauMem": 0})
    cells(1)
    with pytest.raises(sim.MappingError, match='calibration="original"'):
        sim.run(1)
