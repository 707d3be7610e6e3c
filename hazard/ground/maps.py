"""AVS30 by mesh code, from J-SHIS's amplification files or from a table of landforms."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hazard.ground.amplification import pgv_amplification
from hazard.ground.landform import avs30_from_landform
from hazard.ground.mesh import MESH_DIGITS, is_mesh_code, mesh_code
from rtwarn.files.errors import InputError
from rtwarn.files.tables import Row, parse_table
from rtwarn.files.text import Source, is_stray, plain, read_text

_CODE = {"code": ("mesh_code", "mesh", "メッシュコード")}
_VALUES = {
    "avs30_m_s": ("avs", "avs30", "vs30", "vs30_m_s"),
    "amplification": ("arv",),
    "landform": ("微地形区分", "微地形"),
    "elevation_m": ("elevation", "標高", "標高(m)"),
    "river_km": ("river_distance_km", "主要河川からの距離", "主要河川からの距離(km)"),
}
# J-SHIS writes its header as a comment.
_COMMENTED_HEADER = re.compile(r'^(\s*"?)#\s*(?=code\b)', re.IGNORECASE | re.MULTILINE)
_PLAUSIBLE_AVS30_M_S = (30.0, 4000.0)


@dataclass(frozen=True)
class GroundMap:
    """Where squares of several sizes cover a point, the smallest counts."""

    files: tuple[Path, ...]
    codes: NDArray[np.int64]
    """Sorted."""
    avs30_m_s: NDArray[np.float64]
    amplification: NDArray[np.float64]

    def avs30_at(self, latitude: ArrayLike, longitude: ArrayLike) -> NDArray[np.float64]:
        """NaN on water and off the map."""
        return self._at(self.avs30_m_s, latitude, longitude)

    def amplification_at(self, latitude: ArrayLike, longitude: ArrayLike) -> NDArray[np.float64]:
        """Surface PGV over bedrock PGV: the file's own where it gives one, else by HERP."""
        return self._at(self.amplification, latitude, longitude)

    def _at(
        self, values: NDArray[np.float64], latitude: ArrayLike, longitude: ArrayLike
    ) -> NDArray[np.float64]:
        found = np.full(np.broadcast(latitude, longitude).shape, np.nan)
        for digits in MESH_DIGITS:
            code = mesh_code(latitude, longitude, digits)
            index = np.minimum(np.searchsorted(self.codes, code), len(self.codes) - 1)
            found = np.where(self.codes[index] == code, values[index], found)
        return found


def read_ground(paths: Source | Iterable[Source]) -> GroundMap:
    """Read CSV files, or the CSV files of folders. A later file overrides an earlier one."""
    named = paths if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    files = tuple(file for path in named for file in _csv_files(Path(path)))
    squares: dict[int, tuple[float, float]] = {}
    for file in files:
        squares |= _read_squares(file)
    codes = sorted(squares)
    avs30_m_s, stated = np.array([squares[code] for code in codes]).T
    amplification = np.where(np.isnan(stated), pgv_amplification(avs30_m_s), stated)
    return GroundMap(files, np.array(codes), avs30_m_s, amplification)


def _csv_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = [
        file
        for file in sorted(path.rglob("*"))
        if file.suffix.lower() == ".csv" and not is_stray(file.relative_to(path))
    ]
    if not files:
        raise InputError(path, "the folder holds no CSV file")
    return files


def _read_squares(path: Path) -> dict[int, tuple[float, float]]:
    text = _COMMENTED_HEADER.sub(r"\1", plain(read_text(path)), count=1)
    table = parse_table(text, path, _CODE, _VALUES)
    if "avs30_m_s" not in table and "landform" not in table:
        raise InputError(path, "the header has neither a column AVS nor a column landform")
    squares: dict[int, tuple[float, float]] = {}
    for row in table:
        code = row.cell("code")
        if not is_mesh_code(code) and not is_mesh_code(code := str(row.integer("code"))):
            raise row.error(f"{code} is not a mesh code of 4, 6, 8, 9 or 10 digits", "code")
        square = _square(row)
        if squares.setdefault(int(code), square) != square:
            raise row.error(f"mesh {code} has other values further up", "code")
    if not squares:
        raise InputError(path, "the table has no rows")
    return squares


def _square(row: Row) -> tuple[float, float]:
    if row.has("landform") and not row.has("avs30_m_s"):
        site = row.optional_number("elevation_m"), row.optional_number("river_km")
        try:
            return avs30_from_landform(row.cell("landform").removesuffix(".0"), *site), math.nan
        except ValueError as error:
            raise row.error(str(error), "landform") from None
    avs30_m_s = row.number("avs30_m_s" if "avs30_m_s" in row.table else "landform")
    if avs30_m_s == 0:  # J-SHIS's mark for water
        return math.nan, math.nan
    slowest, fastest = _PLAUSIBLE_AVS30_M_S
    if not slowest <= avs30_m_s <= fastest:
        raise row.error(
            f"{avs30_m_s:g} is not between {slowest:g} and {fastest:g} m/s", "avs30_m_s"
        )
    amplification = row.optional_number("amplification")
    if amplification is not None and amplification <= 0:
        raise row.error("an amplification must be above 0", "amplification")
    return avs30_m_s, amplification or math.nan
