import subprocess
import sys

import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtwarn.motion import geodesy

latitudes, longitudes = st.floats(-80, 80), st.floats(-180, 180)


@given(latitudes, longitudes, latitudes, longitudes)
def test_distances_are_near_those_on_the_ellipsoid(lat1, lon1, lat2, lon2):
    metres = pyproj.Geod(ellps="WGS84").inv(lon1, lat1, lon2, lat2)[2]
    distance_km = geodesy.distance_km(lat1, lon1, lat2, lon2)
    assert distance_km == pytest.approx(metres / 1000, rel=0.006, abs=1e-6)


@given(latitudes, longitudes, st.floats(-900, 900), st.floats(-900, 900))
def test_the_local_plane_reads_back(latitude, longitude, east_km, north_km):
    place = geodesy.from_local_km(east_km, north_km, latitude, longitude)
    local = geodesy.to_local_km(*place, latitude, longitude)
    assert local == pytest.approx((east_km, north_km), abs=1e-5)


def test_azimuths_run_clockwise_from_north():
    assert geodesy.azimuth_deg(0, 0, [1, 0, -1, 0], [0, 1, 0, -1]) == pytest.approx(
        [0, 90, 180, 270]
    )


def test_what_the_daemon_uses_imports_nothing_slow():
    script = (
        "import sys, rtwarn.motion.geodesy, rtwarn.motion.intensity, rtwarn.records.archive;"
        "print(*{'scipy', 'numba', 'pyproj', 'obspy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
