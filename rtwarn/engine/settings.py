"""The engine's few settings: the ``[engine]`` table of a config."""

from typing import Annotated, Literal

from pydantic import Field

from rtwarn.records.network import Positive, Section

Method = Literal["default", "paper", "plum"]


class Settings(Section):
    method: Method = "default"
    probability: Annotated[float, Field(gt=0, lt=1)] = 0.35
    """Act once a threshold is this likely to be reached, at targets that do not set their own."""
    max_latency_s: Positive = 10.0
    """A packet that ended longer ago is dropped: old shaking must not raise a live warning."""
    max_clock_lead_s: Positive = 2.0
    """A packet that ends further in the future shows a bad clock, and is dropped."""
