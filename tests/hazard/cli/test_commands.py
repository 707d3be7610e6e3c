import csv
import json
import re
import socket
from pathlib import Path

import numpy as np
import pytest

from hazard.sources.load import bundled_models
from hazard.sources.model import sha256_of
from rtwarn.files.errors import InputError

DOCS = Path(__file__).parents[3] / "docs"
SENDAI = "northern-japan --site 140.87,38.27"


def test_curve_prints_one_document_that_records_its_inputs(run_command):
    options = ["--years", "50", "--levels", "40,10", "--epoch", "2030/4/1", "--json"]
    done = run_command("rtwarn-hazard", "curve", *SENDAI.split(), *options)
    found = json.loads(done.stdout)
    assert (found["imt"], found["levels"], found["epoch"]) == ("pgv", [40, 10], "2030-04-01")
    assert 0 < found["probabilities"][0] < found["probabilities"][1] < 1
    assert found["illustrative"]
    assert found["inputs"] == {"northern-japan.toml": sha256_of(bundled_models()["northern-japan"])}


def test_bad_input_exits_2_with_one_line(run_command):
    done = run_command("rtwarn-hazard", "curve", "northern-japan", "--site", "38.27,140.87")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "swapped" in done.stderr


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("curve nowhere --site 141,39", "nowhere: no such file.*northern-japan"),
        ("curve northern-japan --site 141", "--site: write it as LON,LAT"),
        (f"curve {SENDAI} --gmm foo", "unknown ground-motion model 'foo'"),
        (f"curve {SENDAI} --imt sa", "--imt"),
        (f"curve {SENDAI} --years 0", "years"),
        (f"curve {SENDAI} --years nan", "years"),
        (f"curve {SENDAI} --levels 0,5", "above 0"),
        (f"curve {SENDAI} --vs30 -3", "--vs30"),
        (f"curve {SENDAI} --epoch soon", "--epoch"),
        (f"curve {SENDAI} --epoch 1900", "Miyagi-oki.*later than the epoch"),
        (f"curve {SENDAI} --out curve.txt", r"must end in one of \.csv"),
        (f"contributions {SENDAI} --probability 6", "write 6% as 0.06"),
        (f"contributions {SENDAI} --scenario oki", "fits several sources"),
        ("contributions northern-japan --site 10,50", "beyond this site's curve"),
        ("curve northern-japan", "--site: is needed"),
        (f"curve {SENDAI} --gmm Foo=pwri", "Foo: is no region or formula"),
        (f"curve {SENDAI} --tectonic A=crustal", "only OpenQuake's files"),
        (f"curve {SENDAI} --tectonic A=molten", "--tectonic"),
        (f"curve {SENDAI} --fault-case least", "neither average nor maximum"),
        (f"curve {SENDAI} --out curve.tif", "must end in one of"),
        ("map northern-japan", "--region"),
        ("map northern-japan --region 38,140,39,141", "swapped"),
        ("map northern-japan --region 141,38,140,39", "WEST,SOUTH,EAST,NORTH"),
    ],
)
def test_bad_options(hazard, line, words):
    with pytest.raises(InputError, match=words):
        hazard(line)


