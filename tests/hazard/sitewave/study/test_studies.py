"""Studies from the file to the waves, on a grid small enough to take a second."""

import json
import os
import pickle
import shutil
import signal
import subprocess
import time
from dataclasses import replace

import h5py
import numpy as np
import pytest

from hazard.sitewave.greens.checkpoints import work_folder, working_in
from hazard.sitewave.results.wave import read_wave
from hazard.sitewave.solver.ranks import Ranks
from hazard.sitewave.study.plan import make_plan
from hazard.sitewave.study.reciprocal import compute_store
from hazard.sitewave.study.schema import read_study
from rtwarn.files.errors import InputError

STUDY = """
[site]
name = "T"
latitude = 35.0
longitude = 135.0
[source]
name = "fault.toml"
[model]
layers = [{ vp_km_s = 5.5, vs_km_s = 3.2, density_g_cm3 = 2.65, qs = 100 }]
[model.basins.bowl]
spline = { latitude = 35.004, longitude = 134.995, spacing_km = 2, depths_km = [[1.5, 1.0]] }
layers = [{ top_share = 0, vp_km_s = 2.6, vs_km_s = 1.2, density_g_cm3 = 2.1, qs = 30 }]
[grid]
azimuth_deg = 20
x_km = [-6, 5]
y_km = [-4, 8]
depth_km = 7
spacing_km = 1.2
absorbing_cells = 8
refine.bowl = { x_km = [-3, 3], y_km = [-3, 3], depth_km = 1.5, spacing_km = 0.7 }
[run]
duration_s = 30
"""
FAULT = """
version = 1
kind = "crustal"
spacing_km = 1.0
hypocentres = [{ name = "south", latitude = 34.975, longitude = 135.05 }]
areas = [{ name = "A", latitude = 34.99, longitude = 135.055, area_km2 = 6 }]
ensemble = { shifts = 0, heterogeneities = 2 }
[[segments]]
name = "only"
rake_deg = 65
[segments.plane]
latitude = 34.97
longitude = 135.03
top_km = 2
strike_deg = 20
dip_deg = 50
length_km = 7
width_km = 4
"""
# MPICH's forking launcher and shared memory: no rank opens a network port.
LAUNCHER, LOCAL_ONLY = "mpiexec.gforker", {"UCX_TLS": "self,sm", "FI_PROVIDER": "shm"}


def write_study(folder, old="", new="", more=""):
    assert old in STUDY + FAULT
    (folder / "fault.toml").write_text(FAULT.replace(old, new))
    (folder / "study.toml").write_text(STUDY.replace(old, new) + more)
    return folder / "study.toml"


def synthesiser(folder, store):
    return make_plan(read_study(folder / "study.toml"), Ranks()).synthesiser(store)


def strains(store):
    with h5py.File(store) as file:
        return file["strain_rate"][:]


@pytest.fixture(scope="module")
def finished(tmp_path_factory, sitewave):
    folder = tmp_path_factory.mktemp("study")
    study = write_study(
        folder, more="[store.box]\nx_km = [-5, 4]\ny_km = [2, 8]\ndepth_km = [2, 6]"
    )
    facts = json.loads(sitewave("run", study, "--out", folder, "--json"))
    plan = make_plan(read_study(study), Ranks())
    return folder, facts, plan.source.rupture(plan.source.cases[0])


@pytest.fixture(scope="module")
def plain_store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    compute_store(make_plan(read_study(write_study(folder)), Ranks()), folder / "g.h5", Ranks())
    return folder / "g.h5"


