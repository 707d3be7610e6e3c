"""The daemon's state as Prometheus metrics. Every label value comes from the config or the code."""

import asyncio
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple, get_args

from prometheus_client import ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from rtwarn import __version__
from rtwarn.context.file import ProblemKind
from rtwarn.engine.outputs import Kind, Level, Status
from rtwarn.service.delivery.broker import AlertPath
from rtwarn.service.monitoring.monitor import Monitor
from rtwarn.service.monitoring.stations import STATES
from rtwarn.service.storage.journal import Outcome
from rtwarn.transport.modbus.registers import RequestOutcome

OUTCOMES: tuple[Outcome, ...] = ("sent", "expired", "dropped", "refused", "unconfirmed")
"""Being superseded is no loss, so it has a metric of its own, which sets off no alarm."""
_STATION_GAUGES = {
    "latency_s": ("latency_seconds", "Arrival of a station's last packet, less its end."),
    "age_s": ("sample_age_seconds", "The age of a station's newest vertical sample."),
    "record_s": ("record_seconds", "The length of a station's last vertical packet."),
    "noise_gal": ("noise_gal", "The root mean square of a station's quiet seconds."),
    "noise_plausible": ("noise_plausible", "0 if its noise points to a wrong gain."),
}
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})
_PROCESS = ProcessCollector(registry=None)


class _Families(NamedTuple):
    families: Iterable[Metric]

    def collect(self) -> Iterable[Metric]:
        return self.families


async def exposition(monitor: Monitor) -> bytes:
    """Packets get a turn between its parts, which are long in a national network."""
    families = *_state(monitor), *_input(monitor), *_output(monitor), *_PROCESS.collect()
    parts = [generate_latest(_Families(families))]
    for part in _network(monitor):
        parts.append(part)
        await asyncio.sleep(0)
    return b"".join(parts)


def _gauge_by(label: str, name: str, meaning: str, values: Mapping[str, float]) -> bytes:
    """For thousands of samples, which the library would take twenty times as long to write."""
    lines = [
        f'rtwarn_{name}{{{label}="{key.translate(_ESCAPES)}"}} {float(value)}\n'
        for key, value in values.items()
    ]
    return generate_latest(_Families([_family(name, meaning, {}, label)])) + "".join(lines).encode()


def _family(name: str, meaning: str, values: Mapping[Any, float] | float, *labels: str) -> Metric:
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"rtwarn_{name}", meaning, labels=labels)
    for key, value in values.items() if isinstance(values, Mapping) else [((), values)]:
        family.add_metric(key if isinstance(key, tuple) else (key,), float(value))
    return family


def _state(monitor: Monitor) -> Iterator[Metric]:
    config = monitor.config
    identity = {(__version__, config.name, config.status): 1}
    yield _family("info", "What is running.", identity, "version", "name", "status")
    yield _family("ready", "1 if a warning could go out now.", not monitor.problems())
    load = monitor.parts.engines.load
    yield _family("behind_seconds", "The longest that a packet can have waited.", load.behind_s())
    yield _family(
        "shedding", "1 for what overload has lately held back.", load.lately_shed(), "step"
    )
    yield _family(
        "config_reload_successful",
        "0 if the last reload was refused, or failed.",
        monitor.parts.reload_succeeded,
    )
    stores = {
        "journal": monitor.parts.journal.healthy,
        "waveforms": monitor.parts.archive.healthy,
        "positions": monitor.parts.intake.positions_file.healthy,
        "latches": monitor.parts.dispatcher.registers.latches_file.healthy,
    }
    yield _family("storage_healthy", "0 if the last write failed.", stores, "store")
    found: set[str] = {problem.kind for problem in monitor.parts.setup.context_problems}
    found = found or {"ok" if config.context else "none"}
    states = {state: state in found for state in ("none", "ok", *get_args(ProblemKind))}
    yield _family("context_state", "1 for each state that the context file is in.", states, "state")
    yield _family(
        "internal_errors_total",
        "Bugs that were logged and survived.",
        monitor.parts.counters.internal_errors,
    )


def _input(monitor: Monitor) -> Iterator[Metric]:
    counters, sources = monitor.parts.counters, monitor.parts.intake.connections
    connected = {name: source.connected for name, source in sources.items()}
    yield _family("source_connected", "1 while a source is connected.", connected, "source")
    failures = {name: source.failures for name, source in sources.items()}
    yield _family("source_failures_total", "Failed or lost connections.", failures, "source")
    packets = {name: counters.packets[name] for name in sources}
    yield _family("packets_total", "Packets read, good or bad.", packets, "source")
    drops, gaps = counters.drops.copy(), counters.gaps
    for recorded in monitor.parts.engines.running:
        drops.update(recorded.engine.drops)
        gaps += recorded.engine.gaps
    yield _family("packets_dropped_total", "Packets that were not used.", drops, "cause")
    yield _family("gaps_total", "Gaps in the streams.", gaps)


def _network(monitor: Monitor) -> Iterator[bytes]:
    health, coverage = monitor.health, monitor.coverage
    counts = Counter(each.state for each in health)
    states = {state: counts[state] for state in STATES}
    yield _gauge_by("state", "stations", "Stations in each state.", states)
    health = [each for each in health if each.state != "muted"]
    healthy = {each.station: each.state == "ok" for each in health}
    yield _gauge_by("station", "station_healthy", "1 while a station can raise a warning.", healthy)
    for field, (name, meaning) in _STATION_GAUGES.items():
        values = {each.station: getattr(each, field) for each in health}
        known = {code: value for code, value in values.items() if value is not None}
        yield _gauge_by("station", f"station_{name}", meaning, known)
    covered = {each.target: each.covered for each in coverage}
    yield _gauge_by("target", "target_covered", "1 while a front station is healthy.", covered)
    degraded = {each.target: each.degraded for each in coverage}
    meaning = "1 while it has some healthy stations, but fewer than min_stations."
    yield _gauge_by("target", "target_degraded", meaning, degraded)


def _output(monitor: Monitor) -> Iterator[Metric]:
    counters, dispatcher = monitor.parts.counters, monitor.parts.dispatcher
    yield _family("picks_total", "P waves picked.", counters.picks, "status")
    kinds = product(get_args(Status), get_args(Level), get_args(Kind))
    alerts = {kind: counters.alerts[kind] for kind in kinds}
    yield _family("alerts_total", "Alerts issued.", alerts, "status", "level", "kind")
    yield from counters.packet_to_publish.collect()
    if monitor.config.mqtt:
        yield _family(
            "broker_connected", "1 while connected.", dispatcher.broker.connection.connected
        )
        paths = {path: path == monitor.alert_path for path in get_args(AlertPath)}
        yield _family("alert_path", "1 for what is known of the alert topics.", paths, "state")
    if monitor.config.modbus:
        requests = {name: counters.modbus_requests[name] for name in get_args(RequestOutcome)}
        yield _family("modbus_requests_total", "Requests over Modbus.", requests, "outcome")
    superseded = {name: box.outcomes["superseded"] for name, box in dispatcher.outboxes.items()}
    meaning = "Unsent alerts that a newer one replaced."
    yield _family("alerts_superseded_total", meaning, superseded, "channel")
    depths = {channel: len(outbox) for channel, outbox in dispatcher.outboxes.items()}
    yield _family("outbox_depth", "Alerts that wait to be delivered.", depths, "channel")
    outcomes = {
        (channel, outcome): outbox.outcomes[outcome]
        for channel, outbox in dispatcher.outboxes.items()
        for outcome in OUTCOMES
    }
    yield _family("deliveries_total", "Alerts that left an outbox.", outcomes, "channel", "outcome")
