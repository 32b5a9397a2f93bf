import pyNN.vlsi as sim
import pytest
from pyNN.errors import ConnectionError, NoModelAvailableError
from pyNN.standardmodels import cells

import pyNN_vlsi


def test_both_names_are_one_package():
    import pyNN.vlsi.chips.findings as aliased

    from pyNN_vlsi.chips import findings

    assert sim is pyNN_vlsi
    assert aliased is findings
    with pytest.raises(ModuleNotFoundError):
        import pyNN.vlsi.nothing  # noqa: F401


def test_star_import_gives_the_public_names_and_leaves_builtins_alone():
    assert all(hasattr(sim, name) for name in sim.__all__)
    assert "set" not in sim.__all__
    assert callable(sim.studies.sweep)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"chip": "spiky"}, "Did you mean 'spikey'"),
        ({"chip": "Spikey"}, "Did you mean 'spikey'"),
        ({"chips": "ccn"}, "Did you mean 'chip'"),
        ({"dies": 2}, "Did you mean 'die'"),
        ({"dei": 2}, "Did you mean 'die'"),
        ({"effect": "none"}, "Did you mean 'effects'"),
        ({"seed": 2}, "Did you mean 'rng_seed'"),
        ({"dt": 0.1}, "Did you mean 'timestep'"),
        ({"effects": ["quantisation"]}, "Did you mean 'quantization'"),
        ({"effects": None}, "effects must be"),
        ({"die": -1}, "die must be a whole number"),
        ({"die": 1.5}, "die must be a whole number"),
        ({"timestep": float("nan")}, "timestep must be a positive"),
        ({"min_delay": 0.01}, "at least timestep"),
        ({"min_delay": 2, "max_delay": 1}, "at least min_delay"),
        ({"strict": "yes"}, "True or False"),
        ({"precision": "half"}, "'double', 'single'"),
        ({"biases": {"nlk": float("nan")}}, "'nlk' must be a finite"),
        ({"calibration": True}, "calibration must be"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        sim.setup(**options)


@pytest.mark.parametrize("option", ["die", "calibration", "biases"])
def test_missing_files_are_named(option):
    with pytest.raises(FileNotFoundError, match=f"no {option} file 'absent.json'"):
        sim.setup(**{option: "absent.json"})


def test_other_backends_options_are_ignored():
    names = """verbosity spike_precision recording_precision t_flush quit_on_end debug use_cvode
        rtol atol default_maxstep native_rng_baseseed rng_type label filename useSystemSim
        calibTauMem calibSynDrivers mappingOffset neuronPermutation time_scale_factor
        record_sample_times reference save_format"""
    assert sim.setup(0.5, **dict.fromkeys(names.split(), 1)) == 0
    assert sim.get_time_step() == 0.5


def test_the_environment_sets_defaults_and_arguments_win(monkeypatch):
    monkeypatch.setenv("PYNN_VLSI_CHIP", "ccn")
    monkeypatch.setenv("PYNN_VLSI_DIE", "2")
    sim.setup()
    assert (sim.simulator.state.options.chip, sim.simulator.state.options.die) == ("ccn", 2)
    sim.setup(chip="ideal", die=1)
    assert (sim.simulator.state.options.chip, sim.simulator.state.options.die) == ("ideal", 1)


def test_two_setups_share_no_state():
    def spikes():
        sim.setup(chip="ideal")
        sources = sim.Population(3, sim.SpikeSourcePoisson(rate=100))
        sources.record("spikes")
        sim.run(100)
        return sources

    first, second = spikes(), spikes()
    sim.run(100)
    assert first.label == second.label
    old, new = (p.get_data().segments[0].spiketrains[0] for p in (first, second))
    assert (old.t_stop, new.t_stop) == (100, 200)
    assert list(old.magnitude) == list(new.magnitude[new.magnitude <= 100])
    with pytest.raises(ConnectionError, match="before the latest setup"):
        sim.Projection(first, sim.Population(1, sim.IF_cond_exp()), sim.AllToAllConnector())


@pytest.mark.parametrize(
    "build",
    [
        sim.ElectricalSynapse,
        sim.MultiCompartmentNeuron,
        sim.Vogels2011Rule,
        lambda: sim.native_cell_type("iaf_psc_alpha"),
        lambda: sim.Population(1, cells.IF_cond_exp()),
    ],
)
def test_models_that_no_chip_has(build):
    with pytest.raises(NoModelAvailableError):
        build()


def test_every_listed_cell_type_runs():
    names = set(sim.list_standard_models()) - {"PointNeuron"}
    assert len(names) == 19
    for name in names:
        sim.Population(1, getattr(sim, name)()).record("all")
    assert sim.run(1) == 1
