"""Stations and targets from tables, NIED's and FDSN's station lists among them."""

import difflib
import re
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from rtwarn.files import values
from rtwarn.files.errors import InputError
from rtwarn.files.notes import note, some_of
from rtwarn.files.tables import (
    LATITUDE,
    LONGITUDE,
    Columns,
    Row,
    Table,
    check_size,
    likely_separator,
    parse_table,
    split_rows,
    table_text,
)
from rtwarn.files.text import Source, fold, plain, read_bytes
from rtwarn.files.toml import validate
from rtwarn.records import limits
from rtwarn.records.instruments.inventory import Inventory, LiveSensor
from rtwarn.records.instruments.metadata import is_metadata, parse_metadata
from rtwarn.records.network import Station, Threshold

MAX_LIST_BYTES = 32 * 2**20
MAX_LIST_ROWS = 100_000

_POSITION = {"latitude": LATITUDE, "longitude": LONGITUDE}
_STATION_COLUMNS: Columns = {
    "code": (
        *("station_code", "station", "site_code", "観測点コード", "device_id", "id", "name"),
        *("コード", "観測点", "観測点名"),
    ),
    **_POSITION,
}
_STATION_FLAGS = ("velocity", "muted")
_STATION_NUMBERS = ("gain", "site_correction", "basin_depth_m")
_STATION_OPTIONS: Columns = dict.fromkeys(("stream", *_STATION_NUMBERS, *_STATION_FLAGS), ())
_FDSN_STATIONS = re.compile(r'#\s*network"?\s*([|,;\t]|$)', re.IGNORECASE | re.MULTILINE)
_FDSN_SPARE = ("Elevation", "SiteName", "StartTime", "EndTime")

_TARGET_COLUMNS: Columns = {
    "name": (
        *("target", "target_name", "site", "site_name", "名称", "地点名", "名前", "code", "id"),
        *(
            "facility",
            "施設名",
            "施設名称",
            "拠点名",
            "事業所名",
            "工場名",
            "建物名",
            "地点",
            "施設",
        ),
    ),
    **_POSITION,
}
_THRESHOLDS = {
    f"{level}_{measure}": (level, measure)
    for level in ("warning", "forecast")
    for measure in Threshold.model_fields
}
_TARGET_NUMBERS = (
    *("probability", "min_stations", "site_correction", "avs30_m_s"),
    *("basin_depth_m", "building_period_s", "building_damping"),
)
_TARGET_OPTIONS: Columns = {
    **dict.fromkeys(("station", "front_stations", "sitewave", "strict_min_stations"), ()),
    **dict.fromkeys((*_TARGET_NUMBERS, *_THRESHOLDS), ()),
    "avs30_m_s": ("avs30", "vs30", "vs30_m_s"),
    "warning_intensity": ("warning", "警報震度", "警報", "警報計測震度"),
    "forecast_intensity": ("forecast", "予報震度", "予報", "予報計測震度"),
    "warning_pga_gal": ("警報加速度",),
    "forecast_pga_gal": ("予報加速度",),
}


# In a list that is read as stations and as targets, each reading leaves columns to the other.
EITHER_LISTS_TITLES = tuple(
    title
    for columns in (_STATION_COLUMNS, _STATION_OPTIONS, _TARGET_COLUMNS, _TARGET_OPTIONS)
    for name, others in columns.items()
    for title in (name, *others)
)


class ListedKeys(NamedTuple):
    """The keys of one station or target, not yet checked, and where they were written."""

    keys: Any
    source: str
    place: str


def read_station_list(path: Source, spare: Sequence[str] = ()) -> list[Station]:
    """``spare`` names the columns that the caller reads, which are not to be called unused."""
    return [validate(Station, *entry) for entry in station_entries(path, spare)]


def station_entries(path: Source, spare: Sequence[str] = ()) -> Iterator[ListedKeys]:
    data = read_bytes(path, MAX_LIST_BYTES)
    if is_metadata(data):
        return _described_stations(data, str(path))
    text = _list_text(data, path, _STATION_COLUMNS)
    if _FDSN_STATIONS.search(text, 0, 4096):
        return _fdsn_stations(text, path)
    order = _nied_order(text, path)
    table = parse_table(
        text, path, _STATION_COLUMNS, _STATION_OPTIONS, headerless=order, spare=spare
    )
    _check(table, _STATION_OPTIONS)
    return map(_station, table)


def target_entries(path: Source, spare: Sequence[str] = ()) -> Iterator[ListedKeys]:
    text = _list_text(read_bytes(path, MAX_LIST_BYTES), path, _TARGET_COLUMNS)
    table = parse_table(text, path, _TARGET_COLUMNS, _TARGET_OPTIONS, spare=spare)
    _check(table, _TARGET_OPTIONS)
    _note_bare_classes(table)
    return map(_target, table)


def _list_text(data: bytes, source: Source, required: Columns) -> str:
    text = table_text(data, source, required)
    check_size(text, source, MAX_LIST_ROWS)
    return text


