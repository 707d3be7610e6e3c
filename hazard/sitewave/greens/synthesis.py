"""A rupture's wave from stored strains: equations 1 and 2 of Petukhin and Kawase.

By reciprocity the site's motion along a force is the moment tensor times that force's strain at
the source. Each subfault's response is found once; a rupture is then one pass through them.
"""

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft

from hazard.sitewave.greens.band import Band, Complexes
from hazard.sitewave.greens.store import Store
from hazard.sitewave.results.wave import SiteWave
from hazard.sitewave.ruptures.rupture import Rupture
from hazard.sitewave.solver import FORCE_UNIT_N
from hazard.sitewave.solver.lanes import LANES, in_blocks, load
from hazard.sitewave.solver.medium import Model
from hazard.sitewave.solver.moments import moment_weights
from hazard.sitewave.solver.points import cell_numbers, nearest_lines, stress_stencils
from hazard.sitewave.solver.stencils import Lanes, Singles
from rtwarn.motion.kernels import Floats, Ints, kernel
from rtwarn.motion.lanes import store

_GROUPS_A_READ = 512
_SUBFAULTS_A_READ = 8192
_SUBFAULTS_A_PARTIAL_SUM = 1024


def transform_period_s(band: Band, samples: int, rupture_s: float) -> float:
    """Room for the end of the last subfault's Green's function: nothing wraps round."""
    return band.transform_period_s(samples * band.strain_step_s + rupture_s)


def response_bytes(subfaults: int, band: Band, samples: int, rupture_s: float) -> int:
    frequencies = len(band.frequencies_hz(transform_period_s(band, samples, rupture_s)))
    return subfaults * math.ceil(frequencies / LANES) * LANES * 6 * 4


class Responses:
    """The spectra of the site's velocity for unit moment on each subfault, at its own rake."""

    def __init__(self, greens: Store, model: Model, rupture: Rupture, rupture_s: float) -> None:
        self._header = header = greens.header
        self._made_for, subfaults = _geometry(rupture, rupture_s), rupture.subfaults
        self._period_s = transform_period_s(header.band, header.samples, rupture_s)
        self._frequencies_hz = header.band.frequencies_hz(self._period_s)
        count, step_s = len(self._frequencies_hz), header.band.strain_step_s
        self._spectra = np.empty((len(subfaults), math.ceil(count / LANES), 6, LANES), np.float32)

        fade = header.band.fade(header.samples, step_s).astype(np.float32)
        for chosen, traces in _traces(greens, model, rupture):
            spectra = fft.rfft(traces * fade, round(self._period_s / step_s))[..., :count]
            self._spectra[chosen] = in_blocks(np.concatenate([spectra.real, spectra.imag], axis=1))

    def suit(self, rupture: Rupture, rupture_s: float) -> bool:
        pairs = zip(self._made_for, _geometry(rupture, rupture_s), strict=True)
        return all(a is b or np.array_equal(a, b) for a, b in pairs)

    def wave(self, rupture: Rupture, duration_s: float) -> SiteWave:
        header, frequencies_hz = self._header, self._frequencies_hz
        slip_rates = rupture.slip_rates.spectra(frequencies_hz)
        total_nm = rupture.moment_nm.sum()
        sums = np.zeros(self._spectra.shape[1:])
        _sum_subfaults(
            self._spectra,
            in_blocks(np.stack([slip_rates.real, slip_rates.imag], 1)).astype("f4", order="C"),
            rupture.slip_rate_index.astype(np.int64, copy=False),
            rupture.moment_nm / total_nm,
            -2 * np.pi * rupture.onset_s / self._period_s,
            sums,
        )
        real, imaginary = sums.swapaxes(0, 1).reshape(2, 3, -1)[..., : len(frequencies_hz)]
        # Equation 1: the subfaults' own slip rates went in above, and the force's pulse comes out.
        late = np.exp(-2j * np.pi * frequencies_hz * header.first_sample_s)
        spectra: Complexes = (
            (real + 1j * imaginary) * late / header.band.pulse_spectrum(frequencies_hz)
        )
        scale_cm = 100 * header.band.strain_step_s * total_nm / FORCE_UNIT_N
        return header.band.wave(scale_cm * spectra, self._period_s, duration_s)


@dataclass(frozen=True)
class Synthesiser:
    """Turns ruptures into waves of one length. Threads share it, and it can be pickled."""

    store_path: Path
    model: Model
    """The one that the store was made in."""
    duration_s: float

    def __call__(self, rupture: Rupture) -> SiteWave:
        return self.responses(rupture).wave(rupture, self.duration_s)

    def responses(self, rupture: Rupture) -> Responses:
        """Those of the last fault are kept, once in each process."""
        doublings = max(0, math.ceil(math.log2(rupture.duration_s / self.duration_s)))
        rupture_s = self.duration_s * 2**doublings
        key = self.store_path, self.store_path.stat().st_mtime_ns
        with _lock:
            if key not in _latest or not _latest[key].suit(rupture, rupture_s):
                _latest.clear()
                greens = Store(self.store_path)
                _latest[key] = Responses(greens, self.model, rupture, rupture_s)
            return _latest[key]