def test_a_run_writes_waves_that_hold_only_resolved_periods(finished):
    folder, facts, rupture = finished
    wave = read_wave(folder / "wave-001.csv")
    assert wave.times_s[-1] == pytest.approx(30, abs=wave.step_s)
    assert np.abs(wave.velocity_cm_s[:2]).max() == pytest.approx(facts["pgv_cm_s"][1], rel=1e-3)
    wave = synthesiser(folder, folder / "greens.h5")(replace(rupture, onset_s=rupture.onset_s + 10))
    spectrum = np.abs(np.fft.rfft(wave.velocity_cm_s * np.hanning(len(wave.times_s))))
    beyond = np.fft.rfftfreq(len(wave.times_s), wave.step_s) > 1.2 / facts["shortest_period_s"]
    assert spectrum[:, beyond].max() < 0.01 * spectrum.max()
    assert facts["store_bytes"] == pytest.approx((folder / "greens.h5").stat().st_size, rel=0.1)
    assert not work_folder(folder / "greens.h5").exists()


def test_forward_and_reciprocal_agree_for_a_mechanism_chosen_afterwards(
    finished, sitewave, tmp_path
):
    study = write_study(tmp_path, "strike_deg = 20\ndip_deg = 50", "strike_deg = 35\ndip_deg = 58")
    store = finished[0] / "greens.h5"
    facts = json.loads(sitewave("forward", study, "--out", tmp_path, "--store", store, "--json"))
    assert 0 < max(facts["reciprocal_misfit"].values()) < 0.01
    assert (tmp_path / "forward-000.png").is_file()


def test_a_thinned_store_is_smaller_and_close(finished, plain_store, sitewave, tmp_path):
    study = write_study(tmp_path, more="[store]\nspacing_km = 1.5")
    sitewave("run", study, "--out", tmp_path, "--limit", 0)
    thinned = tmp_path / "greens.h5"
    close, exact = (
        synthesiser(tmp_path, path)(finished[2]).velocity_cm_s for path in (thinned, plain_store)
    )
    assert len(strains(thinned)) < len(strains(plain_store))
    assert np.linalg.norm(close - exact) < 0.02 * np.linalg.norm(exact)


def test_a_late_rupture_is_delayed_and_never_wraps_round(finished):
    folder, _, rupture = finished
    synthesise = pickle.loads(pickle.dumps(synthesiser(folder, folder / "greens.h5")))
    prompt = synthesise(rupture)
    peak, shift = np.abs(prompt.velocity_cm_s).max(), 100
    later = synthesise(replace(rupture, onset_s=rupture.onset_s + shift * prompt.step_s))
    assert (
        np.abs(later.velocity_cm_s[:, shift:] - prompt.velocity_cm_s[:, :-shift]).max() < peak / 1e4
    )
    for delay_s in (100, 115, 130, 170, 230):
        after_the_end = synthesise(replace(rupture, onset_s=rupture.onset_s + delay_s))
        assert np.abs(after_the_end.velocity_cm_s).max() < peak / 1000


def test_a_second_run_reuses_the_store(finished, sitewave, tmp_path, no_figures):
    folder = finished[0]
    arguments = "--out", tmp_path, "--store", folder / "greens.h5", "--limit", 1
    assert "is reused" in sitewave("run", folder / "study.toml", *arguments)
    assert (tmp_path / "wave-000.csv").read_text() == (folder / "wave-000.csv").read_text()


def test_a_killed_run_resumes_on_other_ranks_and_gives_the_serial_store(
    plain_store, program, tmp_path
):
    study = write_study(tmp_path, more="checkpoint_minutes = 0")
    command = [
        program("rtwarn-hazard"),
        "sitewave",
        "run",
        study,
        "--out",
        tmp_path,
        "--limit",
        "0",
    ]
    progress = tmp_path / "greens.h5.partial" / "progress.json"
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while not progress.exists() or json.loads(progress.read_text())["records"] < 130:
            assert process.poll() is None
            time.sleep(0.002)
        process.send_signal(signal.SIGKILL)
    assert not (tmp_path / "greens.h5").exists()

    write_study(tmp_path)
    resumed = subprocess.run(
        [program(LAUNCHER), "-n", "2", *command],
        capture_output=True,
        text=True,
        env=os.environ | LOCAL_ONLY,
        timeout=280,
        check=True,
    )
    assert resumed.stderr.count("Resuming from a checkpoint") == 1
    assert resumed.stdout.count("on 2 cores") == 1
    assert np.array_equal(strains(tmp_path / "greens.h5"), strains(plain_store))


