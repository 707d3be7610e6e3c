"""From catalogue to hazard curve, with the recipes of the manual."""

import json
import re

import numpy as np
import pytest
from scipy.stats import norm
from typer.testing import CliRunner

from hazard.cli.main import app
from hazard.psha.curves import hazard_curve
from hazard.psha.sites import Site
from hazard.sources.load import load_model
from rtwarn.files.errors import InputError


def catalog(*arguments):
    return CliRunner().invoke(app, ["catalog", *map(str, arguments)], catch_exceptions=False).stdout


@pytest.fixture(scope="module")
def recipes(pytestconfig):
    page = (pytestconfig.rootpath / "docs/catalog.md").read_text("utf-8")
    return re.findall(r"```toml\n(.*?)```", page, re.DOTALL)


@pytest.fixture
def folder(tmp_path, recipes, monkeypatch):
    """A made-up catalogue over northern Japan, beside the manual's first recipe."""
    random = np.random.default_rng(0)
    rows = ["date,lon,lat,depth,mag"]
    for _ in range(3000):
        place = ",".join(f"{x:.3f}" for x in random.uniform([138, 35, 0], [144, 45, 45]))
        magnitude = min(4.45 + random.exponential(0.48), 7)
        rows.append(f"{random.integers(1926, 2001)}-03-01,{place},{magnitude:.1f}")
    rows += [f"{day},139,41,10,7.7" for day in re.findall(r"\d{4}-\d\d-\d\d", recipes[0])]
    (tmp_path / "events.csv").write_text("\n".join(rows))
    (tmp_path / "recipe.toml").write_text(recipes[0])
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_herps_three_zones_become_a_model(folder):
    summary = json.loads(catalog("recipe.toml", "--out", "background", "--json"))
    model = load_model("background")
    sources = model.branches[0].sources
    rates = [source.occurrence.rate_per_year for source in sources]
    assert rates == pytest.approx([zone["rate_per_year"] for zone in summary["zones"]], rel=1e-5)
    crust, margin, urakawa = (source.ruptures[0] for source in sources)
    assert (crust.style.magnitude_scale, margin.style.magnitude_scale) == ("mj-crustal", "mj")
    assert margin.magnitudes.values[[0, -1]] == pytest.approx([5.05, 7.25])
    assert (urakawa.planes.dip_deg, urakawa.depth_km[0]) == (45, 35)
    assert model.illustrative and list(summary["inputs"]) == ["recipe.toml", "events.csv"]
    assert 0.01 < hazard_curve(model, Site(140.87, 38.27), levels=[10]).probabilities[0] < 0.9
    assert len(list(folder.glob("background/*.png"))) == 3


def test_a_historical_catalogue_gives_the_curve_worked_by_hand(folder, recipes):
    one_cell = "polygon = [[141.0, 36.0], [141.1, 36.0], [141.1, 36.1], [141.0, 36.1]]"
    (folder / "recipe.toml").write_text(re.sub("polygon = .*", one_cell, recipes[1]))
    events = [(800, 7.0), (1700, 7.0), (1500, 6.0), (1800, 6.0), (1950, 5.5)]
    rows = "".join(f"{year},141.05,36.05,{magnitude}\n" for year, magnitude in events)
    (folder / "events.csv").write_text("year,lon,lat,mag\n" + rows)
    catalog("recipe.toml", "--out", "old")
    model = load_model("old").with_ground_motion("pwri")
    curve = hazard_curve(model, Site(141.05, 36.05), "pga", [300], years=50)
    medians_gal = 1073 * 10 ** (0.221 * np.array([7, 6, 5.5])) * 30**-1.251
    rate = norm.sf(np.log(300 / medians_gal) / 0.5) @ [2 / 1302, 1 / 378, 1 / 55]
    assert curve.probabilities[0] == pytest.approx(1 - np.exp(-50 * rate), rel=1e-3)


def test_a_first_look_writes_a_recipe_that_repeats_it(folder):
    assert "first look" in catalog("events.csv", "--out", "first")
    written = json.loads((folder / "first/summary.json").read_text())
    assert json.loads(catalog("first/recipe.toml", "--json"))["zones"] == written["zones"]
    assert written["zones"][0]["fitted_b"]["value"] == pytest.approx(0.9, abs=0.05)


def test_a_model_written_by_hand_is_not_replaced(folder):
    (folder / "model.toml").write_text("# mine")
    with pytest.raises(InputError, match="not written by this command"):
        catalog("recipe.toml", "--out", ".")
    assert (folder / "model.toml").read_text() == "# mine"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("dip_deg = 45", "dip_deg = 145", "zone Urakawa-oki, source, plane.dip_deg"),
        ("version = 1", "version = 2", "upgrade"),
        ('"events.csv"', '"lost.csv"', "lost.csv: no such file"),
        ("last_year = 2000", "last_year = 200", "last_year lies before first_year"),
    ],
)
def test_a_slip_in_the_recipe(folder, recipes, old, new, message):
    (folder / "recipe.toml").write_text(recipes[0].replace(old, new))
    with pytest.raises(InputError, match=message):
        catalog("recipe.toml")


def test_the_jma_catalogue(folder, reference_data):
    (folder / "events.csv").unlink()
    (folder / "events.csv").symlink_to(reference_data / "hazard/catalog/jma_1926_2007_m45.csv")
    summary = json.loads(catalog("recipe.toml", "--json"))
    assert "excluded M 7.5 of 1940-08-02, M 7.5 of 1964-06-16" in summary["notes"][1]
    assert [zone["events"]["medium"] for zone in summary["zones"]] == [28, 43, 9]
    assert summary["zones"][0]["cases"]["medium zoned"] == pytest.approx(28 / 75)
