"""The README installs into the folder that `make` then installs into again."""

import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_make_leaves_no_compiled_code_of_an_earlier_install_to_hide_the_checkout(tmp_path):
    python = tmp_path / "bin/python"
    python.parent.mkdir()
    python.symlink_to("/bin/true")  # In place of pip, which removes only what it installed.
    packages = tmp_path / "lib/python3.11/site-packages"
    for name in ("rtwarn", "hazard", "numpy"):
        (packages / name / "__pycache__").mkdir(parents=True)
    subprocess.run(["make", f"VENV={tmp_path}", f"{tmp_path}/.run"], cwd=ROOT, check=True)
    assert [path.name for path in packages.iterdir()] == ["numpy"]
