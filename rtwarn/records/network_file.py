"""The stations and targets of a daemon's config, checked against each other."""

import difflib
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rtwarn.files.errors import InputError
from rtwarn.files.text import Source, fold, plain, printable
from rtwarn.files.toml import read_toml, validate
from rtwarn.files.values import shown
from rtwarn.motion.geodesy import distance_km
from rtwarn.records import limits
from rtwarn.records.network import Network, Station, Target, Threshold
from rtwarn.records.network_lists import (
    EITHER_LISTS_TITLES,
    ListedKeys,
    station_entries,
    target_entries,
)

NETWORK_KEYS = ("stations", "targets", "station_list", "target_list")
MAX_NAME_CHARACTERS = 100

# A target this far from every station, but near one once swapped, has been mistyped.
_FAR_KM, _NEAR_KM = 1500.0, 200.0
_STREAM = re.compile(r"[\w-]*\.[\w-]+(\.[\w?*-]*(\.[\w?*]+)?)?", re.ASCII)


def read_network(config_path: Source) -> Network:
    return network_from(read_toml(config_path), Path(config_path))


def network_from(tables: Mapping[str, Any], source: Path) -> Network:
    """The network in the ``NETWORK_KEYS`` of the config at ``source``; other keys are ignored."""
    tables = {fold(key): value for key, value in tables.items()}
    stations: dict[str, Station] = {}
    streams: dict[str, str] = {}
    for entry in _entries(tables, source, "station", "code", station_entries):
        station = _station(entry)
        if station.code in stations:
            raise _error(entry, f"station {shown(station.code)} is listed twice")
        if station.stream and streams.setdefault(station.stream, station.code) != station.code:
            raise _error(entry, f"{station.stream} is also the stream of {streams[station.stream]}")
        stations[station.code] = station
    positions = np.array([(s.latitude, s.longitude) for s in stations.values()]).reshape(-1, 2).T
    targets: dict[str, Target] = {}
    for entry in _entries(tables, source, "target", "name", target_entries):
        target = _target(entry, stations)
        if target.name in targets:
            raise _error(entry, f"target {shown(target.name)} is listed twice")
        if stations and _looks_swapped(target, *positions):
            raise _error(entry, "is far from every station: are latitude and longitude swapped?")
        targets[target.name] = target
    return Network(tuple(stations.values()), tuple(targets.values()))


def _entries(
    tables: Mapping[str, Any],
    source: Path,
    kind: str,
    name_key: str,
    read_list: Callable[[Path, Sequence[str]], Iterable[ListedKeys]],
) -> Iterator[ListedKeys]:
    inline = tables.get(f"{kind}s", [])
    if not isinstance(inline, list):
        raise InputError(source, f"should be a list of tables: write [[{kind}s]]", f"{kind}s")
    for number, keys in enumerate(inline, 1):
        name = keys.get(name_key) if isinstance(keys, dict) else None
        label = shown(name) if isinstance(name, str) else f"#{number}"
        yield ListedKeys(keys, str(source), f"{kind}s[{label}]")
    for path in _list_paths(tables, source, kind):
        is_both = all(path in _list_paths(tables, source, each) for each in ("station", "target"))
        yield from read_list(path, EITHER_LISTS_TITLES if is_both else ())


def _list_paths(tables: Mapping[str, Any], source: Path, kind: str) -> Iterator[Path]:
    listed = tables.get(f"{kind}list", [])
    for path in listed if isinstance(listed, list) else [listed]:
        if not isinstance(path, str | Path) or "\0" in str(path):
            raise InputError(source, "should be the path of a list", f"{kind}_list")
        yield source.parent / os.path.expanduser(path)  # noqa: PTH111


def _error(entry: ListedKeys, cause: str, key: str | None = None) -> InputError:
    return InputError(entry.source, cause, f"{entry.place}, {key}" if key else entry.place)


def _station(entry: ListedKeys) -> Station:
    _check_position(entry)
    station = validate(Station, *entry)
    stream = station.stream and plain(station.stream).strip()
    if stream is not None and not _STREAM.fullmatch(stream):
        raise _error(entry, f"{shown(stream)} is not NET.STA or NET.STA.LOC.CH", "stream")
    code = _checked_name(plain(station.code), entry, "code")
    return station.model_copy(update={"code": code, "stream": stream})


def _target(entry: ListedKeys, stations: Mapping[str, Station]) -> Target:
    _check_position(entry)
    keys = entry.keys
    unplaced = isinstance(keys, dict) and not {"latitude", "longitude"} & set(map(fold, keys))
    if unplaced and isinstance(keys.get("station"), str):
        own = stations[_known(keys["station"], stations, entry, "station")]
        keys = keys | {"latitude": own.latitude, "longitude": own.longitude}
    target = validate(Target, keys, entry.source, entry.place)
    _check_thresholds(target, entry)
    update: dict[str, Any] = {"name": _checked_name(target.name, entry, "name")}
    if target.station is not None:
        update["station"] = _known(target.station, stations, entry, "station")
    if target.front_stations is not None:
        if not target.front_stations:
            raise _error(entry, "is empty, so nothing could warn this target", "front_stations")
        codes = (_known(code, stations, entry, "front_stations") for code in target.front_stations)
        update["front_stations"] = tuple(dict.fromkeys(codes))
    if target.sitewave is not None:
        update["sitewave"] = Path(entry.source).parent / target.sitewave
    return target.model_copy(update=update)


def _check_position(entry: ListedKeys) -> None:
    if isinstance(entry.keys, dict):
        latitude, longitude = entry.keys.get("latitude", ""), entry.keys.get("longitude", "")
        if all(isinstance(each, int | float) and abs(each) < 1e6 for each in (latitude, longitude)):
            limits.checked_position(latitude, longitude, entry.source, entry.place)


def _checked_name(name: str, entry: ListedKeys, key: str) -> str:
    """Names become levels of MQTT topics."""
    name = name.strip()
    if not name or len(name) > MAX_NAME_CHARACTERS:
        raise _error(entry, f"must have 1 to {MAX_NAME_CHARACTERS} characters", key)
    if set(name) & set("/+#") or printable(name) != name:
        cause = "cannot be part of an MQTT topic: leave out /, +, # and control characters"
        raise _error(entry, cause, key)
    return name


def _known(code: str, stations: Mapping[str, Station], entry: ListedKeys, key: str) -> str:
    if (code := plain(code).strip()) not in stations:
        close = difflib.get_close_matches(code.upper(), stations, 1)
        hint = f"; did you mean {close[0]}?" if close else ""
        raise _error(entry, f"no station {shown(code)} is listed{hint}", key)
    return code


def _check_thresholds(target: Target, entry: ListedKeys) -> None:
    warning, forecast = (t.model_dump(exclude_none=True) for t in (target.warning, target.forecast))
    for level, measures in (("warning", warning), ("forecast", forecast)):
        if not measures:
            raise _error(entry, f"is empty: give one of {', '.join(Threshold.model_fields)}", level)
    if "forecast" in target.model_fields_set:
        for measure in forecast.keys() & warning.keys():
            if forecast[measure] > warning[measure]:
                cause = f"its {measure} is above the warning's, {warning[measure]:g}"
                raise _error(entry, cause, "forecast")


def _looks_swapped(target: Target, latitudes: Any, longitudes: Any) -> bool:
    if abs(target.longitude) > 90:
        return False
    as_given = distance_km(target.latitude, target.longitude, latitudes, longitudes).min()
    swapped = distance_km(target.longitude, target.latitude, latitudes, longitudes).min()
    return bool(as_given > _FAR_KM and swapped < _NEAR_KM)
