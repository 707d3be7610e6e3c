"""Runs the live engine's picker and peaks over records, to gather data for a fit."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from rtwarn.engine.source.extent import lay_ruptures, mean_trend_terms
from rtwarn.engine.source.magnitude import MOST_STATIONS, displacement_magnitude
from rtwarn.engine.source.places import distances_km
from rtwarn.engine.source.records import HYPOTHESES, SOURCES, STATION_ESTIMATE
from rtwarn.engine.station.sensor import Sensor
from rtwarn.motion.geodesy import to_local_km
from rtwarn.motion.travel import P_TO_S, p_travel_s
from rtwarn.records.measures import aligned, measure, sva_spectrum_of
from rtwarn.records.record import Earthquake, Record
from rtwarn.regression.features import OUTCOMES, Reading, log_amplitudes_of
from rtwarn.regression.measures import long_period_amplitudes
from rtwarn.regression.observations import Observation, ObservedEvent, SourcePath
from rtwarn.replay.grouping import RecordedEvent
from rtwarn.replay.hypocentre import hypocentre_of, is_to_the_minute
from rtwarn.replay.packets import packets_of

NOISE_PEAKS = 12.0
"""Noise alone seldom passes five times its root mean square."""


def readings_of(record: Record, packet_s: float = 1.0) -> list[list[Reading]]:
    """For each arrival that looks like ground motion, its reading after every packet."""
    sensor = Sensor()
    by_onset: dict[float, dict[float, Reading]] = defaultdict(dict)
    for _, packet in packets_of([record], packet_s):
        sensor.take(packet)
        if reading := sensor.reading():
            by_onset[reading.onset][reading.elapsed_s] = reading
    return [list(readings.values()) for readings in by_onset.values()]


def main_arrival(record: Record) -> list[Reading]:
    """The readings of a record's strongest arrival, if it has one."""
    return max(readings_of(record), key=lambda arrival: arrival[-1].intensity, default=[])


def find_hypocentre(event: RecordedEvent) -> Earthquake | None:
    """Picks the records only if what is stated of the earthquake falls short."""
    quake, records = event.earthquake, event.records
    arrivals = map(main_arrival, records if quake is None or is_to_the_minute(quake) else ())
    readings = {r.station: each[-1] for r, each in zip(records, arrivals, strict=False) if each}
    return hypocentre_of(event, readings)


def _quietest_gal(record: Record) -> float:
    """The root mean square of a horizontal's quiet seconds."""
    _, rate_hz, components = aligned(record)
    gal = components["N" if "N" in components else "E"]
    seconds = np.array_split(gal, max(int(len(gal) / rate_hz), 1))
    return float(np.percentile([second.std() for second in seconds], 10))


def _observe_record(record: Record) -> Observation | None:
    shaking = measure(record)
    if not record.trusted or shaking.pga_gal is None or shaking.pgv_cm_s is None:
        return None
    strongest = main_arrival(record)
    spectrum = sva_spectrum_of(record)
    latitude, longitude = record.latitude, record.longitude
    return Observation(
        record.station,
        None if latitude is None or longitude is None else (latitude, longitude),
        np.array(log_amplitudes_of(shaking.intensity, shaking.pga_gal, shaking.pgv_cm_s)),
        tuple(strongest),
        long_period=None if spectrum is None else np.array(long_period_amplitudes(spectrum)),
        above_noise=bool(strongest) or shaking.pga_gal > NOISE_PEAKS * _quietest_gal(record),
    )


def observe(event: RecordedEvent) -> ObservedEvent:
    """Left out are records with no horizontal, and those whose peaks cannot be trusted."""
    observations = {o.station: o for record in event.records if (o := _observe_record(record))}
    readings = {station: o.readings[-1] for station, o in observations.items() if o.readings}
    if quake := hypocentre_of(event, readings):
        placed = [o for o in observations.values() if o.place and o.is_measured()]
        for observation, path in zip(placed, _paths(quake, placed), strict=False):
            observations[observation.station] = replace(observation, path=path)
    simulated = any(record.simulated for record in event.records)
    return ObservedEvent(event.id, event.time, event.earthquake, observations, simulated)


def _paths(quake: Earthquake, observations: list[Observation]) -> list[SourcePath]:
    """With the magnitude and rupture that the engine would come to; none if it would find none."""
    depth_km = quake.depth_km or 0.0
    stations = np.zeros(len(observations), STATION_ESTIMATE)
    latitudes, longitudes = np.array([o.place for o in observations]).reshape(-1, 2).T
    on_map = to_local_km(latitudes, longitudes, quake.latitude, quake.longitude)
    stations["east_km"], stations["north_km"] = on_map
    stations["expected"] = np.array([o.final for o in observations]).reshape(-1, len(OUTCOMES))
    epicentral_km = distances_km(stations)
    hypocentral_km = np.hypot(epicentral_km, max(depth_km, 1.0))
    sizes = [
        displacement_magnitude(o.readings[-1].displacement_cm, hypocentral_km[row], depth_km)
        for row in epicentral_km.argsort()
        if (o := observations[row]).is_followed() and o.readings[-1].displacement_cm
    ]
    if not sizes:
        return []
    hypotheses = np.zeros(1, SOURCES)
    hypotheses["depth_km"] = depth_km
    magnitude = np.full(HYPOTHESES, np.median(sizes[:MOST_STATIONS]))
    lay_ruptures(stations, hypotheses, magnitude)
    s_delays_s = (P_TO_S - 1) * p_travel_s(epicentral_km, np.full(len(stations), depth_km))
    terms = mean_trend_terms(stations, hypotheses)
    rows = zip(hypocentral_km.tolist(), s_delays_s.tolist(), terms, strict=True)
    return [SourcePath(km, depth_km, s_delay_s, row) for km, s_delay_s, row in rows]
