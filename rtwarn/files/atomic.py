"""Writes that leave the old file or the new one, never a part of either."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rtwarn.files.errors import InputError
from rtwarn.files.text import Source


@contextmanager
def replacing(path: Source) -> Iterator[Path]:
    """A temporary path to write to, which becomes ``path`` if the block ends well.

    It keeps the suffix, for writers that choose a format by it. Missing folders are made, and a
    failure to write is an ``InputError``.
    """
    target = Path(os.path.realpath(path))
    temporary = target.parent / f".{secrets.token_hex(6)}.part{target.suffix}"
    try:
        if Path(path).is_char_device() or Path(path).is_fifo():
            yield Path(path)  # /dev/stdout and pipes can be written to, but not replaced
            return
        if target.is_dir():
            raise InputError(path, "is a folder, not a file")
        target.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise InputError(path, f"cannot be written: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_bytes(path: Source, data: bytes) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(data)


def write_text(path: Source, text: str) -> None:
    write_bytes(path, text.encode())
