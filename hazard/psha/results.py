"""Results as JSON, CSV, GeoJSON and figures, each saying what it was made from."""

import hashlib
import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hazard.psha.assumptions import assumptions
from hazard.psha.curves import Question
from hazard.psha.sites import Site
from rtwarn import __version__
from rtwarn.files import atomic
from rtwarn.files.errors import InputError
from rtwarn.files.output import csv_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCHEMA = 1
_FIGURES = (".png", ".svg", ".pdf")
RASTERS = (".tif", ".tiff")
_SUFFIXES = (".csv", ".json", ".geojson", *_FIGURES)


def provenance(
    question: Question, other_inputs: Mapping[str, str], sites: Sequence[Site] = ()
) -> dict[str, Any]:
    model = question.model
    inputs = dict(sorted({**model.inputs, **other_inputs}.items()))
    return {
        "schema": SCHEMA,
        "rtwarn": __version__,
        "model": model.name,
        "illustrative": model.illustrative,
        "gmm": model.formula_names,
        "imt": question.imt,
        "unit": question.measure.unit,
        "years": question.years,
        "epoch": question.epoch.isoformat(),
        "max_distance_km": model.max_distance_km,
        "inputs": inputs,
        "inputs_sha256": hashlib.sha256("".join(sorted(inputs.values())).encode()).hexdigest(),
        "notes": assumptions(question, sites),
    }


def years_text(years: float) -> str:
    return "1 year" if years == 1 else f"{years:g} years"


def caption(record: Mapping[str, Any]) -> str:
    model = record["model"] + (" (illustrative: not for design)" if record["illustrative"] else "")
    period = f"{years_text(record['years'])} from {record['epoch']}"
    if event := record.get("scenario"):
        period = f"one event of {event}"
    return f"{model}, {' / '.join(record['gmm'])}, {period}"


def check_outputs(paths: Sequence[Path], raster: bool = False) -> None:
    """Before the work, so that a slip of the pen does not waste it."""
    suffixes = (*_SUFFIXES, *RASTERS) if raster else _SUFFIXES
    for path in paths:
        if path.suffix.lower() not in suffixes:
            raise InputError(path, f"the name must end in one of {', '.join(suffixes)}")
        if path.is_dir():
            raise InputError(path, "is a folder, not a file")


@dataclass(frozen=True)
class Result:
    record: dict[str, Any]
    """From ``provenance``."""
    body: dict[str, Any]
    rows: list[dict[str, Any]]
    """The lines of the CSV file and, as each has ``lon`` and ``lat``, the GeoJSON features."""
    figure: Callable[[], "Figure"]
    raster: Callable[[Path, str], None] | None = None
    """Writes a GeoTIFF, given its path and its description."""

    def json(self) -> str:
        return _dumps({**self.record, **self.body})

    def write(self, path: Path) -> None:
        suffix = path.suffix.lower()
        if suffix in _FIGURES:
            self._write_figure(path)
        elif suffix in RASTERS and self.raster:
            self.raster(path, _dumps(self.record))
        else:
            text = {".csv": self.csv, ".json": self.json, ".geojson": self._geojson}[suffix]()
            atomic.write_text(path, text)

    def csv(self) -> str:
        # In columns, because a comment line would trip most readers of CSV.
        keys = ("imt", "unit", "years", "epoch", "model", "illustrative", "inputs_sha256")
        common = [self.record[key] for key in keys]
        header = [*(self.rows[0] if self.rows else ()), *keys]
        return csv_text(header, ([*_plain(row).values(), *common] for row in self.rows))

    def _geojson(self) -> str:
        features = [
            {
                "type": "Feature",
                "geometry": {"type": "Point", "coordinates": [row["lon"], row["lat"]]},
                "properties": {key: row[key] for key in row if key not in ("lon", "lat")},
            }
            for row in self.rows
        ]
        return _dumps({"type": "FeatureCollection", **self.record, "features": features})

    def _write_figure(self, path: Path) -> None:
        from rtwarn.files.figures import figure_style

        footer = f"{caption(self.record)}. Inputs {self.record['inputs_sha256'][:12]}"
        key = "Subject" if path.suffix.lower() == ".pdf" else "Description"
        with figure_style({"text.parse_math": False}), atomic.replacing(path) as temporary:
            figure = self.figure()
            figure.supxlabel(footer, fontsize=7.5, color="#555555", wrap=True)
            figure.savefig(temporary, dpi=150, metadata={key: _dumps(self.record)})


def _dumps(document: Any) -> str:
    return json.dumps(_plain(document), allow_nan=False)


def _plain(value: Any) -> Any:
    """Python's own types, and None for what is not a finite number."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    return value
