"""The project as a whole: its entry points, its layout, its dependencies and its CI."""

import ast
import os
import re
import shutil
import subprocess
import sys
import tomllib
from collections import Counter
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

from rtwarn import __version__
from support import forked

ROOT = Path(__file__).parent.parent
MOST_MODULES_IN_A_FOLDER = 16


def modules_in(*folders):
    return [path for folder in folders for path in (ROOT / folder).rglob("*.py")]


def imported_by(*folders):
    """The top-level names, wherever in a file the import stands."""
    names = set()
    for path in modules_in(*folders):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.add(node.module)
    return {name.partition(".")[0] for name in names}


@pytest.mark.parametrize("package", ["rtwarn", "hazard"])
def test_help_imports_nothing_heavy(package):
    code = f"import sys, {package}.cli.main; print(*sys.modules)"
    imported = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "numba", "pydantic", "matplotlib"} & set(imported)


@pytest.mark.parametrize("name", ["rtwarn", "rtwarn-hazard"])
def test_version(run_command, name):
    done = run_command(name, "--version")
    assert (done.returncode, done.stdout) == (0, f"{name} {__version__}\n")


def test_no_source_folder_is_crowded():
    counts = Counter(
        path.parent for path in modules_in("rtwarn", "hazard") if path.stem != "__init__"
    )
    assert [folder for folder, count in counts.items() if count > MOST_MODULES_IN_A_FOLDER] == []


@pytest.mark.parametrize(
    ("folder", "others"),
    [
        ("tests", {"benchmarks"}),
        ("benchmarks", {"tests"}),
        ("support", {"tests", "benchmarks"}),
    ],
)
def test_tests_and_benchmarks_share_only_support(folder, others):
    assert not imported_by(folder) & others


def test_every_library_that_the_product_imports_is_declared_with_a_lower_bound():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    requirements = [*project["dependencies"], *extras["mpi"], *extras["dask"]]
    assert [each for each in requirements if ">=" not in each] == []

    declared = {each.partition(">=")[0] for each in requirements}
    providers = packages_distributions()
    for name in imported_by("rtwarn", "hazard") - {"rtwarn", "hazard"} - sys.stdlib_module_names:
        assert declared & {
            each.lower().replace("_", "-") for each in providers.get(name, [name])
        }, name


@pytest.mark.parametrize(
    ("rule", "outcome"),
    [
        ("", "2 skipped"),
        ("except-reference-data", "1 failed, 1 skipped"),
        ("1", "1 failed, 1 error"),
    ],
)
def test_what_ci_may_skip(tmp_path, rule, outcome, program):
    shutil.copy(ROOT / "tests" / "conftest.py", tmp_path)
    (tmp_path / "test_two.py").write_text(
        "def test_data(reference_data): pass\ndef test_tool(program): program('no-such-tool')\n"
    )
    settings = {
        "RTWARN_NO_SKIPS": rule,
        "RTWARN_REFERENCE_DATA": str(tmp_path / "absent"),
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }
    done = forked.run(program("pytest"), "-q", cwd=tmp_path, env=os.environ | settings)
    assert done.stdout.splitlines()[-1].startswith(outcome)


def test_the_architecture_page_names_every_package_and_only_real_classes():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    named = set(re.findall(r"`(\w+)`", page))
    modules = list(modules_in("rtwarn", "hazard"))
    assert {path.parent.name for path in modules} - named == set()
    source = "".join(path.read_text(encoding="utf-8") for path in modules)
    classes = set(re.findall(r"^class (\w+)", source, re.MULTILINE))
    assert {name for name in named if name[0].isupper()} - classes == set()
