"""The demo earthquake from a SeedLink server in its own process, unmarked, as if it were real."""

import asyncio
import random
import signal
import socket
import sys
import time

from rtwarn.files.bundled import replay_data_folder
from rtwarn.records.archive import read_records
from rtwarn.replay.packets import packets_of
from rtwarn.transport.mqtt.embedded_broker import free_port
from rtwarn.transport.seedlink.server import SeedLinkServer
from support.forked import Forked
from support.processes import HOST, Process, is_listening, wait_for

PACKET_S = 0.5


class LiveServer(Process):
    def __init__(self):
        self.port = free_port()

    def start(self):
        theirs, self._orders = socket.socketpair()
        with theirs:
            self.process = Forked([__file__, self.port], stdin=theirs)
        wait_for(lambda: is_listening(self.port))

    def __exit__(self, *_):
        super().__exit__()
        self._orders.close()

    def play(self, record_start):
        """Send the records as if they began at that POSIX time: what is past comes in a burst."""
        self._orders.sendall(b"%.2f\n" % record_start)

    def toggle_garbage(self):
        self.send(signal.SIGUSR1)


async def serve(port):
    records = read_records(replay_data_folder() / "demo")
    server, garbling = SeedLinkServer(), []

    async def garble():
        noise = random.Random(3)
        while True:
            for client in server.clients:
                client.writer.write(noise.randbytes(700))
            await asyncio.sleep(0.01)

    def toggle():
        garbling.pop().cancel() if garbling else garbling.append(asyncio.create_task(garble()))

    asyncio.get_running_loop().add_signal_handler(signal.SIGUSR1, toggle)
    async with server.listening(HOST, port):
        shift_s = float(await asyncio.to_thread(input)) - records[0].start
        for arrival, packet in packets_of(records, PACKET_S):
            await asyncio.sleep(arrival + shift_s - time.time())
            server.publish(packet._replace(start=packet.start + shift_s, replayed=False))


if __name__ == "__main__":
    asyncio.run(serve(int(sys.argv[1])))
