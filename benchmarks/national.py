"""The daemon on one core, fed a national network in real time through an earthquake.

The daemon runs on its data clock, so an alert's ``issued`` is the end of the packet that raised
it. That is also when the packet was due to be sent, which gives each alert's latency. An
alert that was shed and went out later counts from then, so the run also says what was shed.
"""

import argparse
import asyncio
import gc
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks._national import RATE_HZ, counts, grid
from rtwarn.engine.packet import Packet
from rtwarn.transport.alerts.phrases import posix_time
from rtwarn.transport.mqtt.connection import Broker as BrokerAddress
from rtwarn.transport.mqtt.embedded_broker import free_port
from rtwarn.transport.mqtt.packets import Message
from rtwarn.transport.mqtt.session import open_session
from rtwarn.transport.seedlink.ring import RingRecord
from rtwarn.transport.seedlink.server import SeedLinkServer, stream_of
from rtwarn.transport.waveforms.miniseed import encode_miniseed
from support.processes import HOST, Broker, Daemon, mqtt_table, source_table

START = 1_700_000_000.0
SCRAPE_EVERY_S = 15
OPENED_S, FIRST_WAVE_S = 4, 13


def schedule(stations, seconds, shaken):
    """Steim-2 records of 100 samples, by the hundredth of a second at which they end.

    Stations do not fill their records in step, so each is given a phase of its own.
    """
    due = [[] for _ in range(seconds * RATE_HZ + 1)]
    for number, (station, axes) in enumerate(
        zip(stations, counts(stations, seconds, shaken), strict=True)
    ):
        for end in range(RATE_HZ + number * 37 % RATE_HZ, len(due), RATE_HZ):
            start, entries = START + end / RATE_HZ - 1, []
            for component, samples in zip("ZNE", axes[:, end - RATE_HZ : end], strict=True):
                packet = Packet(station.code, component, start, RATE_HZ, samples)
                for record in encode_miniseed(packet, 2):
                    entries.append(RingRecord(stream_of(packet, 3), start, start + 1, record))
            due[end].append(entries)
    return due


async def paced(due, began):
    for hundredth, stations in enumerate(due):
        await asyncio.sleep(began + hundredth / RATE_HZ - time.time())
        for entries in stations:
            yield entries


async def over_seedlink(due, port, began):
    server = SeedLinkServer()
    async with server.listening(HOST, port):
        while not server.streaming_clients:  # noqa: ASYNC110
            await asyncio.sleep(0.05)
        began.set_result(time.time())
        async for entries in paced(due, began.result()):
            for entry in entries:
                server.append(3, entry)
        await asyncio.sleep(1)


async def over_mqtt(due, port, began):
    async with open_session(BrokerAddress(host=HOST, port=port)) as session:
        await asyncio.sleep(2)
        began.set_result(time.time())
        async for entries in paced(due, began.result()):
            name = f"rtwarn/waveform/{entries[0].stream.code}"
            session.publish(Message(name, b"".join(entry.record for entry in entries)))
        await asyncio.sleep(1)


def cpu_s(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


async def observe(daemon, feed):
    """The daemon's share of its core in each second, while it is scraped as Prometheus would."""
    began = asyncio.get_running_loop().create_future()
    feeding, loads = asyncio.create_task(feed(began)), []
    await began
    while not feeding.done():
        used, clock = cpu_s(daemon.process.pid), time.monotonic()
        if len(loads) % SCRAPE_EVERY_S == SCRAPE_EVERY_S - 1:
            await asyncio.to_thread(daemon.get, "/metrics")
        await asyncio.sleep(1)
        loads.append((cpu_s(daemon.process.pid) - used) / (time.monotonic() - clock))
    await feeding
    return began.result(), loads


def write_lists(folder, network):
    rows = [(s.code, s.latitude, s.longitude, s.gain) for s in network.stations]
    lines = ["code,latitude,longitude,gain", *(",".join(map(str, row)) for row in rows)]
    (folder / "stations.csv").write_text("\n".join(lines))
    (folder / "targets.csv").write_text(
        "\n".join(["name,latitude,longitude,station", *(f"{c},{y},{x},{c}" for c, y, x, _ in rows)])
    )
    return 'clock = "data"\nstation_list = "stations.csv"\ntarget_list = "targets.csv"\n'


@contextmanager
def rivals_on(core, count):
    """Busy processes that leave the daemon one share in ``count + 1`` of its core."""
    rivals = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(count)]
    try:
        for rival in rivals:
            os.sched_setaffinity(rival.pid, {core})
        yield
    finally:
        for rival in rivals:
            rival.kill()
            rival.wait()


