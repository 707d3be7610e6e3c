"""``rtwarn feed``: archives as a live stream, for drills."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtwarn.cli.options import Gain, SensorChoice
from rtwarn.files.errors import InputError
from rtwarn.files.notes import counted

if TYPE_CHECKING:
    from rtwarn.replay.feed import Programme
    from rtwarn.service.config.schema import Config, Source
    from rtwarn.transport.mqtt.connection import MqttSource

DEFAULT_CONFIG = Path("rtwarn.toml")


class MessageFormat(StrEnum):
    msgpack = "msgpack"
    miniseed = "miniseed"


def command(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[PATH]...", help="Records; by default the simulated demo event."),
    ] = None,
    seedlink: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Serve SeedLink here; by default 127.0.0.1:18000."),
    ] = None,
    mqtt: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Publish to this broker instead.")
    ] = None,
    config: Annotated[
        Path | None, typer.Option(help="Play to this config's source; by default ./rtwarn.toml's.")
    ] = None,
    source: Annotated[str | None, typer.Option(help="The name of the config's source.")] = None,
    form: Annotated[
        MessageFormat, typer.Option("--format", help="Of MQTT messages.")
    ] = MessageFormat.msgpack,
    speed: Annotated[float, typer.Option(help="Times real time.")] = 1.0,
    restamp: Annotated[bool, typer.Option("--restamp", help="Move the times to now.")] = False,
    packet_s: Annotated[float, typer.Option("--packet-s", help="Seconds in a packet.")] = 1.0,
    clients: Annotated[int, typer.Option(min=0, help="SeedLink clients to wait for.")] = 1,
    gain: Gain = None,
    sensor: SensorChoice = None,
) -> None:
    """Play records as a SeedLink or MQTT stream. Whatever follows from them is an exercise."""
    import asyncio

    from rtwarn.files.bundled import replay_data_folder
    from rtwarn.files.notes import some_of
    from rtwarn.records.archive import read_records
    from rtwarn.replay.feed import Programme
    from rtwarn.replay.packets import packets_of
    from rtwarn.service.config.schema import load_config
    from rtwarn.transport.connections.address import split_address
    from rtwarn.transport.mqtt.connection import MqttSource

    if not speed > 0:
        raise InputError("--speed", "must be above zero")
    if not 0.01 <= packet_s <= 10:
        raise InputError("--packet-s", "must be from 0.01 to 10")
    if sum(given is not None for given in (seedlink, mqtt, source)) > 1:
        raise InputError("--seedlink, --mqtt and --source", "give only one of them")
    if not (config or seedlink or mqtt) and DEFAULT_CONFIG.is_file():
        config = DEFAULT_CONFIG
        print(f"Using {config}.")
    if source and not config:
        raise InputError("--source", "needs --config")
    settings = load_config(config) if config else None
    destination: MqttSource | tuple[str, int]
    if mqtt:
        destination = MqttSource.at(mqtt, "--mqtt")
    elif seedlink or not settings:
        destination = split_address(seedlink or "", "--seedlink", 18000)
    else:
        chosen = _source_of(settings, source)
        destination = chosen if isinstance(chosen, MqttSource) else (chosen.host, chosen.port)

    stations = settings.network.stations if settings else ()
    records = read_records(
        paths or [replay_data_folder() / "demo"], gain=gain, sensor=sensor, stations=stations
    )
    codes = {record.station for record in records}
    if settings and not codes & {station.code for station in stations}:
        raise InputError(
            settings.path, f"lists none of the records' stations, such as {min(codes)}"
        )
    if settings and (unfed := [s.code for s in stations if s.code not in codes]):
        print(f"The records have nothing for these stations: {some_of(unfed)}.")
    if settings and not (seedlink or mqtt):  # Its daemon would only count the others as strangers.
        codes &= {station.code for station in stations}
        records = [record for record in records if record.station in codes]
    programme = Programme(packets_of(records, packet_s), speed, restamp)
    simulated = "simulated " if any(record.simulated for record in records) else ""
    played = counted(len(codes), "station")
    print(f"Exercise: {programme.duration_s:.0f} s of {simulated}records at {played}.")
    if isinstance(destination, MqttSource):
        asyncio.run(_publish(programme, destination, form))
    else:
        asyncio.run(_serve(programme, *destination, clients, codes))
    print("The feed has ended.")


def _source_of(config: "Config", name: str | None) -> "Source":
    from rtwarn.transport.connections.address import is_loopback

    playable = {
        key: source
        for key, source in sorted(config.sources.items(), key=lambda item: item[1].type)
        if source.type == "mqtt"
        or (source.type == "seedlink" and is_loopback(source.host) and not source.tls)
    }
    if not playable:
        cause = 'a drill needs an MQTT source, or a SeedLink one with host = "127.0.0.1" and no TLS'
        raise InputError(config.path, cause, "sources")
    if name is not None and name not in playable:
        raise InputError("--source", f"a drill can be played to {', '.join(playable)}")
    return playable[name or next(iter(playable))]


async def _publish(programme: "Programme", source: "MqttSource", form: MessageFormat) -> None:
    from rtwarn.replay.feed import play_to_broker
    from rtwarn.transport.connections.retry import describe

    print(f"Publishing to {source.topics[0]} on {source.address}.", flush=True)
    paced = programme.paced_for_a_broker()
    if paced.speed < programme.speed:
        print(f"Slowed to --speed {paced.speed:g}, since a broker drops what comes too fast.")
    try:
        if not await play_to_broker(paced, source, source.topics[0], form.value):
            print("This broker speaks MQTT 3.1.1, and would not say if it refused the packets.")
    except OSError as error:
        raise InputError(f"broker {source.address}", describe(error)) from None


async def _serve(
    programme: "Programme", host: str, port: int, clients: int, codes: set[str]
) -> None:
    from rtwarn.replay.feed import play_to_seedlink, seedlink_server
    from rtwarn.transport.connections.address import join_address
    from rtwarn.transport.connections.retry import describe
    from rtwarn.transport.seedlink.server import fits_seed2

    if unfit := sorted(code for code in codes if not fits_seed2(code)):
        print(f"Only SeedLink 4 can carry these station codes: {', '.join(unfit)}.")
    server = seedlink_server(programme)
    try:
        async with server.listening(host, port) as bound:
            waiting = f"; waiting for {clients} client{'s' * (clients > 1)}" if clients else ""
            print(f"Serving SeedLink on {join_address(host, bound)}{waiting}.", flush=True)
            await play_to_seedlink(programme, server, clients)
    except OSError as error:
        raise InputError(join_address(host, port), f"cannot listen: {describe(error)}") from None
