"""The figures of a replay report, each as an SVG drawing."""

from collections.abc import Mapping, Sequence
from io import StringIO
from math import cos, radians

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from rtwarn.files.figures import literal
from rtwarn.motion.intensity import CLASS_BOUNDS, CLASSES, JMA_COLOURS
from rtwarn.records.measures import aligned
from rtwarn.replay.score import Score
from rtwarn.replay.scorecard import Scorecard
from rtwarn.replay.trial import Trial

MOST_ROWS = 60
WARNING, FORECAST, INK, QUIET = "#d7301f", "#f2b134", "#1f2933", "#9aa5b1"


def as_svg(figure: Figure) -> str:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(
        drawing := StringIO(), format="svg", bbox_inches="tight", metadata={"Date": None}
    )
    return drawing.getvalue()


def _rows(names: Sequence[str], width: float = 9.0) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(width, 0.9 + 0.2 * max(len(names), 4)))
    axes = figure.subplots()
    axes.set_yticks(range(len(names)), [literal(name) for name in names], fontsize=8)
    axes.set_ylim(len(names) - 0.2, -0.8)
    return figure, axes


def _time_span(trial: Trial) -> tuple[float, float, float]:
    """The time that counts as zero, and the seconds around it that hold the main shaking."""
    rises = [shaking.reached(shaking.final - 0.1) or 0.0 for shaking in trial.observed.values()]
    strongest = max(trial.observed.values(), key=lambda shaking: shaking.final)
    peak = strongest.reached(strongest.final - 2) or trial.event.start
    before = [pick.time for pick in trial.result.picks if pick.time <= peak]
    zero = min((t for t in before if t > max(before) - 10), default=trial.event.start)
    return zero, -8.0, min(max(float(np.median(rises)) - zero + 30, 30), 180)


def waveforms(trial: Trial) -> str:
    zero, start_s, stop_s = _time_span(trial)
    picks: dict[str, list[float]] = {}
    for pick in trial.result.picks:
        picks.setdefault(pick.station, []).append(pick.time - zero)
    strongest = sorted(trial.event.records, key=lambda r: -trial.observed[r.station].final)
    records = sorted(
        strongest[:MOST_ROWS],
        key=lambda r: min((t for t in picks.get(r.station, ()) if t > -1), default=np.inf),
    )
    figure, axes = _rows([record.station for record in records])
    for row, record in enumerate(records):
        start, rate_hz, components = aligned(record)
        gal = components.get("Z", next(iter(components.values())))
        times_s = start - zero + np.arange(len(gal)) / rate_hz
        shown = (times_s >= start_s) & (times_s <= stop_s)
        # The square root lets the P wave show beside an S wave ten times its size.
        shape = np.sign(gal[shown]) * np.sqrt(np.abs(gal[shown]) / max(np.abs(gal).max(), 1e-12))
        axes.plot(times_s[shown], row - 0.6 * shape, color=INK, linewidth=0.3, rasterized=True)
        axes.vlines(picks.get(record.station, []), row - 0.45, row + 0.45, color=WARNING, lw=1.5)
    axes.set(xlim=(start_s, stop_s), xlabel="seconds after the first P pick")
    figure.set_dpi(160)
    return as_svg(figure)


def timeline(trial: Trial) -> str:
    zero, start_s, stop_s = _time_span(trial)
    first: dict[tuple[str, str], float] = {}
    for alert in trial.result.alerts:
        first.setdefault((alert.target, alert.level), alert.issued - zero)
    stations = {target.name: target.station or target.name for target in trial.network.targets}
    strongest = sorted(trial.scores, key=lambda score: -(score.observed_intensity or 0))
    scores = sorted(
        strongest[:MOST_ROWS],
        key=lambda s: [first.get((s.target, level), np.inf) for level in ("warning", "forecast")],
    )
    figure, axes = _rows([score.target for score in scores])
    for row, score in enumerate(scores):
        for level, colour in (("forecast", FORECAST), ("warning", WARNING)):
            if (since_s := first.get((score.target, level))) is not None and since_s < stop_s:
                axes.barh(row, stop_s - since_s, 0.55, since_s, color=colour, label=level)
        shaking = trial.observed.get(stations[score.target])
        if shaking and (struck := shaking.reached(score.threshold_intensity)):
            label = "shaking reaches the warning threshold"
            axes.plot(struck - zero, row, "D", color=INK, mec="white", ms=6, label=label)
    handles, labels = axes.get_legend_handles_labels()
    if legend := dict(zip(labels, handles, strict=True)):
        axes.legend(
            legend.values(), legend, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False
        )
    axes.set(xlim=(start_s, stop_s), xlabel="seconds after the first P pick")
    return as_svg(figure)


