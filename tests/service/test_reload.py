"""A reload comes at any moment, and must never be the end of the daemon."""

import asyncio
import time

import aiohttp
import pytest

from rtwarn.engine.batch import Batch, roster_of
from rtwarn.service.config.setup import load_setup
from rtwarn.service.daemon import running
from rtwarn.service.web.http import listener, serving
from rtwarn.transport.mqtt.embedded_broker import free_port
from support.equipment import GAIN, QuietStation
from support.processes import HOST, source_table, station_table, target_table

CODES = [f"S{number}" for number in range(7)]


def write_config(path, codes):
    tables = (
        station_table(code, extra=f"gain = {GAIN}") + target_table(code, code) for code in codes
    )
    http = f'[http]\nhost = "{HOST}"\nport = {free_port()}\n'
    path.write_text("".join(tables) + source_table("seedlink", free_port()) + http)


@pytest.fixture
async def daemon(tmp_path):
    write_config(path := tmp_path / "site.toml", CODES)
    async with running(load_setup(path)) as started:
        now, roster = int(time.time()), roster_of(started.setup.config.network.stations)
        for second in range(now - 5, now):
            packets = [p for code in CODES for p in QuietStation("", code).packets(second)]
            started.engines.process(Batch.of(packets, roster), time.perf_counter())
        yield started


async def test_two_stocktakings_at_once_measure_every_station(daemon, monkeypatch):
    monkeypatch.setattr(daemon.monitor._stations, "_next_round", 0.0)
    await asyncio.gather(daemon.monitor.refresh(), daemon.monitor.refresh())
    assert [each.station for each in daemon.monitor.health if each.noise_gal] == CODES


async def test_a_bug_in_a_reload_is_counted_and_the_next_reload_works(daemon, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(daemon.dispatcher, "configure", lambda config: 1 / 0)
        await daemon.reload()
    assert (daemon.reload_succeeded, daemon.counters.internal_errors) == (False, 1)
    await daemon.reload()
    assert (daemon.reload_succeeded, daemon.counters.internal_errors) == (True, 1)


async def test_networks_change_while_stock_is_taken_and_the_page_is_read(daemon):
    async def reload_in_turn():
        for turn in range(12):
            write_config(daemon.setup.config.path, CODES[turn % 3 : 4 + turn % 4])
            await daemon.reload()

    async def read(route):
        async with client.get(address + route) as response:
            assert response.status == 200

    with listener(daemon.setup.config) as bound:
        async with serving(daemon.monitor, bound) as address, aiohttp.ClientSession() as client:
            reloads = asyncio.create_task(reload_in_turn())
            while not reloads.done():
                await asyncio.gather(daemon.monitor.refresh(), read("metrics"), read("page/state"))
            await reloads
    assert daemon.counters.internal_errors == 0
    assert [each.station for each in daemon.monitor.health] == CODES[2:]
    assert [each.target for each in daemon.monitor.coverage] == CODES[2:]
