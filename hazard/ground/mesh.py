"""Japan's standard grid squares (JIS X 0410), from 80 km (4 digits) down to 250 m (10)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

MESH_DIGITS = (4, 6, 8, 9, 10)
_ROWS_PER_DEGREE = 480
_COLUMNS_PER_DEGREE = 320
_SIDES = {4: 320, 6: 40, 8: 4, 9: 2, 10: 1}
"""The side of a square, in 250 m squares, by the length of its code."""


def mesh_code(latitude: ArrayLike, longitude: ArrayLike, digits: int = 10) -> NDArray[np.int64]:
    """The code of the square that holds each point, or -1 where the grid does not reach."""
    # A point on an edge belongs to the square north-east of it, whatever the rounding.
    row = np.floor(np.asarray(latitude) * _ROWS_PER_DEGREE + 1e-7).astype(np.int64)
    column = np.floor((np.asarray(longitude) - 100) * _COLUMNS_PER_DEGREE + 1e-7).astype(np.int64)
    code = row // 320 * 100 + column // 320
    code = code * 100 + row % 320 // 40 * 10 + column % 320 // 40
    code = code * 100 + row % 40 // 4 * 10 + column % 40 // 4
    code = code * 10 + row % 4 // 2 * 2 + column % 4 // 2 + 1
    code = code * 10 + row % 2 * 2 + column % 2 + 1
    inside = (row >= 3200) & (row < 32000) & (column >= 0) & (column < 32000)
    return np.where(inside, code // 10 ** (10 - digits), -1)


def mesh_centre(code: str | int) -> tuple[float, float]:
    """Latitude and longitude of the middle of a square."""
    text = str(code)
    if not is_mesh_code(text):
        raise ValueError(f"{text!r} is not a mesh code of 4, 6, 8, 9 or 10 digits")
    row, column = int(text[:2]) * 320, int(text[2:4]) * 320
    for end in MESH_DIGITS[1 : MESH_DIGITS.index(len(text)) + 1]:
        north, east = divmod(int(text[end - 2 : end]), 10)
        if end > 8:
            north, east = divmod(east - 1, 2)
        row += north * _SIDES[end]
        column += east * _SIDES[end]
    half = _SIDES[len(text)] / 2
    return (row + half) / _ROWS_PER_DEGREE, 100 + (column + half) / _COLUMNS_PER_DEGREE


def is_mesh_code(text: str) -> bool:
    return (
        len(text) in MESH_DIGITS
        and text.isascii()
        and text.isdigit()
        and text[0] != "0"
        and not text[4:6].strip("01234567")
        and not text[8:].strip("1234")
    )
