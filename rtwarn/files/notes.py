"""What a reader skipped or assumed, told to the user whichever command is running.

A note is logged as a warning, which Python shows on standard error unless logging is set up.

>>> with collecting_notes() as notes:
...     note("sites.csv", "column 'owner' is not used")
>>> notes
["sites.csv: column 'owner' is not used"]
"""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from rtwarn.files.text import Source, printable

_log = logging.getLogger("rtwarn.notes")
_collected: ContextVar[list[str] | None] = ContextVar("notes", default=None)


def note(source: Source, remark: str) -> None:
    text = printable(f"{source}: {remark}")
    if (collected := _collected.get()) is None:
        _log.warning("Note: %s", text)
    elif text not in collected:
        collected.append(text)


@contextmanager
def collecting_notes() -> Iterator[list[str]]:
    """The notes made inside the block, which are then the caller's to show."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def counted(count: int, noun: str) -> str:
    """For nouns whose plural adds an s.

    >>> counted(1, "station"), counted(9, "station")
    ('1 station', '9 stations')
    """
    return f"{count} {noun}{'' if count == 1 else 's'}"


def some_of(names: Sequence[str], most: int = 3, more: str = " and {count} more") -> str:
    """The first few names, and a count of the rest."""
    rest = len(names) - most
    return ", ".join(names[:most]) + (more.format(count=rest) if rest > 0 else "")
