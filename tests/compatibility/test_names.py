"""Every command, option and Python name of each release is still there, and is called as it was."""

import pytest

from tests.compatibility import names
from tests.compatibility.probes import read_probes, read_promise


def test_commands_and_options(release):
    today, broken = names.commands(), []
    for command, options in read_promise(release, "names")["commands"].items():
        if command not in today:
            broken.append(f"{command} is gone")
            continue
        for option, traits in options.items():
            if option not in today[command]:
                broken.append(f"{command}: {option} is gone")
            elif lost := set(traits) - set(today[command][option]):
                broken.append(f"{command}: {option} has lost {lost}")
        for option, traits in today[command].items():
            if option not in options and "optional" not in traits:
                broken.append(f"{command}: {option} is new and required")
    assert not broken, "\n".join(broken)


def test_python_names_and_their_parameters(release):
    broken = []
    for name, promised in read_promise(release, "names")["python"].items():
        try:
            today = names.parameters_of(names.look_up(name))
        except (AttributeError, ImportError):
            broken.append(f"{name} is gone")
            continue
        if promised is not None and (today is None or not takes_every_call(promised, today)):
            broken.append(f"{name} took {promised}, and takes {today}")
    assert not broken, "\n".join(broken)


def takes_every_call(old, new):
    def by_position(words):
        return [word.rstrip("=") for word in words[: [*words, "*"].index("*")]]

    kept = all(word in new or f"{word}=" in new for word in old if word != "*")
    needs_no_more = all(word in old for word in new if word != "*" and not word.endswith("="))
    in_order = by_position(new)[: len(by_position(old))] == by_position(old)
    return kept and needs_no_more and in_order


@pytest.mark.parametrize(
    ("new", "compatible"),
    [
        ("a b= * c=", True),
        ("a= b= d= c=", True),
        ("a b= *", False),
        ("a b * c=", False),
        ("a * b= c=", False),
        ("a d= b= * c=", False),
        ("a b= * c= d", False),
    ],
)
def test_which_changes_break_a_call(new, compatible):
    assert takes_every_call(["a", "b=", "*", "c="], new.split()) == compatible


def test_todays_names_can_be_listed_for_the_next_release(release):
    today = names.python_names(read_probes(release)["python"])
    assert today["rtwarn.records.archive:read_records"][0] == "paths"
