"""AVS30 from landform, elevation and distance to a river: HERP's Tables 42 to 45.

log AVS30 = a + b log H + c log D, after Matsuoka and Midorikawa (1994).
"""

import math
import re
import unicodedata
from dataclasses import dataclass


@dataclass(frozen=True)
class Landform:
    """A row of Table 43, with its elevation limits from Table 44."""

    number: int
    name: str
    names_ja: tuple[str, ...]
    a: float
    sigma_log10: float
    b: float = 0.0
    elevation_range_m: tuple[float, float] | None = None
    c: float = 0.0


LANDFORMS = (
    Landform(1, "reclaimed-land", ("埋立地", "干拓地"), 2.23, 0.14),
    Landform(2, "artificial-land", ("人工改変地",), 2.26, 0.09),
    Landform(3, "delta-near-river", (), 2.19, 0.12),
    Landform(4, "delta", ("三角州", "デルタ", "後背湿地", "三角州後背湿地", "デルタ後背湿地",
                          "三角州性低地"), 2.26, 0.13, c=0.25),
    Landform(5, "natural-levee", ("自然堤防",), 1.94, 0.13, 0.32, (1.5, 80)),
    Landform(6, "valley-plain", ("谷底平野",), 2.07, 0.12, 0.15, (0.7, 200)),
    Landform(7, "sand-bar", ("砂州", "砂丘", "砂州砂丘", "被覆砂丘"), 2.29, 0.13),
    Landform(8, "alluvial-fan", ("扇状地", "扇状地性低地"), 1.83, 0.15, 0.36, (4, 150)),
    Landform(9, "loam-plateau", ("ローム台地",), 2.00, 0.11, 0.28, (7, 180)),
    Landform(10, "gravel-plateau", ("砂礫台地", "段丘", "砂礫台地段丘"), 1.76, 0.12, 0.36,
             (20, 150)),
    Landform(11, "hill", ("丘陵", "丘陵地"), 2.64, 0.17),
    Landform(12, "volcanic-or-other", ("その他", "他の地形", "火山", "その他火山など",
                                       "沖積洪積"), 2.25, 0.16, 0.13, (2, 1000)),
    Landform(13, "pre-tertiary", ("先第三紀", "中生代", "古生代"), 2.87, 0.23),
)  # fmt: skip
RIVER_RANGE_KM = (0.5, 4.5)
"""Table 45. A delta nearer to the river than the lower limit is a class of its own."""

_NEAR_RIVER, _DELTA = LANDFORMS[2:4]

# Table 42: the codes of the national land data (main class, subclass, geological age).
_NATIONAL_CODES = {
    "副6": 1, "副7": 1, "副5": 2, "主21": 4, "主22": 5, "主23": 7, "区12主16": 7, "主19": 8,
    "主14": 9, "主16": 10, "主9": 11, "主10": 11, "主11": 11, "時代6": 12, "時代5": 12,
    "時代4": 11, "時代3": 13, "時代2": 13, "時代1": 13,
}  # fmt: skip


def find_landform(name: str | int) -> Landform:
    """By its number in Table 43, its English or Japanese name, or its code in Table 42."""
    key = _key(str(name))
    for landform in LANDFORMS:
        if key in (str(landform.number), _key(landform.name), *landform.names_ja):
            return landform
    if key in _NATIONAL_CODES:
        return LANDFORMS[_NATIONAL_CODES[key] - 1]
    known = ", ".join(landform.name for landform in LANDFORMS)
    raise ValueError(f"unknown landform {name!r}: use 1 to 13, or one of {known}")


def avs30_from_landform(
    landform: str | int, elevation_m: float | None = None, river_km: float | None = None
) -> float:
    """Mean S-wave speed of the top 30 m, in m/s. Values past a limit count as the limit."""
    row = find_landform(landform)
    if row is _DELTA:
        if river_km is None or not river_km >= 0:
            raise ValueError("a delta needs river_km, its distance from a main river, 0 or more")
        if river_km <= RIVER_RANGE_KM[0]:
            return math.pow(10, _NEAR_RIVER.a)
        return math.pow(10, row.a) * math.pow(min(river_km, RIVER_RANGE_KM[1]), row.c)
    if row.elevation_range_m is None:
        return math.pow(10, row.a)
    if elevation_m is None or not math.isfinite(elevation_m):
        raise ValueError(f"{row.name} needs elevation_m")
    lowest, highest = row.elevation_range_m
    return math.pow(10, row.a) * math.pow(min(max(elevation_m, lowest), highest), row.b)


def _key(name: str) -> str:
    return re.sub(r"[\s_\-・、,()]", "", unicodedata.normalize("NFKC", name)).lower()
