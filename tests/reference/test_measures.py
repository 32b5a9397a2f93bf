import math
from dataclasses import replace

import neo
import numpy as np
import pytest
import quantities as pq

from pyNN_vlsi.events import Events
from pyNN_vlsi.reference.activity import Activity, Behaviour
from pyNN_vlsi.reference.chance import Chance
from pyNN_vlsi.reference.error import Yardstick
from pyNN_vlsi.reference.profile import timing_distance
from pyNN_vlsi.reference.verdict import verdict

DURATION = 10_000.0


def activity(trains, voltage=None):
    cells = np.repeat(np.arange(len(trains)), [len(train) for train in trains])
    spikes = Events.ordered(cells, np.concatenate(trains))
    voltage = np.empty((0, 0)) if voltage is None else voltage
    return Activity("cells", "IF_cond_exp", len(trains), DURATION, spikes, voltage)


def poisson(seed, rate=20, cells=20):
    rng = np.random.default_rng(seed)
    return [np.sort(rng.uniform(0, DURATION, rng.poisson(10 * rate))) for _ in range(cells)]


def assessed(run, base, repeats=(), noisy=False, controls=()):
    run, base, *others = (
        Behaviour({(0, 0): each}, is_random=noisy) for each in (run, base, *repeats, *controls)
    )
    yardstick = Yardstick.of(base, dict(enumerate(others[len(repeats) :])))
    return replace(yardstick, seeds=Chance([base, *others[: len(repeats)]]))(run)


def differences(*arguments, **keywords):
    return assessed(*arguments, **keywords).populations[0].measures


def test_poisson_trains_against_synchronous_clocks():
    found = differences(activity(poisson(0)), activity([np.arange(50, DURATION, 100)] * 20))
    assert found["rate"].chip == pytest.approx(20, rel=0.05)
    assert found["rate"].reference == 10
    assert found["rate"].error == pytest.approx(0.5, abs=0.03)
    assert found["irregularity"].chip == pytest.approx(1, abs=0.05)
    assert found["irregularity"].reference == 0
    assert found["correlation"].chip == pytest.approx(0, abs=0.01)
    assert found["correlation"].reference == pytest.approx(1)
    assert found["voltage"].error is None


@pytest.mark.parametrize("shift", [0, 1, 5, 30])
def test_a_shift_in_time_shows_in_timing_alone(shift):
    volleys = [np.arange(100, DURATION, 200) + lag for lag in (0, 0.5, 1, 1.5)]
    found = differences(activity([train + shift + 0.3 for train in volleys]), activity(volleys))
    assert found["timing"].difference == pytest.approx(1 - math.exp(-(shift + 0.3) / 5), abs=1e-3)
    assert not any(found[name].differs for name in found if name != "timing")


def test_swapped_cells_show_although_the_means_agree():
    slow, fast = np.arange(50, DURATION, 100), np.arange(10, DURATION, 25)
    low, high = np.full(9, -70.0), np.full(9, -64.0)
    found = differences(
        activity([slow, fast], np.column_stack([low, high])),
        activity([fast, slow], np.column_stack([high, low])),
    )
    assert found["rate"].difference == found["voltage"].difference == 0
    assert (found["cell_rates"].difference, found["trace"].difference) == (30, 6)


def test_another_seed_is_no_difference_but_another_rate_is():
    base, *repeats = (activity(poisson(seed)) for seed in range(5))
    assert not assessed(activity(poisson(5)), base, repeats).differs
    faster = differences(activity(poisson(6, rate=30)), base, repeats)["rate"]
    assert faster.differs
    assert faster.spread == pytest.approx(math.sqrt(20 / 200), rel=0.7)


def test_silence():
    silent, firing = activity([np.empty(0)] * 3), activity(poisson(0, cells=3))
    assert assessed(silent, silent, [silent]).error == 0
    assert assessed(silent, firing).error == assessed(firing, silent).error == 1
    assert str(verdict([assessed(silent, firing)])).startswith(
        "far: 'cells' fires at 0 Hz, against"
    )
    for run in silent, firing:
        assert str(verdict([assessed(run, silent)])).startswith("unknown: nothing fires")


