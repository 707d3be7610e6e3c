"""The words in which people are told that the daemon is blind."""

import inspect
import re
from importlib.resources import files

from rtwarn.service.monitoring.monitor import Monitor
from rtwarn.transport.alerts.messages import JAPANESE_PROBLEMS, blindness_message

PROBLEMS = re.findall(r'(?m)^ +"([^"]+)": ', inspect.getsource(Monitor.problems))
SITES = [f"s{number}" for number in range(12)]
FIRST_TEN = ", ".join(SITES[:10])


def test_every_problem_has_the_same_japanese_as_on_the_page():
    assert list(JAPANESE_PROBLEMS) == PROBLEMS
    page = (files("rtwarn.service.web") / "assets/words.js").read_text("utf-8")
    for english, japanese in JAPANESE_PROBLEMS.items():
        assert f'"{english}": "{japanese}"' in page


def test_a_japanese_message_of_blindness_is_japanese_throughout():
    _, body = blindness_message("north", PROBLEMS, SITES, "ja")
    assert body.splitlines() == [
        *JAPANESE_PROBLEMS.values(),
        f"揺れを通知できない地点: {FIRST_TEN} ほか 2 地点",
    ]
    assert "警報" not in body


def test_an_english_one_has_the_heartbeats_words():
    _, body = blindness_message("north", PROBLEMS, SITES, "en")
    assert body.splitlines() == [*PROBLEMS, f"No warning can be given at: {FIRST_TEN} and 2 more."]
