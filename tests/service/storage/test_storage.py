"""The journal and the saved waveforms, on real files."""

import json
import os
import resource
import sqlite3
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from rtwarn.engine.batch import Batch, Roster
from rtwarn.engine.outputs import Alert, Interval, Pick
from rtwarn.engine.packet import Packet
from rtwarn.files.errors import InputError
from rtwarn.records.archive import read_records
from rtwarn.records.network import Network, Station
from rtwarn.service.config.schema import load_config
from rtwarn.service.storage.capture import AFTER_S, SMALL_NETWORK, Recorder
from rtwarn.service.storage.event_archive import EventArchive
from rtwarn.service.storage.history import KEPT_S, MAX_SLICE_SAMPLES, History
from rtwarn.service.storage.journal import Journal
from rtwarn.service.storage.journal_queries import read_alerts, read_picks

T0 = 1_600_000_000.0
ONE = Interval(1.0, 0.5, 2.0)
ALERT = Alert(
    *("e1", 1, "actual", "new", "warning", "plant", T0, T0 + 30, "default", "m", ("A",)),
    *(ONE, ONE, ONE, "1", 0.5, 0.9),
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "journal.sqlite"


def record(journal, **changes):
    alert = replace(ALERT, **changes)
    journal.add_alert(alert.to_json(), alert.issued, json.dumps(alert.to_json()), time.time())


def test_the_journal_is_queried_by_time_target_and_count(path):
    with closing(Journal(path, 1)) as journal:
        journal.add_pick(Pick("A", T0, T0 + 1), "actual")
        for second in range(250):
            record(journal, issued=T0 + second, revision=second, target="ab"[second % 2])
    found = read_alerts(path, since=T0 + 10, until=T0 + 200, target="b", limit=2)
    assert [entry.alert["revision"] for entry in found] == [197, 199]
    assert len(read_alerts(path)) == 250
    assert read_picks(path) == [Pick("A", T0, T0 + 1)]


def test_old_rows_are_pruned(path):
    with closing(Journal(path, 1)) as journal:
        record(journal)
    Journal(path, 1).close()
    assert len(read_alerts(path)) == 1
    Journal(path, 1e-12).close()
    assert read_alerts(path) == []


def test_a_newer_journal_is_refused_and_left_alone(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 2")
    before = path.read_bytes()
    for opening in (lambda: Journal(path, 1), lambda: read_alerts(path)):
        with pytest.raises(InputError, match="version 2 journal"):
            opening()
    assert path.read_bytes() == before


def test_a_damaged_journal_is_kept_aside_and_a_new_one_begun(path):
    path.write_bytes(b"not a database" * 100)
    with closing(Journal(path, 1)) as journal:
        record(journal)
    assert len(read_alerts(path)) == 1
    (kept,) = path.parent.glob("*.damaged-*Z")
    assert kept.read_bytes().startswith(b"not a database")


ROSTER = Roster(("A", "S0", "S1", "S2"))


def second_of(station, second, component="Z"):
    return Packet(station, component, T0 + second, 100.0, np.arange(100) + 100.0 * second, 0.01)


def batch_of(*packets):
    return Batch.of(packets, ROSTER)


def test_history_orders_packets_and_leaves_out_repeats_and_bad_ones():
    history = History()
    broken = second_of("A", 3)._replace(samples=np.full(100, np.nan))
    for packet in [*(second_of("A", s) for s in (1, 0, 1, 2, 4, 10**9)), broken]:
        history.add(batch_of(packet))
    before, after = history.traces("A", T0, T0 + 60)
    np.testing.assert_allclose(before.samples, np.arange(300) * 0.01)
    assert (after.start, len(after.samples)) == (T0 + 4, 100)


def test_a_flood_from_one_station_fills_no_memory_and_costs_no_other():
    history = History()
    for _ in range(3):
        history.add(batch_of(*[second_of("A", 0)] * 1000, second_of("S0", 0)))
    history.advance(T0)
    [kept] = history.slices[0].batches
    assert len(kept.samples) < MAX_SLICE_SAMPLES
    assert [packet.station for packet in kept].count("S0") == 3


def captures_of(picks, stations=3):
    listed = tuple(
        Station(code=f"S{n}", latitude=38 + 0.1 * n, longitude=141) for n in range(stations)
    )
    saved = []
    recorder = Recorder(Network(listed, ()), False, saved.append)
    for second in range(250):
        for station in listed[:3]:
            recorder.history.add(batch_of(second_of(station.code, second)))
        if second in picks:
            recorder.notice(Pick(picks[second], T0 + second, T0 + second))
        recorder.advance(T0 + second + 1)
    return saved


def test_a_lone_pick_saves_nothing_and_a_large_network_only_what_shook():
    assert captures_of({60: "S0", 61: "S0", 120: "S1"}) == []
    assert captures_of({60: "S0", 61: "S50"}, SMALL_NETWORK + 1) == []
    (capture,) = captures_of({60: "S0", 61: "S1"}, SMALL_NETWORK + 1)
    assert (
        capture.stations.keys()
        == {packet.station for packet in capture.batches[10]}
        == {"S0", "S1"}
    )


def samples_by_station(capture):
    packets = {code: capture.packets_from(code) for code in capture.stations}
    return {c: [(p.start, p.samples.tolist()) for p in own] for c, own in packets.items()}


def test_a_capture_that_is_set_aside_keeps_every_sample_and_none_in_memory(tmp_path):
    (capture,) = captures_of({60: "S0", 61: "S1"}, SMALL_NETWORK + 1)
    before, later = samples_by_station(capture), capture.batches[50:]
    del capture.batches[50:]
    capture.set_aside(tmp_path)
    capture.batches += later
    capture.set_aside(tmp_path)
    assert samples_by_station(capture) == before
    assert (len(before["S1"]) > 100, list(tmp_path.iterdir())) == (True, [])
    assert not any(isinstance(batch, Batch) for batch in capture.batches)


def test_what_a_full_or_missing_disk_will_not_take_stays_in_memory(tmp_path):
    (capture,) = captures_of({60: "S0", 61: "S1"})
    before, limits = samples_by_station(capture), resource.getrlimit(resource.RLIMIT_FSIZE)
    capture.set_aside(tmp_path / "missing")
    resource.setrlimit(resource.RLIMIT_FSIZE, (10_001, limits[1]))
    try:
        capture.set_aside(tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert {isinstance(batch, Batch) for batch in capture.batches} == {False, True}
    assert samples_by_station(capture) == before
    capture.set_aside(tmp_path)
    assert not any(isinstance(batch, Batch) for batch in capture.batches)
    assert samples_by_station(capture) == before


async def test_saved_waveforms_read_back_and_the_oldest_make_room(tmp_path):
    (tmp_path / "a.toml").write_text("[waveforms]\nmax_mb = 0.7")
    config = load_config(tmp_path / "a.toml")
    for age, name in enumerate(["20200102T000000Z", "20200101T000000Z", "my-notes"], 1):
        (folder := config.events_folder / name).mkdir(parents=True)
        (folder / "x").write_bytes(bytes(300_000))
        os.utime(folder, (time.time() - 100 * age,) * 2)
    archive = EventArchive(config)
    archive.save(*captures_of({60: "S0", 61: "S1"}))
    await archive.close(30)
    names = sorted(folder.name for folder in config.events_folder.iterdir())
    assert names == ["20200102T000000Z", "20200913T122741Z", "my-notes"]
    records = read_records(config.events_folder / names[1])
    assert [(r.station, r.latitude) for r in records] == [("S0", 38), ("S1", 38.1), ("S2", 38.2)]
    (trace,) = records[2].traces
    assert trace.start <= T0 + 61 - KEPT_S
    assert trace.end >= T0 + 61 + AFTER_S
    np.testing.assert_allclose(
        trace.samples, trace.start - T0 + np.arange(len(trace.samples)) / 100
    )
