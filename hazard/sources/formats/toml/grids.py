"""Rate grids and point clouds in CSV files."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hazard.sources.checks import checked_latitude, checked_longitude
from rtwarn.files.errors import InputError
from rtwarn.files.tables import LATITUDE, LONGITUDE, Columns, Row, Table, read_table
from rtwarn.motion.kernels import Floats

PLACE: Columns = {"longitude": LONGITUDE, "latitude": LATITUDE}
_DEPTH: Columns = {"depth_km": ("depth",)}
_LAW = {"b": ("b_value",), "min": ("min_magnitude", "m_min"), "max": ("max_magnitude", "m_max")}
_CATALOG_CASES = ("*_zoned", "*_smoothed")
"""``rtwarn-hazard catalog`` writes these beside their mean, for people to compare."""


class GridZone(NamedTuple):
    """The cells that share one magnitude law."""

    law: dict[str, float]
    lon: Floats
    lat: Floats
    rate_per_year: Floats
    depth_km: Floats
    """NaN where the file gives none."""


def lon_lat_in(row: Row) -> tuple[float, float]:
    lon, lat = row.number("longitude"), row.number("latitude")
    try:
        return checked_longitude(lon), checked_latitude(lat)
    except ValueError as error:
        raise row.error(str(error)) from None


def filled_table(
    path: Path, required: Columns, optional: Columns | None = None, spare: Sequence[str] = ()
) -> Table:
    table = read_table(path, {**PLACE, **required}, optional, spare=spare)
    if not len(table):
        raise InputError(path, "has no rows below its header")
    return table


def read_grid(path: Path) -> Iterator[GridZone]:
    rate = {"rate_per_year": ("rate", "annual_rate")}
    table = filled_table(path, rate, {**_LAW, **_DEPTH}, _CATALOG_CASES)
    zones = defaultdict(list)
    for row in table:
        law = tuple((key, row.number(key)) for key in _LAW if key in table and row.has(key))
        depth_km = _not_negative(row, "depth_km") if row.has("depth_km") else np.nan
        zones[law].append((*lon_lat_in(row), _not_negative(row, "rate_per_year"), depth_km))
    for law, cells in zones.items():
        yield GridZone(dict(law), *np.array(cells).T.copy())


def read_cloud(path: Path) -> Floats:
    """Rows of longitude, latitude and depth."""
    table = filled_table(path, _DEPTH)
    return np.array([(*lon_lat_in(row), _not_negative(row, "depth_km")) for row in table])


def _not_negative(row: Row, column: str) -> float:
    if (value := row.number(column)) < 0:
        raise row.error(f"must not be negative, and is {value:g}", column)
    return value
