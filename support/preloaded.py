"""What every process of ``support.forked`` starts with."""

import gc

import matplotlib.figure  # noqa: F401
import pytest  # noqa: F401  Multiprocessing imports the parent's main script in each child.
import scipy.signal  # noqa: F401

import rtwarn.service.process  # noqa: F401
import support.forked  # noqa: F401
from support.compiling import compile_or_wait

compile_or_wait()
gc.freeze()  # Or each child's collector would touch, and so copy, all of this.
