"""What an event's first stations, and their silent neighbours, have to say of where it began."""

from math import isnan, nan
from typing import Any

import numpy as np

from rtwarn.engine.source.evidence import ARRIVAL, S_STATIONS, SILENCE, SURE, UNSURE
from rtwarn.engine.source.members import NO_ROW
from rtwarn.engine.source.places import Records
from rtwarn.engine.station.channel import VERTICAL
from rtwarn.engine.station.health import STREAM
from rtwarn.engine.station.quality import is_coda
from rtwarn.engine.station.readings import TRACKER
from rtwarn.engine.station.sensor import SENSOR, listened
from rtwarn.motion.addresses import NOWHERE, record_at
from rtwarn.motion.kernels import Bools, Ints, kernel

SILENCE_S = 3.0
"""Silence counts only this long past the latest pick: a small earthquake fades before it reaches
far stations."""
P_WAVE_SHARE = 1.0
"""While the horizontal peak is no larger than the vertical, the S wave has not come."""
FAINT_OPENING_GAL = 0.5
"""What an opening in a coda counts as."""
HIDING_CODA_S = 45.0
"""Only a large earthquake has an older coda, and what opens hard in that is a near aftershock."""
CLEAR_OF_CODA = 30.0
"""A far earthquake swells out of a coda. An opening this many times above it is a near one's."""


@kernel()
def gather(
    members: Records, neighbours: Ints, places: Records, row_of: Ints, streams: Ints, healthy: Bools
) -> tuple[Records, Records, float]:
    """The arrivals, the nearest first; the silences; and how hard that nearest one opened."""
    arrivals = np.empty(len(members) + len(neighbours), ARRIVAL)
    earliest, latest, opening_gal = np.inf, -np.inf, nan
    for rank, row in enumerate(_nearest_first(members)):
        member, arrival = members[row], arrivals[rank]
        reading, is_in_coda = member.reading, _is_in_coda(member)
        # Small aftershocks are many, so a pick in a coda may well be of another one.
        most = SURE if reading.picked and not is_in_coda else UNSURE
        _fill_arrival(arrival, places[member.station], reading.onset, most)
        if rank < S_STATIONS and reading.picked:
            arrival.s_time = reading.s_onset
            if isnan(reading.s_onset) and reading.horizontal_share < P_WAVE_SHARE:
                arrival.no_s_until = reading.onset + reading.elapsed_s
        earliest, latest = min(earliest, reading.onset), max(latest, reading.onset)
        opening_gal = _opening_gal(member) if rank == 0 else opening_gal
    silences, arrived, silent = np.empty(len(neighbours), SILENCE), len(members), 0
    for station in neighbours:
        if row_of[station] != NO_ROW or not healthy[station]:
            continue
        place, stream = places[station], record_at(streams[station], STREAM)
        sensor = record_at(stream.sensor, SENSOR)
        if sensor.channels[VERTICAL].rate_hz and sensor.stirred_at < earliest - SILENCE_S:
            silence, silent = silences[silent], silent + 1
            since, until = listened(sensor.channels[VERTICAL])
            silence.east_km, silence.north_km = place.east_km, place.north_km
            silence.since, silence.until = since, min(until, latest + SILENCE_S)
        elif _follows_latest_arrival(sensor):
            _fill_arrival(arrivals[arrived], place, sensor.stirred_at, UNSURE)
            arrived += 1
    return arrivals[:arrived], silences[:silent], opening_gal


@kernel(forceinline=True)
def _follows_latest_arrival(sensor: Any) -> bool:
    if sensor.tracker == NOWHERE:
        return False
    return bool(record_at(sensor.tracker, TRACKER).reading.onset == sensor.stirred_at)


@kernel(forceinline=True)
def _fill_arrival(arrival: Any, place: Any, p_time: float, most: float) -> None:
    arrival.east_km, arrival.north_km = place.east_km, place.north_km
    arrival.p_time, arrival.most, arrival.s_time, arrival.no_s_until = p_time, most, nan, nan


@kernel()
def _nearest_first(members: Records) -> Ints:
    """The hardest opening is nearest the source; the earliest pick may be noise or a bad clock."""
    rows = np.empty(len(members), np.int64)
    for row in range(len(members)):
        rank = row
        while rank and _nearness(members[rows[rank - 1]]) < _nearness(members[row]):
            rows[rank] = rows[rank - 1]
            rank -= 1
        rows[rank] = row
    return rows


@kernel(forceinline=True)
def _nearness(member: Any) -> tuple[int, float]:
    return int(member.reading.picked), _opening_gal(member)


@kernel()
def _opening_gal(member: Any) -> float:
    """A coda hides the true opening, and what shows above it would look near."""
    opening_gal: float = member.reading.opening_gal
    is_young = record_at(member.tracker, TRACKER).coda_age_s < HIDING_CODA_S
    is_hidden = is_young and _is_in_coda(member)
    return min(opening_gal, FAINT_OPENING_GAL) if is_hidden else opening_gal


@kernel()
def _is_in_coda(member: Any) -> bool:
    """Whether an arrival came while the ground still moved, and does not stand clear of that."""
    tracker = record_at(member.tracker, TRACKER)
    is_clear = member.reading.opening_gal > CLEAR_OF_CODA * tracker.noise_gal
    return is_coda(tracker.noise_gal, tracker.quiet_gal) and not is_clear
