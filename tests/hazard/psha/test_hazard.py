"""The engine against sums that can be done by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from hazard.psha import exceedance
from hazard.psha.contributions import disaggregate, place_scenario, source_exceedances
from hazard.psha.curves import FINE_LEVELS, Question, hazard_curve
from hazard.psha.maps import hazard_map
from hazard.psha.sensitivity import study
from hazard.psha.sites import Site
from hazard.sources.load import load_model
from rtwarn.files.errors import InputError

SITE = Site(141, 39, vs30=600)
SENDAI = Site(140.87, 38.27)


def quake(name, magnitude=7.0, depth_km=10.0):
    place = f"lon = 141, lat = 39, depth_km = {depth_km}"
    return f'name = "{name}", kind = "point", {place}, magnitudes = {magnitude}'


def poisson(rate):
    return f'occurrence = {{ kind = "poisson", rate_per_year = {rate} }}'


def median(magnitude=7.0, depth_km=10.0):
    near_field = 0.0028 * 10 ** (magnitude / 2)
    return 10 ** (0.58 * magnitude + 0.0018 * depth_km - 1.29) / (depth_km + near_field)


def chance(level, sigma=0.53, **source):
    return norm.sf(np.log(level / median(**source)) / sigma)


@pytest.fixture
def model_of(tmp_path):
    def load(*sources, more=""):
        listed = ",\n".join(f"{{ {source} }}" for source in sources)
        (tmp_path / "model.toml").write_text(f"epoch = 2020-01-01\nsources = [{listed}]\n{more}")
        return load_model(tmp_path)

    return load


@pytest.fixture(scope="module")
def northern_japan():
    return load_model("northern-japan")


def test_probabilities_are_right_far_into_the_tail(model_of):
    levels = np.array([900, 3, 32.55, 2000, 200])
    curve = hazard_curve(model_of(f"{quake('a')}, {poisson(0.01)}"), SITE, levels=levels, years=50)
    assert curve.probabilities.min() < 1e-14
    assert curve.probabilities == pytest.approx(-np.expm1(-0.5 * chance(levels)), rel=1e-4, abs=0)


def test_return_periods_outlast_a_probability_of_one(model_of):
    curve = hazard_curve(model_of(f"{quake('a')}, {poisson(10)}"), SITE, levels=0.1)
    assert (curve.probabilities, curve.return_periods_years) == (1, pytest.approx(0.1))


def test_intensity_at_the_surface(model_of):
    model = model_of(f"{quake('a')}, {poisson(0.01)}")
    intensity = 2.68 + 1.72 * math.log10(median() * 1.31 * 2**0.66)
    curve = hazard_curve(model, Site(141, 39, vs30=200), "intensity", intensity)
    assert curve.exceedances == pytest.approx(0.15)


def test_exclusive_patterns_and_a_pattern_of_two_earthquakes(model_of):
    one = f"{{ weight = 0.7, earthquakes = [{{ {quake('a')} }}] }}"
    two = f"{{ weight = 0.3, earthquakes = [{{ {quake('b', 6.0)} }}, {{ {quake('c', 6.5)} }}] }}"
    model = model_of(f'name = "x", kind = "exclusive", patterns = [{one}, {two}], {poisson(0.01)}')
    either = 1 - (1 - chance(25, magnitude=6)) * (1 - chance(25, magnitude=6.5))
    expected = 0.3 * (0.7 * chance(25) + 0.3 * either)
    assert hazard_curve(model, SITE, levels=25).exceedances == pytest.approx(expected, rel=1e-5)


def test_a_cloud_is_as_near_as_its_nearest_point(model_of):
    cloud = 'name = "c", kind = "cloud", points = [[141, 39, 10], [142, 39, 2]], depth_km = 10'
    curve = hazard_curve(model_of(f"{cloud}, magnitudes = 7, {poisson(0.01)}"), SITE, levels=50)
    assert curve.exceedances == pytest.approx(0.3 * chance(50), rel=1e-5)


def test_logic_tree_mean_and_fractiles(model_of):
    tree = """
    [[logic_tree]]
    name = "scatter"
    branches = [{ name = "narrow", weight = 0.4, ground_motion = { sigma_ln = 0.3 } },
                { name = "as published", weight = 0.6 }]
    [[logic_tree]]
    name = "rate"
    branches = [{ name = "low", weight = 0.75 },
                { name = "high", weight = 0.25, sources.a.occurrence.rate_per_year = 0.1 }]
    """
    model = model_of(f"{quake('a')}, {poisson(0.01)}", more=tree)
    branches = -np.expm1(-np.outer([chance(60, 0.3), chance(60)], [0.3, 3]).ravel())
    curve = hazard_curve(model, SITE, levels=[60])
    assert curve.probabilities == pytest.approx(branches @ [0.3, 0.1, 0.45, 0.15], rel=1e-5)
    found = [curve.fractile(share)[0] for share in (0.16, 0.5, 0.84, 1)]
    assert found == pytest.approx(np.sort(branches), rel=1e-5)
    mapped = hazard_map(model, [SITE], probabilities=curve.probabilities, levels=[60])
    assert mapped.probabilities_reached[0] == pytest.approx(curve.probabilities)
    assert mapped.levels_reached[0] == pytest.approx(60, rel=1e-3)


def test_contributions_and_bins(model_of):
    model = model_of(f"{quake('a')}, {poisson(0.01)}", f"{quake('b', 6.2, 25)}, {poisson(0.3)}")
    rates = np.array([0.3 * chance(20, magnitude=6.2, depth_km=25), 0.01 * chance(20)])
    found = disaggregate(Question.of(model, "pgv", 30, None), SITE, 20)
    assert [source.name for source in found.sources] == ["b", "a"]
    assert [source.share for source in found.sources] == pytest.approx(rates / rates.sum(), 1e-4)
    b = found.sources[0]
    assert (b.magnitude, b.distance_km, b.lon, b.lat) == pytest.approx((6.2, 25, 141, 39))
    assert b.epsilon == pytest.approx(math.log(20 / median(6.2, 25)) / 0.53)
    assert [cell[:3] for cell in found.bins] == [
        ((6, 6.5), (20, 30), (1, 2)),
        ((7, 7.5), (10, 20), (-1, 0)),
    ]
    assert found.probability == pytest.approx(-math.expm1(-30 * rates.sum()), rel=1e-4)


def test_a_scenario_is_placed_on_the_curve(model_of):
    question = Question.of(model_of(f"{quake('Alpha')}, {poisson(0.01)}"), "pgv", 30, None)
    name, (_, middle, high) = place_scenario(question, SITE, "alp")
    assert name == "Alpha"
    assert (middle.level, middle.return_period_years) == pytest.approx((median(), 200), rel=1e-4)
    assert high.level == pytest.approx(median() * math.exp(0.53 * norm.isf(0.16)), rel=1e-4)
    _, (given,) = place_scenario(question, SITE, "50")
    assert given.return_period_years == pytest.approx(100 / chance(50), rel=1e-4)


def test_the_distance_table_matches_the_direct_sum(northern_japan, monkeypatch):
    tabulated = source_exceedances(northern_japan, SENDAI, "pgv", [2, 30, 400])["Crust of Tohoku"]
    monkeypatch.setattr(exceedance, "_CELLS_FOR_TABLE", math.inf)
    direct = source_exceedances(northern_japan, SENDAI, "pgv", [2, 30, 400])["Crust of Tohoku"]
    assert not np.array_equal(tabulated, direct)
    assert tabulated == pytest.approx(direct, rel=2e-4, abs=0)


def test_pooling_points_changes_nothing(model_of):
    points = [f"{quake(n).replace('141', str(141 + n / 50))}, {poisson(n / 100)}" for n in range(9)]
    model = model_of(*points, f"{quake('deep', 7, 40)}, {poisson(0.1)}")
    apart = sum(source_exceedances(model, SITE, "pgv", [10, 100]).values())
    assert hazard_curve(model, SITE, "pgv", [10, 100]).exceedances == pytest.approx(apart)


@pytest.mark.parametrize(("imt", "level"), [("pgv", 40), ("pga", 400), ("intensity", 5.5)])
def test_a_map_agrees_with_curves_on_any_ground(northern_japan, imt, level):
    sites = [replace(SENDAI, vs30=180), Site(141.15, 39.15, 700)]
    found = hazard_map(northern_japan, sites, imt, [0.63, 0.03], [level])
    for row, site in enumerate(sites):
        curve = hazard_curve(northern_japan, site, imt, [level, *FINE_LEVELS[imt]])
        expected = [curve.level_at(0.63), curve.level_at(0.03)]
        assert found.levels_reached[row] == pytest.approx(expected, rel=1e-3)
        assert found.probabilities_reached[row] == pytest.approx(curve.probabilities[0], rel=3e-3)


def test_miyagi_oki_leads_at_sendai_and_its_own_level_raises_the_hazard(northern_japan):
    question = Question.of(northern_japan, "pgv", 30, None)
    assert disaggregate(question, SENDAI, 40).sources[0].name == "Miyagi-oki"
    regressed, own = (
        hazard_curve(
            northern_japan.with_ground_motion(f"kataoka-2005-{case}-level"), SENDAI, years=100
        )
        for case in ("regressed", "source")
    )
    assert own.level_at(0.63) > 1.1 * regressed.level_at(0.63)


def test_a_formula_that_lacks_the_measure_is_refused(northern_japan):
    with pytest.raises(InputError, match="predicts pga, and so cannot give pgv"):
        hazard_curve(northern_japan.with_ground_motion("pwri"), SENDAI, "pgv")


FAULT = (
    'name = "f", kind = "active-fault", trace = [[141.1, 38.9], [141.1, 39.1]], length_km = 19.9526'
    ', slip_rate_mm_yr = "B", certainty = "II"'
)
HISTORY = (
    'name = "h", kind = "historical", file = "old.csv", periods = ['
    "{ min_magnitude = 7, first_year = 679, last_year = 1980 },"
    "{ min_magnitude = 5.5, first_year = 1926, last_year = 1980 }],"
    "polygon = [[140, 38], [142, 38], [142, 40], [140, 40]], zones = ["
    "[[140, 38], [141, 38], [141, 40], [140, 40]], [[141, 38], [142, 38], [142, 40], [141, 40]]]"
)


@pytest.fixture
def history(tmp_path):
    def write(*events):
        rows = "".join(f"{year:04}-06-01,141.2,39.0,{magnitude}\n" for year, magnitude in events)
        (tmp_path / "old.csv").write_text("date,lon,lat,magnitude\n" + rows)

    return write


@pytest.mark.parametrize(("years", "rate"), [((745, 1891), 1.5e-3), ((1096, 1498, 1854), 2.3e-3)])
def test_ebisawas_poisson_rates(model_of, history, years, rate):
    history(*((year, 8.0) for year in years), (1700, 6.0))  # the last lies before its period
    (source,) = model_of(HISTORY).branches[0].sources
    assert source.occurrence.rate_per_year == pytest.approx(len(years) / 1302, rel=1e-3)
    assert source.occurrence.rate_per_year == pytest.approx(rate, abs=5e-5)


@pytest.mark.parametrize("shape", ["", ", bottom_km = 17"])
def test_both_fault_models_release_the_same_moment(model_of, shape):
    for recurrence in ("maximum-moment", "b-value"):
        (source,) = model_of(f'{FAULT}{shape}, recurrence = "{recurrence}"').branches[0].sources
        moment = sum(
            part.weights @ 10 ** (1.5 * part.magnitude)
            if shape
            else part.weights.sum() * 10 ** (1.5 * part.magnitudes.values[0])
            for part in source.ruptures
        )
        assert source.occurrence.rate_per_year * moment == pytest.approx(
            0.7 / 3170 * 10**10.5, 1e-3
        )


def test_every_factor_of_ebisawas_table_is_varied(model_of, history):
    history((745, 7.9), (1891, 8.0), (1950, 6.0))
    great = (
        'name = "g", kind = "point", tectonic = "interface", lon = 142, lat = 39, depth_km = 20, '
        "magnitudes = 8, "
        'occurrence = { kind = "weibull", mean_interval_years = 117, last_event = 1854 }'
    )
    own = '[[sensitivity]]\nname = "Depth"\nvariants = [{ name = "deep", sources.g.depth_km = 60 }]'
    model = model_of(f"{FAULT}, quiet_years = 1300", HISTORY, great, more=own)
    question = Question.of(model.with_ground_motion("pwri"), None, 1, None)
    found = study(question, Site(141, 39), 300)
    assert (len(found.factors), found.not_varied) == (12, {})
    spreads = [factor.spread for factor in found.factors]
    assert spreads == sorted(spreads, reverse=True)
    assert found.factors[-1].name == "Depth"  # PWRI's formula does not know of depth
    assert spreads[-1] == 1 < spreads[-2]

    spans, ratios = found.period_ratios
    at = [
        norm.sf(math.log(300 / (1073 * 10 ** (0.221 * m) * 47.283**-1.251)) / 0.5) for m in (6, 8)
    ]
    assert ratios[spans == 100] == pytest.approx((sum(at) / 100) / (at[0] / 55), rel=1e-3)


def test_hazard_is_linear_in_slip_rate_and_an_impossible_case_is_named(model_of):
    found = study(Question.of(model_of(FAULT), "pgv", 30, None), SITE, 20)
    (slip,) = (factor for factor in found.factors if factor.name == "Slip rate")
    assert [outcome.rate_ratio for outcome in slip.outcomes] == pytest.approx([0.2, 2])
    found = study(Question.of(model_of(f"{FAULT}, quiet_years = 2000"), "pgv", 30, None), SITE, 20)
    assert "quiet_years" in found.not_varied["Slip rate, × 2"]