def report_delays(heard, began, last):
    every, first_warnings = [], {}
    for stamp, body in (line.split(" ", 1) for line in heard.splitlines()):
        alert = json.loads(body)
        if (issued := posix_time(alert["issued"])) <= last:
            every.append(1000 * (float(stamp) - began - (issued - START)))
            if alert["level"] == "warning":
                first_warnings.setdefault((alert["event_id"], alert["target"]), every[-1])
    for name, delays in (("alerts", every), ("first warnings", list(first_warnings.values()))):
        median, p99, worst = np.percentile(delays or [np.nan], (50, 99, 100))
        print(
            f"  {len(delays)} {name} heard, after the packet was sent: median {median:.1f}, "
            f"p99 {p99:.1f}, worst {worst:.1f} ms"
        )


def measure(folder, network, due, transport, rivals):
    first_core, *others = cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, others or cores)
    with Broker(folder) as broker, (folder / "heard").open("w") as heard:
        port = broker.port if transport == "mqtt" else free_port()
        source = source_table(transport, port, "protocol = 3" * (transport == "seedlink"))
        config = write_lists(folder, network) + mqtt_table(broker.port) + source
        options = f"-h {HOST} -p {broker.port} -q 1 -t rtwarn-exercise/alert/+ --nodelay -F"
        listener = subprocess.Popen(["mosquitto_sub", *options.split(), "%U %p"], stdout=heard)
        try:
            os.sched_setaffinity(0, {first_core})
            with Daemon(folder, config) as daemon, rivals_on(first_core, rivals):
                os.sched_setaffinity(0, others or cores)
                feed = over_mqtt if transport == "mqtt" else over_seedlink
                began, loads = asyncio.run(observe(daemon, lambda began: feed(due, port, began)))
                status = Path(f"/proc/{daemon.process.pid}/status").read_text()
                shed = daemon.logged("overloaded")
                names = ("packets_total", "packets_dropped_total", "picks_total", "alerts_total")
                totals = [int(daemon.metric(f"rtwarn_{name}")) for name in names]
        finally:
            listener.terminate()
            listener.wait()
            os.sched_setaffinity(0, cores)
    sent = sum(len(entries) for stations in due for entries in stations)
    peak_mb = int(status.partition("VmHWM:")[2].split()[0]) / 1024
    print(f"over {transport}: {sent} packets sent, {totals[0]} read, {totals[1]} dropped")
    print(f"  {totals[2]} picks, {totals[3]} alerts; {'some' if shed else 'none'} shed")
    print(
        f"  one core: {max(loads[:OPENED_S]):.0%} while the channels open, "
        f"{np.mean(loads[OPENED_S:FIRST_WAVE_S]):.0%} before the earthquake, {np.mean(loads):.0%} "
        f"on average, {max(loads[OPENED_S:]):.0%} in the earthquake's busiest second; "
        f"peak memory {peak_mb:.0f} MB"
    )
    report_delays((folder / "heard").read_text(), began, START + len(due) / RATE_HZ)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=1750)
    parser.add_argument("--shaken", type=int, default=500)
    parser.add_argument("--seconds", type=int, default=75)
    parser.add_argument("--over", choices=("seedlink", "mqtt"), action="append")
    parser.add_argument("--rivals", type=int, default=0, help=rivals_on.__doc__)
    options = parser.parse_args()
    network = grid(options.stations)
    due = schedule(network.stations, options.seconds, options.shaken)
    gc.freeze()  # Searching the schedule for cycles would make the feed itself late.
    for transport in options.over or ("seedlink", "mqtt"):
        with tempfile.TemporaryDirectory() as folder:
            measure(Path(folder), network, due, transport, options.rivals)


if __name__ == "__main__":
    main()
