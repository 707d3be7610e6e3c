"""Stations and targets on a flat map, centred where an earthquake was first picked."""

from collections.abc import Sequence
from math import atan2, cos, hypot, radians, sin
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtwarn.motion.geodesy import EARTH_RADIUS_KM
from rtwarn.motion.kernels import Floats, kernel
from rtwarn.motion.simd import formula
from rtwarn.records.network import Station, Target

Records = NDArray[Any]

PLACE = np.dtype(
    [("east_km", "f8"), ("north_km", "f8"), ("site", "f8", 3), ("site_known", "f8")], align=True
)


class SiteEffect(NamedTuple):
    """What the ground under one place does to its shaking."""

    offsets: Floats
    """The log amplitudes that it adds to those of typical ground."""
    known: float = 0.0
    """The share of the scatter between sites that has been measured away here."""


class Places:
    """The stations or the targets of a network, each with its ground."""

    def __init__(self, members: Sequence[Station | Target], sites: Sequence[SiteEffect]) -> None:
        self.degrees: Floats = np.array([(m.latitude, m.longitude) for m in members]).reshape(-1, 2)
        latitude, longitude = np.radians(self.degrees).T
        across = np.cos(latitude)
        unit = [across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)]
        self.points_km: Floats = EARTH_RADIUS_KM * np.column_stack(unit)
        """From the centre of the Earth."""
        self._records = np.array([(0, 0, *site) for site in sites], PLACE)

    def around(self, latitude: float, longitude: float) -> Records:
        """``PLACE`` records, on a map that keeps distances and directions from this centre."""
        records = self._records.copy()
        _project(self.points_km, radians(latitude), radians(longitude), records)
        return records


@kernel()
def _project(points_km: Floats, latitude: float, longitude: float, records: Records) -> None:
    for row in range(len(records)):
        x, y, z = points_km[row]
        east = y * cos(longitude) - x * sin(longitude)
        outward = x * cos(longitude) + y * sin(longitude)
        north = z * cos(latitude) - outward * sin(latitude)
        up = z * sin(latitude) + outward * cos(latitude)
        across = hypot(east, north) + 1e-12
        stretch = EARTH_RADIUS_KM * atan2(across, up) / across
        records[row].east_km, records[row].north_km = east * stretch, north * stretch


@formula
def squared_km(one: Any, other: Any) -> float:
    """The squared distance between any two records that have ``east_km`` and ``north_km``."""
    return float((one.east_km - other.east_km) ** 2 + (one.north_km - other.north_km) ** 2)


def distances_km(places: Records, east_km: float = 0.0, north_km: float = 0.0) -> Floats:
    return np.asarray(np.hypot(places["east_km"] - east_km, places["north_km"] - north_km))
