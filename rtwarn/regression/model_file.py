"""The model file: versioned JSON that holds coefficients, sigmas and what they were fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rtwarn.files.atomic import write_text
from rtwarn.files.bundled import models_folder
from rtwarn.files.errors import InputError
from rtwarn.files.toml import read_json, validate
from rtwarn.records.network import Positive, Section
from rtwarn.regression.features import OUTCOMES, REGRESSORS

FORMAT = "rtwarn-model"
VERSION = 1

NotNegative = Annotated[float, Field(ge=0)]


class Line(Section):
    """The paper's equation: intensity, or log10 of PGA or PGV, is ``a log10 P_vmax + b``."""

    a: float
    b: float
    sigma: Positive


Lines = tuple[Line, Line, Line]
"""For the windows of 3, 5 and 7 s."""


class Spread(Section):
    """The variance of the difference between two sites: ``nugget + per_km * separation``."""

    nugget: NotNegative
    per_km: NotNegative


class BaseOutcome(Section):
    """All but ``paper`` is in levels: intensity, or twice the log10 of PGA or PGV."""

    growth: dict[str, float]
    """The shaking yet to come at a station is a softened ramp of this sum of regressors."""
    sigma: Positive
    sigma_per_growth: NotNegative
    paper: Lines
    located: Spread
    unlocated: Spread
    unlocated_loss_per_km: float
    """The first stations to pick are the nearest, so with no location a target gets less."""

    @model_validator(mode="after")
    def _has_every_regressor(self) -> Self:
        if set(self.growth) != set(REGRESSORS):
            raise ValueError(f"growth needs exactly these regressors: {', '.join(REGRESSORS)}")
        return self


class _Fitted(Section):
    vertical_gal: tuple[Positive, Positive]
    """The smallest and largest running vertical peak in the fit."""

    def covers(self, vertical_gal: float) -> bool:
        lowest, highest = self.vertical_gal
        return lowest / 2 <= vertical_gal <= highest

    @model_validator(mode="after")
    def _has_every_outcome(self) -> Self:
        if set(getattr(self, "outcomes", ())) != set(OUTCOMES):
            raise ValueError(f"outcomes needs each of {', '.join(OUTCOMES)}")
        return self


class Base(_Fitted):
    """A model for any station, and for targets within ``radius_km`` of it."""

    radius_km: Positive
    outcomes: dict[str, BaseOutcome]


class PairOutcome(Section):
    """The target's level is ``slope * level + per_growth * growth + offset``.

    ``level`` is the base model's estimate for the front station, of which ``growth`` is to come.
    """

    slope: float
    per_growth: float
    offset: float
    sigma: Positive
    """Once the front station's shaking has stopped growing."""
    paper: Lines


class Region(Section):
    south: float
    north: float
    west: float
    east: float

    def holds(self, latitude: float, longitude: float, margin_deg: float = 0.0) -> bool:
        return (
            self.south - margin_deg <= latitude <= self.north + margin_deg
            and self.west - margin_deg <= longitude <= self.east + margin_deg
        )


class Pair(_Fitted):
    front: str
    target: str
    """The code of the station that recorded at the target."""
    events: tuple[str, ...]
    region: Region | None
    """The box around those events' epicentres, where they are known."""
    outcomes: dict[str, PairOutcome]


class FittedEvent(Section):
    id: str
    time: float
    """POSIX seconds."""
    latitude: float | None
    longitude: float | None
    magnitude: float | None
    records: int


class ModelFile(Section):
    format: Literal["rtwarn-model"] = "rtwarn-model"
    version: Literal[1] = 1
    name: str
    made_by: str
    simulated: bool
    """Some of the records were simulated."""
    events: tuple[FittedEvent, ...]
    base: Base
    """With no pairs, this replaces the bundled default. Pairs carry the base they were fitted
    on, so that a later release's default cannot change their meaning."""
    pairs: tuple[Pair, ...] = ()


@dataclass(frozen=True)
class Models:
    default: ModelFile
    pairs: dict[tuple[str, str], tuple[ModelFile, Pair]] = field(default_factory=dict)
    """By front station and target."""


def read_model(path: Path) -> ModelFile:
    data = read_json(path)
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise InputError(path, "not a model file; `rtwarn fit` writes them")
    if data.get("version") != VERSION:
        cause = f"model format {data.get('version')!r} is unknown; this rtwarn reads {VERSION}"
        raise InputError(path, cause, "version")
    return validate(ModelFile, data, path)


def write_model(model: ModelFile, path: Path) -> None:
    write_text(path, model.model_dump_json(indent=1) + "\n")


@cache
def bundled_default() -> ModelFile:
    return read_model(models_folder() / "default.json")


def combine(files: Sequence[ModelFile]) -> Models:
    """Where two files cover the same ground, the later one holds."""
    defaults = [file for file in files if not file.pairs]
    pairs = {(pair.front, pair.target): (file, pair) for file in files for pair in file.pairs}
    return Models(defaults[-1] if defaults else bundled_default(), pairs)


def load_models(paths: Sequence[Path] = ()) -> Models:
    return combine([read_model(path) for path in paths])
