"""Make the waves of a finished study broadband."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from hazard.sitewave.broadband import end_s, ground_acceleration_gal
from hazard.sitewave.receivers import matching_period_s, studied_rupture, study_receiver
from hazard.sitewave.soil import Soil
from hazard.sitewave.source import Source
from hazard.sitewave.stochastic import RATE_HZ, StochasticPath
from hazard.sitewave.summary import read_summary, write_summary
from hazard.sitewave.wave import Wave, wave_path, write_wave, write_wave_miniseed
from rtwarn.motion.intensity import jma_intensity
from rtwarn.motion.peaks import pga_gal, pgv_cm_s, velocity_cm_s

DRIFT_HZ = 0.01


class Broadband(NamedTuple):
    number: int
    matching_period_s: float
    pga_gal: float
    pgv_cm_s: float
    intensity: float


def broaden_study(
    folder: Path,
    source: Source,
    numbers: Sequence[int] | None,
    period_s: float | None,
    soil: Soil | None,
    seed: int,
) -> list[Broadband]:
    """Write the numbered waves; or, given none, put the PGV of every wave in the summary.

    The two are kept apart because a wave at 100 Hz is megabytes, and because the summary's
    PGVs must all have been made the same way.
    """
    summary = read_summary(folder)
    folder = folder if folder.is_dir() else folder.parent
    period_s = matching_period_s(summary, period_s)
    measured = []
    for number in numbers or [wave.number for wave in summary.waves]:
        rupture = studied_rupture(folder, summary, source, number)
        site = replace(study_receiver(folder, summary, number, period_s), soil=soil)
        path = StochasticPath(rupture, site.latitude, site.longitude)
        samples = math.ceil(end_s(path, site) * RATE_HZ)
        motion_gal = ground_acceleration_gal(path, site, 0, samples, [seed, number])
        peaks = pga_gal(motion_gal[:2]), pgv_cm_s(motion_gal[:2], RATE_HZ)
        measured.append(Broadband(number, period_s, *peaks, jma_intensity(motion_gal, RATE_HZ)))
        if numbers:
            wave = Wave(1 / RATE_HZ, velocity_cm_s(motion_gal, RATE_HZ, DRIFT_HZ))
            file = wave_path(folder, number, "broadband")
            write_wave(file, wave)
            write_wave_miniseed(file.with_suffix(".mseed"), wave, site.code)
    if not numbers:
        waves = tuple(
            wave.model_copy(update={"broadband_pgv_cm_s": round(each.pgv_cm_s, 4)})
            for wave, each in zip(summary.waves, measured, strict=True)
        )
        write_summary(folder, summary.model_copy(update={"waves": waves}))
    return measured
