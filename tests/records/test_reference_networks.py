"""Whole networks, against the figures of an independent implementation."""

import csv
from datetime import datetime

import pytest

from rtwarn.files.errors import InputError
from rtwarn.motion.geodesy import distance_km
from rtwarn.records.archive import read_records
from rtwarn.records.measures import measure, sva_spectrum_of

SETS = [
    "geonet-2016-christchurch-m57",
    "geonet-2016-porangahau",
    "cwa-2022-guanshan-m65",
    "afad-2023-kahramanmaras-m77",
    "afad-2020-samos",
    "knet-2021-fukushima-oki",
    "knet-2021-noto-small",
    "mseed-2019-ridgecrest-m71",
]


def rows_of(path, name):
    with path.open() as file:
        return [row for row in csv.DictReader(file) if row["set"] == name]


@pytest.mark.whole_archive
@pytest.mark.parametrize("name", SETS)
def test_a_network_matches_the_reference(reference_data, name):
    folder = reference_data / "records"
    records = {record.station: record for record in read_records(folder / name)}
    rows = rows_of(folder / "networks.csv", name)
    (quake,) = rows_of(folder / "network-earthquakes.csv", name)
    epicentre = float(quake["latitude"]), float(quake["longitude"])
    assert sorted(records) == sorted(row["station"] for row in rows)
    # Kahramanmaras has many records that stop early. Of the rest, two have a faulty horizontal.
    if "kahramanmaras" not in name:
        assert {code for code, record in records.items() if record.notes} <= {"SWNC", "NAAS"}
    for row in rows:
        record = records[row["station"]]
        shaking = measure(record)
        # The reference is printed to three decimals.
        assert shaking.pga_gal == pytest.approx(float(row["pga_gal"]), rel=0.005, abs=0.0005), row
        assert shaking.intensity == pytest.approx(float(row["intensity"]), abs=0.02), row
        # Under 0.5 cm/s, Sva is the drift of the sensor.
        sva_cm_s = sva_spectrum_of(record).max()
        assert sva_cm_s == pytest.approx(float(row["sva_cm_s"]), rel=0.05, abs=0.025), row
        surface_km = distance_km(*epicentre, record.latitude, record.longitude)
        source_km = (surface_km**2 + float(quake["depth_km"]) ** 2) ** 0.5
        # The reference takes the Earth as flat.
        assert source_km == pytest.approx(float(row["source_km"]), rel=0.02, abs=0.1), row
        if row["reached_4_5"]:
            assert (
                record.start < datetime.fromisoformat(row["reached_4_5"]).timestamp() < record.end
            )
        if name.startswith(("geonet", "afad")):
            stated = record.earthquake
            assert (
                stated.origin_time == datetime.fromisoformat(quake["origin_time_utc"]).timestamp()
            )
            assert (stated.latitude, stated.longitude) == epicentre
            assert stated.depth_km == float(quake["depth_km"])
            assert stated.magnitude == float(quake["magnitude"])


@pytest.mark.parametrize(
    ("name", "gain", "count", "noted"),
    [
        ("geonet-2016-kaikoura", None, 3, 0),
        ("esm-misc", None, 5, 0),
        ("cwb-2018-hualien", None, 5, 0),
        ("jma-csv", None, 3, 0),
        ("knet-2011-tohoku", None, 1, 0),
        ("knet-misc", None, 13, 4),
        ("mseed-2018-anchorage", None, 1, 1),
        ("mseed-single-events", None, 17, 4),
        ("mseed-rs4d-japan", None, 6, 6),
        ("format-raspberryshake-udp", 2.6e-4, 2, 2),
        ("sac-2007-ipoc-chile", 100, 8, 0),
        ("kik-multi-event-mseed", 980.665, 13, 3),
    ],
)
def test_the_other_sets_are_read(reference_data, name, gain, count, noted):
    folder = reference_data / "records" / name
    records = read_records(folder, gain=gain)
    assert (len(records), sum(bool(record.notes) for record in records)) == (count, noted)
    if gain:
        with pytest.raises(InputError, match="the gain is unknown"):
            read_records(folder)
