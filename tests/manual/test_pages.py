"""What the manual states is true."""

import re
import shlex
import tomllib
from pathlib import Path
from typing import get_args

import pytest
import yaml

from hazard.report.sections import SURER_ESTIMATE_S
from rtwarn import Settings, Station, Target, __version__
from rtwarn.engine.outputs import StationState
from rtwarn.engine.targets.decision import TIME_TO_SPARE_S
from rtwarn.motion.intensity import intensity_class
from rtwarn.records.instruments.win_table import parse_channel_table
from rtwarn.service.config import schema
from rtwarn.transport.seedlink.client import KEEPALIVE_S, LONGEST_SILENCE_S
from support import command_reference

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
REMOTES = (schema.SeedLinkSource, schema.MqttSource, schema.Publishing)
CLIENT_DEFAULTS = {"keepalive_s": KEEPALIVE_S, "silence_s": LONGEST_SILENCE_S}
TOP_TABLES = {
    "engine": Settings,
    "http": schema.Http,
    "journal": schema.JournalSettings,
    "waveforms": schema.WaveformSettings,
    "log": schema.LogSettings,
}


def read(name):
    return (ROOT / name).read_text("utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", read(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(text):
    return re.findall(r"\]\((?!https?:)([^)\s]+)\)", text)


def section(page, heading):
    return re.search(rf"(?ms)^#+ {re.escape(heading)}\n(.*?)(?=^#+ |\Z)", read(page))[1]


def rows(text):
    """The rows of every table, each by its columns' titles in lower case."""
    for table in re.findall(r"(?m)(?:^\|.*\n)+", text):
        titles, _, *lines = (
            [c.strip() for c in re.split(r"(?<!\\)\|", line)[1:-1]] for line in table.splitlines()
        )
        yield from (dict(zip(map(str.lower, titles), line, strict=True)) for line in lines)


def default_of(table, key):
    value = table.model_fields[key].default
    if hasattr(value, "model_dump"):
        return value.model_dump(exclude_none=True)
    return list(value) if isinstance(value, tuple) else value


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in links(read(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = read("README.md")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"docs/{page.name}" not in readme] == []


def test_the_command_reference_is_current():
    assert read(command_reference.PAGE) == command_reference.reference(), "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_shown_has_the_options_shown(page):
    parts = (part.partition("\n") for part in command_reference.reference().split("\n### ")[1:])
    options = {name: {"--help", *re.findall(r"--[\w-]+", text)} for name, _, text in parts}
    shell = "".join(re.findall(r"```sh\n(.*?)```", read(page), re.DOTALL)).replace("\\\n", "")
    for line in re.findall(r"(?m)^ *(rtwarn(?:-hazard)? [a-z].*)", shell):
        words = shlex.split(line, comments=True)
        known = options.get(" ".join(words[:3])) or options[" ".join(words[:2])]
        assert {word.partition("=")[0] for word in words if word.startswith("--")} <= known, line


@pytest.mark.parametrize(
    ("page", "heading", "tables"),
    [
        ("config", "Top level", [schema._Document]),
        ("config", "`[[stations]]`", [Station]),
        ("config", "`[[targets]]`", [Target]),
        ("config", "`[engine]`", [Settings]),
        ("config", "Connections", REMOTES),
        ("config", "`[[sources]]`", [*REMOTES[:2], schema.ShakeSource, schema.WinSource]),
        ("config", "`[mqtt]`", [schema.Publishing]),
        ("config", "The rest", TOP_TABLES.values()),
        ("alerts", "Webhooks", [schema.Webhook]),
        ("people", "Messages", [schema.Messenger]),
        ("modbus", "Modbus, for PLCs", [schema.ModbusSettings]),
    ],
)
def test_stated_defaults_are_the_real_ones(page, heading, tables):
    stated = [
        (key, tomllib.loads(f"value = {literal[1]}")["value"])
        for row in rows(section(f"docs/{page}.md", heading))
        if "default" in row
        for key, cell in zip(
            re.findall(r"`(\w+)`", row["key"]), row["default"].split(", "), strict=False
        )
        if (literal := re.fullmatch(r"`([^`]+)`", cell)) and not re.search(r"\$|://", cell)
    ]
    assert stated
    for key, value in stated:
        defaults = [default_of(table, key) for table in tables if key in table.model_fields]
        assert value in (*defaults, CLIENT_DEFAULTS.get(key)), key


def test_the_starter_config_shows_the_real_defaults():
    text = read("rtwarn/service/config/starter.toml")
    shown = tomllib.loads(re.sub(r"(?m)^# (\[\[?\w+\]\]?$|\w+ = )", r"\1", text))
    for name in ("engine", "http", "waveforms"):
        assert shown[name] == {key: default_of(TOP_TABLES[name], key) for key in shown[name]}


def test_troubleshooting_has_every_state_of_a_station():
    listed = [
        row["state"].strip("`") for row in rows(section("docs/troubleshooting.md", "Stations"))
    ]
    assert listed == list(get_args(StationState))


def test_the_glossarys_classes_begin_where_it_says():
    table = [row for row in rows(read("docs/glossary.md")) if "class" in row]
    assert table
    for row in table:
        begins = float(row["from"])
        assert intensity_class(begins) in row["class"]
        assert intensity_class(begins - 0.1) != intensity_class(begins)


def test_the_win_channel_table_has_the_gain_that_is_said():
    table = re.search(r"(?s)```text\n(.*?)```", section("docs/sources.md", "WIN"))[1]
    channels = parse_channel_table(table.encode(), "sources.md").values()
    assert [each.code.station for each in channels] == ["PLANT"] * 3
    assert [each.calibration.gain for each in channels] == pytest.approx([100 * 2.6e-6] * 3)


def test_the_citation_and_the_changelog_are_of_this_version():
    assert yaml.safe_load(read("CITATION.cff"))["version"] == __version__
    assert re.search(r"(?m)^## (.*)", read("CHANGELOG.md"))[1] == __version__


def test_every_reference_set_is_credited(reference_data):
    page = read("docs/reference-data.md")
    sets = [path.name for path in reference_data.glob("*/*") if path.is_dir()]
    assert [name for name in sets if not re.search(rf"\| `{name}[`/]", page)] == []


def numbers(text):
    return re.findall(r"\d+(?:[.,]\d+)*", text)


def headlines(readme, heading):
    """The numbers of each table cell and each bold phrase, with the page last linked before it."""
    page = None
    for link, bold, cell in re.findall(
        r"\]\((docs/[\w.-]+)|\*\*(.*?)\*\*|\| ([^|\n]*)", section(readme, heading)
    ):
        page = link or page
        if figure := numbers(bold or cell):
            yield page, figure


def test_the_readmes_figures_stand_in_the_pages_that_it_links():
    figures = list(headlines("README.md", "Figures"))
    assert len(figures) > 20
    for page, figure in figures:
        lines = (f" {' '.join(numbers(line))} " for line in read(page).splitlines())
        assert any(f" {' '.join(figure)} " in line for line in lines), (page, figure)
    assert list(headlines("README.ja.md", "性能")) == figures


def test_the_japanese_readme_avoids_the_legal_word_for_a_warning():
    assert "警報" not in read("README.ja.md")


def test_the_site_report_waits_as_long_as_the_engine():
    assert SURER_ESTIMATE_S == TIME_TO_SPARE_S
    assert f"until about {SURER_ESTIMATE_S} s" in read("docs/context.md")
