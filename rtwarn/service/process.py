"""The daemon as a process: its log, its signals and systemd."""

import asyncio
import gc
import signal
import socket
import sys
from contextlib import AsyncExitStack, ExitStack
from pathlib import Path

from rtwarn.service.config.setup import Setup, compile_engine, load_setup
from rtwarn.service.daemon import running
from rtwarn.service.monitoring.logs import LogWriter, logging_to_stderr
from rtwarn.service.monitoring.systemd import notify, notify_reloading
from rtwarn.service.runtime.load import IdleSelector, Load
from rtwarn.service.web.http import listener, serving

SWITCH_INTERVAL_S = 0.0005
"""The longest that the journal's or the log's thread may keep a packet waiting."""
GC_THRESHOLDS = 1_000, 5, 2_000
"""A search for cycles holds up packets. So new objects are searched a few at a time, and old ones
hardly ever: the daemon does that hourly, between earthquakes."""


def run_until_signalled(path: Path) -> None:
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    setup = load_setup(path)
    config = setup.config
    with ExitStack() as stack:
        bound = stack.enter_context(listener(config)) if config.http.enabled else None
        writer = stack.enter_context(logging_to_stderr(config.log))
        compile_engine()
        selector = IdleSelector()
        with asyncio.Runner(loop_factory=lambda: asyncio.SelectorEventLoop(selector)) as runner:
            runner.run(_serve(setup, bound, writer, Load(selector)))


async def _serve(setup: Setup, bound: socket.socket | None, writer: LogWriter, load: Load) -> None:
    wake, received = asyncio.Event(), set[int]()

    def on_signal(number: int) -> None:
        received.add(number)
        wake.set()

    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, on_signal, number)
    async with AsyncExitStack() as stack:
        daemon = await stack.enter_async_context(running(setup, load))
        if bound:
            await stack.enter_async_context(serving(daemon.monitor, bound))
        gc.set_threshold(*GC_THRESHOLDS)
        notify("READY=1")
        while await wake.wait() and received == {signal.SIGHUP}:
            wake.clear()
            received.clear()
            notify_reloading()
            await daemon.reload()
            writer.configure(daemon.setup.config.log)
            notify("READY=1")
        notify("STOPPING=1")
