"""The processes that share a grid: one, or those that ``mpiexec`` started."""

import os
import time
from itertools import pairwise
from typing import Any, TypeVar

from hazard.sitewave.solver.grid import HALO
from hazard.sitewave.solver.stencils import Singles
from rtwarn.files.errors import InputError

_Value = TypeVar("_Value")

FEWEST_PLANES = 2 * HALO
"""A rank or a thread needs this many planes of constant x."""

_SPIN_S = 2e-4
_LAUNCHER_VARIABLES = ("PMI_RANK", "PMI_ID", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")


def split(planes: int, parts: int) -> list[range]:
    return [range(*ends) for ends in pairwise(planes * n // parts for n in range(parts + 1))]


class Ranks:
    """Each rank owns a slab of planes of constant x."""

    def __init__(self, communicator: Any = None) -> None:
        self._communicator = communicator
        self.rank: int = communicator.rank if communicator else 0
        self.size: int = communicator.size if communicator else 1

    @classmethod
    def from_launcher(cls) -> "Ranks":
        """MPI is loaded only in a process that an MPI launcher started."""
        if not any(name in os.environ for name in _LAUNCHER_VARIABLES):
            return cls()
        try:
            from mpi4py import MPI
        except (ImportError, RuntimeError) as error:
            cause = f"MPI cannot be loaded ({error}); install rtwarn[mpi]"
            raise InputError("mpiexec", cause) from error
        return cls(MPI.COMM_WORLD if MPI.COMM_WORLD.size > 1 else None)

    @property
    def leads(self) -> bool:
        return self.rank == 0

    def planes(self, count: int) -> range:
        return split(count, self.size)[self.rank]

    def gather(self, value: _Value) -> list[_Value]:
        """Every rank's value, on every rank."""
        return self._communicator.allgather(value) if self._communicator else [value]

    def leader_says(self, value: _Value) -> _Value:
        return self._communicator.bcast(value) if self._communicator else value

    def wait(self) -> None:
        if self._communicator:
            self._communicator.Barrier()

    def abort(self, status: int) -> None:
        """End every rank: the others would wait for ever for one that has failed."""
        if self._communicator:
            self._communicator.Abort(status)

    def exchange(self, field: Singles) -> None:
        """Fill the halos of a field from the neighbouring ranks."""
        sides = (
            (self.rank - 1, field[HALO : 2 * HALO], field[:HALO]),
            (self.rank + 1, field[-2 * HALO : -HALO], field[-HALO:]),
        )
        requests = []
        for neighbour, edge, halo in sides:
            if 0 <= neighbour < self.size:
                requests.append(self._communicator.Irecv(halo, neighbour))
                requests.append(self._communicator.Isend(edge, neighbour))
        # MPI's own wait spins, and on a busy machine that starves the rank it is waiting for.
        patient_from = time.perf_counter() + _SPIN_S
        while not all(request.Test() for request in requests):
            if time.perf_counter() > patient_from:
                time.sleep(_SPIN_S / 4)
