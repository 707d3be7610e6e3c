"""``rtwarn-hazard contributions``."""

from collections import defaultdict
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hazard.cli import options, output
from hazard.cli.model_choice import ModelChoice, with_model_choice
from rtwarn.files.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from hazard.psha.contributions import Bin, Disaggregation


@with_model_choice
def command(
    model: options.ModelName,
    site: options.Place = None,
    years: options.Years = None,
    level: options.Level = None,
    probability: options.Probability = None,
    imt: options.Imt = None,
    vs30: options.Vs30 = None,
    ground: options.Ground = None,
    basin_depth: options.BasinDepth = None,
    *,
    choice: ModelChoice,
    scenario: Annotated[
        str | None,
        typer.Option(
            metavar="SOURCE|LEVEL",
            help="Also place one event of this source, or a motion found elsewhere, on the curve.",
        ),
    ] = None,
    out: options.Out = None,
    bins: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the magnitude-distance-epsilon bins as CSV."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Which sources, magnitudes and distances make up a site's hazard at one level."""
    from hazard.psha.contributions import disaggregate, place_scenario
    from hazard.psha.results import Result, check_outputs, provenance
    from rtwarn.files.atomic import write_text

    check_outputs(out or ())
    question = choice.ask(model, imt, years)
    place, inputs = options.one_site(question, site, vs30, ground, basin_depth)
    found = disaggregate(question, place, options.chosen_level(question, place, level, probability))
    shaking = question.measure.describe(found.level)
    if not found.sources:
        raise InputError("--level", f"no source can exceed {shaking} at this site")
    name, placed = place_scenario(question, place, scenario) if scenario else ("", [])

    groups: dict[str, float] = defaultdict(float)
    for source in found.sources:
        groups[source.group or source.name] += source.share
    sources = [asdict(source) for source in found.sources]
    body: dict[str, Any] = {
        "site": options.site_fields(question, place),
        "level": found.level,
        "probability": found.probability,
        "sources": sources,
        "groups": dict(sorted(groups.items(), key=lambda item: -item[1])),
        "bins": [cell._asdict() for cell in found.bins],
        "scenario": {"name": name, "motions": [p._asdict() for p in placed]} if placed else None,
    }

    def figure() -> "Figure":
        from hazard.psha.figures import contributions_figure

        return contributions_figure(question, found, options.describe(question, place))

    def show() -> None:
        where = options.describe(question, place)
        print(f"At {where}, {shaking} is exceeded with probability {found.probability:.3g}")
        _print_shares(found)
        if placed:
            print(f"Scenario: {name}")
            header = ["chance in one event", question.measure.label, "probability", "return period"]
            output.print_table(header, placed)

    record, at_level = provenance(question, inputs, [place]), {"level": found.level}
    if bins:
        rows = [_bin_row(cell) | at_level for cell in found.bins]
        write_text(bins, Result(record, {}, rows, figure).csv())
    result = Result(record, body, [source | at_level for source in sources], figure)
    output.deliver(result, out, as_json, show)
    if bins and not as_json:
        print(f"Wrote {bins}")


def _bin_row(cell: "Bin") -> dict[str, float]:
    ranges = {name: getattr(cell, name) for name in ("magnitude", "distance_km", "epsilon")}
    ends = {
        f"{end}_{name}": ranges[name][i] for name in ranges for i, end in enumerate(("min", "max"))
    }
    return ends | {"share": cell.share}


def _print_shares(found: "Disaggregation") -> None:
    rows = [
        (s.name, f"{s.share:.1%}", f"{s.magnitude:.1f}", f"{s.distance_km:.0f}", f"{s.epsilon:.1f}")
        for s in found.leading
    ]
    if rest := found.sources[len(rows) :]:
        rows.append((f"{len(rest)} others", f"{sum(s.share for s in rest):.1%}", "", "", ""))
    output.print_table(["source", "share", "Mw", "km", "epsilon"], rows, names=1)
    output.print_table(
        ["Mw", "km", "epsilon", "share"],
        [
            (*(f"{low:g} to {high:g}" for low, high in cell[:3]), f"{cell.share:.1%}")
            for cell in found.bins[:5]
        ],
    )
