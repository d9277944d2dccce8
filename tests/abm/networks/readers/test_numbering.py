import numpy as np
import pandas as pd
import pytest

from abm.networks import drawing
from abm.networks.readers.list_labels import integer_labels
from abm.networks.readers.numbering import number_keys


@pytest.mark.parametrize("n_distinct", [1, 30, 5000])
@pytest.mark.parametrize("step", [1, 2**32, -(2**50)])
def test_keys_are_numbered_as_they_appear_while_the_table_grows(monkeypatch, n_distinct, step):
    monkeypatch.setattr(drawing, "STEPS_PER_CALL", 256)
    keys = step * np.random.default_rng(1).integers(n_distinct, size=10_000)
    firsts, codes = number_keys(keys)
    np.testing.assert_array_equal(codes, pd.factorize(keys)[0])
    np.testing.assert_array_equal(firsts, np.sort(np.unique(keys, return_index=True)[1]))


def test_many_scattered_integers_ascend():
    numbers = 10**9 * np.random.default_rng(1).integers(-1000, 1000, size=2**20)
    for found, expected in zip(integer_labels(numbers), np.unique(numbers, return_inverse=True), strict=True):
        np.testing.assert_array_equal(found, expected)
