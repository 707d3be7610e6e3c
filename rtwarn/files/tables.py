"""CSV files as spreadsheets and people write them.

>>> table = parse_table("Sites\\n\\nName;LAT\\nSendai;38,27\\n", "sites.csv",
...                     {"name": (), "latitude": ("lat",)})
>>> [(row.text("name"), row.number("latitude")) for row in table]
[('Sendai', 38.27)]
"""

import csv
import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from itertools import islice
from typing import TypeVar

from rtwarn.files import values
from rtwarn.files.errors import InputError
from rtwarn.files.text import Source, fold, plain, read_text

Columns = Mapping[str, Sequence[str]]
"""Each column's name, and the other names it may go by. Case and punctuation do not matter."""

LATITUDE = ("lat", "latitude_deg", "lat_deg", "緯度", "北緯")
LONGITUDE = ("lon", "long", "lng", "longitude_deg", "lon_deg", "経度", "東経")

SEPARATORS = ",;\t"
_HEADER_WITHIN_ROWS = 50
_UNIT = re.compile(r"[(\[].*[)\]]|-|%|°[ne]?|deg(rees?)?|k?m|[ck]?m/s2?|gal|s|utc|jst|years?|")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z][A-Z/0]+[!?]|#{3,})")
_DEGREES = re.compile(r"[(\[] *(°|deg(rees?)?|度) *[ne]? *[)\]]", re.IGNORECASE)

_Value = TypeVar("_Value")


class Table:
    """The rows below a header. Iterate over it; ``name in table`` tests for a column."""

    def __init__(
        self,
        source: Source,
        header: Sequence[str],
        positions: Mapping[str, int],
        lines: Sequence[tuple[int, list[str]]],
        separator: str,
    ) -> None:
        self.source = str(source)
        self.header = tuple(header)
        self.positions = positions
        self._lines = lines
        self._day_first: dict[str, bool | None] = {}
        self.decimal_mark = values.decimal_mark_of(
            (cell for _, cells in lines for cell in cells), separator
        )

    def __iter__(self) -> Iterator["Row"]:
        return (Row(self, line, cells) for line, cells in self._lines)

    def __len__(self) -> int:
        return len(self._lines)

    def __contains__(self, column: str) -> bool:
        return column in self.positions

    def day_first(self, column: str) -> bool | None:
        if column not in self._day_first:
            self._day_first[column] = values.day_first_in(row.cell(column) for row in self)
        return self._day_first[column]


@dataclass(frozen=True, slots=True)
class Row:
    """One row. Its getters raise an ``InputError`` that names the line and the column."""

    table: Table
    line: int
    cells: list[str]

    def cell(self, column: str) -> str:
        """The cell as it was typed; empty if the row or the table lacks it."""
        position = self.table.positions.get(column, len(self.cells))
        return self.cells[position] if position < len(self.cells) else ""

    def has(self, column: str) -> bool:
        return not values.is_missing(self.cell(column))

    def text(self, column: str) -> str:
        return self._parse(column, str)

    def number(self, column: str) -> float:
        return self._parse(column, lambda cell: values.parse_number(cell, self.table.decimal_mark))

    def optional_number(self, column: str) -> float | None:
        return self.number(column) if self.has(column) else None

    def integer(self, column: str) -> int:
        return self._parse(column, lambda cell: values.parse_integer(cell, self.table.decimal_mark))

    def flag(self, column: str) -> bool:
        return self._parse(column, values.parse_flag)

    def time(self, column: str, zone: tzinfo = UTC, clock: str | None = None) -> datetime:
        """The date in ``column``, in UTC. ``clock`` names a column that holds the time of day."""
        time_of_day = f" {self.cell(clock)}" if clock else ""
        day_first = self.table.day_first(column)
        return self._parse(
            column, lambda cell: values.parse_time(cell + time_of_day, zone, day_first)
        )

    def error(self, cause: str, column: str | None = None) -> InputError:
        place = f"line {self.line}, column {column}" if column else f"line {self.line}"
        return InputError(self.table.source, cause, place)

    def _parse(self, column: str, parse: Callable[[str], _Value]) -> _Value:
        if not (cell := self.cell(column)):
            raise self.error("the cell is empty", column)
        if _SPREADSHEET_ERROR.fullmatch(cell):
            raise self.error(f"{cell} is a spreadsheet's error, not a value", column)
        try:
            return parse(cell)
        except ValueError as error:
            raise self.error(str(error), column) from None


