"""What context costs an alert, and how near it stays to the hazard engine.

python -m benchmarks.context
"""

import time

import numpy as np
import orjson

from hazard.psha.curves import hazard_curve
from hazard.psha.sites import Site
from hazard.sources.load import load_model
from rtwarn.context.file import read_context_file
from rtwarn.context.waves import SiteWaves
from rtwarn.files.bundled import replay_data_folder

WAVES = 300
CALLS = 2000
ROUNDS = 15


def made_up_waves():
    waves = [
        {"name": f"wave-{n}", "pgv_cm_s": v, "sv_cm_s": 2 * v, "sv_period_s": 5, "duration_s": 200}
        for n, v in enumerate(np.geomspace(2, 100, WAVES).tolist())
    ]
    return SiteWaves(study="made-up", broadband=True, sv_band_s=(3, 10), damping=0.05, waves=waves)


def microseconds(call, arguments):
    """The median over rounds of the CPU time of one call."""
    rounds = []
    for _ in range(ROUNDS):
        start = time.process_time()
        for each in arguments:
            call(*each)
        rounds.append((time.process_time() - start) / len(arguments) * 1e6)
    return float(np.median(rounds))


def largest_difference(contexts):
    """Halfway between the stored levels, where interpolation is at its worst."""
    model, worst = load_model("northern-japan"), 0.0
    for context in contexts:
        site = Site(context.longitude, context.latitude, context.ground.avs30_m_s)
        stored = np.array(context.pgv_cm_s.levels)
        levels = np.sqrt(stored[1:] * stored[:-1])
        exact = hazard_curve(model, site, "pgv", levels).return_periods_years
        quoted = [context.describe(100, level, 5)["return_period_years"] for level in levels]
        worst = max(worst, float(np.abs(quoted / exact - 1).max()))
    return worst


def main():
    contexts = read_context_file(replay_data_folder() / "demo-context.json").targets
    plain = contexts["MYG010"]
    with_waves = plain.model_copy(update={"site_waves": made_up_waves()})
    pgvs = np.geomspace(2, 100, CALLS).tolist()
    predictions = [(12 * pgv, pgv, 2.68 + 1.72 * float(np.log10(pgv))) for pgv in pgvs]
    for name, context in (("hazard alone", plain), (f"with {WAVES} site waves", with_waves)):
        describe_us = microseconds(context.describe, predictions)
        json_us = microseconds(orjson.dumps, [(context.describe(*each),) for each in predictions])
        print(f"{name}: {describe_us:.1f} µs to make, and {json_us:.1f} µs to write as JSON")
    difference = largest_difference(contexts.values())
    print(
        f"return period against the engine, at worst over {len(contexts)} sites: {difference:.2%}"
    )


if __name__ == "__main__":
    main()
