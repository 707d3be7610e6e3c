"""Each station's stream and gain, against the metadata that the config names."""

from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path

from rtwarn.files.errors import InputError
from rtwarn.files.notes import counted
from rtwarn.files.text import read_bytes
from rtwarn.records.instruments.inventory import LiveSensor
from rtwarn.records.network import Network, Station
from rtwarn.records.record import COMPONENTS
from rtwarn.service.checks.finding import Finding
from rtwarn.service.config.inventory import sensors_in
from rtwarn.transport.waveforms.channels import component_gain, has_channel, stream_parts

GAIN_TOLERANCE = 0.05


def check_inventory(path: Path, network: Network) -> Iterator[Finding]:
    by_station: dict[str, list[LiveSensor]] = {}
    try:
        for sensor in sensors_in(read_bytes(path), str(path)):
            by_station.setdefault(sensor.station, []).append(sensor)
    except InputError as error:
        yield Finding("failed", "inventory", str(error))
        return
    agreeing = 0
    for station in network.stations:
        name = stream_parts(station.stream).station if station.stream else station.code
        subject = f"metadata of {station.code}"
        own = next((each for each in by_station.get(name, ()) if _is_of(station, each)), None)
        if own is None:
            yield Finding("warning", subject, f"{path} has no such sensor in service now")
            continue
        if own.notes:
            yield Finding("warning", subject, " ".join(own.notes))
        if fault := _disagreement(station, own):
            yield Finding("failed", subject, fault)
        agreeing += bool(own.gain and not fault)
    if agreeing:
        stations = counted(agreeing, "station")
        yield Finding("ok", "inventory", f"{path} confirms the gain of {stations}")


def _is_of(station: Station, sensor: LiveSensor) -> bool:
    network, _, location, channel = sensor.stream.split(".")
    wanted = stream_parts(station.stream or f"{network}.{sensor.station}")
    is_there = wanted.network == network and fnmatchcase(
        location, "*" if wanted.location is None else wanted.location
    )
    return is_there and has_channel(station, f"{channel}Z")


def _disagreement(station: Station, sensor: LiveSensor) -> str | None:
    if sensor.gain is None:
        return None
    if sensor.velocity != station.velocity:
        return f"{sensor.stream} needs velocity = {str(sensor.velocity).lower()}"
    for component, stated in zip(COMPONENTS, sensor.gain, strict=True):
        if abs((gain := component_gain(station, component)) / stated - 1) > GAIN_TOLERANCE:
            return f"the gain of {component} is {gain:.4g}, where the metadata gives {stated:.4g}"
    return None
