"""The registers, as Debian's mbpoll and random requests find them."""

import asyncio
import re
import signal
import struct
import subprocess
import time
from contextlib import asynccontextmanager, suppress

import numpy as np
import pytest

from rtwarn.service.config.setup import load_setup
from rtwarn.service.daemon import running
from rtwarn.transport.modbus.registers import BLOCK_REGISTERS, RESET_OFFSET, Block
from rtwarn.transport.modbus.server import MAX_CLIENTS
from rtwarn.transport.mqtt.embedded_broker import free_port
from support.forked import ForkedDaemon, rtwarn
from support.live_server import LiveServer
from support.processes import (
    HOST,
    ROOT,
    source_table,
    station_table,
    target_table,
    wait_for,
)

ACTUAL, EXERCISE = 1, 2


@pytest.fixture
def plc(program):
    class Plc:
        port = free_port()

        def poll(self, *options, unit=ACTUAL, write=()):
            command = [program("mbpoll"), "-1", "-0", "-o", 10, "-p", self.port, "-a", unit]
            command += [*options, HOST, *write]
            return subprocess.run(list(map(str, command)), capture_output=True, text=True)

        def block(self, number=0, unit=ACTUAL, table=4):
            """None if the server does not answer."""
            options = ("-t", table, "-r", number * BLOCK_REGISTERS, "-c", len(Block._fields))
            values = re.findall(r"(?m)^\[\d+\]:\s+(\d+)", self.poll(*options, unit=unit).stdout)
            return Block(*map(int, values)) if values else None

    return Plc()


def test_from_a_knet_feed_to_a_plc_whose_heartbeat_stops_at_a_kill(
    tmp_path, plc, demo_network, reference_data
):
    with LiveServer() as live:
        config = 'status = "actual"' + demo_network + source_table("seedlink", live.port)
        config += source_table("seedlink", drills := free_port(), "max_retry_s = 0.1")
        config += f'[modbus]\nport = {plc.port}\ntargets = ["MYG002"]\nlatch = true'
        with ForkedDaemon(tmp_path, config) as daemon:
            before = wait_for(plc.block)
            records = (reference_data / "records" / "knet-2021-fukushima-oki").glob("MYG0*")
            assert rtwarn("feed", *records, "--seedlink", drills, "--speed", 200).returncode == 0
            wait_for(lambda: plc.block(unit=EXERCISE).warning)
            assert plc.block()._replace(heartbeat=0) == before._replace(heartbeat=0)
            assert (before.covered, before.warning) == (0, 0)

            live.play(time.time() - 6)
            wait_for(lambda: plc.block().warning)
            block = plc.block()
            assert (block.covered, block.forecast, block.latched) == (1, 1, 1)
            assert 25 <= block.intensity_tenths <= 70
            wait_for(lambda: plc.block().heartbeat > block.heartbeat)
            wait_for((daemon.data_dir / "modbus-latches.json").exists)
            daemon.stop(signal.SIGKILL)
            assert plc.block() is None
    assert any(alert["deliveries"].get("modbus") == "sent" for alert in daemon.alerts())


@asynccontextmanager
async def serving(folder, port, extra=""):
    network = station_table("A") + target_table("lift", "A") + target_table("line", "A")
    (path := folder / "a.toml").write_text(
        f'status = "actual"{network}{source_table("seedlink", free_port())}'
        f'[modbus]\nport = {port}\nlatch = ["line"]\n{extra}'
    )
    async with running(load_setup(path)) as daemon, asyncio.timeout(120):
        while not daemon.dispatcher.modbus.connected:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        yield daemon


