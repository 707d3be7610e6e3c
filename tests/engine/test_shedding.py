from itertools import pairwise

import pytest

from rtwarn.engine.engine import TICK_S
from rtwarn.engine.shedding import Shedding
from rtwarn.replay.run import play
from support import quakes
from support.engine import FELT_GAL, STRONG_GAL, engine_for, first_warning_s, line, shaking, timed
from support.reference import EPOCH

NETWORK = line(0, 10, 20)


def quake(gal):
    rows = {code: shaking(gal, 10 + n, seed=n) for n, code in enumerate("ABC")}
    return timed(packet_s=0.25, **rows)


def run_shedding(packets, sheds):
    engine = engine_for(NETWORK)
    engine.sheds = sheds
    return play(engine, NETWORK, packets)


@pytest.mark.parametrize("most", [Shedding.UPDATES, Shedding.FORECASTS])
def test_under_any_shedding_the_warning_comes_in_time_never_lapses_and_ends(most):
    packets = quake(STRONG_GAL)
    usual = run_shedding(packets, lambda _: False)
    shed = run_shedding(packets, lambda step: step <= most)
    late_s = first_warning_s(shed) - first_warning_s(usual)
    assert late_s == 0 if most == Shedding.UPDATES else 0 <= late_s <= TICK_S
    assert len(shed.alerts) < len(usual.alerts)
    assert all(later.issued < earlier.expires for earlier, later in pairwise(shed.alerts))
    assert [alert.revision for alert in shed.alerts] == list(range(1, len(shed.alerts) + 1))
    assert (shed.alerts[0].kind, shed.alerts[-1].kind) == ("new", "end")


def test_a_forecast_that_was_shed_goes_out_once_there_is_time():
    engine, overloaded, alerts = engine_for(NETWORK), True, []
    engine.sheds = lambda _: overloaded
    for now, packet in quake(2 * FELT_GAL):
        overloaded = now < EPOCH + 25
        alerts += [output for output in engine.process(packet, now) if hasattr(output, "level")]
    assert (alerts[0].kind, alerts[0].level, alerts[0].issued) == ("new", "forecast", EPOCH + 25)


def test_targets_that_take_turns_under_overload_are_all_warned_within_a_second():
    network = quakes.network(**{f"at{km}": (km, 0) for km in range(0, 130, 10)})
    packets, firsts = timed(packet_s=0.25, **quakes.waves(400)), []
    for is_behind in (False, True):
        engine = engine_for(network)
        engine.sheds = lambda _, is_behind=is_behind: is_behind
        alerts = play(engine, network, packets).alerts
        firsts.append({a.target: a.issued for a in reversed(alerts) if a.level == "warning"})
    usual, shed = firsts
    assert len(usual) > 8
    assert all(shed[target] - issued <= 1 for target, issued in usual.items())
