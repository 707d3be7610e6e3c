"""The model file: versioned JSON that holds coefficients, sigmas and what they were fitted to."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from dataclasses import field as dataclass_field
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from rtwarn.files.atomic import write_text
from rtwarn.files.bundled import models_folder
from rtwarn.files.errors import InputError
from rtwarn.files.toml import read_json, validate
from rtwarn.records.network import Positive, Section
from rtwarn.regression.features import OUTCOMES, REGRESSORS
from rtwarn.regression.growth import SOURCE_REGRESSORS, is_covered
from rtwarn.regression.measures import LONG_PERIOD_OUTCOMES
from rtwarn.regression.trend import TREND_TERMS

FORMAT = "rtwarn-model"
VERSION = 2
"""Version 2 adds ``field``, ``long_period`` and ``sites``. A file of version 1 is read as it is."""

NotNegative = Annotated[float, Field(ge=0)]


def _require(given: Iterable[str], wanted: Sequence[str], complaint: str) -> None:
    if set(given) != set(wanted):
        raise ValueError(f"{complaint} {', '.join(wanted)}")


def _absent_if_none() -> Any:
    return Field(default=None, exclude_if=lambda value: value is None)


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
    """All but ``paper`` is in log amplitudes: intensity, or twice the log10 of PGA or PGV."""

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
        _require(self.growth, REGRESSORS, "growth needs exactly these regressors:")
        return self


class _Fitted(Section):
    vertical_gal: tuple[Positive, Positive]
    """The smallest and largest running vertical peak in the fit."""

    def covers(self, vertical_gal: float) -> bool:
        return is_covered(self.vertical_gal, vertical_gal)

    @model_validator(mode="after")
    def _has_every_outcome(self) -> Self:
        _require(getattr(self, "outcomes", ()), OUTCOMES, "outcomes needs each of")
        return self


class Base(_Fitted):
    """A model for any station, and for targets within ``radius_km`` of it."""

    radius_km: Positive
    outcomes: dict[str, BaseOutcome]


class Scatter(Section):
    """The sigmas of a field's leading outcome about the trend."""

    event: Positive
    """Shared by every place in one earthquake."""
    decay: NotNegative
    """Of one earthquake's loss per tenfold distance."""
    regional: NotNegative
    local: NotNegative
    """Shared by places within about 80 km, and 15 km, of each other."""
    site: Positive


class FieldOutcome(Section):
    growth: dict[str, float]
    """As in the base model, with the regressors that need a source estimate."""
    trend: dict[str, float]
    sigma_ratio: Positive
    """This outcome's scatter over that of the leading one."""

    @model_validator(mode="after")
    def _has_every_term(self) -> Self:
        own = self.growth.keys() - SOURCE_REGRESSORS
        _require(own, REGRESSORS, "growth needs exactly these regressors:")
        _require(self.trend, TREND_TERMS, "trend needs exactly these terms:")
        return self


class FieldModel(Section):
    """How an earthquake shakes every place, at any distance."""

    sigma: Positive
    sigma_per_growth: NotNegative
    """A station's estimate of its own leading outcome has ``sigma + sigma_per_growth * growth``."""
    scatter: Scatter
    outcomes: dict[str, FieldOutcome]


class SiteTerm(Section):
    """How much more one station shakes than the field expects."""

    events: Annotated[int, Field(ge=1)]
    weight: Annotated[float, Field(ge=0, lt=1)]
    """The share of the measured excess that is kept. Few events keep little."""
    offsets: dict[str, Annotated[float, Field(ge=-10, le=10)]]
    """That share, in log amplitudes."""
    long_period: "SiteTerm | None" = _absent_if_none()


class PairOutcome(Section):
    """The target's log amplitude is ``slope * front + per_growth * growth + offset``.

    ``front`` is the base model's estimate for the front station, of which ``growth`` is to come.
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
    version: Literal[1, 2] = 2
    name: str
    made_by: str
    simulated: bool
    """Some of the records were simulated."""
    events: tuple[FittedEvent, ...]
    base: Base
    """With no pairs and no sites, this replaces the bundled default. Pairs carry the base they
    were fitted on, so that a later release's default cannot change their meaning."""
    pairs: tuple[Pair, ...] = ()
    field: FieldModel | None = _absent_if_none()
    long_period: FieldModel | None = _absent_if_none()
    sites: dict[str, SiteTerm] = Field(default_factory=dict, exclude_if=lambda value: not value)
    """By station."""

    @model_validator(mode="after")
    def _has_every_outcome(self) -> Self:
        for field, names in ((self.field, OUTCOMES), (self.long_period, LONG_PERIOD_OUTCOMES)):
            _require(field.outcomes if field else names, names, "a field needs each of")
        for term in self.sites.values():
            for part, names in ((term, OUTCOMES), (term.long_period, LONG_PERIOD_OUTCOMES)):
                _require(part.offsets if part else names, names, "a site's offsets need each of")
        return self


@dataclass(frozen=True)
class Models:
    default: ModelFile
    pairs: dict[tuple[str, str], tuple[ModelFile, Pair]] = dataclass_field(default_factory=dict)
    """By front station and target."""
    sites: dict[str, tuple[ModelFile, SiteTerm]] = dataclass_field(default_factory=dict)
    """By station."""

    def files(self) -> list[ModelFile]:
        users = (file for file, _ in (*self.pairs.values(), *self.sites.values()))
        return list({id(file): file for file in (self.default, *users)}.values())

    @property
    def field(self) -> FieldModel:
        """The default's own, or the bundled one if it has none."""
        field = self.default.field or bundled_default().field
        assert field is not None
        return field

    @property
    def long_period(self) -> FieldModel:
        field = self.default.long_period or bundled_default().long_period
        assert field is not None
        return field


def read_model(path: Path) -> ModelFile:
    data = read_json(path)
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise InputError(path, "not a model file; `rtwarn fit` writes them")
    if (version := data.get("version")) not in (1, VERSION):
        cause = f"model format {version!r} is unknown; this rtwarn reads 1 and {VERSION}"
        raise InputError(path, cause, "version")
    return validate(ModelFile, data, path)


def write_model(model: ModelFile, path: Path) -> None:
    write_text(path, model.model_dump_json(indent=1) + "\n")


@cache
def bundled_default() -> ModelFile:
    return read_model(models_folder() / "default.json")


def combine(files: Sequence[ModelFile]) -> Models:
    """Where two files cover the same ground, the later one holds."""
    defaults = [file for file in files if not file.pairs and not file.sites]
    pairs = {(pair.front, pair.target): (file, pair) for file in files for pair in file.pairs}
    sites = {code: (file, term) for file in files for code, term in file.sites.items()}
    return Models(defaults[-1] if defaults else bundled_default(), pairs, sites)


def load_models(paths: Sequence[Path] = ()) -> Models:
    return combine([read_model(path) for path in paths])
