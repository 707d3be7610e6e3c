"""Figures of curves, contributions and sensitivity studies."""

import math
import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from hazard.catalog.figures import draw_period_ratios
from hazard.psha.contributions import DISTANCE_EDGES_KM, MAGNITUDE_BIN, Disaggregation
from hazard.psha.curves import HazardCurve, Question
from hazard.psha.measures import Imt, measure_of
from hazard.psha.results import years_text
from hazard.psha.sensitivity import SensitivityStudy
from rtwarn.motion.kernels import Floats

_BLUE, _GREY = "#1f4e79", "#8a949e"
_INK = "#1b2a38"
_MOST_GROUPS = 10


def curve_figure(
    curve: HazardCurve,
    place: str,
    fractiles: Mapping[float, Floats],
    groups: Mapping[str, HazardCurve],
) -> Figure:
    figure = Figure((7, 5), layout="constrained")
    axes = figure.subplots()
    order = np.argsort(curve.levels)
    for share, probabilities in fractiles.items():
        label = f"{share * 100:g}% fractile"
        axes.plot(curve.levels[order], probabilities[order], "--", linewidth=1, label=label)
    for name, own in list(groups.items())[:_MOST_GROUPS]:
        _draw_curve(axes, own, linewidth=1.2, label=textwrap.shorten(name, 48, placeholder="..."))
    total = "weighted mean" if fractiles else "all sources"
    _draw_curve(axes, curve, color=_INK, marker="o", markersize=3, label=total)
    _frame_curve(axes, curve)
    axes.set_title(f"Hazard at {place}")
    if fractiles or groups:
        axes.legend(fontsize=8)
    return figure


def spectrum_figure(
    periods_s: Floats, sa_gal: Floats, leaders: Sequence[str], title: str
) -> Figure:
    """Each point has the colour of the source that leads at its period."""
    figure = Figure((11, 4.8), layout="constrained")
    figure.suptitle(title)
    views = {"Sa (gal)": sa_gal, "Pseudo-velocity (cm/s)": sa_gal * periods_s / (2 * np.pi)}
    for axes, (label, values) in zip(figure.subplots(1, 2), views.items(), strict=True):
        axes.plot(periods_s, values, color=_INK, linewidth=1.2)
        for name in dict.fromkeys(filter(None, leaders)):
            own, short = np.array(leaders) == name, textwrap.shorten(name, 52, placeholder="...")
            axes.plot(periods_s[own], values[own], "o", markersize=5, label=short)
        axes.set(xlabel="Period (s)", ylabel=f"{label}, 5% damping")
        frame_spectrum(axes)
    figure.axes[0].legend(title="Leading source", fontsize=8, title_fontsize=8, loc="lower left")
    return figure


def frame_spectrum(axes: Axes) -> None:
    axes.set(xscale="log", yscale="log")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)


def contributions_figure(question: Question, found: Disaggregation, place: str) -> Figure:
    figure = Figure((12.5, 5), layout="constrained")
    by_source, by_bin, by_epsilon = figure.subplots(1, 3, width_ratios=(3, 4, 1.6))
    level = question.measure.describe(found.level)
    figure.suptitle(f"What exceeds {level} at {place} (probability {found.probability:.3g})")
    shares = [(source.name, source.share) for source in found.leading]
    if rest := found.sources[len(shares) :]:
        shares.append((f"{len(rest)} others", sum(source.share for source in rest)))
    _draw_shares(by_source, shares)

    lowest = min(cell.magnitude[0] for cell in found.bins)
    magnitudes = np.arange(lowest, max(c.magnitude[1] for c in found.bins) + 0.01, MAGNITUDE_BIN)
    farthest = max(cell.distance_km[1] for cell in found.bins)
    distances = DISTANCE_EDGES_KM[farthest >= DISTANCE_EDGES_KM]
    starts = np.array([(c.magnitude[0] + 0.01, c.distance_km[0], c.share) for c in found.bins]).T
    percent = 100 * np.histogramdd(starts[:2].T, [magnitudes, distances], weights=starts[2])[0]
    by_bin.pcolormesh(np.arange(len(distances)), magnitudes, percent, cmap="Blues")
    for row, column in zip(*np.nonzero(percent >= 0.5), strict=True):
        colour = "white" if percent[row, column] > 0.55 * percent.max() else "black"
        at = column + 0.5, magnitudes[row] + MAGNITUDE_BIN / 2
        by_bin.text(*at, f"{percent[row, column]:.0f}", color=colour, ha="center", va="center")
    edges = ["more" if edge == DISTANCE_EDGES_KM[-1] else f"{edge:g}" for edge in distances]
    by_bin.set_xticks(range(len(distances)), edges)
    by_bin.set(xlabel="Distance to the rupture (km)", ylabel="Mw", title="Share (%)")

    ranges = sorted({cell.epsilon for cell in found.bins}, reverse=True)
    _draw_shares(
        by_epsilon,
        [(_range(*r), sum(c.share for c in found.bins if c.epsilon == r)) for r in ranges],
    )
    by_epsilon.set_title("Epsilon")
    return figure