def test_a_scheduler_that_does_not_answer(hazard, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("hazard.parallel.CONNECT_S", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler"):
            hazard(f"map northern-japan --region 141,39,141,39 --scheduler {address}")


def test_a_site_out_of_reach_is_said_to_be(hazard):
    assert "No source within 1000 km" in hazard("curve northern-japan --site 10,50 --out far.png")


def test_a_map_of_listed_sites_as_csv_and_geojson(hazard, tmp_path):
    text = "名前;経度;緯度;AVS30;name\n仙台;140,87;38,27;250;仙台\n海;10;50;;far\n"
    (tmp_path / "sites.csv").write_bytes(text.encode("cp932"))
    hazard("map northern-japan --sites sites.csv --probability 0.06 --out m.csv --out m.geojson")
    sendai, far = csv.DictReader((tmp_path / "m.csv").read_text().splitlines())
    found = hazard(f"contributions {SENDAI} --vs30 250 --probability 0.06 --json")
    assert float(sendai["level_at_0.06"]) == pytest.approx(found["level"], rel=1e-3)
    assert (sendai["name"], sendai["epoch"], far["level_at_0.06"]) == ("仙台", "2026-01-01", "")
    collection = json.loads((tmp_path / "m.geojson").read_text())
    assert collection["features"][0]["geometry"]["coordinates"] == [140.87, 38.27]
    assert set(collection["inputs"]) == {"northern-japan.toml", "sites.csv"}
    assert not (tmp_path / "m.csv.partial").exists()


def test_a_name_that_looks_like_a_formula_stays_text(hazard, tmp_path):
    (tmp_path / "sites.csv").write_text("name,lon,lat\n=1+1,141,39\n")
    hazard("map northern-japan --sites sites.csv --out m.csv")
    assert (tmp_path / "m.csv").read_text().splitlines()[1].startswith("'=1+1,141")


def test_groups_make_up_the_curve_and_the_filter_gives_each_alone(hazard):
    found = hazard(f"curve {SENDAI} --levels 20,60 --by-group --json")
    quiet = np.prod(1 - np.array(list(found["groups"].values())), axis=0)
    assert (len(found["groups"]), 1 - quiet) == (4, pytest.approx(found["probabilities"], 1e-4))
    alone = hazard(f"curve {SENDAI} --levels 20,60 --source 'Active faults' --json")
    assert alone["probabilities"] == pytest.approx(found["groups"]["Active faults"])


def test_a_scenario_map_is_the_median_of_one_event(hazard):
    found = hazard("map northern-japan --region 141,38,141,38 --scenario Miyagi --json")
    placed = hazard("contributions northern-japan --site 141,38 --scenario Miyagi --json")
    median = placed["scenario"]["motions"][1]["level"]
    assert found["sites"][0]["level_at_0.5"] == pytest.approx(median, rel=1e-3)
    assert found["scenario"] == "Miyagi-oki"


def test_a_scenario_map_is_not_captioned_with_a_period(hazard):
    printed = hazard("map northern-japan --region 141,38,141,38 --scenario Miyagi")
    assert printed.splitlines()[0].endswith(", one event of Miyagi-oki")


def test_ground_comes_from_a_jshis_mesh(hazard, reference_data):
    mesh = reference_data / "hazard/jshis_amp/Z-V3-JAPAN-AMP-VS400_M250-5740.csv"
    found = hazard(f"curve {SENDAI} --ground {mesh} --json")
    stated = hazard(f"curve {SENDAI} --vs30 {found['site']['vs30_m_s']} --json")
    assert found["site"]["vs30_m_s"] != 400
    assert found["probabilities"] == stated["probabilities"]
    assert mesh.name in found["inputs"]


def documented_commands():
    pages = (DOCS / "hazard.md").read_text() + (DOCS / "hazard-papers.md").read_text()
    text = pages.replace("\\\n", " ")
    return re.findall(r"^rtwarn-hazard (\w+ (?:northern|central)-japan.*)", text, re.MULTILINE)


@pytest.mark.parametrize("line", documented_commands())
def test_the_guides_commands(hazard, tmp_path, line):
    coarse = " --step 1" if line.startswith("map") else ""
    assert "illustrative" in (printed := str(hazard(line + coarse)))
    for name in re.findall(r"--(?:out|bins) (\S+)", line):
        assert (tmp_path / name).stat().st_size > 200
        assert f"Wrote {name}" in printed or "--json" in line


def test_the_guides_python():
    (code,) = re.findall(r"```python\n(.*?)```", (DOCS / "hazard.md").read_text(), re.DOTALL)
    exec(code, names := {})
    assert names["levels"] == pytest.approx(names["level"], rel=0.02)


def test_the_references_examples_make_one_model(hazard, tmp_path):
    blocks = re.findall(r"```toml\n(.*?)```", (DOCS / "hazard-models.md").read_text(), re.DOTALL)
    (tmp_path / "model.toml").write_text("\n".join(b for b in blocks if "[[include]]" not in b))
    (tmp_path / "crust.csv").write_text("lon,lat,rate_per_year\n141,39,0.01\n")
    (tmp_path / "history.csv").write_text("date,lon,lat,magnitude\n1962-04-30,141.1,38.7,6.5\n")
    found = hazard("curve model.toml --site 141,39 --json --out tree.svg")
    assert found["fractiles"]["0.16"][10] < found["fractiles"]["0.84"][10]
    assert "catalogue-period ratio" in hazard(
        "sensitivity model.toml --site 141,39 --level 9 --out s.pdf"
    )
