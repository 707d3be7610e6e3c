"""Runs every kernel once, so that no compilation lies between a packet and an alert."""

from functools import cache

import numpy as np

from rtwarn.engine.batch import Batch
from rtwarn.engine.ongoing import OngoingEvents
from rtwarn.engine.packet import Packet
from rtwarn.engine.settings import Settings
from rtwarn.engine.source.association import overtaken_at
from rtwarn.engine.station.channel import VERTICAL
from rtwarn.engine.station.intake import Streams
from rtwarn.engine.station.readings import reading_of
from rtwarn.engine.station.sensor import listened
from rtwarn.engine.targets.decision import note_sent
from rtwarn.engine.targets.policy import Policy
from rtwarn.records.network import Network, Station, Target
from rtwarn.records.record import COMPONENTS
from rtwarn.regression.model_file import load_models
from rtwarn.regression.predict import BasePredictor

_SIZES_GAL = (0.01, 0, 0.01, 0.01, 0.01, 1, 10, 100, 100, 100, 100)
"""A made-up earthquake, second by second. The second of nothing is a gap."""


@cache
def compile_kernels() -> None:
    station = Station(code="A", latitude=0, longitude=0)
    target = Target(name="A", latitude=0, longitude=0, station="A")
    models, streams = load_models(), Streams([station], Settings())
    policy = Policy(Network((station,), (target,)), models, Settings(), "exercise", {})
    events, stream = OngoingEvents(policy, streams, lambda _: False), streams[0]
    random = np.random.default_rng(0)
    for second, size_gal in enumerate(_SIZES_GAL):
        noise = random.normal(0, size_gal, (len(COMPONENTS), 100))
        packets = [
            Packet("A", c, second, 100.0, row) for c, row in zip(COMPONENTS, noise, strict=True)
        ]
        batch = Batch.of(packets if size_gal else (), streams.roster)
        now = second + batch.longest_s
        streams.take(Batch.joined(batch.runs_alike_in_time(), streams.roster), now, lambda _: None)
        streams.release(now + 1, lambda _: None)
        stream.is_arriving(VERTICAL, now)
        if (tracker := stream.sensor.tracker) and stream.read(tracker, now):
            list(events.update_station(0, tracker, now, exercise=True))
            BasePredictor(models.default.base).evolving(reading_of(tracker.reading))
            BasePredictor(models.default.base).growth(reading_of(tracker.reading))
    listened(stream.sensor.state["channels"][VERTICAL])
    for event, alerts in events.alerts.items():
        overtaken_at(event.members.records, event)
        event.source.arrival_window(event.places, 0)
        event.refresh_station(0)
        note_sent(0, alerts.estimates, alerts.estimates, 0.0)
        event.expected_intensity(0)
        alerts.estimate(policy.every_target, np.ones(1, np.bool_))
        list(alerts.due(policy.every_target, np.ones(1, np.bool_), now))
