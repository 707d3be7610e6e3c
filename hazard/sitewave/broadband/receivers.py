"""Where to simulate: the stations of a config or a list, and the ground under them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from hazard.sitewave.broadband.hybrid import Receiver
from hazard.sitewave.ruptures.rupture import Rupture
from rtwarn.files.errors import InputError
from rtwarn.files.tables import ANY, read_table
from rtwarn.files.text import fold, read_text
from rtwarn.motion import ground
from rtwarn.motion.geodesy import distance_km
from rtwarn.records.network import Station
from rtwarn.records.network_file import read_network
from rtwarn.records.network_lists import read_station_list

AVS30_RANGE_M_S = (50.0, 3000.0)
SAME_SITE_KM = 1.0
FARTHEST_KM = 2000.0
_AVS30_TITLES = ("avs30_m_s", "avs30", "vs30", "vs30_m_s")


def read_receivers(path: Path) -> list[Receiver]:
    """The stations of a daemon's config (.toml), or of a CSV list.

    The ground is the ``avs30_m_s`` of the list, or of the target that owns the sensor. Failing
    that it follows from the station's ``site_correction``, and failing that it is bedrock.
    """
    if path.suffix.lower() == ".toml":
        network = read_network(path)
        stations = list(network.stations)
        owners = {target.station: target.avs30_m_s for target in network.targets}
        given = [owners.get(station.code) for station in stations]
    else:
        stations = read_station_list(path, spare=_AVS30_TITLES)
        given = _listed_avs30(path) or [None] * len(stations)
    if not stations:
        raise InputError(path, "it lists no stations")
    receivers: dict[str, Receiver] = {}
    for station, avs30_m_s in zip(stations, given, strict=True):
        if station.code in receivers:
            raise InputError(path, f"station {station.code} is listed twice")
        if avs30_m_s is not None and not AVS30_RANGE_M_S[0] <= avs30_m_s <= AVS30_RANGE_M_S[1]:
            raise InputError(path, f"an AVS30 of {avs30_m_s:g} m/s is not plausible", station.code)
        receivers[station.code] = Receiver(
            station.code, station.latitude, station.longitude, avs30_m_s or _implied_avs30(station)
        )
    return list(receivers.values())


def _listed_avs30(path: Path) -> list[float | None]:
    if "vs30" not in fold(read_text(path)):
        return []
    table = read_table(path, {"avs30_m_s": _AVS30_TITLES}, spare=ANY)
    return [row.optional_number("avs30_m_s") for row in table]


def _implied_avs30(station: Station) -> float:
    implied_m_s = ground.avs30_m_s(float(np.clip(station.site_correction or 0, -5, 5)))
    return float(np.clip(implied_m_s, *AVS30_RANGE_M_S))


def check_reach(rupture: Rupture, receivers: list[Receiver], listed_in: Path) -> None:
    latitude, longitude, _ = rupture.hypocentre
    for receiver in receivers:
        distance = distance_km(latitude, longitude, receiver.latitude, receiver.longitude)
        if distance > FARTHEST_KM:
            cause = f"it is {distance:,.0f} km from the earthquake; the limit is {FARTHEST_KM:,.0f}"
            raise InputError(listed_in, cause, receiver.code)


def with_site(receivers: list[Receiver], site: Receiver) -> list[Receiver]:
    """Give the site's long periods to the stations that stand on it, or else add it as one."""
    near = [
        distance_km(site.latitude, site.longitude, each.latitude, each.longitude) < SAME_SITE_KM
        for each in receivers
    ]
    if any(near):
        return [
            replace(each, long_periods=site.long_periods) if on_site else each
            for each, on_site in zip(receivers, near, strict=True)
        ]
    if any(each.code == site.code for each in receivers):
        raise InputError(site.code, "the station and the study's site of this name lie apart")
    return [*receivers, site]
