"""From a tracker's peaks to its reading, if they look like an earthquake's and not a fault's."""

from math import isnan, log10, nan, sqrt
from typing import Any

import numpy as np

from rtwarn.engine.station.channel import AXES, VERTICAL, as_stored, between, time_of
from rtwarn.engine.station.peaks import NO_SAMPLE, OPENING_S, PEAKS
from rtwarn.engine.station.picker import ONSET
from rtwarn.engine.station.quality import is_clipped, rms, roughness
from rtwarn.motion.addresses import record_at
from rtwarn.motion.kernels import in_kernels_too, kernel
from rtwarn.motion.simd import copy, exp10
from rtwarn.regression.features import Reading

POSSIBLE_PEAK_TO_ROUGHNESS = 300.0
"""Real records reach this only in the first second of a steep rise."""
USUAL_PEAK_TO_ROUGHNESS = 40.0
"""After that they stay under about 20, while faults stay far above."""
LARGEST_HORIZONTAL_TO_VERTICAL = 20.0
"""Soft ground can reach about ten."""
GROWTH = 4.0
"""How far an earthquake outgrows its opening."""
GROWTH_AFTER_SWITCH = 12.0
"""Passing traffic can swell noise fourfold, which at a wrong gain would pass for a rupture."""
SIGNAL_TO_QUIET = 50.0
"""A lone station's peak must stand this far above its quiet level, or it may be a wrong gain."""
ROUGHNESS_TO_QUIET = 10.0
LONG_PERIOD_S2 = 0.009
"""Displacement over intensity-filtered acceleration, as at about 3 Hz. An earthquake that is large
enough to warn of has longer periods than this, and a train or a forklift has not."""
CLEAR_OF_DRIFT_GAL = 3.0
"""From this size on, a sensor's own drift no longer passes for such periods."""
CLEAR_OF_CODA = 2.0
"""In an earlier earthquake's coda, only what is this many times as large is the new one's."""
HORIZONTALS_LATE_S = 2.0
SUSTAINED_SHARE, LEAST_SUSTAINED_SHARE = 0.7, 0.3
"""How much of the vertical peak the shaking usually holds for 0.3 s, and the least it can. They
stand in while the horizontals are late, and in the first moments."""
DEAD_STOP, LOUD_SHARE = 50.0, 0.2
"""No coda falls by this much in two seconds, from this share of its peak."""
CLIPS_ABOVE_GAL = 2.0
"""Weaker signals meet one ceiling only because their counts are few."""
WAITS_S = 0.5
"""Leave for a reading to wait is renewed at each tick, and lapses if it is not."""

_NOT_PLAIN = {
    "windows": PEAKS["windows"],
    "sva_spectrum": PEAKS["squared_spectrum"],
    "s_onset": float,
}
READING = np.dtype(list((Reading.__annotations__ | _NOT_PLAIN).items()), align=True)
"""A ``Reading`` as a record. An S onset of NaN stands for None."""

TRACKER = np.dtype(
    [
        ("onset", ONSET),
        ("is_live", "u1", len(AXES)),  # Which components keep up with the vertical.
        # What the station showed before the onset.
        ("quiet_gal", "f8"),
        *((name, "f8") for name in ("noise_gal", "noise_jerk", "noise_roughness")),
        ("noise_filtered_gal", "f8"),
        ("coda_cm", "f8"),
        ("coda_age_s", "f8"),
        # What the signal has shown since.
        ("roughness", "f8"),
        ("judged_until", "i8"),
        ("checked_until", "i8"),
        *((name, "?") for name in ("switched", "long_period", "clipped", "stopped_dead")),
        ("reading", READING),
        # When its readings were given leave to wait, and the peaks up to which they may.
        *((name, "f8") for name in ("left_at", "up_to_vertical_gal", "up_to_gal", "up_to_cm_s")),
        ("peaks", PEAKS),
    ],
    align=True,
)


def reading_of(record: Any) -> Reading:
    plain = Reading._make(record.copy().item())
    return plain._replace(
        s_onset=None if isnan(record["s_onset"]) else plain.s_onset,
        sva_spectrum=plain.sva_spectrum if plain.sva_cm_s else None,
    )


