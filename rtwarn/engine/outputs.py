"""What comes out of the engine. Times are POSIX seconds here and ISO 8601 in JSON."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, Literal, NamedTuple

ALERT_SCHEMA = 1

Status = Literal["actual", "exercise"]
Kind = Literal["new", "update", "cancel", "end"]
Level = Literal["forecast", "warning"]
StationState = Literal["ok", "starting", "silent", "late", "bad_clock", "flat", "suspect"]


def iso_time(time: float) -> str:
    second, millisecond = divmod(round(round(time, 3) * 1000), 1000)
    return f"{_iso_second(second)}.{millisecond:03}Z"


@lru_cache(maxsize=256)  # Alerts that leave together name the same few minutes.
def _iso_second(second: int) -> str:
    return datetime.fromtimestamp(second, UTC).isoformat().removesuffix("+00:00")


@dataclass(frozen=True, slots=True)
class Pick:
    """A P onset at ``time``, which the engine knew of at ``issued``."""

    station: str
    time: float
    issued: float

    def to_json(self) -> dict[str, Any]:
        return {"station": self.station, "time": iso_time(self.time)}


class Interval(NamedTuple):
    """A median, and the bounds that hold 90% of outcomes."""

    median: float
    low: float
    high: float


def _interval_json(interval: Interval) -> dict[str, float]:
    return {"median": interval.median, "low": interval.low, "high": interval.high}


class BuildingResponse(NamedTuple):
    """The sway that is predicted for one building."""

    period_s: float
    damping: float
    sva_cm_s: Interval

    def to_json(self) -> dict[str, Any]:
        return self._asdict() | {"sva_cm_s": _interval_json(self.sva_cm_s)}


@dataclass(frozen=True, slots=True)
class Origin:
    """Where and when the earthquake began, and its size so far, as the engine estimates them."""

    time: float
    latitude: float
    longitude: float
    depth_km: float
    magnitude: float | None = None


Place = tuple[float, float]
"""A latitude and a longitude."""


class OpenEvent(NamedTuple):
    """An earthquake whose alerts are in force."""

    event_id: str
    origin: Origin
    location_error_km: float
    rupture: tuple[Place, Place] | None
    """The ends of a long rupture, once the stations have shown its direction."""
    rough: bool


@dataclass(frozen=True, slots=True)
class Alert:
    """What one target is told of one earthquake. docs/alerts.md describes each field."""

    event_id: str
    revision: int
    status: Status
    kind: Kind
    level: Level
    target: str
    issued: float
    expires: float
    method: str
    model: str
    stations: tuple[str, ...]
    pga_gal: Interval
    pgv_cm_s: Interval
    intensity: Interval
    intensity_class: str
    sigma_intensity: float
    warning_probability: float
    s_arrival: float | None = None
    origin: Origin | None = None
    caveats: tuple[str, ...] = ()
    """Codes for what weakens the numbers, such as ``outside_fitted_range`` or ``clipped``."""
    context: dict[str, Any] | None = None
    sva_cm_s: Interval | None = None
    long_period_class: int | None = None
    building: BuildingResponse | None = None

    def to_json(self) -> dict[str, Any]:
        origin = self.origin
        return {
            "schema": ALERT_SCHEMA,
            "event_id": self.event_id,
            "revision": self.revision,
            "status": self.status,
            "kind": self.kind,
            "level": self.level,
            "target": self.target,
            "issued": iso_time(self.issued),
            "expires": iso_time(self.expires),
            "method": self.method,
            "model": self.model,
            "stations": list(self.stations),
            "pga_gal": _interval_json(self.pga_gal),
            "pgv_cm_s": _interval_json(self.pgv_cm_s),
            "intensity": _interval_json(self.intensity),
            "intensity_class": self.intensity_class,
            "sigma_intensity": self.sigma_intensity,
            "warning_probability": self.warning_probability,
            "s_arrival": None if self.s_arrival is None else iso_time(self.s_arrival),
            "origin": origin
            and {
                "time": iso_time(origin.time),
                "latitude": origin.latitude,
                "longitude": origin.longitude,
                "depth_km": origin.depth_km,
                "magnitude": origin.magnitude,
            },
            "caveats": list(self.caveats),
            "context": self.context,
            "sva_cm_s": self.sva_cm_s and _interval_json(self.sva_cm_s),
            "long_period_class": self.long_period_class,
            "building": self.building and self.building.to_json(),
        }


Output = Pick | Alert


class StationHealth(NamedTuple):
    """How one station's data is arriving."""

    station: str
    state: StationState
    latency_s: float | None
    """Arrival time less the end of the last packet; negative if the station's clock runs ahead."""
    live_components: str
    gaps: int
    intensity: float | None
    """The intensity observed since the station's current pick, if it has one."""


class Coverage(NamedTuple):
    """How many stations could warn one target, and how many of them are healthy."""

    target: str
    front_stations: int
    healthy_stations: int

    @property
    def covered(self) -> bool:
        return self.healthy_stations > 0
