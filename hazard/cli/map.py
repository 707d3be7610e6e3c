"""``rtwarn-hazard map``."""

import sys
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hazard.cli import options, output
from hazard.cli.model_choice import ModelChoice, with_model_choice
from rtwarn.files.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from hazard.psha.curves import Question
    from hazard.psha.maps import HazardMap
    from hazard.psha.sites import Site
    from rtwarn.motion.kernels import Floats

_LISTED_SITES = 30
_LISTED_COLUMNS = 8


@with_model_choice
def command(
    model: options.ModelName,
    region: Annotated[
        str | None, typer.Option(metavar="W,S,E,N", help="The grid's bounds, in degrees.")
    ] = None,
    within: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep to these GeoJSON polygons.")
    ] = None,
    step: Annotated[float, typer.Option(help="The grid's spacing, in degrees.")] = 0.1,
    sites: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="In place of a grid, a CSV of lon, lat, name, vs30."),
    ] = None,
    years: options.Years = None,
    probability: Annotated[
        list[str] | None,
        typer.Option(
            metavar="P,Q", help="Map the level with each probability. Default: a job's, or 0.03."
        ),
    ] = None,
    levels: Annotated[
        str | None, typer.Option(metavar="A,B", help="Map the probability of each level.")
    ] = None,
    imt: options.Imt = None,
    vs30: options.Vs30 = None,
    ground: options.Ground = None,
    basin_depth: options.BasinDepth = None,
    *,
    choice: ModelChoice,
    scenario: Annotated[
        str | None, options.option("Map one earthquake of this source: its median.", "SOURCE")
    ] = None,
    sea: Annotated[bool, typer.Option("--sea", help="Draw the hazard at sea too.")] = False,
    threads: Annotated[int | None, typer.Option(min=1, help="Default: every core.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Hazard over a region, a list of sites or a job's sites.

    With --out, an interrupted run resumes, and a grid can also be written as a GeoTIFF (.tif).
    """
    from hazard.psha.lattice import Lattice
    from hazard.psha.maps import discard_checkpoints, hazard_map
    from hazard.psha.results import RASTERS, Result, check_outputs
    from hazard.sources.selection import one_event

    check_outputs(out or (), raster=True)
    question, event = choice.ask(model, imt, years), ""
    if scenario:
        event, certain = one_event(question.model, scenario)
        question = replace(question, model=certain)
    asked, inputs = _sites(question, region, within, step, sites)
    asked = options.in_basin(question, asked, basin_depth)
    is_grid = bool(region or within)
    places, ground_inputs = options.grounded(question, asked, vs30, ground, not (is_grid or sites))
    lattice = Lattice.of(places, step if is_grid else None)
    if not lattice and any(path.suffix.lower() in RASTERS for path in out or ()):
        raise InputError("--out", "a GeoTIFF needs sites on a grid of degrees: give --region")
    chances, wanted = _quantities(question, probability, levels, bool(scenario))
    models = {"": question.model}
    if len(choice.formulas) > 1:
        models = {name: question.model.with_ground_motion(name) for name in choice.formulas}
    # Formulas are compared on one ground: the first one's, unless another is named.
    first = replace(question, model=next(iter(models.values())))
    ground_text = options.describe_ground(first, places)
    places = [replace(site, vs30=first.vs30(site)) for site in places]

    checkpoints = out[0].with_name(out[0].name + ".partial") if out else None
    maps: dict[str, HazardMap] = {}
    with output.progress_bar("Sites") as progress:
        for name, variant in models.items():
            maps[name] = hazard_map(
                variant,
                places,
                question.imt,
                chances,
                wanted,
                question.years,
                question.epoch,
                threads=threads,
                scheduler=scheduler,
                checkpoints=checkpoints,
                progress=lambda done: progress(
                    len(maps) * len(places) + done, len(models) * len(places)
                ),
            )
    if resumed := sum(found.resumed_sites for found in maps.values()):
        print(f"Resumed: {resumed} sites were already done.", file=sys.stderr)

    record = _record(maps, inputs | ground_inputs) | {"scenario": event or None}
    if event:
        record["notes"].append(f"The chances are for one event of {event}, given that it happens.")
    if len(places) < len(asked):
        record["notes"].append(f"{len(asked) - len(places)} sites off --ground are left out.")
    columns = dict(_columns(maps))
    rows = [
        {"name": site.name}
        | options.site_fields(question, site)
        | dict(zip(columns, row, strict=True))
        for site, *row in zip(places, *columns.values(), strict=True)
    ]
    body = {"probabilities": chances, "levels": wanted, "sites": rows}

    def figure() -> "Figure":
        from hazard.psha.map_figure import map_figure

        return map_figure(maps, ground_text, event, sea)

    def show() -> None:
        print(f"On {ground_text}")
        _show(rows, columns, written=bool(out))

    raster = partial(lattice.write_geotiff, columns) if lattice else None
    output.deliver(Result(record, body, rows, figure, raster), out, as_json, show)
    if checkpoints:
        discard_checkpoints(checkpoints)


def _quantities(
    question: "Question", probability: list[str] | None, levels: str | None, is_scenario: bool
) -> tuple[list[float], list[float]]:
    """The probabilities and the levels to map."""
    wanted = [] if levels is None else options.numbers(levels, "--levels")
    chances = [p for text in probability or () for p in options.numbers(text, "--probability")]
    job = question.model.job
    if chances or wanted:
        return chances, wanted
    if is_scenario:
        return [0.5], []
    if question.imt in job.levels:
        return list(job.probabilities), job.levels[question.imt].tolist()
    return list(job.probabilities) or [options.DEFAULT_PROBABILITY], []


def _record(maps: Mapping[str, "HazardMap"], inputs: Mapping[str, str]) -> dict[str, Any]:
    from hazard.psha.results import provenance

    records = [provenance(found.question, inputs, found.sites) for found in maps.values()]
    return records[0] | {
        key: list(dict.fromkeys(item for record in records for item in record[key]))
        for key in ("gmm", "notes")
    }


def _sites(
    question: "Question", region: str | None, within: Path | None, step: float, listed: Path | None
) -> tuple[list["Site"], dict[str, str]]:
    from hazard.psha.sites import grid_sites, read_outline, read_sites
    from hazard.sources.model import sha256_of

    if not (listed or region or within) and question.model.job.sites:
        return options.job_sites(question), {}
    if bool(listed) == bool(region or within):
        raise InputError("map", "give --region or --within for a grid, or else --sites")
    inputs = {path.name: sha256_of(path) for path in (within, listed) if path}
    if listed:
        return read_sites(listed), inputs
    outline: Any = read_outline(within) if within else None
    west, south, east, north = (
        options.numbers(region, "--region", "WEST,SOUTH,EAST,NORTH") if region else outline.bounds
    )
    with options.blaming("--region"):
        return grid_sites((west, south, east, north), step, outline), inputs


def _columns(maps: Mapping[str, "HazardMap"]) -> Iterator[tuple[str, "Floats"]]:
    for name, found in maps.items():
        suffix = f"_{name}" if len(maps) > 1 else ""
        for probability, values in zip(found.probabilities, found.levels_reached.T, strict=True):
            yield f"level_at_{probability:g}{suffix}", values
        for level, values in zip(found.levels, found.probabilities_reached.T, strict=True):
            yield f"probability_of_{level:g}{suffix}", values


def _show(rows: list[dict[str, Any]], columns: Mapping[str, "Floats"], written: bool) -> None:
    import numpy as np

    if len(rows) <= _LISTED_SITES and len(columns) <= _LISTED_COLUMNS:
        lines = [[f"{v:.7g}" if k in ("lon", "lat") else v for k, v in row.items()] for row in rows]
        output.print_table(list(rows[0]), lines, names=1)
        return
    summary = []
    for name, values in columns.items():
        known = [value for value in values if np.isfinite(value)] or [np.nan]
        summary.append((name, *np.percentile(known, [0, 50, 100])))
    output.print_table(
        [f"{len(rows):,} site{'s' * (len(rows) > 1)}", "least", "median", "most"], summary, names=1
    )
    if not written:
        print("Add --out FILE to keep every site.")
