"""What the live page shows. Detail goes to the most urgent few, so a national network is cheap."""

import heapq
from collections import Counter
from itertools import islice
from typing import Any

import numpy as np

from rtwarn.engine.outputs import Alert, StationHealth
from rtwarn.motion.intensity import intensity_class
from rtwarn.records.network import Network
from rtwarn.records.record import Trace
from rtwarn.service.monitor import Monitor

CARDS = 12
TRACES = 6
STATION_ROWS = 60
RECENT_ALERTS = 30
TRACE_S = 30.0
TRACE_COLUMNS = 300
LINGER_S = 120.0
"""How long an alert that is over, or a pick, stays in view."""

_Json = dict[str, Any]


class Board:
    """The last word on each event at each target. It outlasts the monitor's short memory."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._latest: dict[tuple[str, str, str], Alert] = {}

    def shown(self) -> dict[str, Alert]:
        """For each target, the alert of its most urgent event."""
        monitor = self._monitor
        self._latest |= {(a.target, a.status, a.event_id): a for a in monitor.alerts}
        self._latest = {key: a for key, a in self._latest.items() if self._lingers(a)}
        ranked = sorted(self._latest.values(), key=lambda alert: _urgency(alert, monitor))
        return {alert.target: alert for alert in ranked}

    def _lingers(self, alert: Alert) -> bool:
        over_at = alert.expires if alert.kind in ("new", "update") else alert.issued
        # A drill that starts again turns its clock back, and leaves its alerts in the future.
        return alert.issued - 5 < self._monitor.clock_of(alert) < over_at + LINGER_S


def network_json(network: Network) -> _Json:
    return {
        "stations": [[s.code, s.latitude, s.longitude] for s in network.stations],
        "targets": [[t.name, t.latitude, t.longitude] for t in network.targets],
    }


def state_json(monitor: Monitor, shown: dict[str, Alert], only_target: str | None) -> _Json:
    now = monitor.now()
    in_force = {name: alert for name, alert in shown.items() if _is_in_force(alert, monitor)}
    health = {station.station: station for station in monitor.health}
    picks: dict[str, list[float]] = {}
    for pick in monitor.picks:
        if abs(now - pick.time) < LINGER_S:
            picks.setdefault(pick.station, []).append(pick.time)
    statuses = {alert.status for alert in in_force.values()}
    origin = next((alert.origin for alert in in_force.values() if alert.origin), None)
    return {
        "name": monitor.config.name,
        "now": now,
        # A real earthquake during a drill must not stand under an exercise banner.
        "exercise": "actual" not in statuses and (monitor.exercise or "exercise" in statuses),
        "simulated": monitor.simulated,
        "problems": monitor.problems()[:5],
        "cards": _cards(monitor, shown, health, only_target),
        "predicted": {name: alert.intensity_class for name, alert in in_force.items()},
        "uncovered": [each.target for each in monitor.coverage if not each.covered],
        "origin": origin and [origin.latitude, origin.longitude],
        "picked": list(picks),
        "observed": {
            code: intensity_class(station.intensity)
            for code, station in health.items()
            if station.intensity is not None
        },
        "unhealthy": [code for code, station in health.items() if station.state != "ok"],
        "station_states": Counter(station.state for station in health.values()),
        "stations": [
            [
                station.station,
                station.state,
                station.latency_s,
                station.live_components,
                station.gaps,
            ]
            for station in heapq.nsmallest(STATION_ROWS, health.values(), lambda s: s.state == "ok")
        ],
        "trace_s": TRACE_S,
        "traces": _traces(monitor, picks, health, now),
        "recent": [
            [a.issued, a.target, a.status, a.kind, a.level, a.intensity_class, a.revision]
            for a in islice(
                (a for a in reversed(monitor.alerts) if only_target in (None, a.target)),
                RECENT_ALERTS,
            )
        ],
    }


def _is_in_force(alert: Alert, monitor: Monitor) -> bool:
    return alert.kind in ("new", "update") and monitor.clock_of(alert) < alert.expires


def _urgency(alert: Alert | None, monitor: Monitor) -> tuple[float, ...]:
    if alert is None:
        return (False,)
    if not _is_in_force(alert, monitor):
        return (False, alert.issued)
    return (True, alert.status == "actual", alert.level == "warning", alert.intensity.median)


def _cards(
    monitor: Monitor,
    shown: dict[str, Alert],
    health: dict[str, StationHealth],
    only_target: str | None,
) -> list[_Json]:
    coverage = {each.target: each for each in monitor.coverage}
    uncovered = {name for name, each in coverage.items() if not each.covered}
    targets = [t for t in monitor.config.network.targets if only_target in (None, t.name)]
    # While they all fit, targets keep their places, so that an operator knows where to look.
    if len(targets) > CARDS:
        targets = heapq.nlargest(
            CARDS, targets, lambda t: (_urgency(shown.get(t.name), monitor), t.name in uncovered)
        )
    cards = []
    for target in targets:
        cover, own = coverage.get(target.name), health.get(target.station or "")
        card: _Json = {
            "name": target.name,
            "healthy": cover.healthy_stations if cover else 0,
            "front": cover.front_stations if cover else 0,
            "observed": None
            if own is None or own.intensity is None
            else intensity_class(own.intensity),
        }
        if alert := shown.get(target.name):
            arrival = alert.s_arrival
            card |= {
                "alert": alert.to_json(),
                "in_force": _is_in_force(alert, monitor),
                "remaining_s": None if arrival is None else arrival - monitor.clock_of(alert),
            }
        cards.append(card)
    return cards


def _traces(
    monitor: Monitor, picks: dict[str, list[float]], health: dict[str, StationHealth], now: float
) -> list[_Json]:
    """The stations that picked first, and then any that are sending."""
    codes = list(health)
    if len(codes) > TRACES:
        sending = islice((code for code in codes if health[code].state != "silent"), TRACES)
        codes = list(dict.fromkeys([*picks, *sending, *codes[:TRACES]]))[:TRACES]
    start = now - TRACE_S
    return [
        {
            "station": code,
            "picks": [(time - start) / TRACE_S for time in picks.get(code, ())],
            **_envelope(monitor.traces(code, TRACE_S), start),
        }
        for code in codes
    ]


def _envelope(traces: list[Trace], start: float) -> _Json:
    """The lowest and highest vertical sample in each column of pixels, in percent of the peak."""
    vertical = [trace for trace in traces if trace.component == "Z" and len(trace.samples)]
    if not vertical:
        return {"peak_gal": None, "columns": []}
    times = np.concatenate([t.start + np.arange(len(t.samples)) / t.rate_hz for t in vertical])
    gal = np.concatenate([trace.samples for trace in vertical])
    column = np.floor((times - start) * (TRACE_COLUMNS / TRACE_S))
    visible = (column >= 0) & (column < TRACE_COLUMNS)
    if not visible.any():
        return {"peak_gal": None, "columns": []}
    column, gal = column[visible], gal[visible] - gal[visible].mean()
    peak_gal = float(np.abs(gal).max())
    firsts = np.flatnonzero(np.diff(column, prepend=-1))
    percent = gal * (100 / (peak_gal or 1.0))
    columns = np.column_stack(
        [
            column[firsts] * (1000 / TRACE_COLUMNS),
            np.minimum.reduceat(percent, firsts),
            np.maximum.reduceat(percent, firsts),
        ]
    )
    return {"peak_gal": peak_gal, "columns": columns.round().astype(int).tolist()}