@kernel()
def let_wait(tracker: Any, rise: float, now: float) -> None:
    """Until a peak has risen this far above the last reading's, as a log amplitude."""
    reading, growth = tracker.reading, exp10(min(rise / 2, 9.0)) if rise > 0 else 0.0
    tracker.left_at, tracker.up_to_vertical_gal = now, growth * reading.vertical_gal
    tracker.up_to_gal, tracker.up_to_cm_s = growth * reading.pga_gal, growth * reading.pgv_cm_s


@kernel()
def can_wait(tracker: Any, now: float) -> bool:
    peaks = tracker.peaks
    return bool(
        abs(now - tracker.left_at) <= WAITS_S
        and peaks.peak_gal < tracker.up_to_vertical_gal
        and peaks.pga_gal <= tracker.up_to_gal
        and peaks.pgv_cm_s <= tracker.up_to_cm_s
    )


@in_kernels_too
def is_felt(peaks: Any) -> bool:
    """Large enough to matter, and not only in samples that may begin a later arrival."""
    return bool(peaks["felt_samples"] > OPENING_S * peaks["rate_hz"])


@in_kernels_too
def envelope_share(peaks: Any) -> float:
    """The vertical's present root mean square over its largest."""
    return sqrt(peaks["energy"] / peaks["top_energy"]) if peaks["top_energy"] else 1.0


@kernel(inline="always")
def _is_rough(tracker: Any, lead: Any, least_gal: float) -> bool:
    needed, stop = max(least_gal, 2 * tracker.noise_roughness), tracker.peaks.cursor
    if tracker.roughness <= needed and stop > tracker.judged_until:
        start = max(tracker.judged_until - round(lead.rate_hz), tracker.onset.sample)
        fresh = roughness(between(lead, start, stop), lead.rate_hz)
        tracker.roughness, tracker.judged_until = max(tracker.roughness, fresh), stop
    return bool(tracker.roughness > needed)


@kernel(inline="always")
def _check_new_samples(tracker: Any, channels: Any) -> None:
    """Look, about once a second, for clipping and for a signal that has been switched off."""
    lead, stop = channels[VERTICAL], tracker.peaks.cursor
    second, top_rms_gal = round(lead.rate_hz), sqrt(tracker.peaks.top_energy)
    if stop - tracker.checked_until < second:
        return
    start = max(tracker.checked_until - 2 * second, tracker.onset.sample)
    tracker.checked_until = stop
    recent = between(lead, start, stop)
    if len(recent) > 2 * second:
        loud, hushed = rms(recent[:second]), rms(recent[-second:])
        tracker.stopped_dead |= loud > LOUD_SHARE * top_rms_gal and 0 < hushed < loud / DEAD_STOP
    if len(recent) and rms(recent) > max(top_rms_gal / 3, CLIPS_ABOVE_GAL):
        for axis in range(len(channels)):
            channel = channels[axis]
            is_known = channel.first <= start < channel.head - second
            if tracker.is_live[axis] and is_known and not tracker.clipped:
                tracker.clipped = is_clipped(as_stored(channel, start, stop))


@kernel(inline="always")
def _has_long_periods(tracker: Any) -> bool:
    peaks = tracker.peaks
    has = (
        peaks.peak_cm > LONG_PERIOD_S2 * peaks.peak_filtered
        or peaks.displacement_cm > LONG_PERIOD_S2 * max(peaks.sustained_gal, peaks.peak_filtered)
    )
    tracker.long_period |= has and peaks.peak_filtered > CLEAR_OF_DRIFT_GAL
    return bool(has or tracker.long_period)


@kernel(inline="always")
def _has_grown(tracker: Any) -> bool:
    """A fault is at full size from its first moment; a rupture takes time, and S follows P."""
    peaks, growth = tracker.peaks, GROWTH_AFTER_SWITCH if tracker.switched else GROWTH
    if sqrt(peaks.early_energy) > growth / 2 * peaks.opening_gal:
        return True
    if peaks.s_onset != NO_SAMPLE:
        return bool(peaks.pga_gal > growth * peaks.opening_pga_gal)
    # After a leap out of the noise, a later swell could be that same noise at a wrong gain.
    leapt = peaks.opening_gal > SIGNAL_TO_QUIET * tracker.quiet_gal
    return bool(not leapt and peaks.peak_gal > growth * peaks.opening_gal)


