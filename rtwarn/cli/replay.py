"""``rtwarn replay``: archives through the engine, scored."""

import json
import sys
import time
from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rtwarn.cli.options import AsJson, Catalogue, Gain, RecordPaths, SensorChoice
from rtwarn.cli.tables import print_table
from rtwarn.files.errors import InputError
from rtwarn.files.notes import counted

if TYPE_CHECKING:
    from rtwarn.replay.scorecard import Scorecard
    from rtwarn.replay.trial import Trial


class Method(StrEnum):
    default = "default"
    paper = "paper"
    plum = "plum"


class Layout(StrEnum):
    own = "own"
    remote = "remote"
    front = "front"


def command(
    paths: RecordPaths,
    config: Annotated[
        Path | None,
        typer.Option(help="The daemon's config. Without one, each station is also a target."),
    ] = None,
    method: Annotated[
        Method | None, typer.Option(help="Evolving prediction, fixed windows, or PLUM.")
    ] = None,
    model: Annotated[
        list[Path] | None, typer.Option(help="A model file from `rtwarn fit`; repeat for more.")
    ] = None,
    report: Annotated[Path | None, typer.Option(help="Write one HTML file with figures.")] = None,
    layout: Annotated[
        Layout | None,
        typer.Option(help="Divide the stations into sensors and targets, and compare the methods."),
    ] = None,
    curve: Annotated[
        bool, typer.Option("--curve", help="Score a range of values of `probability` too.")
    ] = False,
    catalogue: Catalogue = None,
    gain: Gain = None,
    sensor: SensorChoice = None,
    as_json: AsJson = False,
) -> None:
    """Run recorded earthquakes through the engine, and score its alerts."""
    from rtwarn.context.file import load_contexts
    from rtwarn.engine.settings import Settings
    from rtwarn.records.archive import stream_records
    from rtwarn.records.catalogue import read_catalogue
    from rtwarn.regression.model_file import load_models
    from rtwarn.replay.comparison import by_method, by_probability
    from rtwarn.replay.grouping import group_records
    from rtwarn.replay.hypocentre import with_catalogue
    from rtwarn.replay.scorecard import Scorecard, total
    from rtwarn.replay.trial import try_event, try_layout

    if layout and config:
        raise InputError("--layout", "chooses the sensors and targets, and so does --config")
    network, contexts, settings, model_paths = None, None, Settings(), model or []
    if config is not None:
        from rtwarn.service.config.schema import load_config

        loaded = load_config(config)
        network, settings = loaded.network, loaded.engine
        model_paths = [*loaded.models, *model_paths]
        contexts, problems = load_contexts(loaded.context, network, time.time())
        for problem in problems:
            print(f"rtwarn: {problem}", file=sys.stderr)
    if method is not None:
        settings = settings.model_copy(update={"method": method.value})
    models = load_models(model_paths)
    earthquakes = read_catalogue(catalogue) if catalogue else ()
    stations = network.stations if network else ()
    records = stream_records(paths, gain=gain, stations=stations, sensor=sensor)
    events = with_catalogue(group_records(records), earthquakes)
    recorded = [record.station for event in events for record in event.records]
    if config and recorded and {station.code for station in stations}.isdisjoint(recorded):
        raise InputError(config, f"names none of the records' stations, such as {recorded[0]}")

    if layout:
        trials = [try_layout(event, layout.value, models, settings) for event in events]
        methods = by_method(trials)
    else:
        trials = [try_event(event, models, settings, network, contexts) for event in events]
        methods = {settings.method: total(map(Scorecard.of, trials))}
    probabilities = by_probability(trials) if curve else {}
    if report is not None:
        from rtwarn.replay.report import write_report

        write_report(trials, settings.method, report, methods, probabilities)
    if as_json:
        document = _document(trials, settings.method) | {
            "layout": layout,
            "scorecard": {name: card.to_json() for name, card in methods.items()},
            "curve": [{"probability": p, **card.to_json()} for p, card in probabilities.items()],
        }
        print(json.dumps(document, allow_nan=False))
        return
    _print_scores(trials)
    _print_scorecards(f"{layout} layout" if layout else "method", methods)
    if probabilities:
        _print_scorecards("probability", {f"{p:g}": card for p, card in probabilities.items()})
    if report is not None:
        print(f"Wrote {report}")


def _document(trials: "list[Trial]", method: str) -> dict[str, Any]:
    from rtwarn.replay.score import summarise
    from rtwarn.replay.source_score import score_source

    scores = [score for trial in trials for score in trial.scores]
    return {
        "method": method,
        "events": [
            {
                "event": trial.event.id,
                "simulated": trial.simulated,
                "in_sample": trial.in_sample,
                "source": (source := score_source(trial)) and source.to_json(),
            }
            for trial in trials
        ],
        "picks": [pick.to_json() for trial in trials for pick in trial.result.picks],
        "alerts": [alert.to_json() for trial in trials for alert in trial.result.alerts],
        "targets": [score.to_json() for score in scores],
        "summary": summarise(scores).to_json(),
    }


def _print_scores(trials: "list[Trial]") -> None:
    from rtwarn.replay.score import summarise
    from rtwarn.replay.source_score import score_source

    for trial in trials:
        result = trial.result
        picks, alerts = counted(len(result.picks), "pick"), counted(len(result.alerts), "alert")
        print(f"{trial.title()}: {picks}, {alerts}")
        print_table(*trial.table(), left=2)
        if source := score_source(trial):
            print(source.sentence())
        print()
    for line in summarise(score for trial in trials for score in trial.scores).sentences():
        print(line)


def _print_scorecards(title: str, scorecards: "Mapping[str, Scorecard]") -> None:
    from rtwarn.replay.scorecard import HEADING

    print()
    print_table((title, *HEADING), [(name, *card.cells()) for name, card in scorecards.items()])
