"""Where and when a recorded earthquake began: as it is stated, or else from its picks."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import nan
from statistics import median

import numpy as np

from rtwarn.engine.source.estimate import SourceEstimate
from rtwarn.engine.source.evidence import ARRIVAL, SILENCE, SURE
from rtwarn.motion.geodesy import distance_km, to_local_km
from rtwarn.motion.travel import p_travel_s
from rtwarn.records.record import Earthquake
from rtwarn.regression.features import Reading
from rtwarn.replay.grouping import RecordedEvent, span

ASSUMED_DEPTH_KM = 20.0
FEWEST_PICKS, MOST_PICKS = 4, 24
GOOD_CLOCK_S = 3.0
SAME_EARTHQUAKE_S = 120.0
"""A catalogue's earthquake is a recording's if it began at most this long before the records."""

Place = tuple[float, float]


def with_catalogue(
    events: Iterable[RecordedEvent], catalogue: Iterable[Earthquake]
) -> list[RecordedEvent]:
    """The events, in order of time, each with the largest catalogued earthquake of its time."""
    left, matched = list(catalogue), []
    for event in events:
        during = [q for q in left if event.start - SAME_EARTHQUAKE_S <= q.origin_time <= event.end]
        if quake := max(during, key=lambda each: each.magnitude or 0.0, default=None):
            left.remove(quake)
            event = replace(event, records=[replace(r, earthquake=quake) for r in event.records])
        matched.append(event)
    return matched


def hypocentre_of(event: RecordedEvent, readings: Mapping[str, Reading]) -> Earthquake | None:
    """``readings`` are of each station's main arrival. The result always has a depth."""
    picks = [
        ((record.latitude, record.longitude), reading)
        for record in event.records
        if record.latitude is not None
        and record.longitude is not None
        and (reading := readings.get(record.station))
        and reading.picked
        and abs(span(record)[1] - record.end) < GOOD_CLOCK_S
    ]
    picks = sorted(picks, key=lambda pick: pick[1].onset)[:MOST_PICKS]
    quake = event.earthquake
    if quake is None:
        return _located(picks) if len(picks) >= FEWEST_PICKS else None
    depth_km = ASSUMED_DEPTH_KM if quake.depth_km is None else max(quake.depth_km, 0.0)
    origin_time = quake.origin_time
    if picks and is_to_the_minute(quake):
        origin_time = median(
            reading.onset
            - p_travel_s(float(distance_km(quake.latitude, quake.longitude, *place)), depth_km)
            for place, reading in picks
        )
    return replace(quake, origin_time=origin_time, depth_km=depth_km)


def is_to_the_minute(quake: Earthquake) -> bool:
    """K-NET's files leave out the seconds."""
    return quake.origin_time % 60 == 0


def _located(picks: list[tuple[Place, Reading]]) -> Earthquake | None:
    picks = sorted(picks, key=lambda pick: -pick[1].opening_gal)
    centre, first = picks[0]
    arrivals = []
    for place, reading in picks:
        east_km, north_km = map(float, to_local_km(*place, *centre))
        arrivals.append((east_km, north_km, reading.onset, SURE, reading.s_onset or nan, nan))
    source = SourceEstimate(*centre)
    source.locate(np.array(arrivals, ARRIVAL), np.empty(0, SILENCE), first.opening_gal)
    if source.rough_location:
        return None
    origin = source.origin()
    return Earthquake(origin.time, origin.latitude, origin.longitude, origin.depth_km, None)
