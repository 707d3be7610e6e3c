import numpy as np
import pytest
from scipy import signal

from rtwarn.motion import peaks
from rtwarn.motion.spectra import response_spectra

TIME_S = np.arange(6000) / 100
FADE = np.clip(np.minimum(TIME_S, 60 - TIME_S) / 10, 0, 1)


def test_peaks_are_of_the_larger_component_without_its_offset():
    sine = np.sin(2 * np.pi * TIME_S) * FADE
    assert peaks.pga_gal([50 * sine + 300, 100 * sine]) == pytest.approx(100, rel=1e-3)
    assert peaks.pgv_cm_s([50 * sine + 300, 100 * sine], 100) == pytest.approx(15.92, rel=3e-3)


def test_differentiation_keeps_high_frequencies():
    velocity = np.sin(2 * np.pi * 25 * TIME_S) * FADE + 3 * TIME_S
    expected = 2 * np.pi * 25 * np.cos(2 * np.pi * 25 * TIME_S) + 3
    assert peaks.acceleration_gal(velocity, 100)[2000:4000] == pytest.approx(
        expected[2000:4000], abs=0.01
    )


def test_the_significant_duration_of_steady_shaking_is_nine_tenths_of_it():
    motion = np.concatenate([np.zeros(500), np.ones(2000), np.zeros(500)])
    assert peaks.significant_duration_s(motion, 100) == pytest.approx(18, abs=0.02)


@pytest.mark.parametrize("period_s", [0.3, 1.0, 5.0])
def test_spectra_agree_with_a_general_solver(period_s):
    motion = np.concatenate([[0], np.random.default_rng(1).normal(size=999), np.zeros(500)])
    omega = 2 * np.pi / period_s
    restoring = [-(omega**2), -0.1 * omega]
    system = ([[0, 1], restoring], [[0], [-1]], [restoring, [0, 1], [1, 0]], np.zeros((3, 1)))
    expected = np.abs(signal.lsim(system, motion, TIME_S[:1500])[1]).max(axis=0)
    assert np.ravel(response_spectra(motion[:1000], 100, period_s)) == pytest.approx(expected)


def test_a_stiff_oscillator_follows_the_ground():
    motions = np.outer([1, 2], np.sin(2 * np.pi * TIME_S) * FADE)
    assert response_spectra(motions, 100, [0.02]).sa_gal[:, 0] == pytest.approx([1, 2], rel=0.002)
