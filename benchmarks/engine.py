"""The engine's CPU per packet beside a bare picker's, and how it grows with the network."""

import time
import tracemalloc
from itertools import product

import numpy as np
import pymseed
from scipy.signal import butter, lfilter

from benchmarks._national import RATE_HZ, counts, grid
from rtwarn.engine.batch import Batch, roster_of
from rtwarn.engine.engine import Engine
from rtwarn.engine.packet import Packet
from rtwarn.records.record import COMPONENTS
from rtwarn.regression.model_file import load_models
from rtwarn.transport.waveforms.miniseed import MiniseedDecoder, Records, encode_miniseed

START = 1.7e9
ROUNDS = 5
PEER_RECORDS = 3000


def bursts(stations, seconds, shaken, length=RATE_HZ):
    """The packets that end together, each of ``length`` samples, as a network would send them."""
    samples = list(counts(stations, seconds, shaken))
    for first in range(0, seconds * RATE_HZ, length):
        start, part = START + first / RATE_HZ, slice(first, first + length)
        yield [
            Packet(station.code, component, start, RATE_HZ, row[part], station.gain)
            for station, rows in zip(stations, samples, strict=True)
            for component, row in zip(COMPONENTS, rows, strict=True)
        ]


def ours(network, reads):
    """Each channel's first packet opens it, once in a daemon's life, and is not timed."""
    engine, decoder = Engine(network, load_models()), MiniseedDecoder(network.stations)
    count, started, (opened, _) = 0, time.process_time(), reads[0]
    for now, records in reads:
        engine.process_batch(decoder.decode(records).batch, now)
        count += len(records.spans)
        if now == opened:
            count, started = 0, time.process_time()
    assert not engine.drops
    return (time.process_time() - started) / count


def peer(records):
    """Decoding, a band-pass and STA/LTA, with each channel's state kept. It predicts nothing."""
    band = butter(2, (2, 25), "bandpass", fs=RATE_HZ)
    short, long = (([1 / count], [1, 1 / count - 1]) for count in (30, 500))
    memories, triggers = {}, 0
    started = time.process_time()
    for record in records:
        parsed = pymseed.MS3Record.parse(record, unpack_data=True)
        channel = parsed.sourceid
        memory = memories.get(channel) or [np.zeros(4), np.ones(1), np.ones(1)]
        filtered, memory[0] = lfilter(*band, parsed.np_datasamples, zi=memory[0])
        energy = filtered * filtered
        sta, memory[1] = lfilter(*short, energy, zi=memory[1])
        lta, memory[2] = lfilter(*long, energy, zi=memory[2])
        memories[channel] = memory
        triggers += (sta > 4 * lta).any()
    return (time.process_time() - started) / len(records)


def per_packet():
    network = grid(49)
    for (name, shaken), length in product((("quiet", 0), ("all shaking", 49)), (100, 10)):
        sent = [
            (burst[0].end, [encode_miniseed(packet, 2)[0] for packet in burst])
            for burst in bursts(network.stations, 60, shaken, length)
        ]
        together = [(now, Records.of(records)) for now, records in sent]
        singly = [(now, Records.of([record])) for now, records in sent for record in records]
        some = [records.data for _, records in singly[:: len(singly) // PEER_RECORDS]]
        rounds = [(ours(network, together), peer(some)) for _ in range(ROUNDS)]
        ours_s, peer_s = np.median(rounds, axis=0)
        print(
            f"{name}, {length / RATE_HZ:g} s packets: rtwarn {ours_s * 1e6:.1f} µs a packet, the "
            f"peer {peer_s * 1e6:.0f} µs: {peer_s / ours_s:.1f} times less. "
            f"One packet at a time, {ours(network, singly) * 1e6:.0f} µs"
        )


def cost(stations):
    """CPU seconds and bytes of an engine through a minute in which two stations in seven shake."""
    network, models = grid(stations), load_models()
    roster = roster_of(network.stations)
    seconds = [Batch.of(each, roster) for each in bursts(network.stations, 60, stations * 2 // 7)]

    def play():
        started, engine = time.process_time(), Engine(network, models)
        for second, batch in enumerate(seconds, start=1):
            engine.process_batch(batch, START + second)
        return time.process_time() - started

    cpu_s = np.median([play() for _ in range(3)])
    # The process's own size would not show it: the engine reuses what making the input freed.
    tracemalloc.start()
    play()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return cpu_s, peak


def scaling():
    costs = {stations: cost(stations) for stations in (175, 1750)}
    for stations, (cpu_s, size) in costs.items():
        print(f"{stations} stations and targets: {cpu_s:.2f} CPU s a minute, {size / 1e6:.0f} MB")
    cpu, memory = np.divide(costs[1750], costs[175])
    print(f"ten times the stations: {cpu:.1f} times the CPU, {memory:.1f} times the memory")


if __name__ == "__main__":
    per_packet()
    scaling()
