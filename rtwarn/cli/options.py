"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

RecordPaths = Annotated[
    list[Path], typer.Argument(metavar="PATH...", help="Record files, folders or archives.")
]
Gain = Annotated[
    float | None, typer.Option(help="Gal per count of miniSEED that has no StationXML.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
