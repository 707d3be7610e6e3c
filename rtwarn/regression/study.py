"""Which earthquakes and stations a fit uses: from options, or from a study's manifest."""

from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Literal

from pydantic import Field

from rtwarn.files.bundled import replay_data_folder
from rtwarn.files.errors import InputError
from rtwarn.files.toml import read_toml, validate
from rtwarn.records.network import Section, Station
from rtwarn.records.record import Earthquake
from rtwarn.regression.model_file import Region

SAME_MAGNITUDE = 0.25
"""A header can hold an early estimate of the magnitude."""


class NamedEvent(Section):
    """An earthquake as a paper names it: by its local date and its magnitude."""

    date: date
    magnitude: float
    note: str = ""


class Study(Section):
    version: Literal[1] = 1
    title: str = ""
    region: Region | None = None
    first_day: date | None = None
    last_day: date | None = None
    utc_offset_hours: float = 0.0
    min_magnitude: float | None = None
    max_magnitude: float | None = None
    fronts: tuple[str, ...] = ()
    targets: tuple[str, ...] = ()
    stations: tuple[Station, ...] = ()
    validation: tuple[NamedEvent, ...] = ()
    printed_sigmas: dict[str, dict[str, tuple[float, float, float]]] = Field(default_factory=dict)
    """By target and measure, for the three windows."""

    def _day(self, time: float) -> date:
        return (datetime.fromtimestamp(time, UTC) + timedelta(hours=self.utc_offset_hours)).date()

    def validates_on(self, quake: Earthquake | None) -> bool:
        if quake is None or quake.magnitude is None:
            return False
        return any(
            named.date == self._day(quake.origin_time)
            and abs(named.magnitude - quake.magnitude) < SAME_MAGNITUDE
            for named in self.validation
        )

    def reason_to_omit(self, time: float, quake: Earthquake | None) -> str | None:
        if not (self.first_day or date.min) <= self._day(time) <= (self.last_day or date.max):
            return "outside the period"
        if self.region is not None:
            if quake is None:
                return "no epicentre to select by"
            if not self.region.holds(quake.latitude, quake.longitude):
                return "outside the region"
        if (self.min_magnitude, self.max_magnitude) != (None, None):
            if quake is None or quake.magnitude is None:
                return "no magnitude to select by"
            if self.min_magnitude is not None and quake.magnitude < self.min_magnitude:
                return "too small"
            if self.max_magnitude is not None and quake.magnitude > self.max_magnitude:
                return "too large"
        return None


def read_study(name: str) -> Study:
    """A manifest by its path, or a bundled one by its name."""
    bundled = {
        path.stem.removesuffix("-study"): path for path in replay_data_folder().glob("*-study.toml")
    }
    path = Path(name) if Path(name).exists() else bundled.get(name)
    if path is None:
        raise InputError(name, f"no such file, nor a bundled study: {', '.join(sorted(bundled))}")
    tables = read_toml(path)
    if not tables:
        raise InputError(path, "is empty")
    return validate(Study, tables, path)
