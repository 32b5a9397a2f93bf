"""The shared array helpers, against plain Python."""

import numpy as np
import pytest

from pyNN_vlsi.arrays import lookup
from pyNN_vlsi.engine import sorting


@pytest.mark.parametrize("asked", [0, 3, 200], ids=["nothing", "by search", "by table"])
@pytest.mark.parametrize("size", [0, 40])
def test_lookup_finds_the_first_of_equal_entries(size, asked):
    rng = np.random.default_rng(1)
    known, wanted = rng.integers(0, 20, size), rng.integers(0, 25, asked)
    expected = [known.tolist().index(value) if value in known else -1 for value in wanted]
    assert lookup(known, wanted).tolist() == expected


@pytest.mark.parametrize("size", [0, 50, 2 * sorting.FEW])
def test_rows_are_labelled_as_numpy_does(size):
    table = np.random.default_rng(size).integers(0, 7, (2, size))
    _, first, label = np.unique(table, axis=1, return_index=True, return_inverse=True)
    np.testing.assert_equal(sorting.label_rows(table[0], table[1] / 2), (first, label.ravel()))
