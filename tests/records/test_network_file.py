import re

import pytest

from rtwarn.files.errors import InputError
from rtwarn.records.network import Threshold
from rtwarn.records.network_file import read_network
from rtwarn.records.network_lists import read_station_list

STATION = '[[stations]]\ncode = "IWT009"\nlatitude = 39.0\nlongitude = 141.4\n'
TARGET = '[[targets]]\nname = "plant"\nlatitude = 39.1\nlongitude = 141.1\n'


def test_tables_and_lists_make_one_network(save):
    lists = 'station_list = "lists/nied.csv"\ntarget_list = "lists/sites.csv"\n'
    own_sensor = '[[targets]]\nname = "gate"\nstation = "IWT009"\n[mqtt]\nport = 1\n'
    sites = (
        "Our sites\n\nName;Lat;Lon;Front stations;Warning PGA (gal);sitewave;note\n"
        "仙台工場;38,27;140,87;TST001 IWT009;80,5;waves;\n"
    )
    folder = save(
        {
            "a.toml": (lists + STATION + own_sensor).encode(),
            "lists/nied.csv": "TST001,架空,KAKU,38.5000,141.2500,5,NA\r\n".encode("cp932"),
            "lists/sites.csv": sites.encode("utf-16"),
        }
    )
    network = read_network(folder / "a.toml")
    gate, plant = network.targets
    assert [(s.code, s.latitude) for s in network.stations] == [("IWT009", 39), ("TST001", 38.5)]
    assert (gate.latitude, gate.longitude) == (39.0, 141.4)
    assert (plant.name, plant.longitude) == ("仙台工場", 140.87)
    assert (plant.front_stations, plant.warning) == (("TST001", "IWT009"), Threshold(pga_gal=80.5))
    assert plant.sitewave == folder / "lists" / "waves"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STATION * 2, "station 'IWT009' is listed twice"),
        (TARGET * 2, "target 'plant' is listed twice"),
        (
            STATION + TARGET + 'station = "IWT09"',
            "no station 'IWT09' is listed; did you mean IWT009",
        ),
        (STATION + TARGET + 'front_stations = ["X"]', "front_stations: no station 'X'"),
        (TARGET + "front_stations = []", "nothing could warn"),
        (TARGET + "warning = {}", "targets['plant'], warning: is empty"),
        (TARGET + "forecast = {intensity = 5}", "above the warning's"),
        (TARGET.replace("plant", "a/b"), "cannot be part of an MQTT topic"),
        (TARGET.replace("plant", " "), "1 to 100 characters"),
        (TARGET.replace("39.1", "141.2").replace("141.1", "39.1"), "are they swapped?"),
        (TARGET.replace("39.1", "nan"), "latitude: should be a finite number"),
        (
            STATION.replace("141.4", "22.0")
            + TARGET.replace("39.1", "22.1").replace("141.1", "39"),
            "latitude and longitude swapped?",
        ),
        (STATION + 'stream = "IWT009"', "is not NET.STA"),
        (STATION.replace("[[stations]]", "[stations]"), "write [[stations]]"),
        ('station_list = "absent.csv"', "absent.csv: no such file"),
        ('station_list = "~no-such-user/a.csv"', "a.csv: no such file"),
        ('target_list = "typo.csv"', "did you mean warning_intensity?"),
    ],
)
def test_faults_are_named(text, message, save):
    typo = b"name,lat,lon,warning_intensty\nA,1,2,3\n"
    with pytest.raises(InputError, match=re.escape(message)):
        read_network(save({"a.toml": text.encode(), "typo.csv": typo}) / "a.toml")


def test_nieds_own_list(reference_data):
    stations = read_station_list(reference_data / "records/tables/stations/sitepub_all_en.csv")
    assert len(stations) == 1749
    assert ("IWT009", 39.019, 141.4053) in {(s.code, s.latitude, s.longitude) for s in stations}
