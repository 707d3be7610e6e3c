"""Sets of ruptures, each weighted by its chance of being the source's next earthquake."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from hazard.gmm.base import Style
from hazard.sources import distances
from hazard.sources.magnitudes import Magnitudes
from hazard.sources.surfaces import Surface
from rtwarn.motion.geodesy import from_local_km, to_local_km
from rtwarn.motion.kernels import Floats, Ints

# Pairs of site and rupture in one block: few enough for its arrays to stay in the cache.
_BLOCK = 1 << 16
_MOST_RUPTURES = 10_000_000


class Pairs(NamedTuple):
    """A block whose rows each belong to one site. Its arrays broadcast to ``rupture_km``."""

    site: Ints
    weight: Floats
    magnitude: Floats
    depth_km: Floats
    rupture_km: Floats
    epicentral_km: Floats
    epicentre: Floats
    """Unit vectors, along one more axis."""


@dataclass(frozen=True, eq=False)
class Planes:
    """The planes about a set of cells: an attitude for each cell, a size for each magnitude."""

    strike_deg: Floats | float
    dip_deg: Floats | float
    area_km2: Floats
    aspect: Floats | None = None
    """Length over width, or None for circles."""
    layer_km: tuple[float, float] = (0.0, 1e4)


@dataclass(frozen=True, eq=False)
class Cells:
    """Every magnitude at every place: a point, an area or a grid."""

    style: Style
    places: Floats
    depth_km: Floats
    weights: Floats
    magnitudes: Magnitudes
    planes: Planes | None = None

    def __len__(self) -> int:
        return len(self.places) * len(self.magnitudes.values)

    def pairs(self, sites: Floats, reach_km: float) -> Iterator[Pairs]:
        epicentral_km = distances.epicentral_km(sites, self.places)
        all_sites, all_cells = np.nonzero(epicentral_km <= reach_km + self._overhang_km())
        rows = max(_BLOCK // len(self.magnitudes.values), 1)
        for start in range(0, len(all_sites), rows):
            site, cell = all_sites[start : start + rows].copy(), all_cells[start : start + rows]
            across_km, depth_km = epicentral_km[site, cell][:, None], self.depth_km[cell, None]
            if self.planes is None:
                shape = len(site), len(self.magnitudes.values)
                rupture_km = np.broadcast_to(np.hypot(across_km, depth_km), shape)
            else:
                rupture_km = self._to_planes_km(self.planes, sites, site, cell)
            weight = self.weights[cell, None] * self.magnitudes.shares
            magnitude, epicentre = self.magnitudes.values, self.places[cell, None]
            yield Pairs(site, weight, magnitude, depth_km, rupture_km, across_km, epicentre)

    def _overhang_km(self) -> float:
        """More than any plane can reach beyond its cell."""
        if self.planes is None:
            return 0.0
        area_km2, (top_km, bottom_km) = self.planes.area_km2, self.planes.layer_km
        aspect = 1.0 if self.planes.aspect is None else self.planes.aspect
        width_km = np.sqrt(area_km2 / aspect)
        length_km = area_km2 / np.minimum(width_km, bottom_km - top_km)
        return float(1.2 * np.hypot(length_km / 2, width_km).max())

    def _to_planes_km(self, planes: Planes, sites: Floats, site: Ints, cell: Ints) -> Floats:
        strike, dip = (
            np.radians(np.broadcast_to(angle, len(self.places))[cell])
            for angle in (planes.strike_deg, planes.dip_deg)
        )
        return distances.to_centred_planes_km(
            sites,
            site,
            self.places[cell],
            np.column_stack([self.depth_km[cell], strike, dip]),
            planes.area_km2,
            np.ones_like(planes.area_km2) if planes.aspect is None else planes.aspect,
            planes.layer_km,
            planes.aspect is None,
        )


@dataclass(frozen=True, eq=False)
class Windows:
    """Ruptures that each break a stretch of a surface: start and end along it, then down it."""

    style: Style
    surface: Surface
    windows: Floats
    weights: Floats
    magnitude: Floats
    places: Floats
    depth_km: Floats

    def __len__(self) -> int:
        return len(self.windows)

    def pairs(self, sites: Floats, reach_km: float) -> Iterator[Pairs]:
        fault = self.surface
        panels = sites, fault.origins, fault.depth_km, fault.axes, fault.spans
        whole = np.array([[0, fault.length_km, 0, fault.width_km]])
        to_fault_km = distances.to_windows_km(*panels, whole, np.array([[0, len(fault.spans)]]))
        site = np.flatnonzero(to_fault_km <= reach_km)
        if not len(site):
            return
        near, columns = sites[site], max(_BLOCK // len(site), 1)
        for start in range(0, len(self), columns):
            part = slice(start, start + columns)
            windows, places = self.windows[part], self.places[part]
            ranges = fault.panel_ranges(windows[:, 0], windows[:, 1])
            yield Pairs(
                site,
                self.weights[part],
                self.magnitude[part],
                self.depth_km[part],
                distances.to_windows_km(near, *panels[1:], windows, ranges),
                distances.epicentral_km(near, places),
                places,
            )


@dataclass(frozen=True, eq=False)
class Cloud:
    """One rupture surface given as points, and the depth that the formulas are to use."""

    style: Style
    points: Floats
    point_depth_km: Floats
    magnitudes: Magnitudes
    depth_km: float

    def __len__(self) -> int:
        return len(self.magnitudes.values)

    @property
    def places(self) -> Floats:
        centre = self.points.mean(axis=0, keepdims=True)
        return np.asarray(centre / np.linalg.norm(centre))

    def pairs(self, sites: Floats, reach_km: float) -> Iterator[Pairs]:
        nearest_km = distances.to_cloud_km(sites, self.points, self.point_depth_km)
        centre = self.places
        yield Pairs(
            np.arange(len(sites)),
            self.magnitudes.shares,
            self.magnitudes.values,
            np.array([self.depth_km]),
            np.broadcast_to(nearest_km[:, None], (len(sites), len(self))),
            distances.epicentral_km(sites, centre),
            centre,
        )


Ruptures = Cells | Windows | Cloud


def whole(style: Style, surface: Surface, magnitudes: Magnitudes) -> Windows:
    """Every earthquake breaks all of the surface."""
    count = len(magnitudes.values)
    length_km, width_km = surface.length_km, surface.width_km
    centre, _ = surface.locate(np.array([length_km / 2]), np.array([width_km / 2]))
    return Windows(
        style,
        surface,
        np.tile([0, length_km, 0, width_km], (count, 1)),
        magnitudes.shares,
        magnitudes.values,
        np.tile(centre, (count, 1)),
        np.full(count, surface.mean_depth_km),
    )


def any_panel(style: Style, surface: Surface, magnitudes: Floats, weights: Floats) -> Windows:
    """Each earthquake breaks one panel, and every panel is as likely as the next."""
    count = len(surface.spans)
    windows = np.tile(surface.spans, (len(magnitudes), 1))
    return _centred(
        style, surface, windows, np.repeat(weights / count, count), np.repeat(magnitudes, count)
    )


def floating(
    style: Style,
    surface: Surface,
    magnitudes: Magnitudes,
    area_km2: Floats,
    aspect: Floats | float,
    step_km: float,
) -> Windows:
    """Ruptures that lie anywhere on the surface, and never overhang it."""
    length_km, width_km = surface.length_km, surface.width_km
    widths_km = np.minimum(np.sqrt(area_km2 / aspect), width_km)
    lengths_km = np.minimum(area_km2 / widths_km, length_km)
    count = ((length_km - lengths_km) / step_km + 1) @ ((width_km - widths_km) / step_km + 1)
    if count > _MOST_RUPTURES:
        raise ValueError(f"a step of {step_km:g} km makes {count:.0e} ruptures: use a longer one")
    blocks = []
    for length, width in zip(lengths_km, widths_km, strict=True):
        starts = np.meshgrid(
            midpoints(length_km - length, step_km), midpoints(width_km - width, step_km)
        )
        along, down = (start.ravel() for start in starts)
        blocks.append(np.stack([along, along + length, down, down + width], axis=1))
    counts = np.array([len(block) for block in blocks])
    weights = np.repeat(magnitudes.shares / counts, counts)
    return _centred(
        style, surface, np.concatenate(blocks), weights, np.repeat(magnitudes.values, counts)
    )


def midpoints(length_km: float, step_km: float) -> Floats:
    """The centres of equal parts no longer than ``step_km``."""
    count = max(math.ceil(length_km / step_km - 1e-6), 1)
    return (np.arange(count) + 0.5) * length_km / count


def fill_polygon(polygon: Floats, step_km: float) -> Floats:
    """Evenly spaced places within a ring of (lon, lat)."""
    (lon0,), (lat0,) = distances.lon_lat(distances.unit_vectors(*polygon.T).mean(0, keepdims=True))
    ring = shapely.Polygon(np.column_stack(to_local_km(polygon[:, 1], polygon[:, 0], lat0, lon0)))
    if not ring.is_valid or ring.area == 0:
        raise ValueError("the polygon crosses itself or encloses no area")
    west, south, east, north = ring.bounds
    if (east - west) * (north - south) / step_km**2 > _MOST_RUPTURES:
        raise ValueError(f"a step of {step_km:g} km makes too many cells: use a longer one")
    x, y = np.meshgrid(
        west + midpoints(east - west, step_km), south + midpoints(north - south, step_km)
    )
    inside = shapely.contains_xy(ring, x, y)
    x, y = (x[inside], y[inside]) if inside.any() else np.array(ring.point_on_surface().xy)
    lat, lon = from_local_km(x, y, lat0, lon0)
    return distances.unit_vectors(lon, lat)


def _centred(
    style: Style, surface: Surface, windows: Floats, weights: Floats, magnitude: Floats
) -> Windows:
    centres = surface.locate(*((windows[:, ::2] + windows[:, 1::2]) / 2).T)
    return Windows(style, surface, windows, weights, magnitude, *centres)
