"""The outline of the land in and around Japan, for maps. Elsewhere a map has no coast."""

import json
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from rtwarn.files.bundled import models_folder

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@cache
def coastlines() -> list[NDArray[np.float64]]:
    """A ring of (longitude, latitude) for each island."""
    feature = json.loads((models_folder() / "japan-land.geojson").read_bytes())
    return [np.array(rings[0]) for rings in feature["geometry"]["coordinates"]]


def frame_map(axes: "Axes", west: float, south: float, east: float, north: float) -> None:
    """Show this window in true proportions, with the coast on top."""
    for ring in coastlines():
        if np.all(ring.min(axis=0) < (east, north)) and np.all(ring.max(axis=0) > (west, south)):
            axes.plot(*ring.T, color="#3d4852", linewidth=0.6, zorder=3)
    axes.set(xlim=(west, east), ylim=(south, north))
    axes.set_aspect(1 / np.cos(np.radians((south + north) / 2)))
    axes.xaxis.set_major_formatter("{x:g}°")
    axes.yaxis.set_major_formatter("{x:g}°")
