import subprocess
import sys

from tests.service.rig import ROOT

PLAY = """
from numba.core.event import install_recorder

from rtwarn.engine.warm_up import compile_kernels
from tests.engine.rig import STRONG_GAL, line, noise, run, shaking, timed

compile_kernels()
kms = dict(zip("ABCDE", (0, 6, 12, 18, 24)))
quake = timed(**{code: shaking(STRONG_GAL, 10 + km / 6, seed=km) for code, km in kms.items()})
lonely = timed(A=shaking(STRONG_GAL), B=noise())
# Numba takes this lock to compile a kernel, and to load one from its cache.
with install_recorder("numba:compiler_lock") as recorder:
    assert any(alert.origin for alert in run(line(*kms.values()), quake).alerts)
    assert run(line(0, 6), lonely).alerts[-1].kind == "cancel"
    for method in ("paper", "plum"):
        assert run(line(0, station="A"), lonely, method=method).alerts
assert not recorder.buffer
"""


def test_no_kernel_is_first_compiled_during_an_earthquake():
    subprocess.run([sys.executable, "-c", PLAY], cwd=ROOT, check=True)
