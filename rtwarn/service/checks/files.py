"""What can be checked with no connection: the network, the storage and the outputs."""

import os
import time
from collections.abc import Iterator

from rtwarn.files.errors import InputError
from rtwarn.files.notes import counted
from rtwarn.records.network import Target, Threshold
from rtwarn.service.checks.finding import Finding
from rtwarn.service.checks.inventory import check_inventory
from rtwarn.service.checks.network import check_network
from rtwarn.service.config.schema import Config
from rtwarn.service.config.setup import Setup
from rtwarn.service.runtime.names import some
from rtwarn.service.storage.journal_queries import read_alerts
from rtwarn.transport.connections.address import is_loopback
from rtwarn.transport.modbus.registers import BLOCK_REGISTERS, name_checksum


def check_files(setup: Setup) -> Iterator[Finding]:
    config, network = setup.config, setup.config.network
    counts = (
        f"{counted(len(network.stations), 'station')} and {counted(len(network.targets), 'target')}"
    )
    yield Finding("ok", "config", f"{counts}; status {config.status}")
    engine = setup.engine("exercise")
    yield from check_network(setup, setup.witnesses.coverage(engine, time.time(), ()))
    if config.inventory:
        yield from check_inventory(config.inventory, network)
    yield _check_storage(config)
    yield from _check_outputs(config)
    for target in network.targets:
        yield _describe_target(target, engine.front_stations(target.name), setup)


def _describe_target(target: Target, front_stations: list[str], setup: Setup) -> Finding:
    def measures(threshold: Threshold) -> str:
        given = threshold.model_dump(exclude_none=True)
        return " or ".join(f"{measure} {value:g}" for measure, value in given.items())

    probability = target.probability or setup.config.engine.probability
    needs = (
        f"{target.min_stations}, strictly" if target.strict_min_stations else target.min_stations
    )
    building = ""
    if target.building_period_s:
        building = (
            f"building of {target.building_period_s:g} s, damping {target.building_damping:g}; "
        )
    return Finding(
        "ok" if front_stations else "warning",
        f"target {target.name}",
        f"warning at {measures(target.warning)}, forecast at {measures(target.forecast)}, "
        f"probability {probability:g}; min_stations {needs}; {building}"
        f"own sensor {target.station or 'none'}; front stations {some(front_stations) or 'none'}",
    )


def _check_outputs(config: Config) -> Iterator[Finding]:
    if not (config.mqtt or config.webhooks or config.messages or config.modbus):
        where = "alerts reach only the log, the journal and the page"
        yield Finding("note", "outputs", f"no [mqtt], [modbus], webhook or messages: {where}")
    for hook in config.webhooks:
        yield Finding(
            "note", f"webhook {hook.name}", "not called, since a call could stop a machine"
        )
    for messenger in config.messages:
        untried = "its address is well formed; only a drill, with exercises = true, tries it"
        yield Finding("note", f"messages {messenger.name}", untried)
    if modbus := config.modbus:
        mapped = modbus.mapped([target.name for target in config.network.targets])
        for number, name in enumerate(mapped):
            latches = "; its warning latches" if modbus.latches(name) else ""
            block = f"from register {number * BLOCK_REGISTERS}, checksum {name_checksum(name)}"
            yield Finding("ok", f"modbus {name}", block + latches)
        if modbus.latch and modbus.clients is None and not is_loopback(modbus.host):
            cause = "anyone who can reach it can reset a latch: list the PLCs in clients"
            yield Finding("warning", "modbus", f"listens on {modbus.host}, and {cause}")
    if config.http.enabled and not is_loopback(config.http.host):
        yield Finding("note", "http", f"listens on {config.http.host}, and has no login")


def _check_storage(config: Config) -> Finding:
    folder = config.data_dir.absolute()
    nearest = next(path for path in (folder, *folder.parents) if os.path.exists(path))  # noqa: PTH110
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        return Finding(
            "failed", "storage", f"{nearest} is not a folder that this user can write to"
        )
    try:
        if config.journal_path.exists():
            read_alerts(config.journal_path, limit=1)
    except InputError as error:
        return Finding("failed", "storage", str(error))
    return Finding("ok", "storage", f"the journal and waveforms go to {config.data_dir}")
