"""What stays the same from event to event: the links, the models and each target's rule."""

from collections.abc import Mapping
from math import inf
from statistics import NormalDist
from typing import Any

import numpy as np

from rtwarn.context.site import SiteContext
from rtwarn.engine.outputs import Status
from rtwarn.engine.settings import Settings
from rtwarn.engine.source.places import Records
from rtwarn.engine.source.records import OUTCOME_COUNT
from rtwarn.engine.targets.links import LinkTable
from rtwarn.engine.targets.records import BUILDING, EVOLVING, PLUM, RULE, WINDOWED
from rtwarn.files.errors import InputError
from rtwarn.motion.kernels import Ints
from rtwarn.records.network import Network, Target, Threshold
from rtwarn.regression.features import LogAmplitudes, log_amplitudes_of
from rtwarn.regression.measures import LARGEST, log_amplitude
from rtwarn.regression.model_file import Models
from rtwarn.regression.predict import FieldPredictor

SETTLED_SIGMAS = 0.6, 0.9
"""About what is left at a site with no sensor once the S wave has been seen nearby: for intensity,
and for Sva, which goes on growing long after."""
CLOSE_SIGMAS = 0.5
"""How far short of an alert an estimate is followed reading by reading."""
_METHODS = {"default": EVOLVING, "paper": WINDOWED, "plum": PLUM}
_PLAIN_MEASURES = ("intensity", "pga_gal", "pgv_cm_s", "least_sva_cm_s")


class Policy:
    """One configuration of the engine, made ready for use. A reload replaces it whole."""

    def __init__(
        self,
        network: Network,
        models: Models,
        settings: Settings,
        status: Status,
        contexts: Mapping[str, SiteContext],
    ) -> None:
        self.network, self.models, self.settings, self.status = network, models, settings, status
        self.table = LinkTable(network, models, contexts)
        self.predictor = FieldPredictor(models)
        self.method = _METHODS[settings.method]
        self.method_name = "evolving" if self.method == EVOLVING else settings.method
        """As alerts give it."""
        self.contexts = [contexts.get(target.name) for target in network.targets]
        self.long_periods = FieldPredictor(models, long_period=True)
        self.site_wave_durations_s = np.array(
            [(context and context.long_period_duration_s) or 0.0 for context in self.contexts]
        )
        rules = [self._rules(*pair) for pair in zip(network.targets, self.contexts, strict=True)]
        self.rules: Records = np.array([shaking for shaking, _ in rules], RULE)
        self.long_period_rules: Records = np.array([long for _, long in rules], RULE)
        self.every_target: Ints = np.arange(len(network.targets))
        self.watchers: Ints = np.flatnonzero(self.long_period_rules["watched"])
        """The targets that have a long-period threshold."""
        self.buildings: Ints = np.flatnonzero([bool(t.building_period_s) for t in network.targets])
        if len(self.watchers) and self.method != EVOLVING:
            cause = f"the {settings.method} method cannot predict its long-period threshold"
            raise InputError(f"target {network.targets[self.watchers[0]].name}", cause)

    def _rules(self, target: Target, context: SiteContext | None) -> list[tuple[Any, ...]]:
        """A ``RULE`` for intensity, PGA and PGV, and one for long periods."""
        forecast, warning = (_resolved(target, name, context) for name in ("forecast", "warning"))
        probability = target.probability or self.settings.probability
        backing = target.min_stations, target.strict_min_stations
        if self.method == PLUM:
            # As JMA runs it: any one station that observes the threshold warns.
            probability, backing = 0.5, (1, False)
        # Only an evolving estimate gets better for waiting.
        settled = SETTLED_SIGMAS if self.method == EVOLVING else (inf, inf)
        thresholds = (
            (_shaking(forecast), _shaking(warning)),
            (_long_periods(forecast, target), _long_periods(warning, target)),
        )
        close_sigmas = CLOSE_SIGMAS - NormalDist().inv_cdf(probability)
        named_only = target.front_stations is not None
        return [
            (
                *pair,
                bool(np.isfinite(pair).any()),
                probability,
                close_sigmas,
                sigma,
                *backing,
                named_only,
            )
            for pair, sigma in zip(thresholds, settled, strict=True)
        ]


def _resolved(target: Target, name: str, context: SiteContext | None) -> Threshold:
    """A threshold that needs a missing context falls back on the default, rather than on none."""
    plain: Threshold = context.resolve(getattr(target, name)) if context else getattr(target, name)
    has_none = all(getattr(plain, measure) is None for measure in _PLAIN_MEASURES)
    return Target.model_fields[name].default if has_none else plain


def _shaking(threshold: Threshold) -> LogAmplitudes:
    intensity = inf if threshold.intensity is None else threshold.intensity
    return log_amplitudes_of(intensity, threshold.pga_gal or inf, threshold.pgv_cm_s or inf)


def _long_periods(threshold: Threshold, target: Target) -> list[float]:
    log_amplitudes, outcome = (
        [inf] * OUTCOME_COUNT,
        BUILDING if target.building_period_s else LARGEST,
    )
    log_amplitudes[outcome] = log_amplitude(threshold.least_sva_cm_s or inf)
    return log_amplitudes
