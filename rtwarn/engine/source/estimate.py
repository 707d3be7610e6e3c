"""An earthquake's hypocentre, magnitude and rupture, as far as they are known."""

from functools import cached_property
from math import isnan, nan

import numpy as np

from rtwarn.engine.outputs import Origin, Place
from rtwarn.engine.source import locate
from rtwarn.engine.source.extent import LONG_RUPTURE_KM, lay_ruptures
from rtwarn.engine.source.magnitude import magnitudes, rupture_duration_s
from rtwarn.engine.source.places import Records, distances_km
from rtwarn.engine.source.records import HYPOTHESES, SIZE_DRAWS, SOURCES
from rtwarn.motion.geodesy import from_local_km
from rtwarn.motion.kernels import kernel
from rtwarn.motion.simd import mean

ROUGH_KM = 20.0
"""A hypocentre this unsure moves the S wave's arrival by several seconds."""
UNKNOWN_MAGNITUDE = 5.5
"""Stands in while no station has a displacement. The stations' estimates make up for it."""
MAGNITUDE_SIGMA = 0.3
MAGNITUDE_TO_COME = 0.6
"""How much the magnitude is expected to grow, per unit of the first stations' sigma."""
SLOWEST_S_KM_S = 3.0
ALIGNED = 0.8
"""A rupture is shown once the hypotheses agree this well on its direction: 1 is wholly."""


class SourceEstimate:
    """A sample of the sources that fit an event's stations, on the map around ``centre``."""

    def __init__(self, latitude: float, longitude: float) -> None:
        self.centre = latitude, longitude
        self.hypotheses: Records = np.zeros(1, SOURCES)
        self.magnitude = nan
        """Of the rupture so far."""
        self.error_km = np.inf
        """The root mean square distance of the hypocentres from their mean."""
        self.rough_magnitude = True
        self._mean = (nan, nan, nan, nan)
        self._evidence = b"", b"", nan

    @property
    def rough_location(self) -> bool:
        return self.error_km > ROUGH_KM

    def locate(self, arrivals: Records, silences: Records, opening_gal: float) -> None:
        """The first arrival is the nearest, and opened at ``opening_gal``."""
        if (evidence := (arrivals.tobytes(), silences.tobytes(), opening_gal)) == self._evidence:
            return
        self._evidence = evidence
        locate.locate(arrivals, silences, opening_gal, self.hypotheses)
        self._mean, self.error_km = _mean_and_error(self.hypotheses)
        self.__dict__.pop("_epicentre", None)

    def size(self, stations: Records, growth_sigma: float) -> None:
        """Update the magnitude and the rupture.

        ``growth_sigma`` is that of the first stations: large while the rupture may still grow.
        """
        so_far, count, s_seen_s = magnitudes(stations, self.hypotheses)
        self.magnitude = float(so_far.sum()) / HYPOTHESES
        finished = count > 1 and s_seen_s > rupture_duration_s(self.magnitude)
        self.rough_magnitude = self.rough_location or not finished
        if not count:
            so_far[:] = UNKNOWN_MAGNITUDE
        sigma = MAGNITUDE_SIGMA + MAGNITUDE_TO_COME / 2 * growth_sigma
        final = so_far + MAGNITUDE_TO_COME * growth_sigma + sigma * SIZE_DRAWS
        lay_ruptures(stations, self.hypotheses, final)

    def arrival_window(self, places: Records, row: int) -> tuple[float, float, float]:
        """The earliest and latest that the P wave may reach a place, and the mean time of S."""
        return locate.arrival_window(self.hypotheses, places, row)

    def slowest_s_arrival(self, places: Records, row: int) -> float:
        """When the S waves that keep to the crust have come. Far off, they are the strongest."""
        east_km, north_km, _, time = self._mean
        km = distances_km(places[row : row + 1], east_km, north_km).item()
        return float(time + km / SLOWEST_S_KM_S)

    @cached_property
    def _epicentre(self) -> Place:
        east_km, north_km, _, _ = self._mean
        return self._on_globe(east_km, north_km)

    def _on_globe(self, east_km: float, north_km: float) -> Place:
        latitude, longitude = from_local_km(east_km, north_km, *self.centre)
        return round(float(latitude), 2), round(float(longitude), 2)

    def origin(self) -> Origin:
        _, _, depth_km, time = self._mean
        magnitude = None if isnan(self.magnitude) else round(self.magnitude, 1)
        return Origin(round(time, 2), *self._epicentre, float(round(depth_km)), magnitude)

    def rupture(self) -> tuple[Place, Place] | None:
        """The two ends of a long rupture whose direction the stations have shown."""
        each = self.hypotheses[0]
        strikes = each["strike_east"] + 1j * each["strike_north"]
        # Squaring makes a direction and its opposite the same.
        mean_axis = np.mean(strikes**2)
        axis = np.exp(0.5j * np.angle(mean_axis))
        along = (strikes / axis).real
        ends = np.sort([along * each["ahead_km"], -along * each["behind_km"]], axis=0).mean(axis=1)
        if abs(mean_axis) < ALIGNED or np.ptp(ends) < LONG_RUPTURE_KM:
            return None
        east_km, north_km, _, _ = self._mean
        start, end = (complex(east_km, north_km) + axis * km for km in ends)
        return self._on_globe(start.real, start.imag), self._on_globe(end.real, end.imag)


@kernel()
def _mean_and_error(sources: Records) -> tuple[tuple[float, float, float, float], float]:
    each, variance = sources[0], 0.0
    east_km, north_km, depth_km = mean(each.east_km), mean(each.north_km), mean(each.depth_km)
    for number in range(HYPOTHESES):
        across = (each.east_km[number] - east_km) ** 2 + (each.north_km[number] - north_km) ** 2
        variance += (across + (each.depth_km[number] - depth_km) ** 2) / HYPOTHESES
    return (east_km, north_km, depth_km, mean(each.time)), float(np.sqrt(variance))
