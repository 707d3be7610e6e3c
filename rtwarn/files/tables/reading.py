"""From a file to a table: its separator, its header, and what in it is not used."""

import csv
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from rtwarn.files.errors import InputError
from rtwarn.files.notes import note, some_of
from rtwarn.files.tables import workbook
from rtwarn.files.tables.columns import Columns, find_columns, is_unit_row, wanted_unit
from rtwarn.files.tables.table import SPREADSHEET_ERROR, ZONES, Table
from rtwarn.files.text import Source, decode, fold, read_bytes
from rtwarn.files.units import parse_unit
from rtwarn.files.values import shown

SEPARATORS = ",;\t|"
MAX_BYTES = 64 * 2**20
MAX_ROWS = 1_000_000
MAX_CELLS = 8_000_000
MAX_COLUMNS = 20_000
"""More than a spreadsheet has."""

_HEADER_WITHIN_ROWS = 50

_Line = tuple[int, list[str]]


class _HeaderRow(NamedTuple):
    line: int
    titles: list[str]
    positions: dict[str, list[int]]
    units: dict[str, str]
    missing: list[str]
    separator: str


def read_table(
    path: Source,
    required: Columns,
    optional: Columns | None = None,
    *,
    headerless: Sequence[str] | None = None,
    spare: Sequence[str] = (),
) -> Table:
    """Read a table whose header is the first row that names every ``required`` column.

    Titles above it, empty rows and ``#`` comments are passed over. Other columns are noted as
    unused, except those in ``spare``, where ``*x`` stands for every title that ends in x.
    ``headerless`` orders the columns of a file that names none.
    """
    text = table_text(read_bytes(path, MAX_BYTES), path, required)
    check_size(text, path, MAX_ROWS)
    return parse_table(text, path, required, optional, headerless=headerless, spare=spare)


def check_size(text: str, source: Source, most_rows: int) -> None:
    """Before the text is split, which takes twenty times its size."""
    if text.count("\n") > most_rows + _HEADER_WITHIN_ROWS:
        raise InputError(source, f"has over {most_rows:,} rows, the limit for such a table")
    if max(map(text.count, SEPARATORS)) > MAX_CELLS:
        raise InputError(source, f"has over {MAX_CELLS:,} cells, the limit for a table")


def table_text(data: bytes, source: Source, required: Columns) -> str:
    """A file as text. Of a workbook, the first sheet that has the ``required`` columns, as CSV."""
    if not workbook.is_workbook(data):
        return decode(data, source)
    names, best, fewest = [], ("", ""), len(required) + 1
    for name, text in workbook.sheets(data, source):
        names.append(name)
        header = _find_header(text, source, required, required)
        if (missing := len(header.missing if header else required)) < fewest:
            best, fewest = (name, text), missing
    if unused := [shown(name) for name in names if name != best[0]]:
        note(source, f"read sheet {shown(best[0])}, and not {some_of(unused)}")
    return best[1]


def parse_table(
    text: str,
    source: Source,
    required: Columns,
    optional: Columns | None = None,
    *,
    headerless: Sequence[str] | None = None,
    spare: Sequence[str] = (),
) -> Table:
    """As ``read_table``, for text that is already in memory."""
    if not text.strip():
        raise InputError(source, "the file is empty")
    header = _find_header(text, source, required, {**(optional or {}), **required})
    if header and header.missing:
        cause = f"the header has no column {', '.join(header.missing)}"
        raise InputError(source, cause, f"line {header.line}")
    if header:
        return _table(text, source, header, spare)
    if headerless is None:
        raise InputError(source, f"no header row names the columns {', '.join(required)}")
    separator = likely_separator(text)
    body = [row for row in split_rows(text, source, separator) if not _is_comment(row[1])]
    first = next((at for at, row in enumerate(body) if len(row[1]) >= len(required)), len(body))
    order = {name: position for position, name in enumerate(headerless)}
    return Table(source, headerless, order, body[first:], separator)