def station_map(trial: Trial) -> str | None:
    placed = [r for r in trial.event.records if r.latitude is not None and r.longitude is not None]
    if not placed:
        return None
    figure = Figure(figsize=(7, 6))
    axes = figure.subplots()
    latitudes, longitudes = np.array([(r.latitude, r.longitude) for r in placed]).T
    colours, classes = ListedColormap(JMA_COLOURS), BoundaryNorm([-9, *CLASS_BOUNDS, 9], 10)
    finals = [trial.observed[record.station].final for record in placed]
    dots = axes.scatter(
        longitudes, latitudes, 55, finals, cmap=colours, norm=classes, ec=INK, lw=0.5
    )
    warned = {score.target for score in trial.scores if score.warned}
    if rings := [(t.longitude, t.latitude) for t in trial.network.targets if t.name in warned]:
        axes.plot(*np.transpose(rings), "o", ms=13, mfc="none", mec=WARNING, label="warned")
    if quake := trial.event.earthquake:
        axes.plot(quake.longitude, quake.latitude, "*", ms=16, color=INK, label="stated epicentre")
    strongest = max(trial.result.alerts, key=lambda alert: alert.intensity.median, default=None)
    if strongest and (origin := strongest.origin):
        label = "as the strongest alert had it"
        axes.plot(origin.longitude, origin.latitude, "X", ms=10, color=QUIET, label=label)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)
    axes.set_aspect(1 / cos(radians(latitudes.mean())), adjustable="datalim")
    axes.set(xlabel="longitude (°)", ylabel="latitude (°)")
    bar = figure.colorbar(dots, label="recorded JMA intensity", shrink=0.8)
    edges = np.array([-9, *CLASS_BOUNDS, 9])
    bar.set_ticks(((edges[1:] + edges[:-1]) / 2).tolist(), labels=CLASSES)
    bar.minorticks_off()
    return as_svg(figure)


def skill(scores: Sequence[Score]) -> str:
    """Predicted against observed intensity, and the lead times."""
    figure = Figure(figsize=(9.5, 4.2))
    left, right = figure.subplots(1, 2)
    limits = [2.0, 7.0]
    for warned, colour, label in ((False, QUIET, "not warned"), (True, WARNING, "warned")):
        points = [
            (score.observed_intensity, score.predicted_intensity)
            for score in scores
            if score.warned == warned
            and None not in (score.observed_intensity, score.predicted_intensity)
        ]
        values = np.array(points, np.float64).reshape(-1, 2)
        left.plot(*values.T, "o", color=colour, ms=5, alpha=0.8, label=label)
        limits = [values.min(initial=limits[0]), values.max(initial=limits[1])]
    ends = np.add(limits, [-0.3, 0.3])
    left.plot(ends, ends, color=INK, lw=0.8)
    left.fill_between(ends, ends - 0.5, ends + 0.5, color=INK, alpha=0.06, lw=0, label="±0.5")
    left.set(xlim=ends, ylim=ends, xlabel="observed intensity", ylabel="predicted intensity")
    left.legend(frameon=False, loc="upper left")

    leads = [(s.observed_intensity, s.lead_time_s) for s in scores if s.lead_time_s is not None]
    right.plot(*np.array(leads, np.float64).reshape(-1, 2).T, "o", color=WARNING, ms=5, alpha=0.8)
    right.axhline(0, color=INK, lw=0.8)
    right.set(xlabel="observed intensity", ylabel="lead time (s)")
    if not leads:
        right.set(xticks=[], yticks=[], ylim=(0, 1))
        note = "no warned target reached its threshold"
        right.text(0.5, 0.5, note, ha="center", color=QUIET, transform=right.transAxes)
    return as_svg(figure)


def trade_off(
    panels: Mapping[str, tuple[Mapping[str, Scorecard], Mapping[float, Scorecard]]],
) -> Figure:
    """For each title: scorecards by method as points, and by probability as a curve."""
    figure = Figure(figsize=(1.4 + 3.3 * len(panels), 3.7), layout="constrained")
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]

    def percentages(card: Scorecard) -> tuple[float, float]:
        return 100 * card.false / max(card.warned, 1), 100 * card.caught / max(card.strong, 1)

    for axes, (title, (methods, probabilities)) in zip(row, panels.items(), strict=True):
        points = {probability: percentages(card) for probability, card in probabilities.items()}
        axes.plot(*zip(*points.values(), strict=True), "o-", color=WARNING, ms=4, label="rtwarn")
        for probability, point in points.items():
            # Low probabilities crowd along the top, and high ones down the side.
            offset = (0, 5) if probability < 0.5 else (5, -9)
            axes.annotate(f"{probability:g}", point, offset, textcoords="offset points", fontsize=8)
        rivals = {name: card for name, card in methods.items() if name != "default"}
        for (name, card), marker in zip(rivals.items(), "^sX", strict=False):
            axes.plot(*percentages(card), marker, color=INK, ms=6, label=name)
        axes.set(title=title, xlabel="false warnings (% of warned)", ylim=(0, 109))
        axes.set_xlim(left=-1)
        axes.spines[["top", "right"]].set_visible(False)
    row[0].set_ylabel("caught (% of strongly shaken)")
    row[0].legend(frameon=False, loc="lower right")
    return figure
