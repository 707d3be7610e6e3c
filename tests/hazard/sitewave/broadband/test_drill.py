"""From a scenario to an alert at a subscriber, and the commands of the manual."""

import re
import shlex
from pathlib import Path

import pytest

from hazard.sitewave.broadband.soil import read_soil
from hazard.sitewave.results.summary import read_summary
from hazard.sitewave.ruptures.scenario import load_source
from hazard.sitewave.ruptures.scenario_file import read_areas
from rtwarn.files.bundled import replay_data_folder
from support.forked import ForkedDaemon
from support.processes import Broker, Subscriber, mqtt_table, source_table, wait_for

DOCS = Path(__file__).parents[4] / "docs"
# Far too coarse to design with, but a real three-dimensional run.
STUDY = """
[site]
name = "plant"
latitude = 38.4292
longitude = 141.2819
[source]
name = "miyagi-oki"
[model]
layers = [{ top_km = 0, vp_km_s = 6.0, vs_km_s = 3.5, density_g_cm3 = 2.7 }]
[grid]
x_km = [-45, 40]
y_km = [-10, 105]
depth_km = 60
spacing_km = 4
absorbing_cells = 10
[run]
duration_s = 70
"""
NETWORK = f"""
context = "context.json"
station_list = '{replay_data_folder() / "demo-stations.csv"}'
[[targets]]
name = "plant"
station = "MYG010"
avs30_m_s = 250
sitewave = "results"
"""


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


def test_a_drill_reaches_a_subscriber_with_hazard_and_site_waves(tmp_path, sitewave, run_command):
    (tmp_path / "study.toml").write_text(STUDY)
    sitewave("run", tmp_path / "study.toml", "--out", tmp_path / "results")
    # On their soil, the site waves are surface motions like the alert's, and rank as they stand.
    (tmp_path / "soil.csv").write_text(blocks("drills.md", "csv")[0])
    sitewave("broadband", tmp_path / "results", "miyagi-oki", "--soil", tmp_path / "soil.csv")
    with Broker(tmp_path) as broker, Subscriber(broker.port) as subscriber:
        daemon = ForkedDaemon(
            tmp_path, NETWORK + source_table("mqtt", broker.port) + mqtt_table(broker.port)
        )
        made = run_command("rtwarn-hazard", "context", daemon.path)
        assert made.returncode == 0, made.stderr
        with daemon:
            wait_for(lambda: daemon.metric("rtwarn_source_connected"))
            options = ("--study", "results", "--duration", 40, "--speed", 20, "--out", "kept")
            played = run_command(
                "rtwarn-hazard",
                "sitewave",
                "drill",
                "miyagi-oki",
                daemon.path,
                *options,
                cwd=tmp_path,
            )
            assert played.returncode == 0, played.stderr
            alert = wait_for(lambda: [a for a in subscriber.alerts if a["level"] == "warning"])[0]
    assert re.search("MYG010 .* hybrid", played.stdout)
    assert len(list((tmp_path / "kept").iterdir())) == 27
    assert {message.topic for message in subscriber.messages} == {"rtwarn-exercise/alert/plant"}
    assert alert["status"] == "exercise"
    context, waves = alert["context"], read_summary(tmp_path / "results").waves
    assert context["return_period_years"] > 1
    assert "Miyagi-oki" in [source["name"] for source in context["sources"]]
    site_waves = context["site_waves"]
    assert (site_waves["count"], site_waves["comparison"]) == (10, "broadband")
    weaker = [wave for wave in waves if wave.broadband_pgv_cm_s < alert["pgv_cm_s"]["median"]]
    assert site_waves["stronger_than"] == len(weaker)
    nearest = site_waves["nearest"][0]
    assert nearest["duration_s"] == pytest.approx(waves[int(nearest["name"][-3:])].duration_s)


def test_a_drill_with_nowhere_to_play_says_so(tmp_path, run_command):
    with Broker(tmp_path) as broker:
        daemon = ForkedDaemon(tmp_path, NETWORK + source_table("mqtt", broker.port))
    played = run_command("rtwarn-hazard", "sitewave", "drill", "inland", daemon.path)
    assert played.returncode == 2
    assert f"broker 127.0.0.1:{broker.port}" in played.stderr


@pytest.mark.parametrize("page", ["ruptures.md", "drills.md"])
def test_the_manuals_commands_run(page, tmp_path, monkeypatch, sitewave, run_command):
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *arguments = shlex.split(line)
        if arguments[0] == "sitewave":
            assert sitewave(*arguments[1:])
        else:
            finished = run_command(program, *arguments)
            assert finished.returncode == 0, finished.stderr
            assert arguments == ["init"] or "simulated" in finished.stdout.lower()


def test_the_manuals_files_are_read(tmp_path):
    (tmp_path / "least.toml").write_text(blocks("ruptures.md", "toml")[0])
    assert load_source(tmp_path / "least.toml").subfaults.area_km2.sum() == pytest.approx(32 * 18)
    (tmp_path / "areas.csv").write_text(blocks("ruptures.md", "csv")[0])
    assert [area.moment_nm for area in read_areas(tmp_path / "areas.csv")] == [1.5e21, None]
    (tmp_path / "soil.csv").write_text(blocks("drills.md", "csv")[0])
    assert read_soil(tmp_path / "soil.csv").layers[-1].vs_m_s == 400
