import re

import numpy as np
import pytest

from hazard.psha.curves import Question
from hazard.psha.sites import Site
from hazard.report.hypocentres import Hypocentres, hypocentres
from hazard.report.warning_time import StationLayout
from hazard.report.words import phrases
from hazard.sources.load import load_model
from rtwarn.context.file import load_contexts
from rtwarn.files.errors import InputError
from rtwarn.motion.travel import p_travel_s
from rtwarn.records.network import Network, Station, Target
from rtwarn.records.network_file import read_network

REPORT = "report rtwarn.toml --model model.toml"
KM = 1 / 111.195


def test_travel_times():
    assert p_travel_s(0.0, 50.0) == pytest.approx(np.log(7.8 / 5.8) / 0.04)
    assert p_travel_s(5.0, 0.0) == pytest.approx(5 / 5.8, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "heard_at_km"),
    [
        ({}, 80),
        ({"min_stations": 1}, 60),
        ({"min_stations": 9}, 80),
        ({"front_stations": ("AT90",)}, 10),
        ({"front_stations": ("AT90",), "station": "AT20"}, 80),
    ],
)
def test_the_warning_waits_for_the_stations_that_the_target_needs(keys, heard_at_km):
    """On one line: the target, stations at 20, 40 and 90 km, and the earthquake at 100 km."""
    stations = tuple(Station(code=f"AT{n}", latitude=0, longitude=n * KM) for n in (20, 40, 90))
    target = Target(name="site", latitude=0, longitude=0, **keys)
    layout = StationLayout.of(Network(stations, (target,)), target, reach_km=50, delay_s=4)
    times_s = layout.times_s(Hypocentres(*np.array([[100 * KM], [0], [10.0]])))
    expected_s = 1.73 * p_travel_s(100.0, 10.0) - p_travel_s(float(heard_at_km), 10.0) - 4
    assert times_s == pytest.approx([expected_s], abs=0.01)


def test_a_fault_that_breaks_whole_starts_anywhere_on_it(folder):
    question = Question.of(load_model("model.toml"), "pgv", 30, None)
    starts = hypocentres(question, Site(141, 38.25), 20, "Offshore")
    assert np.ptp(starts.latitude) / KM == pytest.approx(80, abs=6)
    assert 20 < starts.depth_km.min() < 22 < 32 < starts.depth_km.max() < 33.7


@pytest.fixture
def no_page(monkeypatch):
    """For tests of what is printed. Drawing the page's figures is nearly all of a report's time."""
    monkeypatch.setattr("hazard.report.page.report_page", lambda *_: "")


def test_warning_times_and_the_blind_zone(folder, hazard, no_page):
    (site,) = hazard(f"{REPORT} --reach-km 60 --json")["targets"]
    times = {source["name"]: source["warning_time"] for source in site["sources"]}
    assert site["stations"] == ["CAPE", "COAST"]
    assert (times["Beneath <b>"]["blind"], times["Beneath <b>"]["blind_share"]) == (True, 1)
    offshore = times["Offshore"]
    assert offshore["low_s"] < offshore["median_s"] < offshore["high_s"]
    # About 120 km from the site and 78 km from the second station, 27 km deep.
    assert offshore["median_s"] == pytest.approx(1.73 * 18.5 - 12.7 - 4, abs=1.5)


def test_any_station_warns_unless_a_reach_is_given(folder, hazard, no_page):
    (site,) = hazard(f"{REPORT} --json")["targets"]
    assert site["stations"] == ["CAPE", "COAST", "FAR"]


def test_printed_shares_keep_each_level_in_its_own_column(folder, hazard, no_page):
    rows = [re.findall(r"(\d+)%", line) for line in hazard(REPORT).splitlines()]
    assert np.array([row for row in rows if row], int).sum(axis=0) == pytest.approx(
        [100, 100], abs=1
    )


def test_the_report_in_japanese(folder, hazard):
    hazard(f"{REPORT} --lang ja")
    page = (folder / "report.html").read_text("utf-8")
    text = re.sub(r"(?s)<style>.*</style>|<details>.*</details>|<[^>]*>", " ", page)
    assert 'lang="ja"' in page and "沖合" in text and "プレート境界の大地震、東の方角" in text
    assert not re.search(r"\b(the|of|and|in|is)\b", text)


def test_every_phrase_has_the_same_fields_in_both_languages():
    for key, phrase in phrases().items():
        english, japanese = (set(re.findall(r"\{.*?\}", phrase[name])) for name in ("en", "ja"))
        assert english == japanese, key


def test_a_site_with_no_stations_and_no_waves(folder, hazard):
    (folder / "rtwarn.toml").write_text('[[targets]]\nname = "A"\nlatitude = 40\nlongitude = 140')
    assert "no station" in hazard(REPORT)
    page = (folder / "report.html").read_text("utf-8")
    assert "no source within 100 km of A" in page
    for words in ("No station is near enough", "No site-wave study", "bedrock is assumed"):
        assert words in page


def test_an_unknown_target(folder, hazard):
    with pytest.raises(InputError, match="has no target 'tower', only 工場"):
        hazard(f"{REPORT} --target tower")


def test_the_page_in_a_browser(folder, hazard, program):
    browser_path, sync_api = program("chromium"), pytest.importorskip("playwright.sync_api")
    hazard(REPORT)
    requested = []
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=browser_path)
        page = browser.new_page(viewport={"width": 380, "height": 800})
        page.on("request", lambda request: requested.append(request.url))
        page.goto((folder / "report.html").as_uri())
        drawn = page.evaluate("[...document.images].filter(i => i.naturalWidth).map(i => i.alt)")
        blind = page.locator("tr", has=page.locator(".blind")).inner_text()
        heading, width = (
            page.inner_text("h1"),
            page.evaluate("document.documentElement.scrollWidth"),
        )
        fonts = page.evaluate("[...document.fonts].map(font => font.family)")
        browser.close()
    assert fonts == ["Report Japanese"]
    assert drawn == [
        "Hazard curve",
        "Map",
        "Uniform hazard spectra",
        "Response spectra",
        "One wave",
    ]
    assert [url for url in requested if not url.startswith("data:")] == [requested[0]]
    assert "Beneath <b>" in blind and "blind zone" in blind
    assert (heading, width) == ("工場", 380)


def test_the_commands_of_the_manual(folder, hazard, pytestconfig):
    page = (pytestconfig.rootpath / "docs/context.md").read_text("utf-8")
    (folder / "rtwarn.toml").write_text(re.findall(r"```toml\n(.*?)```", page, re.DOTALL)[0])
    for line in re.findall(r"^rtwarn-hazard (.*)", page, re.MULTILINE):
        hazard(line)
    contexts, problems = load_contexts("context.json", read_network("rtwarn.toml"), 1.78e9)
    assert problems == []
    assert contexts["plant"].describe(300, 25.3, 5)["summary"] in page.replace("\n> ", " ")
    assert "illustrative: not for design" in (folder / "report.html").read_text("utf-8")