def sensitivity_figure(study: SensitivityStudy, place: str) -> Figure:
    outcomes = [(factor, outcome) for factor in study.factors for outcome in factor.outcomes]
    figure = Figure((13, max(5.5, 0.27 * len(outcomes) + 2)), layout="constrained")
    mosaic = [["rank", "curves"], ["rank", "periods" if study.period_ratios else "curves"]]
    panels = figure.subplot_mosaic(mosaic)  # type: ignore[arg-type]
    standard, rank, curves = study.standard, panels["rank"], panels["curves"]
    level = measure_of(standard.curve.imt).describe(standard.level)
    figure.suptitle(f"What the hazard of {level} at {place} depends on")
    for row, (factor, outcome) in enumerate(outcomes):
        colour = f"C{study.factors.index(factor) % 10}"
        end = float(np.clip(outcome.rate_ratio, 1e-3, 1e3))
        bar = rank.barh(row, end - 1, left=1, color=colour)
        rank.bar_label(bar, [f"× {outcome.rate_ratio:.3g}"], padding=3, fontsize=8)
        _draw_curve(curves, outcome.curve, color=colour, linewidth=0.8)
    rank.set_yticks(range(len(outcomes)), [f"{f.name}: {o.name}" for f, o in outcomes], fontsize=9)
    ends = np.clip([1, *(outcome.rate_ratio for _, outcome in outcomes)], 1e-3, 1e3)
    rank.set(xscale="log", xlim=(ends.min() / 3, ends.max() * 3), ylim=(len(outcomes), -1))
    rank.set_xlabel("Rate of exceedance over the standard case's")
    rank.xaxis.set_major_locator(
        LogLocator(subs=(1, 2, 5) if ends.max() < 30 * ends.min() else (1,))
    )
    rank.xaxis.set_major_formatter("{x:g}")
    rank.xaxis.set_minor_formatter(NullFormatter())
    rank.axvline(1, color="black", linewidth=0.8)
    _draw_curve(curves, standard.curve, color="black", linewidth=2, label="standard case")
    _frame_curve(curves, standard.curve)
    curves.set_xlim(_around(standard.curve.imt, standard.level))
    curves.set_ylim(standard.probability / 300, min(standard.probability * 100, 1.2))
    curves.axvline(standard.level, color=_GREY, linestyle=":")
    curves.legend()
    if study.period_ratios:
        draw_period_ratios(panels["periods"], *study.period_ratios)
    return figure


def _around(imt: Imt, level: float) -> tuple[float, float]:
    return (level - 1.5, level + 1) if imt == "intensity" else (level / 8, level * 5)


def _draw_curve(axes: Axes, curve: HazardCurve, **style: object) -> None:
    order = np.argsort(curve.levels)
    axes.plot(curve.levels[order], curve.probabilities[order], **style)  # type: ignore[arg-type]


def _frame_curve(axes: Axes, curve: HazardCurve) -> None:
    positive = curve.probabilities[curve.probabilities > 0]
    top = min(3 * positive.max(), 1.2) if len(positive) else 1.0
    axes.set_ylim(max(positive.min(initial=top) / 2, top * 1e-7), top)
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
    if curve.imt != "intensity":
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set(
        xlabel=measure_of(curve.imt).label,
        ylabel=f"Probability of exceedance in {years_text(curve.years)}",
    )
    axes.grid(alpha=0.3)


def _draw_shares(axes: Axes, shares: Sequence[tuple[str, float]]) -> None:
    bars = axes.barh(range(len(shares)), [100 * share for _, share in shares], color=_BLUE)
    axes.bar_label(bars, fmt="%.1f", padding=2, fontsize=8)
    names = [textwrap.fill(name, 44, max_lines=2, placeholder="...") for name, _ in shares]
    axes.set_yticks(range(len(shares)), names, fontsize=8)
    axes.set(xlabel="Share (%)", ylim=(max(len(shares), 4) - 0.4, -0.6))
    axes.margins(x=0.3)


def _range(low: float, high: float) -> str:
    if math.isinf(low) or math.isinf(high):
        return f"under {high:g}" if math.isinf(low) else f"over {low:g}"
    return f"{low:g} to {high:g}"
