import numba
import numpy as np
import pytest

from rtwarn.motion.simd import exp, log


@numba.njit
def logs_and_exps(values):
    found = np.empty((len(values), 2))
    for row, value in enumerate(values):
        found[row, 0], found[row, 1] = log(value), exp(value)
    return found


def test_the_series_agree_with_numpy_to_nine_digits():
    random = np.random.default_rng(0)
    sizes, powers = 10 ** random.uniform(-300, 300, 2000), random.uniform(-690, 690, 2000)
    assert logs_and_exps(sizes)[:, 0] == pytest.approx(np.log(sizes), abs=1e-9)
    assert logs_and_exps(powers)[:, 1] == pytest.approx(np.exp(powers), rel=1e-9, abs=0)


def test_what_has_no_logarithm_gives_nan_and_an_endless_cost_gives_no_weight():
    logs, exps = logs_and_exps(np.array([np.nan, 0.0, -np.inf])).T
    assert np.isnan(logs).all()
    assert exps == pytest.approx([np.nan, 1, 0], abs=1e-300, nan_ok=True)
