"""Which stations each target listens to most closely."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from rtwarn.context.site import SiteContext
from rtwarn.engine.source.places import Places, Records
from rtwarn.engine.targets.records import MOST_USED
from rtwarn.engine.targets.sites import grounds_of
from rtwarn.motion.geodesy import distance_km
from rtwarn.motion.kernels import Bools, Ints
from rtwarn.records.network import Network, Target
from rtwarn.regression.model_file import ModelFile, Models, Pair
from rtwarn.regression.predict import PairPredictor

MOST_LINKS = 32
"""More stations add nothing to a target's estimate, and would make dense networks slow."""
REACH_KM = 400.0
"""A station further off does not count as covering a target, though a great earthquake that it
picks still warns there."""
NEAR_KM = 60.0
"""A healthy station this near can confirm an earthquake within seconds, so a warning waits."""
PLUM_RADIUS_KM = 30.0
NO_PAIR = -1

LINK = np.dtype([("station", "i8"), ("km", "f8"), ("own", "?"), ("pair", "i8")], align=True)


class PairLink(NamedTuple):
    """A fitted pair model, and the station and target that it joins."""

    station: int
    target: int
    file: ModelFile
    pair: Pair
    predictor: PairPredictor


class LinkTable:
    """A network made ready for the kernels: its places, and a ``LINK`` for each front station.

    A target's links begin with its own sensor and its pairs. The rest follow, nearest first.
    """

    def __init__(
        self, network: Network, models: Models, contexts: Mapping[str, SiteContext]
    ) -> None:
        self.network = network
        self.codes = [station.code for station in network.stations]
        self.index = {code: number for number, code in enumerate(self.codes)}
        terms = {code: term for code, (_, term) in models.sites.items()}
        at_stations, at_targets = grounds_of(network, contexts, terms)
        self.stations = Places(network.stations, [ground.effect() for ground in at_stations])
        self.targets = Places(network.targets, [ground.effect() for ground in at_targets])
        self.long_period_stations, self.long_period_targets = (
            Places(places, [ground.long_period_effect() for ground in grounds])
            for places, grounds in ((network.stations, at_stations), (network.targets, at_targets))
        )
        self.pairs: list[PairLink] = []
        self.pairs_from: dict[int, list[int]] = {}
        """By station, its places in ``pairs``."""
        self.pairs_to: dict[int, list[PairLink]] = {}
        """By target."""

        fitted: dict[str, dict[int, tuple[ModelFile, Pair]]] = {}
        for (front, name), model in models.pairs.items():
            if front in self.index:
                fitted.setdefault(name, {})[self.index[front]] = model
        tree = cKDTree(self.stations.points_km)
        _, nearest = tree.query(self.targets.points_km, MOST_LINKS, distance_upper_bound=REACH_KM)
        chosen = [
            self._choose(number, target, near[near < tree.n].tolist(), fitted)
            for number, (target, near) in enumerate(zip(network.targets, nearest, strict=True))
        ]
        self.first_link: Ints = np.cumsum([0, *map(len, chosen)], dtype=np.int64)
        """Target ``t`` has the links from ``first_link[t]`` up to ``first_link[t + 1]``."""
        self.links: Records = np.array([link for links in chosen for link in links], LINK)
        self._link_targets = np.repeat(np.arange(len(chosen)), np.diff(self.first_link))
        stations = self.links["station"]
        ends = *self.stations.degrees[stations].T, *self.targets.degrees[self._link_targets].T
        self.links["km"] = distance_km(*ends)
        self.unpaired_links = self.links.copy() if self.pairs else self.links
        """For long periods, which no pair model predicts."""
        self.unpaired_links["pair"] = NO_PAIR

        rank = np.arange(len(stations)) - self.first_link[self._link_targets]
        close = np.flatnonzero((rank < MOST_USED) | (self.links["km"] <= PLUM_RADIUS_KM))
        order = close[np.argsort(stations[close], kind="stable")]
        self.close_targets: Ints = self._link_targets[order]
        """Station by station, the targets that it bears on most. The rest can wait for a solve."""
        self.first_close: Ints = np.searchsorted(stations[order], np.arange(len(self.codes) + 1))
        """Where each station's begin among ``close_targets``."""

    def _choose(
        self,
        number: int,
        target: Target,
        nearest: list[int],
        fitted: dict[str, dict[int, tuple[ModelFile, Pair]]],
    ) -> list[tuple[int, float, bool, int]]:
        pairs = fitted.get(target.station or "", {}) | fitted.get(target.name, {})
        if target.front_stations is not None:
            named = [self.index[code] for code in target.front_stations if code in self.index]
            away = self.stations.points_km[named] - self.targets.points_km[number]
            nearest = [named[rank] for rank in np.linalg.norm(away, axis=1).argsort()]
            pairs = {station: model for station, model in pairs.items() if station in named}
        places = {}
        for station, (file, pair) in pairs.items():
            places[station] = len(self.pairs)
            self.pairs_from.setdefault(station, []).append(len(self.pairs))
            self.pairs.append(PairLink(station, number, file, pair, PairPredictor(pair, file.base)))
            self.pairs_to.setdefault(number, []).append(self.pairs[-1])
        own = [self.index[target.station]] if target.station in self.index else []
        return [
            (station, 0.0, station in own, places.get(station, NO_PAIR))
            for station in dict.fromkeys([*own, *pairs, *nearest])
        ]

    def links_of(self, target: int) -> Records:
        return self.links[self.first_link[target] : self.first_link[target + 1]]

    def count_links(self, stations: Bools) -> Ints:
        """By target, how many of these stations it is linked to."""
        counted = stations[self.links["station"]]
        return np.bincount(self._link_targets[counted], minlength=len(self.network.targets))
