"""JMA magnitude to moment magnitude, as HERP converts it."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def mw_from_mj(mj: ArrayLike, crustal: bool) -> NDArray[np.float64]:
    """Takemura (1990) for shallow earthquakes on land (equation 2.2.3-5); elsewhere Mw = Mj."""
    magnitudes = np.asarray(mj, dtype=np.float64)
    return 0.78 * magnitudes + 1.08 if crustal else magnitudes
