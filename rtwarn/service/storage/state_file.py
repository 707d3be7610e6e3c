"""A small JSON file in which the daemon keeps something across a restart."""

import asyncio
import logging
from pathlib import Path
from typing import Any, TypeVar

import orjson
from pydantic import TypeAdapter

from rtwarn.files.atomic import write_text
from rtwarn.files.errors import InputError

_Value = TypeVar("_Value")

log = logging.getLogger(__name__)


class StateFile:
    """One value under ``key``, beside the format's version. No fault of the disk is raised."""

    def __init__(self, path: Path, version: int, key: str) -> None:
        self.healthy = True
        """Whether the last write succeeded."""
        self._path, self._version, self._key = path, version, key
        self._saved: Any = None
        self._saving = asyncio.Lock()

    def read(self, kind: type[_Value], if_damaged: _Value, consequence: str) -> _Value:
        """With no file, an empty ``kind``."""
        try:
            document = orjson.loads(self._path.read_bytes())
            if document["version"] != self._version:
                raise ValueError("it is another version's")
            value = TypeAdapter(kind).validate_python(document[self._key])
        except (FileNotFoundError, NotADirectoryError):
            return kind()
        except (OSError, ValueError, KeyError, TypeError):
            log.warning("%s is damaged or from a newer rtwarn; %s", self._path, consequence)
            self._saved = "damaged"
            return if_damaged
        self._saved = document[self._key]
        return value

    async def save(self, value: Any) -> None:
        """Off the event loop, and only if it has changed. Nothing may change ``value`` later."""
        async with self._saving:
            if (value or None) == (self._saved or None):
                return
            text = orjson.dumps({"version": self._version, self._key: value}).decode()
            try:
                await asyncio.to_thread(write_text, self._path, text)
            except InputError as error:
                if self.healthy:
                    log.error("%s; warnings go on", error)
                self.healthy = False
            else:
                self.healthy, self._saved = True, value
