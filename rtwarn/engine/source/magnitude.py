"""Magnitude from the displacement of the P wave, and then of the whole record."""

from math import sqrt
from typing import Any

import numpy as np

from rtwarn.engine.source.evidence import CRUSTAL_KM
from rtwarn.engine.source.locate import travel_from
from rtwarn.engine.source.places import Records
from rtwarn.engine.source.records import HYPOTHESES
from rtwarn.engine.source.sampling import fill_medians, median
from rtwarn.motion.kernels import Floats
from rtwarn.motion.simd import extremes, formula, log10, simd_kernel
from rtwarn.motion.travel import P_TO_S
from rtwarn.regression.trend import near_source_km

S_OVER_P = 0.55
"""In log10: the S wave moves the ground about three and a half times as far as the P wave."""
PER_DEPTH_KM = 0.005
"""A deep earthquake moves the surface more at one distance, as in JMA's own early magnitude."""
MOST_STATIONS = 40
"""The first to pick are the nearest. Far ones add surface waves, and come too late to help."""
SEEN_SHARE = 0.6
"""A station counts once it has seen this share of the rupture that the first ones have seen."""
LEADING_STATIONS = 5
BEFORE_S_SHARE = 0.9
"""Of the time from P to S: displacement is the P wave's until then."""


@formula
def displacement_magnitude(displacement_cm: float, hypocentral_km: float, depth_km: float) -> float:
    """Tsuboi's (1954) formula for JMA's seismograph, made to hold near and above the source.

    Displacement saturates near a large rupture, as shaking does, so the distance gains the
    trend's near-source term. That depends on the magnitude, and a few rounds settle both.
    """
    base = log10(displacement_cm * 1e4) - 0.83 - PER_DEPTH_KM * (depth_km - CRUSTAL_KM)
    magnitude = base + 1.73 * log10(hypocentral_km)
    for _ in range(2):
        magnitude = base + 1.73 * log10(hypocentral_km + near_source_km(magnitude))
    return magnitude


def rupture_duration_s(magnitude: float) -> float:
    """10 s at magnitude 7."""
    return float(10 ** (0.5 * magnitude - 2.5))


@formula
def s_delay_s(sources: Any, number: int, place: Any) -> float:
    return (P_TO_S - 1) * travel_from(sources, number, place)


@formula
def hypocentral_km(sources: Any, number: int, place: Any) -> float:
    east, north = place.east_km - sources.east_km[number], place.north_km - sources.north_km[number]
    return sqrt(east**2 + north**2 + sources.depth_km[number] ** 2)


@formula
def _displacement_cm(station: Any, delay_s: float) -> float:
    """What the P wave showed holds until the S wave has had as long to show the same."""
    s_from, so_far_cm = station.p_time + BEFORE_S_SHARE * delay_s, station.displacement_cm
    foretold_cm = max(so_far_cm, station.p_displacement_cm * 10**S_OVER_P)
    holds = (station.p_displacement_time < s_from) & (station.time < s_from + 2 * delay_s)
    after_s_cm: float = foretold_cm if holds else so_far_cm
    return so_far_cm * 10**S_OVER_P if station.time < s_from else after_s_cm


@simd_kernel
def magnitudes(stations: Records, sources: Records) -> tuple[Floats, int, float]:
    """The magnitude so far under each hypothesis, NaN if no station tells it.

    Also gives how many stations do, and the most seconds of S wave that one of them has seen.
    """
    seen_s = np.empty(min(len(stations), MOST_STATIONS))
    for row in range(len(seen_s)):
        seen_s[row] = stations[row].time - stations[row].p_time
    least_s, source = SEEN_SHARE * median(seen_s[:LEADING_STATIONS].copy()), sources[0]
    told, s_seen_s, count = np.empty((len(seen_s), HYPOTHESES)), np.zeros(HYPOTHESES), 0
    for row in range(len(seen_s)):
        station = stations[row]
        if station.displacement_cm > 0 and seen_s[row] >= least_s:
            for number in range(HYPOTHESES):
                delay_s = s_delay_s(source, number, station)
                km = hypocentral_km(source, number, station)
                cm, depth_km = _displacement_cm(station, delay_s), source.depth_km[number]
                told[count, number] = displacement_magnitude(cm, km, depth_km)
                s_seen_s[number] = max(s_seen_s[number], seen_s[row] - delay_s)
            count += 1
    found = np.full(HYPOTHESES, np.nan)
    if count:
        fill_medians(told[:count], found)
    _, longest_s = extremes(s_seen_s)
    return found, count, longest_s
