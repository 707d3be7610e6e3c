"""The hazard engine beside OpenQuake's hazardlib: the same NRML files, sites and levels.

    python -m benchmarks.hazard_openquake

The first run installs OpenQuake in .venv-openquake. Both are timed in CPU seconds on one thread,
warm, from a loaded model to curves. It exits 1 if a target is missed.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from hazard.psha.maps import hazard_map
from hazard.psha.sites import Site
from hazard.sources.load import load_model

ROOT = Path(__file__).parent.parent
YEARS, REACH_KM = 50.0, 200.0
LEVELS_CM_S = np.geomspace(1, 200, 20)
SITES = [(139.05 + 0.2 * i, 37.05 + 0.2 * j) for i in range(20) for j in range(20)]
LAYER = "<upperSeismoDepth>{}</upperSeismoDepth><lowerSeismoDepth>{}</lowerSeismoDepth>"
LAW = '<truncGutenbergRichterMFD aValue="{}" bValue="0.9" minMag="{}" maxMag="7.3"/>'


def point_sources():
    for n in range(1600):
        yield f"""<pointSource id="{n}" name="{n}"><pointGeometry>
        <gml:Point><gml:pos>{139 + n // 40 / 10:.1f} {37 + n % 40 / 10:.1f}</gml:pos></gml:Point>
        {LAYER.format(0, 20)}</pointGeometry>
        <magScaleRel>PointMSR</magScaleRel><ruptAspectRatio>1</ruptAspectRatio>
        {LAW.format(1 + n * 37 % 11 / 20, 5.0)}
        <nodalPlaneDist><nodalPlane strike="0" dip="90" rake="0" probability="1"/></nodalPlaneDist>
        <hypoDepthDist><hypoDepth depth="3" probability="1"/></hypoDepthDist></pointSource>"""


def fault_sources():
    for n in range(6):
        lon, lat = 139.6 + 0.55 * n, 37.6 + 0.45 * (n * 5 % 6)
        trace = f"{lon} {lat} {lon + 0.12} {lat + 0.25} {lon + 0.1} {lat + 0.55}"
        yield f"""<simpleFaultSource id="{n}" name="{n}"><simpleFaultGeometry>
        <gml:LineString><gml:posList>{trace}</gml:posList></gml:LineString>
        <dip>{45 + 9 * n}</dip>{LAYER.format(2, 18)}</simpleFaultGeometry>
        <magScaleRel>WC1994</magScaleRel><ruptAspectRatio>2</ruptAspectRatio>
        {LAW.format(3.2, 6.0)}<rake>90</rake></simpleFaultSource>"""


def write_nrml(path, sources):
    path.write_text(
        '<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">'
        '<sourceModel name="benchmark"><sourceGroup tectonicRegion="Active Shallow Crust">'
        f"{''.join(sources)}</sourceGroup></sourceModel></nrml>"
    )


def install_openquake(venv):
    """Without GDAL, which hazardlib does not need and pip cannot build."""
    python = venv / "bin" / "python"
    if not (venv / "complete").exists():
        subprocess.run([sys.executable, "-m", "venv", venv], check=True)
        pip = [python, "-m", "pip", "install", "--quiet"]
        subprocess.run([*pip, "--no-deps", "openquake.engine==3.26.*"], check=True)
        (metadata,) = venv.glob("lib/*/site-packages/openquake_engine-*/METADATA")
        needs = [
            line.removeprefix("Requires-Dist: ")
            for line in metadata.read_text().splitlines()
            if line.startswith("Requires-Dist: ") and "extra ==" not in line and "gdal" not in line
        ]
        subprocess.run([*pip, "--no-warn-conflicts", *needs], check=True)
        (venv / "complete").touch()
    return python


def run_openquake(python, nrml):
    job = {"sites": SITES, "levels": LEVELS_CM_S.tolist(), "years": YEARS, "reach_km": REACH_KM}
    one_thread = dict.fromkeys(
        ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
    )
    answer = subprocess.run(
        [python, "-P", Path(__file__).with_name("_openquake_peer.py"), nrml],
        input=json.dumps(job).encode(),
        env=os.environ | one_thread | {"CI": "1", "OQ_DISTRIBUTE": "no", "HOME": str(nrml.parent)},
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(answer.stdout.splitlines()[-1])


def run_rtwarn(nrml):
    model = load_model(nrml).with_ground_motion("si-midorikawa-1999-nied")
    model, sites = replace(model, max_distance_km=REACH_KM), [Site(*site) for site in SITES]
    seconds = []
    for _ in range(4):
        start = time.process_time()
        found = hazard_map(model, sites, "pgv", levels=LEVELS_CM_S, years=YEARS, threads=1)
        seconds.append(time.process_time() - start)
    ruptures = sum(len(part) for s in model.branches[0].sources for part in s.rupture_sets())
    return float(np.median(seconds[1:])), ruptures, found.probabilities_reached


def compare(python, nrml, speed_target, error_target):
    peer = run_openquake(python, nrml)
    seconds, ruptures, ours = run_rtwarn(nrml)
    theirs = np.array(peer["probabilities"])
    print(f"{nrml.stem}: {len(SITES)} sites, {len(LEVELS_CM_S)} levels")
    for name, cpu, count in (
        ("OpenQuake", peer["seconds"], peer["ruptures"]),
        ("rtwarn", seconds, ruptures),
    ):
        speed = count * len(SITES) / cpu / 1e6
        print(f"  {name:10}{cpu:8.3f} s {count:8,} ruptures {speed:8.2f} million pairs a second")
    ratio = peer["seconds"] / seconds
    print(f"  {ratio:.0f} times as fast (target {speed_target})")
    for floor in (1e-3, 1e-6, 1e-10):
        errors = np.abs(ours[theirs > floor] / theirs[theirs > floor] - 1)
        print(
            f"  where P > {floor:g}: differs by {np.median(errors):.3%}, at most {errors.max():.3%}"
        )
    return ratio >= speed_target and errors.max() <= error_target


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--venv", type=Path, default=ROOT / ".venv-openquake")
    python = install_openquake(parser.parse_args().venv)
    met = []
    with tempfile.TemporaryDirectory() as folder:
        # OpenQuake rounds fault ruptures to its mesh, so only points are held to its curves.
        for sources, *targets in ((point_sources, 300, 0.005), (fault_sources, 30, np.inf)):
            write_nrml(nrml := Path(folder) / f"{sources.__name__}.xml", sources())
            met.append(compare(python, nrml, *targets))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
