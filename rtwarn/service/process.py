"""The daemon as a process: its log, its signals and systemd."""

import asyncio
import signal
import sys
from contextlib import AsyncExitStack
from pathlib import Path

from rtwarn.service.daemon import running
from rtwarn.service.http import listener, serving
from rtwarn.service.logs import logging_to_stderr
from rtwarn.service.setup import load_setup
from rtwarn.service.systemd import notify, notify_reloading

SWITCH_INTERVAL_S = 0.0005
"""The longest that the journal's or the log's thread may keep a packet waiting."""


async def run_until_signalled(path: Path) -> None:
    wake, received = asyncio.Event(), set[int]()

    def on_signal(number: int) -> None:
        received.add(number)
        wake.set()

    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, on_signal, number)
    sys.setswitchinterval(SWITCH_INTERVAL_S)

    setup = load_setup(path)
    async with AsyncExitStack() as stack:
        log = stack.enter_context(logging_to_stderr(setup.config.log))
        bound = stack.enter_context(listener(setup.config)) if setup.config.http.enabled else None
        daemon = await stack.enter_async_context(running(setup))
        if bound:
            await stack.enter_async_context(serving(daemon, bound))
        notify("READY=1")
        while await wake.wait() and received == {signal.SIGHUP}:
            wake.clear()
            received.clear()
            notify_reloading()
            await daemon.reload()
            log.configure(daemon.setup.config.log)
            notify("READY=1")
        notify("STOPPING=1")
