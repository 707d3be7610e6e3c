import csv
import json
import shutil
from dataclasses import dataclass

import numpy as np
import obspy
import pytest

from hazard.sitewave.results.measures import measure
from hazard.sitewave.results.selection import ensemble_size, select_wave
from hazard.sitewave.results.statistics import sv_cm_s
from hazard.sitewave.results.summary import StudySite, read_summary
from hazard.sitewave.results.wave import SiteWave, read_wave, write_wave
from hazard.sitewave.ruptures.scenario import bundled_sources, load_source
from hazard.sitewave.ruptures.source import Case
from hazard.sitewave.study.ensemble import run_ensemble
from rtwarn.files.errors import InputError
from rtwarn.motion.geodesy import distance_km
from rtwarn.records.archive import read_records
from rtwarn.records.measures import aligned

SITE = StudySite(name="Kesennuma", latitude=38.9017, longitude=141.5709, vs_m_s=450)
SHIFTS = {"shifts": 2, "heterogeneities": 3, "seed": 5}


@dataclass
class FarField:
    """S waves of a whole space at 2 to 10 s: the runner needs a wave, not a solver's."""

    def __call__(self, rupture):
        cells, frequency = rupture.subfaults, np.fft.rfftfreq(800, 0.125)
        map_km = distance_km(SITE.latitude, SITE.longitude, cells.latitude, cells.longitude)
        far_km = np.hypot(map_km, cells.depth_km)
        terms = np.exp(-2j * np.pi * np.outer(rupture.onset_s + far_km / 3.9, frequency))
        terms *= rupture.slip_rates.spectra(frequency)[rupture.slip_rate_index]
        band = np.clip((0.5 - frequency) / 0.1, 0, 1) * 2j * np.pi * frequency
        velocity = np.fft.irfft(5e-16 * (rupture.moment_nm / far_km) @ terms * band)
        return SiteWave(0.125, np.outer([1, -0.7, 0.3], velocity))


def run(source, folder, synthesise=FarField(), **options):  # noqa: B008
    return run_ensemble(source, synthesise, folder, site=SITE, band_s=(2, 10), study="t", **options)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = tmp_path_factory.mktemp("source") / "two.toml"
    second = '{ name = "deep", along_strike_km = 45, down_dip_km = 45 }, '
    text = bundled_sources()["miyagi-oki"].read_text()
    path.write_text(text.replace("hypocentres = [", f"hypocentres = [{second}"))
    return path


