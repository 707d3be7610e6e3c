"""Tables for people."""

from collections.abc import Iterable, Sequence


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    """The first ``left`` columns are words, and the rest numbers. No cell is ever cut short."""
    from rich.cells import cell_len

    from rtwarn.files.text import printable

    lines = [title.split("\n") for title in header]
    height = max(map(len, lines))
    heading = list(zip(*([""] * (height - len(parts)) + parts for parts in lines), strict=True))
    body = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*heading, *body, strict=True)]
    for row in (*heading, ["-" * width for width in widths], *body):
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = (
            c + g if n < left else g + c for n, (c, g) in enumerate(zip(row, gaps, strict=True))
        )
        print("  ".join(cells).rstrip())