@pytest.mark.parametrize(("share", "grade"), [(0.95, "close"), (0.75, "off"), (0.5, "far")])
def test_the_error_of_a_rate_is_its_share_of_the_larger_one(share, grade):
    def clocks(rate):
        return activity([np.arange(k, DURATION, 1000 / rate) for k in range(1, 21, 5)])

    for rates in (40, 40 * share), (40 * share, 40):
        found = assessed(*map(clocks, rates), noisy=True)
        assert found.error == pytest.approx(1 - share, abs=0.01)
        assert verdict([found]).grade == grade


def test_a_run_too_short_to_tell_is_unknown():
    """Counts of 30 and 38 are one standard deviation of their difference apart."""
    few, more = (activity([np.linspace(1, 9000, count)]) for count in (30, 38))
    assert verdict([assessed(more, few, noisy=True)]).grade == "unknown"
    assert verdict([assessed(more, few)]).grade in ("off", "far")


def test_timing_counts_only_as_far_as_the_controls_keep_it():
    volleys = np.arange(100, DURATION, 200)
    base, late, near, lost = (activity([volleys + lag]) for lag in (0, 5, 0.5, 4))
    assert assessed(late, base, controls=[near]).error == pytest.approx(
        (math.exp(-0.1) - math.exp(-1)) / 4
    )
    assert assessed(late, base, controls=[lost]).error == 0


@pytest.mark.filterwarnings("ignore")
def test_the_statistics_are_elephants():
    pytest.importorskip("elephant")
    from elephant import conversion, spike_train_correlation, spike_train_dissimilarity, statistics

    common = poisson(0, rate=5, cells=1)[0]
    trains = [np.union1d(common + k / 2, own) for k, own in enumerate(poisson(1, 4, cells=6))]
    others = [np.union1d(common + 2, own) for own in poisson(2, 1, cells=6)]
    ours = activity(trains).profile
    cvs = [statistics.cv(statistics.isi(train)) for train in trains]
    assert ours.irregularity == pytest.approx(np.mean(cvs))

    def neos(some, shift=0.0):
        return [neo.SpikeTrain(train + shift, DURATION + 10, "ms") for train in some]

    shifted = (conversion.BinnedSpikeTrain(neos(trains, k / 2), 5 * pq.ms) for k in range(10))
    matrices = [spike_train_correlation.correlation_coefficient(binned) for binned in shifted]
    expected = np.mean(matrices, axis=0)[np.triu_indices(6, 1)].mean()
    assert ours.correlation == pytest.approx(expected, rel=0.005)
    squares = sum(
        spike_train_dissimilarity.van_rossum_distance(neos([a, b, np.empty(0)]), 5 * pq.ms) ** 2
        for a, b in zip(trains, others, strict=True)
    )
    expected = squares[0, 1] / (squares[0, 2] + squares[1, 2])
    assert timing_distance(ours, activity(others).profile) == pytest.approx(expected)


def test_faint_rates_are_judged_by_their_counts():
    """A Poisson count with a mean of 40 is 0 once in 10^17 runs, and 120 about as rarely."""
    runs = [activity(poisson(seed, rate=0.02, cells=200)) for seed in range(5)]
    for rate in 0, 0.06:
        assert differences(activity(poisson(9, rate, 200)), runs[0], runs[1:])["rate"].differs


@pytest.mark.parametrize("mean", [0.2, 1, 5, 40, 1000])
def test_poisson_counts_rarely_raise_a_false_alarm(mean):
    runs = [activity(poisson(seed, mean / 40, cells=4)) for seed in range(240)]
    trials = [differences(runs[k], runs[k + 1], runs[k + 2 : k + 6]) for k in range(0, 240, 6)]
    assert sum(any(d.differs for d in trial.values()) for trial in trials) <= 0.05 * len(trials)


def test_one_spike_counts_only_where_nothing_is_random():
    silent, once = activity([np.empty(0)]), activity([np.array([5.0])])
    for noisy in False, True:
        found = differences(once, silent, [silent] * 4, noisy)
        assert any(d.differs for d in found.values()) != noisy


@pytest.mark.parametrize(
    ("value", "error"), [(0.9, 0), (0.45, 0.5), (math.nan, 1), ([0.9, 0.9], 0.25)]
)
def test_values(value, error):
    run, base = (Behaviour({}, variables={"x": np.array(each)}) for each in (value, 0.9))
    assert Yardstick.of(base, {})(run).error == pytest.approx(error)
