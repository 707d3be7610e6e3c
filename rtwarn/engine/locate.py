"""A rough hypocentre from P onsets, for the S countdown and the correction for distance."""

import numpy as np
from numpy.typing import ArrayLike

from rtwarn.engine.outputs import Origin
from rtwarn.motion.geodesy import distance_km, from_local_km, to_local_km
from rtwarn.motion.kernels import Floats, kernel
from rtwarn.motion.travel import P_TO_S, p_travel_s

FEWEST_PICKS = 4
MOST_PICKS = 30
LARGEST_MISFIT_S = 0.8
_DEPTHS_KM = np.array([10.0, 25.0, 45.0, 70.0, 110.0])
_p_travel_s = kernel()(p_travel_s)


@kernel()
def _misfit(
    east: Floats, north: Floats, times: Floats, x: float, y: float, depth_km: float
) -> tuple[float, float]:
    """The origin time, and the mean absolute residual, which one wrong pick cannot sway much."""
    origins = np.empty(len(times))
    for pick in range(len(times)):
        origins[pick] = times[pick] - _p_travel_s(
            np.hypot(east[pick] - x, north[pick] - y), depth_km
        )
    origins.sort()
    origin = origins[len(origins) // 2]
    return origin, np.minimum(np.abs(origins - origin), 3.0).mean()


@kernel()
def _search(east: Floats, north: Floats, times: Floats) -> tuple[float, float, float, float, float]:
    """Ever finer grids around the first station, at each trial depth."""
    lowest, found = np.inf, (0.0, 0.0, 0.0, 0.0, np.inf)
    for depth_km in _DEPTHS_KM:
        best, x, y = np.inf, 0.0, 0.0
        for spacing_km, reach in ((22.0, 9), (7.0, 3), (2.5, 3), (1.0, 2)):
            centre_x, centre_y = x, y
            for row in range(-reach, reach + 1):
                for column in range(-reach, reach + 1):
                    try_x, try_y = centre_x + column * spacing_km, centre_y + row * spacing_km
                    origin, misfit = _misfit(east, north, times, try_x, try_y, depth_km)
                    # Picks from one side hardly fix the range, so prefer near and shallow.
                    cost = misfit * len(times) + (np.hypot(try_x, try_y) + depth_km) / 200
                    if cost < best:
                        best, x, y = cost, try_x, try_y
                    if cost < lowest:
                        lowest, found = cost, (try_x, try_y, depth_km, origin, misfit)
    return found


def locate(latitudes: Floats, longitudes: Floats, onsets: Floats) -> Origin | None:
    """None if there are too few picks, or no hypocentre explains them."""
    if len(onsets) < FEWEST_PICKS:
        return None
    order = np.argsort(onsets, kind="stable")[:MOST_PICKS]
    first = order[0]
    centre = float(latitudes[first]), float(longitudes[first])
    east, north = to_local_km(latitudes[order], longitudes[order], *centre)
    x, y, depth_km, origin, misfit = _search(east, north, onsets[order] - onsets[first])
    if misfit > LARGEST_MISFIT_S:
        return None
    latitude, longitude = from_local_km(x, y, *centre)
    time = float(onsets[first] + origin)
    return Origin(time, round(float(latitude), 2), round(float(longitude), 2), float(depth_km))


def epicentral_km(origin: Origin, latitudes: ArrayLike, longitudes: ArrayLike) -> Floats:
    return distance_km(origin.latitude, origin.longitude, latitudes, longitudes)


def s_arrivals(origin: Origin, places: Floats) -> Floats:
    km = epicentral_km(origin, *places.T)
    return origin.time + P_TO_S * p_travel_s(km, np.full_like(km, origin.depth_km))
