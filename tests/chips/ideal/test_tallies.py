"""Synapses of one weight, whose events are counted."""

import numpy as np
import pytest

from pyNN_vlsi.chips.ideal import session


def counters(rig, size):
    """Cells whose voltage is the sum of their input."""
    return rig.cells("IF_curr_delta", size, {"v": 0.0}, tau_m=np.inf, v_thresh=np.inf)


@pytest.mark.parametrize("burst", [1, 255, 256, 700])
@pytest.mark.parametrize("share", ["one to one", 0.06, 1.0])
def test_every_event_arrives_however_many_come_at_once(rig, burst, share):
    size = 200
    mask = np.eye(size, dtype=bool)
    if share != "one to one":
        mask = np.random.default_rng(0).random((size, size)) < share
    counts = np.zeros((2, size), int)  # one source fires alone, and later all of them
    counts[0, 7], counts[1] = burst, burst + np.arange(size) % 3
    cells = counters(rig, size)
    rig.connect(
        rig.sources(*[np.repeat([1.0, 3.0], n) for n in counts.T]), cells, mask=mask, weight=0.1
    )
    v = rig.trace(5.0, cells)
    assert not v[18].any()
    np.testing.assert_allclose(v[[19, 39]], 0.1 * np.cumsum(counts @ mask, axis=0), rtol=1e-12)


def test_threads_do_not_change_the_rounding(make_rig, monkeypatch):
    monkeypatch.setattr(session, "_cores", lambda: 2)
    traces = []
    for threads in (1, 2):
        rig, rng = make_rig(threads=threads), np.random.default_rng(0)
        cells = counters(rig, 2200)
        rig.connect(
            rig.sources(*np.sort(rng.uniform(0, 1, (2200, 9)))),
            cells,
            mask=np.eye(2200, dtype=bool),
            weight=0.1,
        )
        rig.connect(
            rig.sources(*np.sort(rng.uniform(0, 1, (30, 9)))),
            cells,
            mask=rng.random((30, 2200)) < 0.3,
            weight=0.7,
        )
        traces.append(rig.trace(3.0, cells))
        assert len(rig.session._work) == threads
    assert traces[0][-1].min() > 0
    np.testing.assert_array_equal(*traces)
