"""A program that stops on an old habit is told today's form, and that form works."""

import re

import matplotlib.pyplot as plt
import pytest

from pyNN_vlsi import studies

pytestmark = pytest.mark.filterwarnings("ignore:.*has not recorded")

AFTER_A_RUN = """
import matplotlib; matplotlib.use("Agg")
import collections, matplotlib.pyplot as plt, neo, numpy, scipy, pyNN.nest as sim
from pyNN.utility.plotting import Figure, Panel
sim.setup()
cells = sim.Population(2, sim.IF_cond_exp(i_offset=[1.0, 2.0]))
cells.record(["spikes", "v"])
sim.run(100)
segment = cells.get_data().segments[0]
trains, v = segment.spiketrains, segment.analogsignals[0]
{today}
reached = True
{old}
"""
HABITS = [
    ("segment.size()", "segment.size, without", "segment.size['spiketrains']"),
    ("neo.ChannelIndex", "neo.Group", "neo.Group, trains[0].annotations['source_index']"),
    ("v.channel_index", "array_annotations", "v.array_annotations['channel_index']"),
    ("segment.analogsignalarrays", "Write analogsignals", "segment.analogsignals"),
    ("from neo.io import PyNNTextIO", "PickleIO", "neo.io.PickleIO"),
    ("cells.write_data('a.txt')", "data.pkl", "cells.write_data('data.pkl')"),
    ("v.annotations['source_ids']", "channel_ids", "v.annotations['channel_ids']"),
    ("cells.record('gsyn')", "gsyn_exc", ""),
    ("sim.DCSource({'amplitude': 1})", "amplitude=0.5", "sim.DCSource(amplitude=0.5)"),
    ("numpy.array(trains)", "numpy.concatenate", "numpy.concatenate(trains)"),
    ("numpy.product([1])", "numpy.prod", "numpy.prod([1])"),
    ("numpy.float(1)", "Write float", ""),
    ("numpy.zeros(4 / 2)", "a // b", ""),
    ("scipy.zeros(1)", "numpy.zeros", ""),
    ("plt.eventplot(trains)", "train.magnitude", "plt.eventplot([t.magnitude for t in trains])"),
    ("plt.hist(trains[0])", "train.magnitude", "plt.hist(trains[0].magnitude)"),
    ("Figure(Panel(trains, markerSize=2))", "markersize=2", "Figure(Panel(trains, markersize=2))"),
    ("plt.hist([1], normed=True)", "density=", "plt.hist([1], density=True)"),
    ("plt.hold(True)", "always held", ""),
    ("plt.subplot(2 / 1, 1, 1)", "int(...)", ""),
    ("plt.style.use('seaborn')", "seaborn-v0_8", "assert 'seaborn-v0_8' in plt.style.available"),
    ("collections.Iterable", "collections.abc.Iterable", ""),
    ("xrange(len(f'{1}'))", "range for xrange", ""),
    ("zip([1], [2])[0]", "list(zip(...))", ""),
    ("cells.getSpikes()[:, 1]", "get_data().segments[0]", ""),
    ("sim.RandomDistribution('normal', [0, 1], boundaries=(0, 1))", "normal_clipped", ""),
    ("import spynnaker.pyNN.models.neuron", "not its inner modules", ""),
]


def failure(script, old, today=""):
    path = script(AFTER_A_RUN.format(old=old, today=today))
    with pytest.warns(UserWarning, match="failed on ideal"):
        result = studies.run(path, chip="ideal", rasters=False)
    plt.close("all")
    assert result.variables["reached"]
    return str(result.failure)


@pytest.mark.parametrize(("old", "advice", "today"), HABITS, ids=[each[0] for each in HABITS])
def test_an_old_habit_gets_todays_form(script, old, advice, today):
    assert advice in failure(script, old, today).splitlines()[-1]


@pytest.mark.parametrize("mistake", ["dict()()", "cells.find", "trains.product"])
def test_a_plain_mistake_gets_no_hint(script, mistake):
    assert re.match(r"\w+Error: ", failure(script, mistake).splitlines()[-1])


def test_one_idiom_of_pynn_0_7_brings_up_all_others(script):
    text = """\
        import pyNN.nest as sim
        cells = sim.Population(2, sim.IF_cond_exp())
        cells.record()
        sim.Projection(cells, cells, sim.AllToAllConnector(weights=0.1), target="inhibitory")
    """
    with pytest.raises(studies.ScriptError) as raised:
        studies.check(script(text))
    assert re.findall(r"  - (\w+ \w+|\w+).* \(line (\d)\)", str(raised.value)) == [
        ("a StaticSynapse", "4"), ("receptor_type", "4"), ("record", "3"),
    ]  # fmt: skip