def test_a_run_that_turns_unstable_leaves_no_store(tmp_path):
    plan = make_plan(read_study(write_study(tmp_path)), Ranks())
    reckless = replace(plan, problem=replace(plan.problem, step_s=1.5 * plan.problem.step_s))
    with pytest.raises(InputError, match="became unstable"), np.errstate(all="ignore"):
        compute_store(reckless, tmp_path / "greens.h5", Ranks())
    assert not (tmp_path / "greens.h5").exists()


def test_unfinished_work_is_guarded(tmp_path):
    plan = make_plan(read_study(write_study(tmp_path, more="checkpoint_minutes = 0")), Ranks())
    store = tmp_path / "greens.h5"

    def interrupt(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        compute_store(plan, store, Ranks(), report=interrupt)
    with working_in(work_folder(store), Ranks()), pytest.raises(InputError, match="another run"):
        compute_store(plan, store, Ranks())
    other = make_plan(read_study(write_study(tmp_path, "qs = 30", "qs = 31")), Ranks())
    with pytest.raises(InputError, match="another velocity model"):
        compute_store(other, store, Ranks())
    for path in work_folder(store).glob("wavefield-*"):
        path.write_bytes(b"")
    with pytest.raises(InputError, match="cut short"):
        compute_store(plan, store, Ranks())


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("qs = 30", "qs = 31", "another velocity model"),
        ("[[1.5, 1.0]]", "[[1.5, 1.1]]", "another velocity model"),
        ("latitude = 35.0\n", "latitude = 35.001\n", "another site"),
        ("absorbing_cells = 8", "absorbing_cells = 9", "another grid"),
        ("duration_s = 30", "duration_s = 40", "another duration"),
        ("longitude = 135.03\n", "longitude = 134.99\n", "another fault"),
    ],
)
def test_a_store_for_another_study_is_refused(plain_store, sitewave, tmp_path, old, new, cause):
    study = write_study(tmp_path, old, new)
    if cause == "another fault":
        fault = tmp_path / "fault.toml"
        fault.write_text(fault.read_text().replace("135.05", "135.01"))
    with pytest.raises(InputError, match=rf"g\.h5: it was made for {cause}"):
        sitewave("run", study, "--out", tmp_path, "--store", plain_store)


@pytest.mark.parametrize(
    ("attribute", "value", "cause"),
    [("version", 2, "newer"), ("complete", False, "never finished"), ("format", "", "not a store")],
)
def test_a_foreign_store_is_refused(plain_store, sitewave, tmp_path, attribute, value, cause):
    with h5py.File(shutil.copy(plain_store, tmp_path / "greens.h5"), "r+") as file:
        file.attrs[attribute] = value
    with pytest.raises(InputError, match=cause):
        sitewave("run", write_study(tmp_path), "--out", tmp_path)