def likely_separator(text: str) -> str:
    """The separator of a table with no header to go by. Commas may be decimal, so come last."""
    lines = [line for line in text[-8192:].split("\n") if line.strip()]
    for separator in "\t;":
        if sum(separator in line for line in lines) > len(lines) / 2:
            return separator
    return ","


def split_rows(text: str, source: Source, separator: str) -> Iterator[_Line]:
    """The rows that hold anything, with their line numbers and without empty cells at the end."""
    reader = csv.reader(_lines(text, source, separator), delimiter=separator, skipinitialspace=True)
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


def _lines(text: str, source: Source, separator: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        if end - start > MAX_COLUMNS and text.count(separator, start, end) > MAX_COLUMNS:
            raise InputError(source, f"a row has over {MAX_COLUMNS:,} cells")
        yield text[start:end]
        start = end


def _is_comment(cells: Sequence[str]) -> bool:
    """A row that begins ``#1 boiler``, or with a spreadsheet's ``#REF!``, is data."""
    is_data = cells[0][1:2].isdigit() or SPREADSHEET_ERROR.fullmatch(cells[0])
    return cells[0].startswith("#") and not (is_data and len(cells) > 1)


def _find_header(
    text: str, source: Source, required: Columns, columns: Columns
) -> _HeaderRow | None:
    """The first row that names every required column, or else the one that names most."""
    nearest, fewest = None, len(required)
    for separator in SEPARATORS:
        for line, titles in islice(split_rows(text, source, separator), _HEADER_WITHIN_ROWS):
            positions, units = find_columns(titles, columns)
            missing = [name for name in required if name not in positions]
            header = _HeaderRow(line, titles, positions, units, missing, separator)
            if positions and not missing:
                return header
            if len(missing) < fewest:
                nearest, fewest = header, len(missing)
    return nearest


def _table(text: str, source: Source, header: _HeaderRow, spare: Sequence[str]) -> Table:
    line, titles, found, units, _, separator = header
    for name, at in found.items():
        if len(at) > 1:
            raise InputError(source, f"the header has column {name} twice", f"line {line}")
    positions = {name: at[0] for name, at in found.items()}
    body = [
        (number, cells)
        for number, cells in split_rows(text, source, separator)
        if number > line and not _is_comment(cells) and cells != titles
    ]
    if body and is_unit_row(body[0][1]):
        stated = dict(enumerate(body.pop(0)[1]))
        units |= {
            name: stated[at] for name, at in positions.items() if stated.get(at, "").strip("-()[]")
        }
    for number, cells in body:
        if len(cells) > len(titles):
            cause = (
                f"{len(cells)} cells stand under a header of {len(titles)}: "
                f"put quotes around a value that holds {separator!r}"
            )
            raise InputError(source, cause, f"line {number}")
        # An open quote swallows the rows after it, which would otherwise vanish unseen.
        if any("\n" in cell and cell.count(separator) >= len(titles) - 1 for cell in cells):
            raise InputError(source, "a quotation mark is not closed", f"line {number}")
    table = Table(source, titles, positions, body, separator, units)
    _note_unused(table, body, spare)
    return table


def _note_unused(table: Table, body: list[_Line], spare: Sequence[str]) -> None:
    for name, unit in table.units.items():
        if not (fold(unit) in ZONES or (parse_unit(unit) and wanted_unit(name))):
            note(table.source, f"the unit {shown(unit)} of column {name} is not used")
    known = set(map(fold, spare))
    endings = tuple(fold(title) for title in spare if title.startswith("*"))
    titles = enumerate(map(fold, table.header))
    others = {at for at, title in titles if title not in known and not title.endswith(endings)}
    others -= set(table.positions.values())
    filled = {at for _, cells in body if others for at, cell in enumerate(cells) if cell}
    if unused := [shown(table.header[at] or f"#{at + 1}") for at in sorted(others & filled)]:
        what = "column {} is" if len(unused) == 1 else "columns {} are"
        note(table.source, f"{what.format(some_of(unused, 30))} not used")