@kernel(inline="always")
def _is_convincing(tracker: Any, lead: Any) -> bool:
    peak_gal, quiet_gal = tracker.peaks.peak_gal, tracker.quiet_gal
    if not (_has_long_periods(tracker) and peak_gal > SIGNAL_TO_QUIET * quiet_gal):
        return False
    least_gal = max(peak_gal / USUAL_PEAK_TO_ROUGHNESS, ROUGHNESS_TO_QUIET * quiet_gal)
    return _has_grown(tracker) and _is_rough(tracker, lead, least_gal)


@kernel(inline="always")
def _copy_peaks(peaks: Any, reading: Any) -> None:
    rate_hz, filtered_gal = peaks.rate_hz, peaks.peak_filtered
    reading.elapsed_s = (peaks.cursor - peaks.onset) / rate_hz
    reading.vertical_gal, reading.vertical_cm_s = peaks.peak_gal, peaks.peak_cm_s
    reading.vertical_filtered_gal, reading.opening_gal = filtered_gal, peaks.opening_gal
    reading.envelope_share = envelope_share(peaks)
    reading.pga_gal, reading.pgv_cm_s = peaks.pga_gal, peaks.pgv_cm_s
    reading.displacement_cm, reading.sva_cm_s = peaks.displacement_cm, peaks.sva_cm_s
    copy(peaks.windows.reshape(-1), reading.windows.reshape(-1))
    for period in range(len(reading.sva_spectrum)):
        reading.sva_spectrum[period] = sqrt(peaks.squared_spectrum[period])
    sustained_gal = peaks.sustained_gal
    if sustained_gal > LARGEST_HORIZONTAL_TO_VERTICAL * filtered_gal:
        # No ground shakes sideways alone: a horizontal is at fault, so go by the vertical.
        sustained_gal = reading.pga_gal = reading.pgv_cm_s = 0.0
        reading.displacement_cm = reading.sva_cm_s = 0.0
    is_late = peaks.cursor - peaks.vector_cursor > HORIZONTALS_LATE_S * rate_hz
    share = SUSTAINED_SHARE if is_late else LEAST_SUSTAINED_SHARE
    reading.intensity = 2 * log10(max(sustained_gal, share * filtered_gal)) + 0.94
    # Against the vertical over the same time, so that late horizontals do not look weak.
    enough = peaks.vector_cursor - peaks.onset > OPENING_S * rate_hz
    is_known = enough and reading.pga_gal > 0 and peaks.abreast_gal > 0
    reading.horizontal_share = reading.pga_gal / peaks.abreast_gal if is_known else 1.0


@kernel()
def update_reading(address: int, channels: Any) -> bool:
    """False while the peaks are too small, or do not look like ground motion."""
    tracker = record_at(address, TRACKER)
    peaks, reading, lead = tracker.peaks, tracker.reading, channels[VERTICAL]
    if not (is_felt(peaks) and peaks.peak_filtered > CLEAR_OF_CODA * tracker.noise_filtered_gal):
        return False
    if not _is_rough(tracker, lead, peaks.peak_gal / POSSIBLE_PEAK_TO_ROUGHNESS):
        return False
    _check_new_samples(tracker, channels)
    if tracker.stopped_dead:
        return False
    _copy_peaks(peaks, reading)
    reading.displacement_cm -= tracker.coda_cm
    if reading.displacement_cm <= 0:
        # The long periods are still an earlier earthquake's, and would inflate this one.
        reading.displacement_cm = reading.sva_cm_s = 0.0
    tracker.up_to_vertical_gal = 0.0  # Leave to wait was for the rise from the last reading.
    reading.s_onset = nan if peaks.s_onset == NO_SAMPLE else time_of(lead, peaks.s_onset)
    reading.clipped, reading.convincing = tracker.clipped, _is_convincing(tracker, lead)
    return True
