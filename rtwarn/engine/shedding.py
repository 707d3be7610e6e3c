"""What is given up under overload, in its order. A first warning never is."""

from collections.abc import Callable
from enum import IntEnum


class Shedding(IntEnum):
    """Each step includes those before it. What is held back goes out once there is time again."""

    NOTHING = 0
    PAGE = 1
    """The live page stands still, and the log's lines about picks and alerts wait."""
    UPDATES = 2
    """Small updates wait, and so do repeats until their alert is about to expire."""
    FORECASTS = 3
    """First forecasts and large updates wait too, and estimates are made only at each tick.
    Targets that are far from a warning, or have had theirs, take turns."""


Sheds = Callable[[Shedding], bool]
"""Says whether a step holds now. It is asked only about work that it would then shed."""
