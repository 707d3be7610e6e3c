from datetime import date

import pytest

from rtwarn.context.site import SiteContext


def power_law(levels, rate_at_first):
    """A curve on which ten times the motion is a hundred times as rare."""
    rates = [rate_at_first * (levels[0] / level) ** 2 for level in levels]
    return {"levels": levels, "annual_rates": rates}


def design(probability, **motions):
    return {"probability": probability, "years": 100, **motions}


@pytest.fixture
def site():
    waves = [
        {
            "name": f"wave-{n}",
            "pgv_cm_s": pgv,
            "sv_cm_s": 3 * pgv,
            "sv_period_s": 5,
            "duration_s": 90,
        }
        for n, pgv in enumerate([40, 10, 30, 20, 50])
    ]
    return SiteContext.model_validate(
        {
            "latitude": 38.27,
            "longitude": 140.87,
            "model": "test",
            "epoch": date(2026, 1, 1),
            "ground": {
                "origin": "avs30_m_s",
                "avs30_m_s": 200,
                "pgv_amplification": 1.58,
                "site_correction": 0.34,
            },
            "pgv_cm_s": power_law([1, 10, 100], 2.0),
            "pga_gal": power_law([10, 100, 1000], 1.0),
            "intensity": {"levels": [4, 5, 6], "annual_rates": [0.1, 0.01, 0.001]},
            "sources": [
                {"name": "Trench", "name_ja": "海溝", "shares": [0.9, 0.8, 0.2]},
                {"name": "Fault", "shares": [0.0, 0.1, 0.8]},
            ],
            "level1": design(0.63, pgv_cm_s=14, pga_gal=100, intensity=5),
            "level2": design(0.05, pgv_cm_s=60, pga_gal=None, intensity=6),
            "site_waves": {
                "study": "trench",
                "broadband": True,
                "sv_band_s": [3, 10],
                "damping": 0.05,
                "waves": waves,
            },
        }
    )
