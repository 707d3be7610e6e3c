"""What an estimate rests on: its stations, its models, and the caveats that weaken it."""

from functools import cache
from itertools import compress
from typing import NamedTuple

from rtwarn.engine.outputs import Origin
from rtwarn.engine.targets.links import LinkTable
from rtwarn.regression.model_file import Models, Region

REGION_MARGIN_DEG, KM_PER_DEGREE = 0.5, 111.0
"""Only a miss by this much more than twice our location's error is outside a pair's region."""


class Caveats(NamedTuple):
    """Each is named by its code in an alert."""

    clipped: bool
    outside_fitted_range: bool
    outside_source_region: bool
    rough_location: bool
    rough_magnitude: bool
    simulated_model: bool
    single_station: bool


@cache
def codes_of(caveats: Caveats) -> tuple[str, ...]:
    return tuple(compress(Caveats._fields, caveats))


class Provenance(NamedTuple):
    """It holds for as long as a target's estimate is made from the same stations."""

    stations: list[int]
    codes: tuple[str, ...]
    model: str
    simulated: bool
    regions: list[Region]
    """Those of the pair models' earthquakes."""

    @classmethod
    def of(cls, target: int, stations: list[int], table: LinkTable, models: Models) -> "Provenance":
        codes, place = tuple([table.codes[n] for n in stations]), table.network.targets[target]
        pairs = [pair for pair in table.pairs_to.get(target, ()) if pair.station in stations]
        files = [pair.file for pair in pairs]
        if len(pairs) < len(stations):
            files.append(models.default)
        if models.sites:
            termed = (models.sites.get(code or "") for code in (place.name, place.station, *codes))
            files += [file for file, _ in filter(None, termed)]
        model = "+".join(sorted({file.name for file in files}))
        regions = [pair.pair.region for pair in pairs if pair.pair.region]
        return cls(stations, codes, model, any(file.simulated for file in files), regions)

    def is_outside_regions(self, origin: Origin, error_km: float) -> bool:
        margin_deg = REGION_MARGIN_DEG + 2 * error_km / KM_PER_DEGREE
        return not all(r.holds(origin.latitude, origin.longitude, margin_deg) for r in self.regions)
