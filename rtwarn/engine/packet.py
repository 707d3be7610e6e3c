"""What goes into the engine."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from rtwarn.records.record import Component


class Packet(NamedTuple):
    """Consecutive samples of one component. Times are POSIX seconds.

    The engine copies what it keeps, so ``samples`` may be a view of a decoder's buffer.
    """

    station: str
    component: Component
    start: float
    rate_hz: float
    samples: NDArray[Any]
    """One-dimensional int32, float32 or float64."""
    gain: float = 1.0
    """Gal per unit of ``samples``, or cm/s if ``velocity`` is set."""
    velocity: bool = False
    replayed: bool = False
    """From an archive or a drill: whatever follows from it is an exercise."""

    @property
    def end(self) -> float:
        return self.start + len(self.samples) / self.rate_hz
