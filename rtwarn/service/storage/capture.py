"""Which waveforms to keep: those of an earthquake's stations, from before it until after it."""

from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rtwarn.engine.batch import Batch
from rtwarn.engine.outputs import Alert, Output, Pick
from rtwarn.engine.packet import Packet
from rtwarn.motion.geodesy import distance_km
from rtwarn.records.network import Network, Station
from rtwarn.service.storage.history import KEPT_S, History, Slice
from rtwarn.service.storage.spool import Spool, SpooledBatch

AFTER_S = 90.0
"""How long a capture goes on after its last pick or new alert."""
LONGEST_S = 300.0
NEIGHBOUR_KM = 100.0
SMALL_NETWORK = 100
"""Up to this many stations, all are kept: a fit also needs the ones that stayed quiet."""


@dataclass
class Capture:
    """One earthquake's packets, gathered until they are saved."""

    replayed: bool
    opened: float
    until: float
    stations: dict[str, Station] = field(default_factory=dict)
    batches: list[Batch | SpooledBatch] = field(default_factory=list)
    """They may hold other stations' packets too."""
    _spool: Spool | None = None

    def keep(self, slices: Iterable[Slice]) -> None:
        self.batches += [self._sifted(batch) for each in slices for batch in each.batches]

    def set_aside(self, folder: Path) -> None:
        """Move the samples so far out of memory. What the disk will not take stays there.

        One thread may do this while others add to the capture, or read it.
        """
        with suppress(OSError):
            spool = self._spool = self._spool or Spool(folder)
            for number, batch in enumerate(self.batches):
                if isinstance(batch, Batch):
                    self.batches[number] = spool.add(self._sifted(batch))

    def packets_from(self, station: str) -> list[Packet]:
        return [packet for batch in self.batches for packet in batch.packets_from(station)]

    def _sifted(self, batch: Batch) -> Batch:
        numbers = batch.roster.numbers
        ours = [numbers[code] for code in list(self.stations) if code in numbers]
        return batch.part(np.isin(batch.headers["station"], ours)).compact()


class Recorder:
    """Opens a capture on an alert, or on picks at two neighbours: small earthquakes teach too."""

    def __init__(self, network: Network, replayed: bool, save: Callable[[Capture], None]) -> None:
        self.history = History()
        self._replayed, self._save = replayed, save
        self._picks: deque[Pick] = deque(maxlen=50)
        self.capture: Capture | None = None
        """The one that is open."""
        self.configure(network)

    def configure(self, network: Network) -> None:
        self._stations = {station.code: station for station in network.stations}
        self._own_station = {target.name: target.station for target in network.targets}

    @property
    def last_picked(self) -> float:
        return self._picks[-1].issued if self._picks else 0.0

    def notice(self, output: Output) -> None:
        if isinstance(output, Alert):
            if output.kind == "new":
                self._extend(
                    output.issued, (*output.stations, self._own_station.get(output.target))
                )
            return
        recent = [pick for pick in self._picks if abs(output.issued - pick.issued) < KEPT_S / 2]
        self._picks.append(output)
        if self.capture or len(self._stations) == 1 or self._has_neighbour(output, recent):
            self._extend(output.issued, [pick.station for pick in (*recent, output)])

    def advance(self, now: float) -> None:
        old = self.history.advance(now)
        if self.capture:
            self.capture.keep(old)
            if not self.capture.opened - KEPT_S < now < self.capture.until:
                self.close()

    def close(self) -> None:
        capture, self.capture = self.capture, None
        if capture:
            # Sifting half a minute of a national network would hold up its packets.
            capture.batches += [batch for each in self.history.slices for batch in each.batches]
            self._save(capture)

    def _has_neighbour(self, pick: Pick, recent: list[Pick]) -> bool:
        here = self._stations.get(pick.station)
        others = (self._stations.get(each.station) for each in recent)
        return here is not None and any(
            distance_km(here.latitude, here.longitude, other.latitude, other.longitude)
            < NEIGHBOUR_KM
            for other in others
            if other and other is not here
        )

    def _extend(self, now: float, codes: Iterable[str | None]) -> None:
        if self.capture is None:
            self.capture = Capture(self._replayed, now, now)
            if len(self._stations) <= SMALL_NETWORK:
                self.capture.stations |= self._stations
        self.capture.until = min(now + AFTER_S, self.capture.opened + LONGEST_S)
        for code in codes:
            if code in self._stations:
                self.capture.stations[code] = self._stations[code]
