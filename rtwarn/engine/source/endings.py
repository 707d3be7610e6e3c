"""When an event's stations are still again, and when it proves not to have been an earthquake."""

import numpy as np

from rtwarn.engine.source.estimate import SLOWEST_S_KM_S
from rtwarn.engine.source.events import Event
from rtwarn.engine.source.places import distances_km
from rtwarn.engine.station.channel import VERTICAL
from rtwarn.engine.station.intake import Streams
from rtwarn.motion.kernels import Bools

NEAR_KM, WITNESS_KM = 30.0, 60.0
"""One silent station this near refutes a lone pick. One further off could miss a small
earthquake, so two are needed."""
NEIGHBOURS_ANSWER_S = 5.0
"""The time that a neighbour is given, after the S wave would have reached it."""


def is_still(event: Event, streams: Streams, now: float) -> bool:
    return not any(
        streams[station].sensor.tracker is tracker and streams[station].is_arriving(VERTICAL, now)
        for station, tracker in event.members.trackers.items()
    )


def is_refuted(event: Event, streams: Streams, healthy: Bools) -> bool:
    """Whether the signal stopped dead everywhere, or came to one station and to no neighbour."""
    trackers = event.members.trackers
    if trackers and all(tracker.stopped_dead for tracker in trackers.values()):
        return True
    if len(trackers) != 1:
        return False
    [(station, tracker)] = trackers.items()
    onset, place = tracker.time, event.places[station]
    km = distances_km(event.places, place["east_km"], place["north_km"])
    witnesses = 0.0
    for other in np.flatnonzero(km <= WITNESS_KM).tolist():
        sensor = streams[other].sensor
        if other == station or not healthy[other] or not (listened := sensor.listened):
            continue
        travel_s = km[other] / SLOWEST_S_KM_S
        if sensor.stirred_at > onset - travel_s or (sensor.tracker and sensor.tracker.felt):
            return False
        since, until = listened
        has_listened = since < onset - travel_s and until > onset + travel_s + NEIGHBOURS_ANSWER_S
        if has_listened and not sensor.in_coda:  # A coda would have hidden a small aftershock.
            witnesses += 1.0 if km[other] <= NEAR_KM else 0.5
    return witnesses >= 1
