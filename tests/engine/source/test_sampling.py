import numpy as np

from rtwarn.engine.source.sampling import fill_medians


def test_columns_of_any_length_are_sorted_and_give_their_medians():
    random = np.random.default_rng(0)
    for rows in range(1, 70):
        values, medians = random.integers(0, 30, (rows, 24)).astype(float), np.empty(24)
        expected = np.sort(values, axis=0)
        fill_medians(values, medians)
        assert (values == expected).all()
        assert (medians == np.median(expected, axis=0)).all()
