from dataclasses import replace

import numpy as np
import pytest

from hazard.psha.maps import TILE_SITES, hazard_map
from hazard.psha.sites import grid_sites
from hazard.sources.load import load_model

SITES = grid_sites((140, 38, 141.5, 39.5), 0.1)


@pytest.fixture(scope="module")
def run():
    model = replace(load_model("northern-japan"), max_distance_km=80.0)

    def mapped(**options):
        return hazard_map(model, SITES, "pgv", [0.03], **{"years": 30} | options)

    return mapped


@pytest.fixture(scope="module")
def expected(run):
    return run(threads=1).levels_reached


def test_a_grid_includes_its_edges():
    assert (len(SITES), SITES[-1].lon, SITES[-1].lat) == (256, 141.5, 39.5)


def test_threads_change_no_digit(run, expected):
    assert np.all(expected > 0)
    assert np.array_equal(run(threads=3).levels_reached, expected)


def test_dask_workers_change_no_digit(run, expected):
    distributed = pytest.importorskip("distributed")
    loopback = {"dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        worker_dashboard_address="127.0.0.1:0",
        **loopback,
    ) as cluster:
        found = run(scheduler=cluster.scheduler_address)
        assert cluster.scheduler.task_prefixes["run"].state_counts["memory"] == 3
    assert np.array_equal(found.levels_reached, expected)


def test_an_interrupted_map_resumes_and_another_job_does_not(run, expected, tmp_path):
    def interrupt(done):
        if done >= 2 * TILE_SITES:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(threads=1, checkpoints=tmp_path, progress=interrupt)
    next(tmp_path.iterdir()).write_bytes(b"damaged")
    resumed = run(checkpoints=tmp_path)
    assert resumed.resumed_sites == TILE_SITES
    assert np.array_equal(resumed.levels_reached, expected)
    assert run(checkpoints=tmp_path, years=50).resumed_sites == 0
