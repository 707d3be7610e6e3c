"""The compiled loops that measure from sites to ruptures.

A place is a unit vector from the Earth's centre. Each piece of fault lies in its own flat frame
(east, north, down), into which a site is carried with its distance and direction unchanged.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from rtwarn.motion.geodesy import EARTH_RADIUS_KM
from rtwarn.motion.kernels import Floats, Ints, kernel


def unit_vectors(lon: ArrayLike, lat: ArrayLike) -> Floats:
    lam, phi = np.radians(np.atleast_1d(lon)), np.radians(np.atleast_1d(lat))
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def lon_lat(vectors: Floats) -> tuple[Floats, Floats]:
    x, y, z = vectors.T
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


@kernel(inline="always", fastmath=True)
def _arc_km(a: Floats, i: int, b: Floats, j: int) -> float:
    """The arcsine as a series: right to a metre at 1,000 km, and it vectorises."""
    chord2 = (a[i, 0] - b[j, 0]) ** 2 + (a[i, 1] - b[j, 1]) ** 2 + (a[i, 2] - b[j, 2]) ** 2
    return float(EARTH_RADIUS_KM * math.sqrt(chord2) * (1 + chord2 * (1 / 24 + chord2 * 3 / 640)))


@kernel(inline="always", fastmath=True)
def _east_north_km(sites: Floats, i: int, origins: Floats, j: int) -> tuple[float, float]:
    x, y, z = origins[j, 0], origins[j, 1], origins[j, 2]
    east = sites[i, 1] * x - sites[i, 0] * y
    north = sites[i, 2] * (x * x + y * y) - z * (sites[i, 0] * x + sites[i, 1] * y)
    distance_km, size = _arc_km(sites, i, origins, j), math.sqrt(east * east + north * north)
    if size < 1e-14:  # at the origin or opposite it
        return 0.0, distance_km
    return east * distance_km / size, north * distance_km / size


@kernel(nogil=True, fastmath=True)
def epicentral_km(sites: Floats, places: Floats) -> Floats:
    distances = np.empty((len(sites), len(places)))
    for i in range(len(sites)):
        for j in range(len(places)):
            distances[i, j] = _arc_km(sites, i, places, j)
    return distances


@kernel(nogil=True, fastmath=True)
def to_cloud_km(sites: Floats, points: Floats, depth_km: Floats) -> Floats:
    nearest = np.empty(len(sites))
    for i in range(len(sites)):
        least = 1e12
        for j in range(len(points)):
            least = min(least, _arc_km(sites, i, points, j) ** 2 + depth_km[j] ** 2)
        nearest[i] = math.sqrt(least)
    return nearest


@kernel(nogil=True, fastmath=True)
def to_centred_planes_km(
    sites: Floats,
    site_of: Ints,
    centres: Floats,
    attitudes: Floats,
    area_km2: Floats,
    aspect: Floats,
    layer_km: tuple[float, float],
    circular: bool,
) -> Floats:
    """From each row's site to a disc or rectangle of each area about that row's centre.

    ``attitudes`` holds depth in km, then strike and dip in radians. A plane that would leave the
    layer is slid along its dip, and a rectangle too wide for the layer grows longer instead.
    """
    top_km, bottom_km = layer_km
    width_km = np.sqrt(4 * area_km2 / math.pi if circular else area_km2 / aspect)
    distances = np.empty((len(site_of), len(area_km2)))
    for row in range(len(site_of)):
        east, north = _east_north_km(sites, site_of[row], centres, row)
        depth, strike, dip = attitudes[row, 0], attitudes[row, 1], attitudes[row, 2]
        sine, cosine = max(math.sin(dip), 1e-6), math.cos(dip)
        along = east * math.sin(strike) + north * math.cos(strike)
        across = east * math.cos(strike) - north * math.sin(strike)
        down, off_plane = across * cosine - depth * sine, across * sine + depth * cosine
        room_above, room_below = (depth - top_km) / sine, (bottom_km - depth) / sine
        for m in range(len(area_km2)):
            half = min(width_km[m], room_above + room_below) / 2
            slid = down - max(half - room_above, 0.0) + max(half - room_below, 0.0)
            if circular:
                beyond2 = max(math.sqrt(along**2 + slid**2) - half, 0.0) ** 2
            else:
                past_end = max(abs(along) - area_km2[m] / (4 * half), 0.0)
                beyond2 = past_end**2 + max(abs(slid) - half, 0.0) ** 2
            distances[row, m] = math.sqrt(beyond2 + off_plane**2)
    return distances


@kernel(inline="always", fastmath=True)
def _to_parallelogram2(
    u: float, v: float, skew: float, u0: float, u1: float, v0: float, v1: float
) -> float:
    """The squared distance within a plane whose two axes meet at an angle of cosine ``skew``."""
    du0, du1, dv0, dv1 = u0 - u, u1 - u, v0 - v, v1 - v
    if abs(skew) < 1e-9 or (du0 <= 0 <= du1 and dv0 <= 0 <= dv1):
        return max(du0, -du1, 0.0) ** 2 + max(dv0, -dv1, 0.0) ** 2
    least = 1e12
    for du in (du0, du1):
        dv = min(max(-skew * du, dv0), dv1)
        least = min(least, du * du + dv * dv + 2 * skew * du * dv)
    for dv in (dv0, dv1):
        du = min(max(-skew * dv, du0), du1)
        least = min(least, du * du + dv * dv + 2 * skew * du * dv)
    return least


@kernel(nogil=True, fastmath=True)
def to_windows_km(
    sites: Floats,
    origins: Floats,
    depth_km: Floats,
    axes: Floats,
    spans: Floats,
    windows: Floats,
    panel_ranges: Ints,
) -> Floats:
    """From each site to each window on a surface. ``Surface`` explains the panels' arrays."""
    distances = np.empty((len(sites), len(windows)))
    first, last = panel_ranges[:, 0].min(), panel_ranges[:, 1].max()
    seen = np.empty((len(origins), 6))
    for i in range(len(sites)):
        for p in range(first, last):
            east, north = _east_north_km(sites, i, origins, p)
            on_u = east * axes[p, 0, 0] + north * axes[p, 0, 1] - depth_km[p] * axes[p, 0, 2]
            on_v = east * axes[p, 1, 0] + north * axes[p, 1, 1] - depth_km[p] * axes[p, 1, 2]
            uu = uv = vv = 0.0
            for k in range(3):
                uu += axes[p, 0, k] ** 2
                uv += axes[p, 0, k] * axes[p, 1, k]
                vv += axes[p, 1, k] ** 2
            u = (on_u * vv - on_v * uv) / (uu * vv - uv * uv)
            v = (on_v * uu - on_u * uv) / (uu * vv - uv * uv)
            seen[p, 0], seen[p, 1] = spans[p, 0] + u, spans[p, 2] + v
            seen[p, 2] = max(east**2 + north**2 + depth_km[p] ** 2 - u * on_u - v * on_v, 0.0)
            seen[p, 3], seen[p, 4] = math.sqrt(uu), math.sqrt(vv)
            seen[p, 5] = uv / math.sqrt(uu * vv)
        for r in range(len(windows)):
            least = 1e12
            for p in range(panel_ranges[r, 0], panel_ranges[r, 1]):
                v0, v1 = max(windows[r, 2], spans[p, 2]), min(windows[r, 3], spans[p, 3])
                if v0 > v1 or seen[p, 2] >= least:
                    continue
                u0, u1 = max(windows[r, 0], spans[p, 0]), min(windows[r, 1], spans[p, 1])
                su, sv = seen[p, 3], seen[p, 4]
                within2 = _to_parallelogram2(
                    su * seen[p, 0], sv * seen[p, 1], seen[p, 5], su * u0, su * u1, sv * v0, sv * v1
                )
                least = min(least, within2 + seen[p, 2])
            distances[i, r] = math.sqrt(least)
    return distances