def _station(row: Row) -> ListedKeys:
    keys = {"code": row.text("code"), **_position(row)}
    keys |= _given(row, ("stream",), _STATION_NUMBERS, _STATION_FLAGS)
    return ListedKeys(keys, row.table.source, f"line {row.line}")


def _target(row: Row) -> ListedKeys:
    keys = {"name": row.text("name"), **_position(row)}
    keys |= _given(row, ("station", "sitewave"), _TARGET_NUMBERS, ("strict_min_stations",))
    if row.has("front_stations"):
        keys["front_stations"] = re.findall(r"[^\s,;|、]+", plain(row.text("front_stations")))
    for column, (level, measure) in _THRESHOLDS.items():
        if row.has(column):
            value = row.intensity(column) if measure == "intensity" else row.number(column)
            keys.setdefault(level, {})[measure] = value
    return ListedKeys(keys, row.table.source, f"line {row.line}")


def _fdsn_stations(text: str, source: Source) -> Iterator[ListedKeys]:
    """FDSN's text has a row for each epoch of a station, of which the last is the present one."""
    table = parse_table(text, source, {"network": (), **_STATION_COLUMNS}, spare=_FDSN_SPARE)
    _check(table, {})
    latest = {f"{row.text('network').upper()}.{row.text('code')}": _station(row) for row in table}
    return _named_by_stream([e._replace(keys=e.keys | {"stream": s}) for s, e in latest.items()])


def _described_stations(data: bytes, source: str) -> Iterator[ListedKeys]:
    """Each station's best sensor today, with its gain."""
    best: dict[tuple[str, str], LiveSensor] = {}
    for sensor in Inventory(parse_metadata(data, source)).live_sensors(time.time()):
        best.setdefault((sensor.network, sensor.station), sensor)
    if not best:
        raise InputError(source, "describes no channel of ground motion that is running today")
    entries = []
    for sensor in best.values():
        for remark in sensor.notes:
            note(source, remark)
        given = {key: getattr(sensor, key) for key in (*_POSITION, "stream", "gain", "velocity")}
        keys = {key: value for key, value in given.items() if value is not None}
        entries.append(ListedKeys(keys | {"code": sensor.station}, source, sensor.stream))
    return _named_by_stream(entries)


def _named_by_stream(entries: list[ListedKeys]) -> Iterator[ListedKeys]:
    """A code that two networks use gets its network in front."""
    uses = Counter(entry.keys["code"] for entry in entries)
    for entry in entries:
        if uses[entry.keys["code"]] > 1:
            entry.keys["code"] = ".".join(entry.keys["stream"].split(".")[:2])
        yield entry


def _note_bare_classes(table: Table) -> None:
    """In Japanese, an intensity of 4 usually means the class, which begins at 3.5."""
    for column in ("warning_intensity", "forecast_intensity"):
        if column in table and not (title := table.header[table.positions[column]]).isascii():
            cells = {plain(row.cell(column)) for row in table}
            if bare := sorted(cells & set("1234567")):
                remark = f"{some_of(bare)} under {title} is read as an instrumental intensity"
                note(table.source, f"{remark}; for a class, write 震度4, 5弱 or 5強")


def _nied_order(text: str, source: Source) -> list[str] | None:
    """NIED's lists have no header: a code, one or two names, then latitude and longitude."""
    for _, cells in split_rows(text, source, likely_separator(text)):
        for at in range(1, min(len(cells) - 1, 4)):
            if all(re.fullmatch(r"-?\d+[.,]\d+", plain(cell)) for cell in cells[at : at + 2]):
                # Any other list without a header could as well put longitude first.
                is_nied = re.fullmatch(r"[A-Z]{3}[A-Z\d]\d\d", plain(cells[0]))
                return ["code", *["place"] * (at - 1), *_POSITION] if is_nied else None
    return None


def _check(table: Table, options: Columns) -> None:
    """An unused column is only noted, but one that is a misspelling is surely a mistake."""
    if not len(table):
        raise InputError(table.source, "has a header but no rows")
    spellings = {fold(name): name for name in options if name not in table}
    for position, title in enumerate(table.header):
        if position not in table.positions.values() and (
            close := difflib.get_close_matches(fold(title), spellings, 1, 0.84)
        ):
            cause = f"unknown column {values.shown(title)}; did you mean {spellings[close[0]]}?"
            raise InputError(table.source, cause, "header")


def _position(row: Row) -> dict[str, Any]:
    position = row.number("latitude"), row.number("longitude")
    limits.checked_position(*position, row.table.source, f"line {row.line}")
    return dict(zip(_POSITION, position, strict=True))


def _given(
    row: Row, texts: tuple[str, ...], numbers: tuple[str, ...], flags: tuple[str, ...]
) -> dict[str, Any]:
    kinds = (texts, row.text), (numbers, row.number), (flags, row.flag)
    return {column: get(column) for columns, get in kinds for column in columns if row.has(column)}
