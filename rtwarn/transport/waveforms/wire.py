"""The payloads of waveform messages on MQTT: msgpack, raw miniSEED and OpenEEW JSON."""

import json
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import msgpack
import numpy as np
from numpy.typing import NDArray

from rtwarn.engine.batch import Batch
from rtwarn.engine.packet import Packet
from rtwarn.records.network import Station
from rtwarn.records.record import COMPONENTS
from rtwarn.transport.waveforms.channels import component_gain
from rtwarn.transport.waveforms.limits import BadPacket, check_samples, check_size, unknown_station
from rtwarn.transport.waveforms.miniseed import Decoded, MiniseedDecoder, Records, split_records
from rtwarn.transport.waveforms.openeew import DeviceClock, device_packets, flattened

MSGPACK_VERSION = 1

_DTYPES: dict[str, np.dtype[Any]] = {
    "float32": np.dtype("<f4"),
    "float64": np.dtype("<f8"),
    "int32": np.dtype("<i4"),
}
_MSGPACK_MAP_MARKERS = frozenset((*range(0x80, 0x90), 0xDE, 0xDF))
_JSON_OPENINGS = frozenset(b"{ \t\r\n\xef")


class MessageDecoder:
    """Tells a message's format from its first bytes, so sensors of all kinds can share a topic."""

    def __init__(self, stations: Iterable[Station]) -> None:
        self._stations = {station.code: station for station in stations}
        self.miniseed = MiniseedDecoder(self._stations.values())
        self._device_clocks: dict[str, DeviceClock] = defaultdict(DeviceClock)

    def decode(self, payloads: Sequence[bytes]) -> Decoded:
        """The packets of some messages. A bad one does not cost the good ones beside it."""
        packets, records, messages, refusals = list[Packet](), list[bytes](), list[int](), []
        for number, payload in enumerate(payloads):
            try:
                check_size(len(payload))
                if payload[:3] == b"MS\x03" or _opens_seed2(payload):
                    records += split_records(payload)
                    messages += [number] * (len(records) - len(messages))
                else:
                    packets += self._packets_in(payload)
            except BadPacket as refusal:
                refusals.append((number, refusal.with_traceback(None)))
        roster = self.miniseed.channels.roster
        batches = [Batch.of(packets, roster)] if packets else []
        if records:
            batch, refused = self.miniseed.decode(Records.of(records))
            batches.append(batch)
            refusals += [(messages[index], refusal) for index, refusal in refused]
        whole = batches[0] if len(batches) == 1 else Batch.joined(batches, roster)
        return Decoded(whole, refusals)

    def _packets_in(self, payload: bytes) -> list[Packet]:
        if not payload:
            raise BadPacket("malformed", "the message is empty")
        if payload[0] in _MSGPACK_MAP_MARKERS:
            return self._from_msgpack(payload)
        if payload[0] in _JSON_OPENINGS:
            return self._from_openeew(payload)
        raise BadPacket("malformed", "not a msgpack map, miniSEED or a JSON object")

    def _from_msgpack(self, payload: bytes) -> list[Packet]:
        try:
            message = msgpack.unpackb(payload)
        except (ValueError, TypeError, msgpack.UnpackException) as error:
            raise BadPacket("malformed", f"not valid msgpack: {type(error).__name__}") from None
        version = _number(message, "version")
        if version != MSGPACK_VERSION:
            cause = "newer_version" if version > MSGPACK_VERSION else "malformed"
            raise BadPacket(cause, f"version {version:g}; this rtwarn reads {MSGPACK_VERSION}")
        station = self._station(message.get("station"))
        start, rate_hz = _number(message, "start"), _number(message, "rate_hz")
        dtype = _DTYPES[_choice(message, "dtype", tuple(_DTYPES))]
        unit = _choice(message, "unit", ("gal", "cm/s", "counts"))
        velocity = station.velocity if unit == "counts" else unit == "cm/s"
        replayed = bool(message.get("replayed"))
        components = message.get("samples")
        if not isinstance(components, dict) or not components or components.keys() - COMPONENTS:
            raise BadPacket("malformed", f"{station.code}: samples must be a map of Z, N or E")
        packets = []
        for component, values in components.items():
            samples = _samples(station.code, values, rate_hz, dtype)
            gain = component_gain(station, component) if unit == "counts" else 1.0
            packets.append(
                Packet(station.code, component, start, rate_hz, samples, gain, velocity, replayed)
            )
        return packets

    def _from_openeew(self, payload: bytes) -> list[Packet]:
        try:
            message = json.loads(payload)
        except (ValueError, RecursionError):
            raise BadPacket("malformed", "not valid JSON") from None
        flat = flattened(message)
        device = flat.get("device_id")
        if not isinstance(device, str | int):
            raise BadPacket("malformed", "OpenEEW: device_id is missing")
        code = self._station(str(device).strip()).code
        return device_packets(flat, self._device_clocks[code], time.time())

    def _station(self, code: Any) -> Station:
        if not isinstance(code, str):
            raise BadPacket("malformed", "station is missing or is not text")
        if code not in self._stations:
            raise unknown_station(code)
        return self._stations[code]


def _opens_seed2(payload: bytes) -> bool:
    return payload[6:7] in (b"D", b"R", b"Q", b"M") and not payload[:6].strip(b"0123456789 \0")


def _number(message: dict[Any, Any], key: str) -> float:
    value = message.get(key)
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e18:
        raise BadPacket("malformed", f"{key} is missing or is not a finite number")
    return float(value)


def _choice(message: dict[Any, Any], key: str, choices: tuple[str, ...]) -> str:
    """One of ``choices``, by default the first."""
    value = message.get(key, choices[0])
    if value not in choices:
        raise BadPacket("malformed", f"{key} must be one of {', '.join(choices)}")
    return str(value)


def _samples(station: str, values: Any, rate_hz: float, dtype: np.dtype[Any]) -> NDArray[Any]:
    if isinstance(values, bytes) and len(values) % dtype.itemsize == 0:
        check_samples(station, len(values) // dtype.itemsize, rate_hz)
        return np.frombuffer(values, dtype)
    if isinstance(values, list) and set(map(type, values)) <= {int, float}:
        check_samples(station, len(values), rate_hz)
        return np.array(values, dtype=np.float64)
    raise BadPacket("malformed", f"{station}: samples are missing or are not whole {dtype} values")


def encode_msgpack(*components: Packet) -> bytes:
    """One message, of packets that differ only in their component and samples."""
    first = components[0]
    dtype = first.samples.dtype.name if all(p.gain == 1.0 for p in components) else "float32"
    message = {
        "version": MSGPACK_VERSION,
        "station": first.station,
        "start": first.start,
        "rate_hz": first.rate_hz,
        "unit": "cm/s" if first.velocity else "gal",
        "dtype": dtype,
        "samples": {
            p.component: (p.samples * p.gain).astype(_DTYPES[dtype]).tobytes() for p in components
        },
        "replayed": first.replayed,
    }
    return bytes(msgpack.packb(message))
