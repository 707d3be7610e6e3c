"""From a Nankai scenario, through a drill, to a long-period warning with context in Osaka."""

import math

import pytest

from support.forked import ForkedDaemon
from support.processes import Broker, Subscriber, mqtt_table, source_table, wait_for

MODEL = """
illustrative = true
epoch = 2026-01-01

[[sources]]
name = "Nankai Trough"
kind = "cloud"
tectonic = "interface"
points = [[133.5, 33.3, 20], [135.5, 33.9, 30], [137.0, 34.3, 20]]
magnitudes = 8.7
occurrence = { kind = "poisson", mean_interval_years = 120 }
"""
NETWORK = """
context = "context.json"
stations = [
  { code = "KUSHI", latitude = 33.47, longitude = 135.78 },
  { code = "SHINGU", latitude = 33.72, longitude = 135.99 },
  { code = "TANABE", latitude = 33.73, longitude = 135.38 },
]

[[targets]]
name = "tower"
latitude = 34.6628
longitude = 135.3896
avs30_m_s = 200
basin_depth_m = 1500
building_period_s = 5
warning = { long_period_class = 3 }
"""


def test_a_nankai_drill_warns_an_osaka_tower_and_says_how_rare_its_sway_is(tmp_path, hazard):
    (tmp_path / "model.toml").write_text(MODEL)
    with Broker(tmp_path) as broker, Subscriber(broker.port) as subscriber:
        tables = source_table("mqtt", broker.port) + mqtt_table(broker.port)
        daemon = ForkedDaemon(tmp_path, NETWORK + tables)
        hazard("context --model model.toml --valid-years 0", daemon.path)
        with daemon:
            wait_for(lambda: daemon.metric("rtwarn_source_connected"))
            hazard("sitewave drill nankai --case 100 --duration 90 --speed 20", daemon.path)
            alert = wait_for(lambda: [a for a in subscriber.alerts if a["level"] == "warning"])[0]
    assert (alert["status"], alert["building"]["period_s"]) == ("exercise", 5)
    assert alert["long_period_class"] >= 3
    sa_gal = alert["building"]["sva_cm_s"]["median"] * 2 * math.pi / 5
    curve = hazard(
        "curve model.toml --site 135.3896,34.6628 --vs30 200 --basin-depth 1500 --imt sa(5)"
        f" --gmm morikawa-fujiwara-2013 --levels {sa_gal} --json"
    )
    rarity = alert["context"]["long_period"]["building"]["return_period_years"]
    assert rarity == pytest.approx(curve["return_periods_years"][0], rel=0.03)
    assert "At 5 s, swaying this strong comes here about once in" in alert["context"]["summary"]
