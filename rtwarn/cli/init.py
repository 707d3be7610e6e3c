"""``rtwarn init``: a first config."""

import math
import os
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtwarn.files.errors import InputError
from rtwarn.files.notes import counted

if TYPE_CHECKING:
    from rtwarn.service.config.inventory import Circle


def command(
    config: Annotated[Path, typer.Argument(help="The file to write.")] = Path("rtwarn.toml"),
    records: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="Take the stations from these records, not the demo's."),
    ] = None,
    inventory: Annotated[
        str | None,
        typer.Option(
            metavar="FILE|URL",
            help="Take stations, streams and gains from StationXML or an FDSN station service.",
        ),
    ] = None,
    site: Annotated[
        str | None, typer.Option(metavar="LON,LAT", help="With --inventory, the place to warn.")
    ] = None,
    radius_km: Annotated[
        float | None, typer.Option("--radius-km", help="Only the stations this near to the site.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
) -> None:
    """Write a commented config, for a drill with rtwarn feed or for real stations."""
    if config.is_dir():
        config /= "rtwarn.toml"
    if records and inventory:
        raise InputError("--records and --inventory", "give only one of them")
    if site and not inventory:
        raise InputError("--site", "needs --inventory")
    circle = _circle(site, radius_km)
    _refuse_existing(config, force)
    if inventory:
        _from_inventory(config, inventory, circle, force)
    else:
        _from_records(config, records or [])


def _refuse_existing(path: Path, force: bool) -> None:
    if path.is_file() and not force:
        raise InputError(path, "already exists: give another name, or --force to replace it")


def _circle(site: str | None, radius_km: float | None) -> "Circle | None":
    from rtwarn.files.text import plain
    from rtwarn.files.values import parse_number
    from rtwarn.records.limits import checked_position
    from rtwarn.service.config.inventory import Circle

    if radius_km is not None and not (site and radius_km > 0):
        raise InputError("--radius-km", "must be above zero, and needs --site")
    if site is None:
        return None
    try:
        longitude, latitude = map(parse_number, plain(site).split(","))
    except ValueError:
        raise InputError("--site", "expected LON,LAT, such as 140.87,38.27") from None
    return Circle(
        *checked_position(latitude, longitude, "--site", "LON,LAT"), radius_km or math.inf
    )


def _from_records(config: Path, paths: list[Path]) -> None:
    from rtwarn.files.atomic import write_text
    from rtwarn.files.bundled import replay_data_folder
    from rtwarn.files.notes import note
    from rtwarn.records.archive import read_records
    from rtwarn.service.config.starter import starter_config

    records = read_records(paths or [replay_data_folder() / "demo"])
    for record in records:
        for remark in record.notes:
            note(record.station, remark)
    write_text(config, starter_config(records))
    feed = shlex.join(["rtwarn", "feed", *map(str, paths), "--config", str(config)])
    print(f"Wrote {config}. For a first drill, run each of these in a terminal of its own:")
    print(f"  {shlex.join(['rtwarn', 'run', str(config)])}\n  {feed}")


def _from_inventory(config: Path, source: str, circle: "Circle | None", force: bool) -> None:
    from rtwarn.files.atomic import write_bytes, write_text
    from rtwarn.files.notes import note
    from rtwarn.service.config.inventory import best_sensors, fetch_metadata, is_service
    from rtwarn.service.config.starter import inventory_config

    metadata = fetch_metadata(source, circle)
    sensors = best_sensors(metadata, source, circle)
    for sensor in sensors:
        for remark in sensor.notes:
            note(sensor.station, remark)
    if is_service(source):
        _refuse_existing(saved := config.with_name(f"{config.stem}-stations.xml"), force)
        write_bytes(saved, metadata)
        kept = saved.name
    else:
        kept = os.path.relpath(source, config.parent)
    write_text(config, inventory_config(sensors, kept, circle))
    print(f"Wrote {config}, with {counted(len(sensors), 'station')}.")
    print("Give its [[sources]] table the host of your SeedLink server, and then run:")
    print(f"  {shlex.join(['rtwarn', 'check', str(config)])}")
