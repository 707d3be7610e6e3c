"""Measures that tell ground motion from a sensor's faults."""

from math import sqrt

import numpy as np

from rtwarn.motion.kernels import Floats, in_kernels_too, kernel
from rtwarn.motion.simd import extremes, mean, simd_kernel

ROUGHNESS_S = 0.6
RAIL_VISITS, RAIL_SAMPLES = 6, 4
"""A clipped signal comes back to its ceiling this often, or stays there for this many samples."""
CODA_TO_QUIET, CODA_GAL = 4.0, 0.05


@in_kernels_too
def is_coda(noise_gal: float, quiet_gal: float) -> bool:
    """Whether the ground still moves well above a station's quiet level, as after an earthquake."""
    return noise_gal > max(CODA_TO_QUIET * quiet_gal, CODA_GAL)


@simd_kernel
def rms(values: Floats) -> float:
    """The root mean square about the mean."""
    middle, squares = mean(values), 0.0
    for index in range(len(values)):
        squares += (values[index] - middle) ** 2
    return sqrt(squares / len(values))


@simd_kernel
def jerk(values: Floats) -> float:
    """The mean square step between samples: a size that drift and ocean swell hardly touch."""
    squares = 0.0
    for index in range(len(values) - 1):
        squares += (values[index + 1] - values[index]) ** 2
    return squares / max(len(values) - 1, 1)


@simd_kernel
def _size_at(values: Floats, rank: int) -> float:
    """The size that would have this rank among theirs. For so few, counting beats sorting."""
    lowest, highest = -1.0, np.inf
    for index in range(len(values)):
        size = abs(values[index])
        if lowest < size < highest:
            within = 0
            for other in range(len(values)):
                within += abs(values[other]) <= size
            lowest, highest = (lowest, size) if within > rank else (size, highest)
    return highest


@simd_kernel
def _steps(values: Floats, lag: int) -> Floats:
    later = values[lag:].copy()
    for index in range(len(later)):
        later[index] -= values[index]
    return later


@simd_kernel
def _unpredicted(values: Floats, lag: int) -> Floats:
    """The error of the best guess at each sample from the two that lie ``lag`` before."""
    now, last, earlier = values[2 * lag :], values[lag:-lag], values[: -2 * lag]
    errors = np.zeros(len(now))
    for _ in range(4):
        # Refitting to the better-predicted samples keeps a tone's edges out of the fit.
        limit = _size_at(errors, int(0.6 * len(errors)))
        ll = le = ee = ln = en = 0.0
        for i in range(len(now)):
            kept = abs(errors[i]) <= limit
            ll += kept * last[i] ** 2
            le += kept * last[i] * earlier[i]
            ee += kept * earlier[i] ** 2
            ln += kept * last[i] * now[i]
            en += kept * earlier[i] * now[i]
        ridge = 1e-12 * (ll + ee) + 1e-30
        determinant = (ll + ridge) * (ee + ridge) - le * le
        of_last = (ln * (ee + ridge) - en * le) / determinant
        of_earlier = (en * (ll + ridge) - ln * le) / determinant
        for i in range(len(now)):
            errors[i] = now[i] - of_last * last[i] - of_earlier * earlier[i]
    return errors


@kernel()
def _median_size(values: Floats) -> float:
    return _size_at(values, len(values) // 2)


@kernel()
def roughness(values: Floats, rate_hz: float) -> float:
    """The largest unpredictable amplitude that lasts through most of a 0.6 s stretch.

    Ground motion is random from one moment to the next. A spike or a step is over too soon to
    count, and a tone, a ramp, a smooth pulse or a ringing knock can be predicted from its past,
    so all of these leave the roughness at that of the noise.
    """
    length = max(round(ROUGHNESS_S * rate_hz), 20)
    lag = max(round(0.03 * rate_hz), 1)
    roughest = 0.0
    for stop in range(len(values), length - 1, -(length // 2)):
        stretch = values[stop - length : stop]
        # What one pass leaves of a tone that swells or sweeps is a tone again.
        left = _unpredicted(_unpredicted(_steps(stretch, lag), lag), lag)
        # The steps between samples are what show a square wave to be flat most of the time.
        steps = 2 * lag * _median_size(_steps(stretch, 1))
        roughest = max(roughest, min(_median_size(left), steps))
    return roughest


@simd_kernel
def is_clipped(values: Floats) -> bool:
    """Whether the samples keep meeting one ceiling, as ground motion does not."""
    lowest, highest = extremes(values)
    reach = highest - lowest
    for rail in (highest, lowest):
        at_rail = 0
        for index in range(len(values)):
            at_rail += abs(values[index] - rail) <= 0.01 * reach
        if at_rail < RAIL_SAMPLES:
            continue
        visits = held = longest = 0
        near = False
        for value in values:
            distance = abs(value - rail)
            visits += distance < 0.01 * reach and not near
            near = distance < (0.1 if near else 0.01) * reach
            held = held + 1 if distance <= 1e-6 * reach else 0
            longest = max(longest, held)
        if visits >= RAIL_VISITS or (RAIL_SAMPLES <= longest < len(values) // 4):
            return True
    return False


@kernel(error_model="numpy")
def is_switched(before: Floats, opening: Floats) -> bool:
    """Whether the signal leapt in one sample and grew no smoother than the noise: a new gain."""
    if min(len(before), len(opening)) < 5 or not rms(before) > 0:
        return False
    largest_step, leap, leap_at = np.sqrt(jerk(before)), 0.0, 0
    for index in range(1, len(opening)):
        step = abs(opening[index] - opening[index - 1])
        if step > leap * largest_step:
            leap, leap_at = step / largest_step, index
        largest_step = max(largest_step, step)
    after = opening[leap_at:]
    if leap < 20 or len(after) < 5 or not rms(after) > 0:
        return False
    return jerk(after) / rms(after) ** 2 > 0.2 * jerk(before) / rms(before) ** 2
