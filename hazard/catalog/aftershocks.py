"""Aftershock removal by windows in space and time, so that what is left is Poissonian."""

from typing import Literal

import numpy as np

from hazard.catalog.events import Catalog, Floats, Mask
from rtwarn.motion.geodesy import distance_km

Method = Literal["pwri", "gardner-knopoff", "none"]


def mainshocks(catalog: Catalog, method: Method = "pwri") -> Mask:
    """Which events are no aftershocks.

    Largest first, each event that is still there removes the later ones in its window that are
    no larger than itself. Foreshocks stay.
    """
    kept = np.ones(len(catalog), dtype=bool)
    if method == "none":
        return kept
    magnitude, latitude, longitude = catalog.magnitude, catalog.latitude, catalog.longitude
    radius_km, days = (_pwri if method == "pwri" else _gardner_knopoff)(magnitude)
    ends = np.searchsorted(catalog.time_s, catalog.time_s + days * 86400, side="right")
    by_size = np.argsort(-magnitude, kind="stable")
    for index in by_size[days[by_size] > 0]:
        if kept[index]:
            after = slice(index + 1, ends[index])
            away_km = distance_km(
                latitude[index], longitude[index], latitude[after], longitude[after]
            )
            kept[after] &= (away_km > radius_km[index]) | (magnitude[after] > magnitude[index])
    return kept


def _pwri(magnitude: Floats) -> tuple[Floats, Floats]:
    """90 days after an M 6 or more, in a circle of log A = M - 3.2 (km²).

    HERP names the method (PWRI, 1983) but does not print it: these figures are unconfirmed.
    """
    return np.sqrt(10 ** (magnitude - 3.2) / np.pi), np.where(magnitude >= 6, 90.0, 0.0)


def _gardner_knopoff(magnitude: Floats) -> tuple[Floats, Floats]:
    """The usual fit to the windows of Gardner and Knopoff (1974)."""
    log_days = np.where(magnitude >= 6.5, 0.032 * magnitude + 2.7389, 0.5409 * magnitude - 0.547)
    return 10 ** (0.1238 * magnitude + 0.983), 10**log_days
