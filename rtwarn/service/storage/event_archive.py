"""Captured waveforms on disk: a folder for each earthquake, which ``replay`` and ``fit`` read."""

import asyncio
import logging
import re
import shutil
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from pathlib import Path

from rtwarn.files.atomic import write_text
from rtwarn.files.notes import counted
from rtwarn.records.formats.fields import file_stem
from rtwarn.records.formats.miniseed import write_miniseed
from rtwarn.records.record import Record
from rtwarn.service.config.schema import Config, WaveformSettings
from rtwarn.service.storage.capture import Capture
from rtwarn.service.storage.event_outcome import event_outcome
from rtwarn.service.storage.event_report import report_html
from rtwarn.service.storage.history import KEPT_S, joined
from rtwarn.transport.connections.retry import describe

MAX_WAITING_CAPTURES = 3
REST_PER_WORK = 5.0
"""Saving competes for the interpreter just when aftershocks are likeliest."""
REPORT_AFTER_S = 3.0
"""Time for the last alert to be delivered, and for the journal to say so."""
_MARGIN_S = 2.0
_OURS = re.compile(r"\.?\d{8}T\d{6}Z(-\d+)?")

log = logging.getLogger(__name__)


class EventArchive:
    """Saves captures and reports on a thread of its own, and deletes the oldest to make room."""

    def __init__(self, config: Config) -> None:
        self.settings: WaveformSettings = config.waveforms
        self.healthy = True
        self._events, self._drills = config.events_folder, config.drills_folder
        self._writer = ThreadPoolExecutor(1, "waveforms")
        self._jobs: list[Future[None]] = []
        # The writer can be busy for minutes with the earthquake before.
        self._spooler, self._data_dir = ThreadPoolExecutor(1, "spool"), config.data_dir
        self._closing = threading.Event()

    def set_aside(self, capture: Capture) -> None:
        """Free the memory that a capture has taken so far, without waiting for the disk."""
        if self.settings.enabled:
            self._spooler.submit(capture.set_aside, self._data_dir)
        else:
            self._spooler.submit(capture.batches.clear)

    def save(self, capture: Capture) -> None:
        self._jobs = [job for job in self._jobs if not job.done()]
        if len(self._jobs) >= MAX_WAITING_CAPTURES:
            log.error("an earthquake's waveforms are lost: the disk is not keeping up")
            self.healthy = False
        elif self.settings.enabled:
            self.set_aside(capture)
            self._jobs.append(self._writer.submit(self._write, capture))

    def report(self, config: Config, status: str, event_id: str) -> None:
        """After the waveforms that wait to be saved, which the report reads."""
        self._writer.submit(self._write_report, config, status, event_id)

    def tidy(self) -> None:
        if self.settings.enabled and all(job.done() for job in self._jobs):
            self._jobs = [self._writer.submit(self._prune)]

    async def close(self, timeout_s: float) -> None:
        self._closing.set()
        if self._jobs:
            await asyncio.wait(map(asyncio.wrap_future, self._jobs), timeout=timeout_s)
        for thread in (self._writer, self._spooler):
            thread.shutdown(wait=False, cancel_futures=True)

    def _write(self, capture: Capture) -> None:
        parent = self._drills if capture.replayed else self._events
        stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime(capture.opened))
        partial = parent / f".{stamp}"
        try:
            self._prune()
            saved = 0
            for code in capture.stations:
                began = time.thread_time()
                saved += _write_station(capture, code, partial)
                self._rest(time.thread_time() - began)
            if saved:
                names = (stamp if n == 1 else f"{stamp}-{n}" for n in count(1))
                folder = next(parent / name for name in names if not (parent / name).exists())
                partial.rename(folder)
                log.info("saved the waveforms of %s in %s", counted(saved, "station"), folder)
            self._prune()
        except Exception as error:  # Nobody waits for this thread, so it must report everything.
            shutil.rmtree(partial, ignore_errors=True)
            log.error("an earthquake's waveforms are lost (%s); warnings go on", describe(error))
            self.healthy = False
        else:
            self.healthy = True

    def _write_report(self, config: Config, status: str, event_id: str) -> None:
        self._closing.wait(REPORT_AFTER_S)
        path = config.reports_folder / f"{file_stem(event_id)}-{status}.html"
        try:
            outcome = event_outcome(
                config.journal_path, config.network, status, event_id, self._rest
            )
            write_text(path, report_html(outcome, config.name))
            for old in config.reports_folder.glob("*Z-*.html"):
                if old.stat().st_mtime < time.time() - config.journal.keep_days * 86_400:
                    old.unlink()
        except Exception as error:
            log.error("the report on %s was not written: %s", event_id, describe(error))
        else:
            log.info("the report on %s is in %s", event_id, path)

    def _rest(self, worked_s: float) -> None:
        self._closing.wait(REST_PER_WORK * worked_s)

    def _prune(self) -> None:
        """Drills go first, then the oldest earthquakes. Only folders that we named are touched."""
        oldest_kept = time.time() - self.settings.keep_days * 86_400
        room_bytes = self.settings.max_mb * 1e6
        for parent in (self._events, self._drills):
            with suppress(OSError):
                ours = (folder for folder in parent.iterdir() if _OURS.fullmatch(folder.name))
                for saved, folder in sorted(((f.stat().st_mtime, f) for f in ours), reverse=True):
                    size = sum(file.stat().st_size for file in folder.iterdir())
                    if size > room_bytes or saved < oldest_kept or folder.name.startswith("."):
                        shutil.rmtree(folder, ignore_errors=True)
                    else:
                        room_bytes -= size


def _write_station(capture: Capture, code: str, folder: Path) -> bool:
    packets = capture.packets_from(code)
    if not packets:
        return False
    velocity = packets[-1].velocity
    alike = (packet for packet in packets if packet.velocity == velocity)
    # Cut by time as well as by arrival, to leave out a backlog and a wrong clock.
    traces = joined(alike, capture.opened - KEPT_S - _MARGIN_S, capture.until + _MARGIN_S)
    if traces:
        station = capture.stations[code]
        position = station.latitude, station.longitude
        write_miniseed(Record(code, "", tuple(traces), *position, velocity=velocity), folder)
    return bool(traces)