async def test_a_latch_outlives_its_warning_and_a_restart_until_it_is_reset(
    tmp_path, plc, make_alert
):
    async def blocks():
        return [await asyncio.to_thread(plc.block, number) for number in (0, 1)]

    async def write(address, table=4, unit=ACTUAL):
        options = ("-t", table, "-r", address)
        return await asyncio.to_thread(plc.poll, *options, unit=unit, write=[1])

    def send(**changes):
        for target in ("lift", "line"):
            daemon.dispatcher.send(make_alert(target=target, **changes).to_json())

    reset = BLOCK_REGISTERS + RESET_OFFSET
    async with serving(tmp_path, plc.port) as daemon:
        send(expires=make_alert().issued + 600, s_arrival=make_alert().issued + 500)
        await write(reset)
        lift, line = await blocks()
        assert (lift.warning, lift.latched, line.warning, line.latched) == (1, 0, 1, 1)
        assert (lift.intensity_tenths, lift.intensity_class, lift.pga_gal) == (51, 6, 210)
        assert (lift.countdown_known, 380 < lift.countdown_s < 500) == (1, True)
        assert (await asyncio.to_thread(plc.block, 0, table=1)).warning == 1
        send(kind="end", revision=2)
    async with serving(tmp_path, plc.port):
        assert "Illegal data address" in (await write(reset - 1)).stderr
        await write(reset, unit=EXERCISE)
        assert [block.warning for block in await blocks()] == [0, 1]
        assert (await write(reset, table=0)).returncode == 0
        assert [block.warning for block in await blocks()] == [0, 0]


def frame(request, unit=ACTUAL):
    return struct.pack(">HHHB", 7, 0, len(request) + 1, unit) + request


async def test_random_requests_are_answered_or_refused_and_change_nothing(tmp_path, make_alert):
    random, port, crashes = np.random.default_rng(5), free_port(), []
    asyncio.get_running_loop().set_exception_handler(lambda _, context: crashes.append(context))
    async with serving(tmp_path, port) as daemon:
        daemon.dispatcher.send(
            make_alert(target="line", expires=make_alert().issued + 600).to_json()
        )
        idle = [await asyncio.open_connection(HOST, port) for _ in range(MAX_CLIENTS)]
        reader, writer = await asyncio.open_connection(HOST, port)
        for _ in range(1500):
            function = random.choice([*range(8), 15, 16, 22, 23, 43, 131])
            body = random.choice([0, 0, 0, 1, 2, 42, 255], random.choice([0, 3, 4, 4, 4, 6, 7]))
            writer.write(frame(bytes([function, *body]), random.choice([0, 1, 2, 9])))
            _, _, length, _, answered = struct.unpack(">HHHBB", await reader.readexactly(8))
            await reader.readexactly(length - 2)
            assert answered & 0x7F == function & 0x7F
        writer.write(b"GET / HTTP/1.1\r\n")
        assert await reader.read() == b""
        with suppress(ConnectionError):
            assert await idle[0][0].read() == b"", "the idlest made room"
        counts = daemon.counters.modbus_requests
        assert (counts["answered"] + counts["refused"], counts["malformed"]) == (1500, 1)
        assert counts["answered"] > 10
        assert Block(*daemon.dispatcher.registers.read("actual", BLOCK_REGISTERS, 16)).latched
    assert not crashes


async def test_a_client_that_is_not_listed_is_turned_away(tmp_path):
    async with serving(tmp_path, port := free_port(), 'clients = ["127.0.0.2"]') as daemon:
        for address, is_served in ((HOST, False), ("127.0.0.2", True)):
            reader, writer = await asyncio.open_connection(HOST, port, local_addr=(address, 0))
            if is_served:
                writer.write(frame(bytes([3, 0, 0, 0, 1])))
            assert bool(await reader.read(1)) == is_served
        assert daemon.counters.modbus_requests["unknown_client"] == 1


def test_the_guide_has_the_map():
    rows = re.findall(r"(?m)^\| (\d+) \| `(\w+)`", (ROOT / "docs" / "modbus.md").read_text("utf-8"))
    assert rows == [(str(offset), name) for offset, name in enumerate(Block._fields)]
