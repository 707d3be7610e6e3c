"""The arrays in which an event keeps its possible sources and its stations, for the kernels.

A *log amplitude* is an intensity, or twice the log10 of PGA or PGV. Arrays of three hold these.
In the long-period field they hold Sva instead, with the largest in the place of intensity.
"""

import numpy as np
from scipy.special import ndtri

from rtwarn.engine.source.places import PLACE
from rtwarn.engine.source.sampling import evenly_spread
from rtwarn.motion.kernels import Floats

INTENSITY, PGA, PGV = range(3)
OUTCOME_COUNT = 3
HYPOTHESES = 48
"""A source estimate is this many equally likely sources. Their spread is its uncertainty.
Half as many give more false warnings, and twice as many hardly fewer."""

_HYPOCENTRE = "east_km", "north_km", "depth_km", "time", "magnitude", "near_km"
_RUPTURE = "strike_east", "strike_north", "ahead_km", "behind_km", "top_km"
SOURCES = np.dtype([(name, "f8", HYPOTHESES) for name in (*_HYPOCENTRE, *_RUPTURE)])
"""Each field has a value for every hypothesis. A rupture is a line through the epicentre, at the
depth of its top."""

EVENT_TERM, DECAY_TERM, SHARED_GROWTH, FIRST_HYPOTHESIS = range(4)
FACTORS = FIRST_HYPOTHESIS + HYPOTHESES
"""The unknowns that move a whole field: its strength, its rate of decay, the growth that all
stations misjudge alike, and how far each hypothesis is the right one."""

STATION_ESTIMATE = np.dtype(
    [
        *((name, PLACE[name]) for name in PLACE.names or ()),
        ("station", "i8"),
        # From its latest reading.
        ("p_time", "f8"),
        ("time", "f8"),
        ("convincing", "?"),
        ("clipped", "?"),
        ("observed", "f8", OUTCOME_COUNT),
        ("growth_sums", "f8", OUTCOME_COUNT),
        ("displacement_cm", "f8"),
        ("p_displacement_cm", "f8"),
        ("p_displacement_time", "f8"),
        ("windowed", "f8", OUTCOME_COUNT),
        ("windowed_sigmas", "f8", OUTCOME_COUNT),
        # From that reading and the source estimate.
        ("expected", "f8", OUTCOME_COUNT),
        ("sigma", "f8"),
        ("trend", "f8", OUTCOME_COUNT),
        ("loadings", "f8", FACTORS),
        ("doubt", "f8"),
        ("trusted", "?"),
    ],
    align=True,
)
"""One station in one event.

``observed`` is its shaking so far and ``expected`` its final shaking, with ``sigma``. ``windowed``
is the estimate from the fixed windows of Hagiwara and others, and is NaN until the first closes.
``trend`` is what the source alone predicts here, on this ground, and ``loadings`` how that moves
with each factor. ``doubt`` is the variance added to a station that disagrees with all others.
"""


SIZE_DRAWS: Floats = ndtri((evenly_spread(HYPOTHESES, 5)[:, 0].argsort() + 0.5) / HYPOTHESES)
"""A standard normal value for each hypothesis, in no order."""
