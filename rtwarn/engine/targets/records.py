"""The arrays in which the kernels keep each target's rule and estimate."""

import numpy as np

from rtwarn.engine.source.records import OUTCOME_COUNT

NONE, FORECAST, WARNING = range(3)
EVOLVING, WINDOWED, PLUM, LONG_PERIOD = range(4)
"""The methods that a config calls ``default``, ``paper`` and ``plum``; and the first of them as it
serves long periods, which change too sharply at a basin's edge for PLUM."""
BUILDING = 1
"""The place of a building's own Sva among a target's long-period log amplitudes."""
MOST_USED = 8
"""Stations that shape one target's estimate. Those behind them add little but cost."""

RULE = np.dtype(
    [
        ("forecast", "f8", 3),
        ("warning", "f8", 3),
        ("watched", "?"),
        ("probability", "f8"),
        ("close_sigmas", "f8"),
        ("settled_sigma", "f8"),
        ("min_stations", "i8"),
        ("strict", "?"),
        ("named_only", "?"),
    ],
    align=True,
)
"""When a target wants to be alerted. Thresholds are log amplitudes, infinite where it has none.
``watched`` is whether it has any. An estimate wider than ``settled_sigma`` is about to get
better, and its width alone would warn. So before it is judged, it is marked down by the excess.
One that is within ``close_sigmas`` of a threshold could cross it with any reading.
"""

LINK_ESTIMATE = np.dtype([("row", "i8"), ("km", "f8"), ("own", "?"), ("pair", "i8")], align=True)
"""A station that bears on the target at hand, by its row among the event's estimates."""

TARGET_ESTIMATE = np.dtype(
    [
        ("known", "?"),
        ("log_amplitudes", "f8", OUTCOME_COUNT),
        ("sigmas", "f8", OUTCOME_COUNT),
        ("reached", "f8", OUTCOME_COUNT),  # What the target's own sensor has already seen.
        ("floors", "f8", OUTCOME_COUNT),  # By PLUM.
        ("floored", "?"),  # The floor lies above the prediction.
        ("s_arrival", "f8"),
        ("used", "i8"),  # How many stations went into it.
        ("stations", "i8", MOST_USED),
        ("pairs", "i8", MOST_USED),  # The pair model of each.
        ("backed", "?"),  # Enough stations agree for a warning.
        ("felt", "?"),  # There is some chance that it will reach the forecast threshold.
        ("probability", "f8"),
        ("alert_level", "i8"),
        # What the target was last told.
        ("revision", "i8"),
        ("sent_alert_level", "i8"),
        ("sent_log_amplitudes", "f8", OUTCOME_COUNT),
        ("sent_at", "f8"),
    ],
    align=True,
)
"""What one event holds for one target."""