_latest: dict[tuple[Path, int], Responses] = {}
_lock = threading.Lock()


def _geometry(rupture: Rupture, rupture_s: float) -> tuple[Any, ...]:
    """All of a rupture that its subfaults' responses depend on."""
    return *vars(rupture.subfaults).values(), rupture.rake_deg, rupture.rigidity_gpa, rupture_s


def _traces(greens: Store, model: Model, rupture: Rupture) -> Iterator[tuple[Ints, Singles]]:
    """Some subfaults at a time, and their (subfault, force, sample) moment tensor times strain."""
    grid, kept = greens.header.grid, greens.header.cells.kept_lines
    points_km = greens.header.frame.points_km(rupture.subfaults)
    tensors = greens.header.frame.moment_tensors(rupture.subfaults, rupture.rake_deg)
    i, j, k = nearest_lines(grid, points_km, kept)[..., 0].T
    corners = np.ravel_multi_index((i, j, k), grid.shape)
    order = np.argsort(corners, kind="stable")
    # Subfaults with the same corner form a group: they share 64 cells, and one matrix product.
    groups = np.unique(corners[order], return_inverse=True)[1]
    start = 0
    while start < len(order):
        stop = int(np.searchsorted(groups, groups[start] + _GROUPS_A_READ))
        stop = min(stop, start + _SUBFAULTS_A_READ)
        chosen = order[start:stop]
        around = stress_stencils(grid, points_km[chosen], kept)
        weighted = moment_weights(
            grid, model, around, points_km[chosen], tensors[chosen], rupture.rigidity_gpa
        ).reshape(-1, 6, 64)
        weights = weighted.swapaxes(1, 2).astype(np.float32, order="C").reshape(len(chosen), -1)
        firsts = np.unique(groups[start:stop], return_index=True)[1]
        numbers, rows = np.unique(cell_numbers(grid, around.lines[firsts]), return_inverse=True)
        strains = greens.read(numbers)
        products = [
            members @ strains[cells].reshape(64 * 6, -1)
            for members, cells in zip(
                np.split(weights, firsts[1:]), rows.reshape(-1, 64), strict=True
            )
        ]
        yield chosen, np.concatenate(products).reshape(len(chosen), 3, -1)
        start = stop


@kernel(nogil=True)
def _sum_subfaults(
    spectra: Singles,
    slip_rates: Singles,
    slip_rate_index: Ints,
    moments: Floats,
    phase_steps: Floats,
    sums: Floats,
) -> None:
    """Equation 2. A delay is a phase that turns by ``phase_steps`` from frequency to frequency."""
    blocks = spectra.shape[1]
    partial, start = np.zeros(sums.shape, np.float32), np.empty(2 * LANES, np.float32)
    for n in range(len(moments)):
        if moments[n] != 0:
            turn, factor = complex(math.cos(phase_steps[n]), math.sin(phase_steps[n])), 1 + 0j
            for lane in range(LANES):
                start[lane], start[LANES + lane] = (
                    moments[n] * factor.real,
                    moments[n] * factor.imag,
                )
                factor *= turn
            delay = load(start, 0), load(start, LANES)
            for block in range(blocks):
                at = (slip_rate_index[n] * blocks + block) * 2 * LANES
                source = _times(delay, (load(slip_rates, at), load(slip_rates, at + LANES)))
                for force in range(3):
                    real = (block * 6 + force) * LANES
                    imaginary, own = real + 3 * LANES, n * blocks * 6 * LANES
                    term = _times(
                        source, (load(spectra, own + real), load(spectra, own + imaginary))
                    )
                    store(partial, real, load(partial, real) + term[0])
                    store(partial, imaginary, load(partial, imaginary) + term[1])
                delay = _times(delay, (factor.real, factor.imag))
        # Single precision holds a thousand terms well, but not half a million.
        if (n + 1) % _SUBFAULTS_A_PARTIAL_SUM == 0 or n + 1 == len(moments):
            for block, part, lane in np.ndindex(sums.shape):
                sums[block, part, lane] += partial[block, part, lane]
                partial[block, part, lane] = 0


@kernel(forceinline=True)
def _times(a: tuple[Lanes, Lanes], b: tuple[Lanes, Lanes]) -> tuple[Lanes, Lanes]:
    """The product of complex numbers given as real and imaginary parts."""
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]