@pytest.fixture(scope="module")
def results(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    run(load_source(source, ensemble=SHIFTS), folder, workers=2)
    return folder


def test_sv_of_a_long_sine_at_resonance_is_ten_times_its_velocity():
    times = np.arange(4000) * 0.1
    sine = np.sin(2 * np.pi * times / 4) * np.clip(np.minimum(times, 400 - times) / 20, 0, 1)
    measured = measure(SiteWave(0.1, np.outer([3, 2, 1], sine)), Case(), 7, [4.0])
    assert measured.sv_cm_s.north[0] == pytest.approx(30, rel=0.01)
    assert measured.sv_cm_s.east[0] == pytest.approx(20, rel=0.01)
    assert measured.pgv_cm_s.horizontal == pytest.approx(3)
    assert measured.duration_s == pytest.approx(0.9 * (400 - 80 / 3), abs=2)


def test_ensemble_size():
    assert [ensemble_size(p) for p in (0.5, 0.16, 0.05)] == [10, 32, 100]


def test_each_wave_is_written_twice_and_measured(results):
    summary = read_summary(results)
    assert (summary.illustrative, summary.kind) == (True, "interface")
    assert 30 < summary.waves[0].depth_km < 48 < summary.waves[0].rupture_km < 70
    assert [wave.number for wave in summary.waves] == list(range(12))
    assert (
        (results / "wave-011.csv").read_text().startswith("time_s,north_cm_s,east_cm_s,up_cm_s\n")
    )
    wave, stream = read_wave(results / "wave-011.csv"), obspy.read(results / "wave-011.mseed")
    assert [trace.id for trace in stream] == [f"SY.KESEN..MX{axis}" for axis in "NEZ"]
    assert stream[0].stats.delta == wave.step_s == 0.125
    np.testing.assert_allclose([trace.data for trace in stream], wave.velocity_cm_s, rtol=1e-5)
    peak = np.abs(wave.velocity_cm_s[1]).max()
    assert summary.waves[11].pgv_cm_s.east == pytest.approx(peak, rel=1e-3)
    figures = {"rupture", "waves", "spectra", "spectra-by-hypocentre", "spectra-by-shift"}
    assert {path.stem for path in results.glob("*.png")} == figures


@pytest.mark.parametrize(
    ("group", "numbers"),
    [("all", range(12)), ("hypocentre offshore", range(6, 12)), ("shift 2", [3, 4, 5, 9, 10, 11])],
)
def test_the_table_of_spectra(results, group, numbers):
    east = np.array([read_summary(results).waves[n].sv_cm_s.east for n in numbers])
    rows = csv.DictReader((results / "spectra.csv").read_text().splitlines())
    upper = [float(row["mean_plus_sigma_east_cm_s"]) for row in rows if row["group"] == group]
    np.testing.assert_allclose(upper, east.mean(axis=0) + east.std(axis=0, ddof=1), rtol=1e-3)


def test_dask_workers_give_the_result_of_threads(source, results, tmp_path, no_figures):
    made = load_source(source, ensemble=SHIFTS)
    summary = run(made, tmp_path, cases=made.cases[:3], workers=2, scheduler="local")
    assert summary.waves == read_summary(results).waves[:3]


def test_a_failed_run_leaves_no_summary_and_no_earlier_waves(source, results, tmp_path):
    folder = shutil.copytree(results, tmp_path / "again")
    waves = iter(
        [SiteWave(0.125, np.ones((3, 99)))] + [SiteWave(0.125, np.full((3, 99), np.nan))] * 20
    )
    with pytest.raises(InputError, match="case 1: its wave is not finite"):
        run(load_source(source), folder, lambda rupture: next(waves), workers=1)
    assert [path.name for path in folder.glob("wave-*.csv")] == ["wave-000.csv"]
    with pytest.raises(InputError, match="no site-wave study has finished"):
        read_summary(folder)


def test_the_chosen_wave_is_at_the_level_asked_for_within_the_band(results):
    summary = read_summary(results)
    short = np.array(summary.periods_s) <= 4

    def wave(number):
        spectrum = tuple(np.where(short, 1 + number, 101 - number).tolist())
        spectra = summary.waves[0].sv_cm_s.model_copy(update={"north": spectrum, "east": spectrum})
        return summary.waves[0].model_copy(update={"number": number, "sv_cm_s": spectra})

    ladder = summary.model_copy(update={"waves": tuple(map(wave, range(101)))})
    assert select_wave(ladder, 0.05, (2.5, 4)).wave.number == 95
    chosen = select_wave(ladder, 0.16, (5, 10))
    assert (chosen.wave.number, chosen.misfit) == (16, pytest.approx(0))
    assert (sv_cm_s(ladder.waves) > chosen.target_cm_s + 1e-9)[:, 0, -1].sum() == 16


def test_a_newer_summary_is_refused(results, tmp_path):
    newer = json.loads((results / "summary.json").read_text()) | {"version": 2}
    (tmp_path / "summary.json").write_text(json.dumps(newer))
    with pytest.raises(InputError, match="version 2 is newer"):
        read_summary(tmp_path)


def test_select_command(results, sitewave, tmp_path):
    options = ("--probability", 0.16, "--band", "3,5")
    facts = json.loads(sitewave("select", results, *options, "--json"))
    assert (facts["waves"], facts["waves_needed"]) == (12, 32)
    assert read_wave(results / facts["file"]).step_s == 0.125
    assert "too few" in sitewave("select", results, *options, "--figure", tmp_path / "fit.png")
    assert (tmp_path / "fit.png").stat().st_size > 10_000
    for bad, message in (("--band=1,5", "2.5 to 10 s"), ("--probability=16", "16 is not between")):
        with pytest.raises(InputError, match=message):
            sitewave("select", results, bad)


def long_periods(velocity, step_s):
    """The spectrum at 5 to 10 s, on frequencies that do not depend on the sampling."""
    times = np.arange(len(velocity)) * step_s
    return np.exp(-2j * np.pi * np.outer(np.linspace(0.1, 0.2, 11), times)) @ velocity * step_s


def test_broadband_waves_keep_the_studys_long_periods(source, results, sitewave, tmp_path):
    folder = shutil.copytree(results, tmp_path / "study")
    (row,) = json.loads(sitewave("broadband", folder, source, "--case", 7, "--json"))
    hybrid, computed = (read_wave(folder / f"{stem}-007.csv") for stem in ("broadband", "wave"))
    expected = long_periods(computed.velocity_cm_s[0], 0.125)
    error = long_periods(hybrid.velocity_cm_s[0], 0.01) - expected
    assert np.linalg.norm(error) < 0.03 * np.linalg.norm(expected)
    assert row["pga_gal"] > 50
    assert row["wave_pgv_cm_s"] == pytest.approx(np.abs(hybrid.velocity_cm_s[:2]).max(), rel=1e-4)
    written_gal = np.loadtxt(folder / "broadband-acceleration-007.csv", delimiter=",", skiprows=1)
    assert np.abs(written_gal[:, 1:3]).max() == pytest.approx(row["pga_gal"], rel=0.01)
    options = ("--case", 7, "--broadband", "--period", 0.05, "--json")
    (stiff_gal,) = json.loads(sitewave("spectra", folder, *options))["sa_north_gal"]
    assert 1 < stiff_gal / np.abs(written_gal[:, 1]).max() < 2
    sitewave("broadband", folder, source)
    assert read_summary(folder).waves[7].broadband_pgv_cm_s == round(row["pgv_cm_s"], 4)
    assert not read_summary(folder).broadband_on_soil
    (tmp_path / "soil.csv").write_text("thickness,vs,density\n25,100,1.6\n0,450,2\n")
    sitewave("broadband", folder, source, "--soil", tmp_path / "soil.csv")
    assert read_summary(folder).broadband_on_soil
    assert read_summary(folder).waves[7].broadband_pgv_cm_s > 1.3 * row["pgv_cm_s"]
    with pytest.raises(InputError, match="its source is two, not inland"):
        sitewave("broadband", folder, "inland")
    with pytest.raises(InputError, match=r"hold 2.5 to 10 s, not 1"):
        sitewave("broadband", folder, source, "--matching-period", 1)


def test_records_are_hybrid_at_the_studys_site_only(source, results, sitewave, tmp_path):
    stations = tmp_path / "stations.csv"
    stations.write_text("code,lat,lon\nFAR,39.3,141.3\nHERE,38.9017,141.5709\n")
    options = ("--stations", stations, "--study", results, "--case", 7, "--out", tmp_path / "out")
    rows = json.loads(sitewave("records", source, *options, "--json"))
    assert [row["method"] for row in rows] == ["stochastic", "hybrid at 3.12 s"]
    _, _, components = aligned(read_records([tmp_path / "out"])[1], remove_offset=False)
    assert components["N"][:600].std() < 0.01
    recorded = np.abs(long_periods(components["N"] - components["N"].mean(), 0.01))
    computed = np.abs(long_periods(read_wave(results / "wave-007.csv").velocity_cm_s[0], 0.125))
    expected = computed * 2 * np.pi * np.linspace(0.1, 0.2, 11)
    assert np.linalg.norm(recorded - expected) < 0.1 * np.linalg.norm(expected)


def test_acceleration_and_spectra_of_a_long_sine(results, sitewave, tmp_path):
    folder = shutil.copytree(results, tmp_path / "study")
    times, omega = np.arange(8000) * 0.1, 2 * np.pi / 4
    sine = np.sin(omega * times) * np.clip(np.minimum(times, 800 - times) / 40, 0, 1)
    write_wave(folder / "wave-003.csv", SiteWave(0.1, np.outer([3, 2, 1], sine)))
    written = np.genfromtxt(folder / "acceleration-003.csv", delimiter=",", names=True)
    np.testing.assert_allclose(
        written["east_gal"][500:7000], 2 * omega * np.cos(omega * times[500:7000]), atol=1e-3
    )
    options = ("--case", 3, "--period", 4, "--damping", 0.02)
    facts = json.loads(sitewave("spectra", folder, *options, "--json", "--out", tmp_path / "s.csv"))
    assert facts["psv_north_cm_s"] == pytest.approx([3 / (2 * 0.02)], rel=0.01)
    assert facts["sa_up_gal"] == pytest.approx([omega / (2 * 0.02)], rel=0.01)
    (row,) = csv.DictReader((tmp_path / "s.csv").read_text().splitlines())
    assert [float(row["sd_east_cm"])] == facts["sd_east_cm"]
    assert "wave 3, 2% damping" in sitewave("spectra", folder, *options)


def test_spectra_are_the_mean_of_all_waves_by_default(results, sitewave):
    mean = sv_cm_s(read_summary(results).waves).mean(axis=0)
    facts = json.loads(sitewave("spectra", results, "--json"))
    np.testing.assert_allclose(facts["sv_east_cm_s"], mean[1], rtol=2e-3)
    for bad, message in (
        ("--damping=5", "5% is 0.05"),
        ("--period=1", "hold 2.5 to 10 s"),
        ("--case=12", "no wave 12"),
        ("--broadband", "has not been written"),
    ):
        with pytest.raises(InputError, match=message):
            sitewave("spectra", results, bad)
