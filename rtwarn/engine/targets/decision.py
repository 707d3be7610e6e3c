"""When a target's alert level rises, and when it is owed another alert."""

from math import erfc, isfinite, sqrt
from typing import Any

import numpy as np

from rtwarn.engine.shedding import Shedding
from rtwarn.engine.source.places import Records
from rtwarn.engine.source.records import INTENSITY, OUTCOME_COUNT
from rtwarn.engine.targets.records import FORECAST, NONE, WARNING
from rtwarn.motion.kernels import Bools, Floats, Ints, kernel

PATIENCE, TIME_TO_SPARE_S = 0.15, 25.0
"""A target whose S wave is this far off loses nothing by waiting for a sigma this much smaller."""
FELT_PROBABILITY = 0.05
REFRESH_S = 15.0
"""An unchanged alert is repeated well before it expires."""
LAST_REFRESH_S = 25.0
"""By then the repeat must go, even under overload."""
WORTH_TELLING = 0.15
"""The change that earns an update: 0.15 of intensity, or a fifth of PGA or PGV."""
URGENT_CHANGE = 1.0
UPDATE_EVERY_S = 0.9
RISE_GAIN = 2.0
"""An estimate can rise faster than its station's peaks, since a rise foretells more."""

NOT_DUE, SMALL_NEWS, LARGE_NEWS, EXPIRING, FIRST_WARNING = range(5)
"""How urgently a target is owed an alert."""
SHED_WITH = {SMALL_NEWS: Shedding.UPDATES, LARGE_NEWS: Shedding.FORECASTS}


@kernel()
def _chance(estimate: Any, thresholds: Floats, markdown: float) -> float:
    """Of reaching the threshold that is likeliest to be reached."""
    likeliest = 0.0
    for outcome in range(OUTCOME_COUNT):
        if estimate.reached[outcome] >= thresholds[outcome]:
            return 1.0
        if isfinite(thresholds[outcome]):
            expected = estimate.log_amplitudes[outcome] - markdown
            if estimate.floors[outcome] >= thresholds[outcome]:
                expected = estimate.log_amplitudes[outcome]
            shortfall = (thresholds[outcome] - expected) / estimate.sigmas[outcome]
            likeliest = max(likeliest, 0.5 * erfc(shortfall / sqrt(2)))
    return likeliest


@kernel()
def _judge(estimate: Any, rule: Any, now: float) -> int:
    """Fill in an estimate's probability, and return the alert level that it alone calls for."""
    estimate.probability, estimate.felt = 0.0, False
    if not (estimate.known and rule.watched):
        return NONE
    estimate.probability = _chance(estimate, rule.warning, 0.0)
    likeliest = max(_chance(estimate, rule.forecast, 0.0), estimate.probability)
    estimate.felt = likeliest >= FELT_PROBABILITY
    if likeliest < rule.probability:
        return NONE
    settled = rule.settled_sigma - PATIENCE * (estimate.s_arrival - now > TIME_TO_SPARE_S)
    markdown = max(estimate.sigmas[INTENSITY] - settled, 0.0)
    if _chance(estimate, rule.warning, markdown) >= rule.probability:
        return WARNING if estimate.backed else FORECAST
    return FORECAST if _chance(estimate, rule.forecast, markdown) >= rule.probability else NONE


@kernel(inline="always")
def _change(estimate: Any) -> float:
    change = 0.0
    for outcome in range(OUTCOME_COUNT):
        moved = estimate.log_amplitudes[outcome] - estimate.sent_log_amplitudes[outcome]
        change = max(change, abs(moved))
    return change


@kernel(inline="always")
def _urgency(estimate: Any, change: float, now: float) -> int:
    waited_s = now - estimate.sent_at
    if estimate.alert_level > estimate.sent_alert_level and estimate.alert_level == WARNING:
        return FIRST_WARNING
    if estimate.sent_alert_level != NONE and abs(waited_s) >= LAST_REFRESH_S:
        return EXPIRING
    if estimate.alert_level == NONE:
        return NOT_DUE
    if estimate.alert_level > estimate.sent_alert_level or change >= URGENT_CHANGE:
        return LARGE_NEWS
    is_news = change >= WORTH_TELLING and waited_s >= UPDATE_EVERY_S
    return SMALL_NEWS if is_news or abs(waited_s) >= REFRESH_S else NOT_DUE


@kernel()
def decide(
    targets: Ints,
    is_open: Bools,
    estimates: Records,
    rules: Records,
    long_estimates: Records,
    long_rules: Records,
    now: float,
) -> tuple[Ints, Ints]:
    """Raise these targets' alert levels, which never drop.

    Returns the targets that are owed an alert, and how urgently each is.
    """
    owed, urgencies, count = np.empty(len(targets), np.int64), np.empty(len(targets), np.int64), 0
    for target in targets:
        estimate, long, long_rule = estimates[target], long_estimates[target], long_rules[target]
        if not (estimate.known and is_open[target]):
            continue
        called_for = max(_judge(estimate, rules[target], now), _judge(long, long_rule, now))
        estimate.alert_level = max(estimate.alert_level, called_for)
        change = _change(estimate)
        if long_rule.watched:
            estimate.probability = max(estimate.probability, long.probability)
            estimate.felt |= long.felt
            change = max(change, _change(long))
        owed[count], urgencies[count] = target, _urgency(estimate, change, now)
        count += urgencies[count] != NOT_DUE
    return owed[:count], urgencies[:count]


@kernel()
def _headroom(estimate: Any, rule: Any) -> float:
    """How far an estimate can rise before it is close to the next alert level."""
    if not estimate.known:
        return 0.0
    headroom = np.inf
    for outcome in range(OUTCOME_COUNT if estimate.alert_level < WARNING else 0):
        threshold = rule.warning[outcome]
        if estimate.alert_level == NONE:
            threshold = min(threshold, rule.forecast[outcome])
        close = estimate.log_amplitudes[outcome] + rule.close_sigmas * estimate.sigmas[outcome]
        headroom = min(headroom, threshold - max(close, estimate.log_amplitudes[outcome]))
    return headroom


@kernel()
def safe_rises(
    members: Records, first_close: Ints, close_targets: Ints, estimates: Records, rules: Records
) -> Floats:
    """How far each station's shaking can rise and bring no target near it to a new alert level."""
    rises = np.full(len(members), np.inf)
    for number in range(len(members)):
        station = members[number].station
        for link in range(first_close[station], first_close[station + 1]):
            target = close_targets[link]
            rises[number] = min(
                rises[number], _headroom(estimates[target], rules[target]) / RISE_GAIN
            )
    return rises


@kernel()
def note_sent(target: int, estimates: Records, long_estimates: Records, now: float) -> None:
    estimate, long = estimates[target], long_estimates[target]
    estimate.revision += 1
    estimate.sent_alert_level, estimate.sent_at = estimate.alert_level, now
    for outcome in range(OUTCOME_COUNT):
        estimate.sent_log_amplitudes[outcome] = estimate.log_amplitudes[outcome]
        long.sent_log_amplitudes[outcome] = long.log_amplitudes[outcome]
