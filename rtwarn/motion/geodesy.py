"""Distances and directions on a spherical Earth. Angles are degrees; every function broadcasts.

The sphere is within 0.5% of the ellipsoid, far inside the scatter of any ground-motion model.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

EARTH_RADIUS_KM = 6371.0

_Floats = NDArray[np.float64]


def distance_km(lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike) -> _Floats:
    """The great-circle distance, by the haversine formula."""
    phi1, phi2, across = np.radians(lat1), np.radians(lat2), np.radians(np.subtract(lon2, lon1))
    haversine = (
        np.sin((phi2 - phi1) / 2) ** 2 + np.cos(phi1) * np.cos(phi2) * np.sin(across / 2) ** 2
    )
    distance: _Floats = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))
    return distance


def azimuth_deg(lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike) -> _Floats:
    """The direction in which the second point lies from the first, clockwise from north."""
    phi1, phi2, across = np.radians(lat1), np.radians(lat2), np.radians(np.subtract(lon2, lon1))
    east = np.sin(across) * np.cos(phi2)
    north = np.cos(phi1) * np.sin(phi2) - np.sin(phi1) * np.cos(phi2) * np.cos(across)
    azimuth: _Floats = np.degrees(np.arctan2(east, north)) % 360
    return azimuth


def destination(
    latitude: ArrayLike, longitude: ArrayLike, azimuth_deg: ArrayLike, distance_km: ArrayLike
) -> tuple[_Floats, _Floats]:
    """The latitude and longitude reached along a great circle."""
    phi, heading = np.radians(latitude), np.radians(azimuth_deg)
    arc = np.divide(distance_km, EARTH_RADIUS_KM)
    sine = np.sin(phi) * np.cos(arc) + np.cos(phi) * np.sin(arc) * np.cos(heading)
    across = np.arctan2(
        np.sin(heading) * np.sin(arc) * np.cos(phi), np.cos(arc) - np.sin(phi) * sine
    )
    reached = (np.add(longitude, np.degrees(across)) + 180) % 360 - 180
    return np.degrees(np.arcsin(np.minimum(np.maximum(sine, -1), 1))), reached


def to_local_km(
    latitude: ArrayLike, longitude: ArrayLike, centre_lat: ArrayLike, centre_lon: ArrayLike
) -> tuple[_Floats, _Floats]:
    """East and north on a plane that keeps distances and directions from the centre."""
    distance = distance_km(centre_lat, centre_lon, latitude, longitude)
    heading = np.radians(azimuth_deg(centre_lat, centre_lon, latitude, longitude))
    return distance * np.sin(heading), distance * np.cos(heading)


def from_local_km(
    east_km: ArrayLike, north_km: ArrayLike, centre_lat: ArrayLike, centre_lon: ArrayLike
) -> tuple[_Floats, _Floats]:
    """Latitude and longitude: the inverse of ``to_local_km``."""
    heading = np.degrees(np.arctan2(east_km, north_km))
    return destination(centre_lat, centre_lon, heading, np.hypot(east_km, north_km))
