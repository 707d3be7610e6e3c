"""The one error that bad input raises."""

from os import PathLike


class InputError(ValueError):
    """A file, packet or option that cannot be used. Commands print it and exit with status 2."""

    def __init__(self, source: str | PathLike[str], cause: str, place: str | None = None) -> None:
        super().__init__(source, cause, place)
        self.source = str(source)
        self.cause = cause
        self.place = place

    def __str__(self) -> str:
        return ": ".join(part for part in (self.source, self.place, self.cause) if part)
