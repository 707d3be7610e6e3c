"""Today's commands open each release's files, and give the keys and the values that it gave."""

import io
import runpy
import sys
from contextlib import chdir, redirect_stdout
from importlib import import_module
from unittest.mock import patch

import pytest

from tests.compatibility.names import PROGRAMS
from tests.compatibility.outline import broken_promises, outline
from tests.compatibility.probes import (
    ENVIRONMENT,
    RELEASES,
    read_probes,
    read_promise,
    try_probe,
    working_copy,
)

PROBES = [
    pytest.param(release, name, probe, id=f"{release.name}-{name}")
    for release in RELEASES
    for name, probe in read_probes(release)["probes"].items()
]


def run_here(words, folder):
    """In this process, which spares each command the seconds that its imports take."""
    with (
        chdir(folder),
        patch.object(sys, "argv", words),
        patch.dict("os.environ", ENVIRONMENT),
        # A plan times the solver, and no probe holds what it finds.
        patch("hazard.sitewave.study.machine._LARGEST_TRIAL", (30, 30, 20)),
        redirect_stdout(io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)) as printed,
    ):
        try:
            if words[0] == "python":
                runpy.run_path(words[1])
            else:
                import_module(PROGRAMS[words[0]]).main()
        except SystemExit as ending:
            assert not ending.code, f"{words} failed: {printed.buffer.getvalue().decode()}"
    return printed.buffer.getvalue().decode("utf-8-sig")


@pytest.mark.parametrize(("release", "name", "probe"), PROBES)
def test_probe(release, name, probe, tmp_path):
    today = try_probe(probe, working_copy(release, tmp_path), run_here)
    broken = broken_promises(
        read_promise(release, name), today, probe.get("tolerance", 1e-9), probe.get("corrected", {})
    )
    assert not broken, "\n".join(broken)
    for path in probe.get("unchanged", ()):
        assert (tmp_path / path).read_bytes() == (release / path).read_bytes()


@pytest.mark.parametrize(
    ("today", "broken"),
    [
        ({"rows": [{"pgv": 2.01, "name": "b", "more": 1}]}, []),
        ({"rows": [{"pgv": 2.0}]}, ["rows.#.name is gone"]),
        ({"rows": [{"pgv": 2.0, "name": 1}]}, ["rows.#.name was text, and is number"]),
        ({"rows": [{"pgv": 2.1, "name": "a"}]}, ["rows.#.pgv was [2.0], and is [2.1]"]),
        ({"rows": [{"pgv": None, "name": "a"}]}, ["rows.#.pgv was [2.0], and is [None]"]),
    ],
)
def test_what_counts_as_a_broken_promise(today, broken):
    promised = outline({"rows": [{"pgv": 2.0, "name": "a"}]}, ["*.pgv"])
    assert broken_promises(promised, outline(today, ["*.pgv"]), tolerance=0.01) == broken
