"""What each station sent while ``check`` listened, and what is wrong with it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from rtwarn.engine.packet import Packet
from rtwarn.records.network import Station
from rtwarn.records.record import COMPONENTS, Trace
from rtwarn.service.checks.finding import Finding, Verdict
from rtwarn.service.checks.network import kind_fault
from rtwarn.service.config.schema import Config
from rtwarn.service.monitoring.noise import FEWEST_SECONDS, noise_fault, noise_gal
from rtwarn.service.storage.history import joined

SLOW_S = 2.5
"""Data that is older than this by the time its record comes costs much of a warning."""
LARGEST_OFFSET_GAL = 1500.0
"""Gravity is 981 gal, and a sensor at rest can show no more."""
MOST_PACKETS = 2_000
"""Kept of one station, so that a flood cannot fill the memory."""


@dataclass
class Heard:
    """One station's packets, and the channels that they came on."""

    packets: list[Packet] = field(default_factory=list)
    channels: set[str] = field(default_factory=set)
    latency_s: float = math.inf
    """The least of the vertical's, since the first packets may be a backlog."""
    is_enough: bool = False
    _seconds: dict[str, float] = field(default_factory=lambda: dict.fromkeys(COMPONENTS, 0.0))

    def add(self, packet: Packet, now: float) -> None:
        if len(self.packets) < MOST_PACKETS:
            self.packets.append(packet)
        if packet.component == "Z":
            self.latency_s = min(self.latency_s, now - packet.end)
        self._seconds[packet.component] += packet.end - packet.start
        self.is_enough = min(self._seconds.values()) > FEWEST_SECONDS + 1


def check_stations(
    config: Config, heard: Mapping[str, Heard], listened_s: float, is_partial: bool
) -> Iterator[Finding]:
    """``is_partial`` says that a source could not be tried, so silence proves nothing."""
    for station in config.network.stations:
        subject, own = f"station {station.code}", heard.get(station.code)
        if station.muted:
            continue
        if own is None or not own.packets:
            cause = "check its stream, the source's login, and that it is sending"
            verdict: Verdict = "warning" if is_partial else "failed"
            yield Finding(verdict, subject, f"nothing came in {listened_s:g} s: {cause}")
        else:
            yield _check_station(station, own, config)


def _check_station(station: Station, heard: Heard, config: Config) -> Finding:
    subject = f"station {station.code}"
    components = "".join(c for c in COMPONENTS if any(p.component == c for p in heard.packets))
    channels = " ".join(sorted(heard.channels)) or components
    if not (vertical := [packet for packet in heard.packets if packet.component == "Z"]):
        return Finding("failed", subject, f"{channels}: no vertical came, so it can pick nothing")
    last, traces = vertical[-1], joined(heard.packets, -math.inf, math.inf)
    record_s = max(packet.end - packet.start for packet in vertical)
    gal = noise_gal(traces, last.velocity)
    is_live = not last.replayed and config.clock == "system"
    age = _age(heard.latency_s + record_s) if is_live else "replayed"
    noise = "too little data for the noise" if gal is None else f"noise {gal:.2g} gal"
    facts = f"{channels}, {last.rate_hz:g} Hz, records of {record_s:.3g} s, {age}, {noise}"
    failures = [
        kind_fault(station, min(heard.channels, default="").rpartition(".")[2]),
        _offset_fault(traces, last.velocity),
        noise_fault(gal, last.velocity),
        _clock_fault(heard.latency_s, record_s, config) if is_live else None,
    ]
    warnings = []
    if is_live and heard.latency_s + record_s > SLOW_S:
        warnings.append("its warnings can be as late as that age: have it send shorter records")
    if len(components) < len(COMPONENTS):
        warnings.append("a horizontal is missing")
    if len(vertical) > FEWEST_SECONDS and _filled_share(vertical) < 0.7:
        warnings.append("its packets leave gaps: is its rate right?")
    faults = [fault for fault in failures if fault]
    verdict: Verdict = "failed" if faults else "warning" if warnings or gal is None else "ok"
    return Finding(verdict, subject, "; ".join([facts, *faults, *warnings]))


def _filled_share(packets: list[Packet]) -> float:
    """The typical packet's length, as a share of the step from one to the next."""
    steps_s = np.diff(sorted({packet.start for packet in packets}))
    lengths_s = [packet.end - packet.start for packet in packets]
    return float(np.median(lengths_s) / np.median(steps_s)) if len(steps_s) else 1.0


def _age(age_s: float) -> str:
    return f"newest sample up to {age_s:.1f} s old" if age_s >= 0 else "stamped in the future"


def _offset_fault(traces: list[Trace], velocity: bool) -> str | None:
    if not traces:
        return "its samples are beyond any real shaking: is its gain too large?"
    offset_gal = max(abs(trace.samples.mean()) for trace in traces)
    if not velocity and offset_gal > LARGEST_OFFSET_GAL:
        return f"an offset of {offset_gal:,.0f} gal is more than gravity: is its gain too large?"
    return None


def _clock_fault(latency_s: float, record_s: float, config: Config) -> str | None:
    """A record from the server's backlog can be as old as it is long, with nothing wrong."""
    if latency_s > config.engine.max_latency_s + record_s:
        return f"it is {latency_s:,.0f} s late, or a clock is wrong, so it would raise nothing"
    if -latency_s > config.engine.max_clock_lead_s:
        return f"its clock is {-latency_s:,.0f} s ahead of this host's, so it would raise nothing"
    return None
