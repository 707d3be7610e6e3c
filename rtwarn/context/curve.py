"""A hazard curve that answers in a microsecond or two and never extrapolates."""

from bisect import bisect_left
from itertools import pairwise
from math import log
from operator import neg
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from rtwarn.files.text import printable
from rtwarn.records.network import Positive

PERIOD_YEARS = 30
"""The span, from the epoch, that rates are averaged over and probabilities are quoted for."""

Name = Annotated[str, AfterValidator(printable)]
"""Names reach terminals and CAP's XML by way of the sentences."""


class Stored(BaseModel):
    """A part of the context file. Unknown keys pass, so that a version can gain some."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Curve(Stored):
    """How often each level is exceeded: a power law between neighbouring points."""

    levels: Annotated[tuple[Positive, ...], Field(min_length=2)]
    annual_rates: tuple[Positive, ...]
    """-ln(1 - P) / 30 for the 30-year probability P, which itself rounds to 1 at low levels."""

    @model_validator(mode="after")
    def _is_a_hazard_curve(self) -> Self:
        if len(self.levels) != len(self.annual_rates):
            raise ValueError("levels and annual_rates differ in length")
        if any(low >= high for low, high in pairwise(self.levels)):
            raise ValueError("levels must rise")
        if any(often < seldom for often, seldom in pairwise(self.annual_rates)):
            raise ValueError("annual_rates must not rise")
        return self

    def locate(self, level: float) -> tuple[int, float] | None:
        """The point below ``level`` and the way from it to the next, 0 to 1; None off the curve."""
        levels = self.levels
        if not levels[0] <= level <= levels[-1]:
            return None
        below = bisect_left(levels, level, 1) - 1
        return below, log(level / levels[below]) / log(levels[below + 1] / levels[below])

    def annual_rate(self, level: float) -> float | None:
        if (place := self.locate(level)) is None:
            return None
        return _between(self.annual_rates, *place)

    def level(self, annual_rate: float) -> float | None:
        """The lowest level that is exceeded no more often than this; None off the curve."""
        rates = self.annual_rates
        if not rates[0] >= annual_rate >= rates[-1]:
            return None
        below = bisect_left(rates, -annual_rate, key=neg) - 1
        if below < 0:
            return self.levels[0]
        way = log(annual_rate / rates[below]) / log(rates[below + 1] / rates[below])
        return _between(self.levels, below, way)


def _between(values: tuple[float, ...], below: int, way: float) -> float:
    value: float = values[below] * (values[below + 1] / values[below]) ** way
    return value
