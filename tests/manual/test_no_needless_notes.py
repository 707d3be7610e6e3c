"""The files that the guides use draw no note that a column is unused, when it is read."""

from hazard.sitewave.broadband.receivers import read_receivers
from hazard.sources.formats.toml.grids import read_grid
from rtwarn import read_network
from rtwarn.files.bundled import replay_data_folder
from rtwarn.files.notes import collecting_notes

ONLY_OWNER = ["column 'owner' is not used"]


def remarks(notes):
    return [note.partition(": ")[2] for note in notes]


def test_a_list_of_both_stations_and_targets(tmp_path):
    (tmp_path / "a.toml").write_text('station_list = "a.csv"\ntarget_list = "a.csv"')
    (tmp_path / "a.csv").write_text("code,lat,lon,gain,avs30_m_s,owner\nA,38,141,0.5,250,us")
    with collecting_notes() as notes:
        network = read_network(tmp_path / "a.toml")
    assert (network.stations[0].gain, network.targets[0].avs30_m_s) == (0.5, 250)
    assert remarks(notes) == ONLY_OWNER


def test_the_stations_of_a_simulation():
    with collecting_notes() as notes:
        assert read_receivers(replay_data_folder() / "demo-stations.csv")[0].avs30_m_s == 500
    assert notes == []


def test_the_rates_from_a_catalogue(tmp_path):
    path = tmp_path / "rates.csv"
    path.write_text("lon,lat,rate_per_year,small_zoned,small_smoothed,owner\n141,38,2,1,3,us")
    with collecting_notes() as notes:
        (zone,) = read_grid(path)
    assert list(zone.rate_per_year) == [2]
    assert remarks(notes) == ONLY_OWNER
