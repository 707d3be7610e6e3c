"""Compiling the engine takes a minute, so only one process of a test run may do it."""

import fcntl
from functools import cache
from pathlib import Path

from rtwarn.engine.warm_up import compile_kernels
from rtwarn.service.intake.readers import compile_decoders


@cache
def compile_or_wait():
    with Path(__file__).open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        compile_kernels()
        compile_decoders()
