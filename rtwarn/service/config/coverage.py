"""Whether a target can be warned, by its stations' health and its own ``min_stations``."""

from collections.abc import Container
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtwarn.engine.engine import Engine
from rtwarn.engine.targets.links import NEAR_KM
from rtwarn.motion.geodesy import distance_km
from rtwarn.records.network import Network, Target

_SHORTEST_DEGREE_KM = 110.0


class TargetCoverage(NamedTuple):
    """How many of a target's front stations are healthy, and how many it asks for."""

    target: str
    front_stations: int
    healthy_stations: int
    needed: int = 1
    """The fewest stations on which it is warned at all."""
    short_of_witnesses: bool = False

    @property
    def covered(self) -> bool:
        return self.healthy_stations >= self.needed

    @property
    def degraded(self) -> bool:
        """Stations are down, so that a warning needs fewer than it should, or cannot be given."""
        return self.healthy_stations > 0 and (self.short_of_witnesses or not self.covered)


class Witnesses:
    """The stations that a warning at each target waits for, while they are healthy.

    They are its named front stations, or else those near it. Where none is near, they are those
    near its nearest station, since that is where its warnings begin.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self._codes = [station.code for station in network.stations]
        self._latitudes = np.array([station.latitude for station in network.stations])
        self._longitudes = np.array([station.longitude for station in network.stations])
        self._of_target = [self._choose(target) for target in network.targets]

    def coverage(self, engine: Engine, now: float, healthy: Container[str]) -> list[TargetCoverage]:
        """``healthy`` holds the codes of the stations that are."""
        is_down = {code for code in self._codes if code not in healthy}
        coverage = []
        for counts, target, own in zip(
            engine.coverage(now), self._network.targets, self._of_target, strict=True
        ):
            is_short = len(own) - len(own & is_down) < min(target.min_stations, len(own))
            needed = target.min_stations if target.strict_min_stations else 1
            coverage.append(TargetCoverage(*counts, needed, is_short))
        return coverage

    def _choose(self, target: Target) -> frozenset[str]:
        if target.front_stations is not None:
            return frozenset(target.front_stations)
        near = self._near(target.latitude, target.longitude)
        if not len(near):
            km = distance_km(target.latitude, target.longitude, self._latitudes, self._longitudes)
            near = self._near(self._latitudes[km.argmin()], self._longitudes[km.argmin()])
        return frozenset(self._codes[number] for number in near.tolist())

    def _near(self, latitude: float, longitude: float) -> NDArray[np.intp]:
        band = np.flatnonzero(np.abs(self._latitudes - latitude) < NEAR_KM / _SHORTEST_DEGREE_KM)
        km = distance_km(latitude, longitude, self._latitudes[band], self._longitudes[band])
        return band[km <= NEAR_KM]
