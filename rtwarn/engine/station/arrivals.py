"""Whether a further arrival at one sensor begins a new earthquake, or belongs to the last."""

from math import sqrt
from typing import Any

import numpy as np

from rtwarn.engine.station.channel import EAST, NORTH, VERTICAL, between
from rtwarn.engine.station.peaks import NO_SAMPLE
from rtwarn.engine.station.quality import jerk, rms
from rtwarn.engine.station.readings import ROUGHNESS_TO_QUIET, is_felt
from rtwarn.motion.kernels import Floats, kernel
from rtwarn.motion.simd import mean

SAME_EARTHQUAKE, NEW_EARTHQUAKE, UNDECIDED = range(3)
SAME_ONSET_S = 1.2
"""A trigger this soon after the last belongs to the same arrival."""
FAINT_ONSET_S, FAINT_LEAP = 2.0, 5.0
"""After an arrival too faint to matter, a trigger that is later or leaps further is a new one."""
S_EXPECTED_WITHIN_S = 12.0
"""The time from P to S at 100 km."""
IN_CODA = 4.0**2
"""The ground still moves while its steps have this many times the energy of the noise."""
OUT_OF_LULL = 2.0
"""The leap that a new earthquake needs once the last one has begun to fade."""
SIDEWAYS_WHEN_S_IS_DUE, SIDEWAYS = 1.5, 4.0
"""A P wave raises the two horizontals' energy by less than this many times the vertical's."""
BEYOND_S_WAVE = 15.0
"""No S wave outgrows its own P wave by this much on the vertical."""
LOOK_BACK_S, LULL_WITHIN_S = 18, 4
"""How far back a later trigger looks for the peak before it, and for a lull since that peak."""


@kernel(forceinline=True)
def _new_if(is_new: bool) -> int:
    return NEW_EARTHQUAKE if is_new else SAME_EARTHQUAKE


@kernel()
def judge_arrival(tracker: Any, onset: Any, channels: Any, patient: bool) -> int:
    """``UNDECIDED`` until the horizontals can tell, if there is patience to wait for them."""
    peaks, lead = tracker.peaks, channels[VERTICAL]
    if peaks.over or not onset.picked:
        return _new_if(peaks.over)
    age_s = (onset.sample - tracker.onset.trigger) / lead.rate_hz
    before, after = _around(lead, onset)
    if not tracker.onset.picked and sqrt(jerk(before)) < ROUGHNESS_TO_QUIET * tracker.quiet_gal:
        # What was being followed for want of an onset is no more than this sensor's noise.
        return NEW_EARTHQUAKE
    if age_s < SAME_ONSET_S or len(before) < 2:
        return SAME_EARTHQUAKE
    after_gal = np.hypot(rms(after), mean(after) - mean(before))
    leap = after_gal / max(rms(before), 1e-12)
    if not is_felt(peaks):
        return _new_if(age_s > FAINT_ONSET_S or leap > FAINT_LEAP)
    top_gal, lulled = _look_back(tracker, lead, onset.sample)
    if after_gal > BEYOND_S_WAVE * top_gal:
        return NEW_EARTHQUAKE
    in_coda = jerk(before) > IN_CODA * tracker.noise_jerk
    # A rupture that is still growing sends ever larger waves, and S often announces itself
    # on the vertical. Neither is a new earthquake.
    waning = age_s > S_EXPECTED_WITHIN_S and lulled
    if in_coda and leap < (OUT_OF_LULL if waning else BEYOND_S_WAVE):
        return SAME_EARTHQUAKE
    sideways = 0.0
    for axis in (NORTH, EAST):
        if tracker.is_live[axis]:
            if patient and channels[axis].head < onset.confirmed:
                return UNDECIDED
            sideways += _rise(channels[axis], onset)
    s_is_due = in_coda and not (waning and peaks.s_onset != NO_SAMPLE)
    most = SIDEWAYS_WHEN_S_IS_DUE if s_is_due else SIDEWAYS
    return _new_if(sideways < most * _rise(lead, onset))


@kernel()
def _look_back(tracker: Any, lead: Any, sample: int) -> tuple[float, bool]:
    """The largest envelope before ``sample``, and whether it had lately fallen to a third."""
    second, top_gal = round(lead.rate_hz), sqrt(tracker.peaks.top_energy)
    earlier = between(lead, max(tracker.onset.sample, sample - LOOK_BACK_S * second), sample)
    if len(earlier) < 2:
        return top_gal, False
    largest = before_lull = 0.0
    lull, lull_began = np.inf, sample
    for back_s, end in enumerate(range(len(earlier), 1, -second)):
        envelope = rms(earlier[max(end - second, 0) : end])
        if back_s < LULL_WITHIN_S and envelope < lull:
            lull, lull_began, before_lull = envelope, sample - (back_s + 1) * second, 0.0
        largest, before_lull = max(largest, envelope), max(before_lull, envelope)
    if tracker.peaks.grew_at < lull_began:
        largest, before_lull = max(largest, top_gal), max(before_lull, top_gal)
    return largest, bool(lull < before_lull / 3)


@kernel()
def _around(channel: Any, onset: Any) -> tuple[Floats, Floats]:
    """The second before an onset, and the moments that confirmed it."""
    before = between(channel, onset.sample - round(channel.rate_hz), onset.sample)
    return before, between(channel, onset.trigger - 2, onset.confirmed)


@kernel()
def _rise(channel: Any, onset: Any) -> float:
    before, after = _around(channel, onset)
    return jerk(after) - jerk(before)
