"""A rough hypocentre from P onsets, for the S countdown and the correction for distance."""

import numpy as np
from numpy.typing import ArrayLike

from rtwarn.engine.outputs import Origin
from rtwarn.motion.geodesy import distance_km, from_local_km, to_local_km
from rtwarn.motion.kernels import Floats, kernel

FEWEST_PICKS = 4
MOST_PICKS = 30
SURFACE_P_KM_S = 5.8
P_GRADIENT_PER_S = 0.04
"""A velocity that rises steadily with depth has travel times in closed form."""
P_TO_S = 1.73
LARGEST_MISFIT_S = 0.8
_DEPTHS_KM = np.array([10.0, 25.0, 45.0, 70.0, 110.0])


@kernel()
def p_travel_s(epicentral_km: float, depth_km: float) -> float:
    gradient, surface = P_GRADIENT_PER_S, SURFACE_P_KM_S
    stretch = gradient**2 / (2 * surface * (surface + gradient * depth_km))
    return float(np.arccosh(1 + stretch * (epicentral_km**2 + depth_km**2)) / gradient)


@kernel()
def _misfit(
    east: Floats, north: Floats, times: Floats, x: float, y: float, depth_km: float
) -> tuple[float, float]:
    """The origin time, and the mean absolute residual, which one wrong pick cannot sway much."""
    origins = np.empty(len(times))
    for pick in range(len(times)):
        origins[pick] = times[pick] - p_travel_s(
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
        for spacing_km, reach in ((35.0, 6), (12.0, 3), (4.0, 2), (1.5, 2)):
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


def s_arrival(origin: Origin, epicentral_km: float) -> float:
    return origin.time + P_TO_S * p_travel_s(epicentral_km, origin.depth_km)
