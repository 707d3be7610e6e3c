"""The same hazard from fewer sources. Models often list each cell of a grid as its own source."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hazard.sources.model import Source
from hazard.sources.occurrence import Poisson
from hazard.sources.ruptures import Cells


def pooled(sources: Sequence[Source]) -> list[Source]:
    """Poisson points that differ only in place and rate become one source."""
    kept, pools = [], defaultdict(list)
    for source in sources:
        points = [p for p in source.ruptures if type(p) is Cells and len(p.places) == 1]
        if type(source.occurrence) is not Poisson or not 0 < len(points) == len(source.ruptures):
            kept.append(source)
            continue
        for point in points:
            rate = source.occurrence.rate_per_year * point.weights.item()
            pools[_likeness(point)].append((point, rate))
    for pool in pools.values():
        first, rates = pool[0][0], np.array([rate for _, rate in pool])
        cells = replace(
            first,
            places=np.concatenate([point.places for point, _ in pool]),
            depth_km=np.repeat(first.depth_km, len(pool)),
            weights=rates / (rates.sum() or 1),
        )
        kept.append(Source("pooled points", Poisson(float(rates.sum())), (cells,)))
    return kept


def _likeness(point: Cells) -> tuple[object, ...]:
    planes = point.planes
    shape = planes and tuple(np.asarray(value, float).tobytes() for value in vars(planes).values())
    return point.style, point.depth_km.item(), point.magnitudes.key, shape
