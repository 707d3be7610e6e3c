import json
from datetime import UTC, date, datetime

import pytest

from rtwarn.context.file import ContextFile, load_contexts, read_context_file, write_context_file
from rtwarn.records.network import Network, Target, Threshold

NOW = datetime(2026, 6, 1, tzinfo=UTC).timestamp()
YEAR_S = 365.25 * 86400


def network(**changes):
    return Network(
        (), (Target(**{"name": "工場", "latitude": 38.27, "longitude": 140.87} | changes),)
    )


@pytest.fixture
def content(site):
    return ContextFile(
        made_by="test", epoch=date(2026, 1, 1), valid_years=1, inputs={}, targets={"工場": site}
    )


@pytest.fixture
def path(tmp_path, content):
    write_context_file(tmp_path / "context.json", content)
    return tmp_path / "context.json"


def kinds(problems):
    return [problem.kind for problem in problems]


def test_round_trip(path, content, site):
    assert read_context_file(path) == content
    assert load_contexts(path, network(avs30_m_s=200), NOW) == ({"工場": site}, [])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932"])
def test_a_file_saved_again_by_an_editor(path, content, encoding):
    path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    assert read_context_file(path) == content


def test_a_stale_file_is_reported_and_used(path, content):
    contexts, problems = load_contexts(path, network(), NOW + YEAR_S)
    assert (list(contexts), kinds(problems)) == (["工場"], ["stale"])
    write_context_file(path, content.model_copy(update={"valid_years": None}))
    assert load_contexts(path, network(), NOW + 50 * YEAR_S)[1] == []


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"name": "tower"}, "tower is not in the file"),
        ({"latitude": 38.3}, "3.3 km from"),
        ({"avs30_m_s": 500}, "avs30_m_s 500, and its context 200"),
    ],
)
def test_a_context_for_another_site_is_not_used(path, change, cause):
    contexts, problems = load_contexts(path, network(**change), NOW)
    assert (contexts, kinds(problems)) == ({}, ["mismatched"])
    assert cause in str(problems[0])


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[:200], "not valid JSON"),
        (lambda text: "", "not valid JSON"),
        (lambda text: "[]", "not a context file"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "upgrade rtwarn"),
        (lambda text: text.replace("[1.0,10.0,100.0]", "[1,100,10]"), "pgv_cm_s: levels must rise"),
        (lambda text: text.replace("[0.1,0.01,", "[0.1,NaN,"), "finite"),
        (lambda text: text.replace("[0.9,0.8,0.2]", "[0.9]"), "one share for each"),
        (lambda text: json.dumps(json.loads(text) | {"targets": 3}), "targets"),
    ],
)
def test_damage_is_reported_not_raised(path, damage, cause):
    path.write_text(damage(path.read_text("utf-8")), "utf-8")
    contexts, problems = load_contexts(path, network(), NOW)
    assert (contexts, kinds(problems)) == ({}, ["damaged"])
    assert cause in problems[0].message


def test_no_file(tmp_path):
    assert load_contexts(None, network(), NOW) == ({}, [])
    relative = network(warning=Threshold(level1_share=1))
    _, problems = load_contexts(tmp_path / "none.json", relative, NOW)
    assert kinds(problems) == ["missing", "unresolved"]
    assert "rests on the default intensity" in problems[1].message


def test_a_threshold_beyond_the_curve(path):
    rare = network(warning=Threshold(return_period_years=1e7, pga_gal=80))
    (problem,) = load_contexts(path, rare, NOW)[1]
    assert problem.message == (
        "target 工場: warning.return_period_years lies beyond the curve, "
        "so the warning rests on its other measures"
    )


def test_a_name_cannot_carry_control_characters_into_an_alert(path):
    path.write_text(path.read_text("utf-8").replace("Trench", "Tre\\u0000nch"), "utf-8")
    contexts, _ = load_contexts(path, network(), NOW)
    assert "Tre\ufffdnch" in contexts["工場"].describe(100, 10, 5)["summary"]