def read_table(
    path: Source,
    required: Columns,
    optional: Columns | None = None,
    *,
    headerless: Sequence[str] | None = None,
) -> Table:
    """Read a table whose header is the first row that names every ``required`` column.

    Titles above it, a row of units below it, empty rows, ``#`` comments and unknown columns are
    passed over. ``headerless`` gives the order of the columns in a file that names none.
    """
    return parse_table(read_text(path), path, required, optional, headerless=headerless)


def parse_table(
    text: str,
    source: Source,
    required: Columns,
    optional: Columns | None = None,
    *,
    headerless: Sequence[str] | None = None,
) -> Table:
    """As ``read_table``, for text that is already in memory."""
    if not text.strip():
        raise InputError(source, "the file is empty")
    columns = {**(optional or {}), **required}
    nearest: tuple[int, list[str]] = (0, list(required))
    for separator in SEPARATORS:
        rows = split_rows(text, source, separator)
        for line, header in islice(rows, _HEADER_WITHIN_ROWS):
            positions = _positions(header, columns)
            missing = [name for name in required if name not in positions]
            if not missing and positions:
                return _table(source, line, header, positions, rows, separator)
            if 0 < len(missing) < len(nearest[1]):
                nearest = (line, missing)
    line, missing = nearest
    if headerless is not None and not line:
        separator = likely_separator(text)
        body = [row for row in split_rows(text, source, separator) if not _is_comment(row[1])]
        while body and len(body[0][1]) < len(required):
            del body[0]
        order = {name: position for position, name in enumerate(headerless)}
        return Table(source, headerless, order, body, separator)
    if not line:
        raise InputError(source, f"no header row names the columns {', '.join(missing)}")
    raise InputError(source, f"the header has no column {', '.join(missing)}", f"line {line}")


def likely_separator(text: str) -> str:
    """The separator of a table with no header to go by. Commas may be decimal, so come last."""
    lines = [line for line in text[-8192:].split("\n") if line.strip()]
    for separator in "\t;":
        if sum(separator in line for line in lines) > len(lines) / 2:
            return separator
    return ","


def split_rows(text: str, source: Source, separator: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold anything, with their line numbers and without empty cells at the end."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(source, f"is not valid CSV: {error}", f"line {line}") from None


def _positions(header: Sequence[str], columns: Columns) -> dict[str, list[int]]:
    keys = [fold(_DEGREES.sub("", plain(cell))) for cell in header]
    found: dict[str, list[int]] = {}
    for name, aliases in columns.items():
        for spelling in map(fold, (name, *aliases)):
            if spelling in keys:
                found[name] = [index for index, key in enumerate(keys) if key == spelling]
                break
    return found


def _is_comment(cells: Sequence[str]) -> bool:
    """A row that begins ``#1 boiler``, or with a spreadsheet's ``#REF!``, is data."""
    is_data = cells[0][1:2].isdigit() or _SPREADSHEET_ERROR.fullmatch(cells[0])
    return cells[0].startswith("#") and not (is_data and len(cells) > 1)


def _table(
    source: Source,
    line: int,
    header: list[str],
    positions: Mapping[str, list[int]],
    rows: Iterator[tuple[int, list[str]]],
    separator: str,
) -> Table:
    for name, found in positions.items():
        if len(found) > 1:
            raise InputError(source, f"the header has column {name} twice", f"line {line}")
    body = [row for row in rows if not _is_comment(row[1]) and row[1] != header]
    if body and all(_UNIT.fullmatch(plain(cell).lower()) for cell in body[0][1]):
        del body[0]
    for number, cells in body:
        if len(cells) > len(header):
            cause = (
                f"{len(cells)} cells stand under a header of {len(header)}: "
                f"put quotes around a value that holds {separator!r}"
            )
            raise InputError(source, cause, f"line {number}")
        # An open quote swallows the rows after it, which would otherwise vanish unseen.
        if any("\n" in cell and cell.count(separator) >= len(header) - 1 for cell in cells):
            raise InputError(source, "a quotation mark is not closed", f"line {number}")
    return Table(source, header, {name: at[0] for name, at in positions.items()}, body, separator)
