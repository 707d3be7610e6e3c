"""The windows after a P onset in which Hagiwara and others measure its peak."""

from typing import Any

from rtwarn.motion.kernels import in_kernels_too

WINDOWS_S = (3.0, 5.0, 7.0)


@in_kernels_too
def closed_window(reading: Any) -> int:
    """The place of the longest window that has closed since a pick, or -1 if none has."""
    window = -1
    for length_s in WINDOWS_S:
        window += reading.picked and length_s <= reading.elapsed_s + 1e-6
    return window