@pytest.mark.parametrize("cut", [True, False])
def test_a_damaged_store_is_refused(plain_store, sitewave, tmp_path, cut):
    data = plain_store.read_bytes()
    half = len(data) // 2
    (tmp_path / "greens.h5").write_bytes(
        data[:half] + (b"" if cut else b"x" * 99 + data[half + 99 :])
    )
    with pytest.raises(InputError, match="is damaged"):
        sitewave("run", write_study(tmp_path), "--out", tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("x_km = [-6, 5]", "x_km = [1, 9]", r"grid\.x_km: the site is outside the grid"),
        ("depth_km = 7", "depth_km = 4", r"grid\.depth_km: the fault .* inside the absorbing zone"),
        ("y_km = [-4, 8]", "y_km = [8, -4]", r"grid\.y_km: write the smaller number first"),
        ("vs_km_s = 3.2", "vs_km_s = 5.6", r"layers\[#1\]: Vs \(5.6 km/s\) is not below Vp"),
        ("vs_km_s = 1.2", "vs_km_s = 0", "water is not modelled"),
        ("vp_km_s = 5.5", "vp_km_s = 5500", "give speeds in km/s"),
        ("qs = 30", "qp = 30", "qp is given without qs"),
        ("qs = 30", "qs = 2", "Q must be at least 5"),
        ("[run]", "[run]\ntime_step_s = 0.2", r"run\.time_step_s: 0.2 s would be unstable"),
        ("[run]", "[run]\nshortest_period_s = 1", "the grid resolves nothing below"),
        ("duration_s = 30", "duration_s = 4", "at least 3 times the shortest period"),
        ("spacing_km = 1.2", "spacing_km = 0.0012", "does not fit in memory"),
        ("duration_s = 30", "duraton_s = 30", "did you mean duration_s"),
        ("[site]", "version = 2\n[site]", "newer than this rtwarn reads"),
        ("[site]", 'preset = "fine"\n[site]', "there is no preset 'fine'"),
        ('"fault.toml"', '"missing.srf"', r"missing\.srf: is neither a file"),
        ("[model]", '[model]\npoints = "none.csv"', r"none\.csv cannot be read"),
    ],
)
def test_bad_studies_are_refused_before_anything_is_written(sitewave, tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        sitewave("run", write_study(tmp_path, old, new), "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_run_too_big_for_the_machine_is_planned_but_refused(sitewave, tmp_path, monkeypatch):
    monkeypatch.setattr("hazard.sitewave.study.machine.free_memory_bytes", lambda: 1e6)
    study = write_study(tmp_path)
    assert json.loads(sitewave("plan", study, "--out", tmp_path, "--json"))["fits"] is False
    with pytest.raises(InputError, match=r"of memory and 1\.0 MB is free"):
        sitewave("run", study, "--out", tmp_path)


def test_the_guides_first_steps(sitewave, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sitewave("init", "my-site.toml")
    printed = sitewave("plan", "my-site.toml")
    for words in (
        "illustrative",
        "ruptures 300",
        "Shortest period  10 s",
        "Memory",
        "Disk",
        "time",
    ):
        assert words in printed
    assert "Warning" not in printed
    with pytest.raises(InputError, match="exists already"):
        sitewave("init", "my-site.toml")
    for preset in ("workstation", "full"):
        assert read_study("nankai-konohana", preset).settings.source.spacing_km == 0.44


COARSE_SLIP = """% LAT = 34.99 LON = 135.04 DEP = 3 Mo = 1e18 STRK = 20 DIP = 50 RAKE = 65
% Dx = 6 Dz = 5 avTr = 1 avVr = 2.7
% LAT LON Z SLIP
34.99 135.03 1.5 1
"""


def test_large_subfaults_are_cut_unless_the_store_was_made_without_that(sitewave, tmp_path):
    (tmp_path / "slip.fsp").write_text(COARSE_SLIP)
    study = write_study(tmp_path, '"fault.toml"', '"slip.fsp"')
    facts = json.loads(sitewave("plan", study, "--out", tmp_path, "--json"))
    assert (facts["subfaults"], facts["warnings"]) == (56, [])
    assert "are cut into 56" in facts["notes"][0]
    plan = make_plan(read_study(study), Ranks())
    compute_store(replace(plan, source=plan.given_source), tmp_path / "greens.h5", Ranks())
    facts = json.loads(sitewave("run", study, "--out", tmp_path, "--json"))
    assert facts["subfaults"] == 1
    assert "short periods will be too strong" in facts["warnings"][0]


def test_plan_draws_the_model_and_times_this_machine(sitewave, tmp_path, monkeypatch):
    study = write_study(tmp_path)
    facts = json.loads(sitewave("plan", study, "--out", tmp_path / "new", "--json"))
    assert (tmp_path / "new" / "model.png").stat().st_size > 20_000
    assert facts["cell_updates_per_core_s"] > 0
    monkeypatch.setattr("hazard.sitewave.study.machine.cell_updates_per_core_s", lambda _: 10.0)
    slow = json.loads(sitewave("plan", study, "--out", tmp_path, "--json"))
    assert slow["estimated_core_s"] == pytest.approx(slow["cells"] * slow["steps"] / 10, rel=0.01)
