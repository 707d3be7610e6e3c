"""Which readings are acted on at once, and which wait for the tick."""

from collections import Counter

import numpy as np
import pytest

from rtwarn.engine.engine import TICK_S
from rtwarn.engine.ongoing import ENDS_PER_TICK, OngoingEvents
from rtwarn.engine.source.members import Members
from rtwarn.records.network import Threshold
from support import quakes
from support.engine import FELT_GAL, STRONG_GAL, first_warning_s, line, run, shaking, timed
from support.reference import EPOCH

NETWORK = quakes.network(near=(0, 5), far=(0, -60))


def without_waiting(monkeypatch, network, packets):
    with monkeypatch.context() as patched:
        patched.setattr(Members, "let_wait", lambda *_: None)
        return run(network, packets)


@pytest.mark.parametrize("packet_s", [0.1, 1.0])
def test_warnings_come_as_soon_and_end_the_same_though_most_readings_wait(monkeypatch, packet_s):
    packets, calls, update = (
        timed(packet_s=packet_s, **quakes.waves(400)),
        [],
        OngoingEvents.update_station,
    )

    def counted(*given, **named):
        calls.append(given)
        return update(*given, **named)

    monkeypatch.setattr(OngoingEvents, "update_station", counted)
    waiting = run(NETWORK, packets)
    at_once = len(calls)
    eager = without_waiting(monkeypatch, NETWORK, packets)
    assert at_once < (len(calls) - at_once) / 5
    for target in ("near", "far"):
        ours, theirs = (
            [
                alert
                for alert in result.alerts
                if alert.target == target and alert.level == "warning"
            ]
            for result in (waiting, eager)
        )
        assert ours[0].issued == theirs[0].issued
        assert waiting.estimates[target][-2][1] == pytest.approx(
            eager.estimates[target][-2][1], abs=0.05
        )


@pytest.mark.parametrize("leap_s", [18.0, 18.1, 18.2])
def test_a_leap_after_weak_shaking_warns_without_waiting_for_a_tick(monkeypatch, leap_s):
    # Of the horizontals alone, since a new onset on the vertical would be read at once anyway.
    swell = np.clip(1 + 40 * (np.arange(6000) / 100 - leap_s), 1, 6) ** np.array([[0], [1], [1]])
    gal = 5 + swell * (shaking(4 * FELT_GAL, s_after=5) - 5)
    high = Threshold(pga_gal=250)
    network = line(0, station="A", forecast=high, warning=high)
    packets = timed(packet_s=0.05, A=gal)
    warned_s = first_warning_s(run(network, packets))
    assert leap_s < warned_s <= first_warning_s(without_waiting(monkeypatch, network, packets))


def test_a_warned_target_hears_of_stronger_shaking_by_the_next_tick(monkeypatch):
    network, packets = line(0, station="A"), timed(A=shaking(4 * STRONG_GAL))
    waiting, eager = run(network, packets), without_waiting(monkeypatch, network, packets)
    for at, estimate in eager.estimates["site"][:-1]:
        if at > EPOCH + first_warning_s(eager):
            by_then = [value for time, value in waiting.estimates["site"] if time <= at + TICK_S]
            assert by_then[-1] == pytest.approx(estimate, abs=0.1)


def test_the_ends_of_many_targets_are_spread_over_ticks_and_each_gets_one():
    network = quakes.network(**{f"t{n}": (n % 25, n // 25) for n in range(2 * ENDS_PER_TICK + 7)})
    alerts = run(network, timed(**quakes.waves(400))).alerts
    ends = [alert for alert in alerts if alert.kind == "end"]
    assert sorted(end.target for end in ends) == sorted(t.name for t in network.targets)
    assert list(Counter(end.issued for end in ends).values()) == [ENDS_PER_TICK, ENDS_PER_TICK, 7]
    assert {alert.target: alert.kind for alert in alerts} == {end.target: "end" for end in ends}
