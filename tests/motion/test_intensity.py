import numpy as np
import pytest

from rtwarn.motion import intensity

TIME_S = np.arange(6000) / 100
# Faded in and out, so that the filter sees one frequency alone.
SINE_GAL = 100 * np.sin(2 * np.pi * TIME_S) * np.clip(np.minimum(TIME_S, 60 - TIME_S) / 10, 0, 1)


def test_a_sine_of_one_hertz_and_100_gal():
    assert intensity.jma_intensity([SINE_GAL + 500], 100) == pytest.approx(4.937, abs=0.001)


def test_components_add_as_a_vector():
    both = intensity.jma_intensity([SINE_GAL, SINE_GAL], 100)
    assert both == pytest.approx(4.937 + np.log10(2), abs=0.001)


def test_the_running_intensity_rises_to_the_final_one():
    running = intensity.running_intensity([SINE_GAL], 100)
    assert (np.diff(running) >= 0).all()
    assert running[-1] == intensity.jma_intensity([SINE_GAL], 100)
    assert running[500] == pytest.approx(4.937 + 2 * np.log10(0.4), abs=0.1)


def test_a_flat_or_tiny_record_has_a_finite_intensity():
    assert -10 < intensity.jma_intensity([np.zeros(500)], 100) < 0
    assert -10 < intensity.jma_intensity([[1.0, 2.0]], 100) < 0


@pytest.mark.parametrize(
    ("value", "name"),
    [(-3, "0"), (0.495, "1"), (4.494, "4"), (4.495, "5-"), (4.995, "5+"), (6.49, "6+"), (9, "7")],
)
def test_classes_follow_the_reported_value(value, name):
    assert intensity.intensity_class(value) == name


def test_intensity_and_pgv():
    assert intensity.intensity_from_pgv([1, 10, 100]) == pytest.approx([2.165, 4.392, 6.356])
    values = np.linspace(0, 7.5, 76)
    assert intensity.intensity_from_pgv(intensity.pgv_from_intensity(values)) == pytest.approx(
        values
    )
    assert (np.diff(intensity.intensity_from_pgv(np.logspace(-3, 8, 50_000))) >= 0).all()
