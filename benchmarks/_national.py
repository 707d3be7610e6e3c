"""A synthetic network as dense as K-NET and KiK-net together, and an earthquake under it."""

import math

import numpy as np
from scipy.signal import butter, sosfilt

from rtwarn.motion.geodesy import distance_km
from rtwarn.records.network import Network, Station, Target

RATE_HZ = 100
GAL_PER_COUNT = 0.001
SPACING_KM = 15.0
CENTRE = (37.0, 139.0)
MAGNITUDE, DEPTH_KM = 7.3, 30.0
ORIGIN_S = 10.0


def grid(count):
    """Stations on a square grid, each the sensor of a target of its own."""
    side, step = math.ceil(math.sqrt(count)), SPACING_KM / 111.2
    stations = tuple(
        Station(
            code=f"{number:05}",
            latitude=round(CENTRE[0] + (number // side - side / 2) * step, 4),
            longitude=round(CENTRE[1] + (number % side - side / 2) * step / 0.8, 4),
            gain=GAL_PER_COUNT,
        )
        for number in range(count)
    )
    targets = tuple(
        Target(name=s.code, latitude=s.latitude, longitude=s.longitude, station=s.code)
        for s in stations
    )
    return Network(stations, targets)


def counts(stations, seconds, shaken):
    """For each station, Z, N and E: noise, and P and S waves at the ``shaken`` nearest stations."""
    random, times = np.random.default_rng(0), np.arange(seconds * RATE_HZ) / RATE_HZ
    band = butter(2, (0.7, 8.0), "bandpass", fs=RATE_HZ, output="sos")
    ranges_km = [
        math.hypot(distance_km(*CENTRE, s.latitude, s.longitude), DEPTH_KM) for s in stations
    ]
    nearest = set(np.argsort(ranges_km)[:shaken])
    for number, range_km in enumerate(ranges_km):
        gal = random.normal(0, 0.01, (3, len(times)))
        if number in nearest:
            p_wave = _envelope(times - ORIGIN_S - range_km / 6.5, 0.5, 10.0)
            s_wave = _envelope(times - ORIGIN_S - range_km / 3.7, 1.5, 8.0)
            shape = np.outer((0.3, 0.15, 0.15), p_wave) + np.outer((0.5, 1, 1), s_wave)
            gal += _pga_gal(range_km) * shape * sosfilt(band, random.normal(size=gal.shape))
        yield np.round(gal / GAL_PER_COUNT).astype(np.int32)


def _envelope(since_s, rise_s, decay_s):
    since_s = np.maximum(since_s, 0)
    return (1 - np.exp(-since_s / rise_s)) * np.exp(-since_s / decay_s)


def _pga_gal(range_km):
    """Si and Midorikawa (1999), crustal."""
    near_km = 0.0055 * 10 ** (0.5 * MAGNITUDE)
    level = 0.5 * MAGNITUDE + 0.0043 * DEPTH_KM + 0.61 - 0.003 * range_km
    return 10**level / (range_km + near_km)
