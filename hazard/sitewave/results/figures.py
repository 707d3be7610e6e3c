"""Figures of a site-wave study, after Petukhin and Kawase's 3 and 7 to 10."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter
from scipy.ndimage import gaussian_filter
from scipy.spatial import cKDTree

from hazard.sitewave.results.selection import DesignWave
from hazard.sitewave.results.statistics import COMPONENTS, mean_and_upper, split, sv_cm_s
from hazard.sitewave.results.summary import StudySite, StudySummary, WaveSummary
from hazard.sitewave.results.wave import SiteWave
from hazard.sitewave.ruptures.rupture import Rupture
from hazard.sitewave.ruptures.source import caption
from rtwarn.files.atomic import replacing
from rtwarn.files.figures import figure_style, literal
from rtwarn.files.notes import counted
from rtwarn.motion.geodesy import to_local_km
from rtwarn.motion.kernels import Floats, Ints

MAP_PIXELS = 700
STEEP_DIP_DEG = 60


def draw_results(folder: Path, summary: StudySummary, rupture: Rupture, wave: SiteWave) -> None:
    """All the figures of a study. The rupture and the wave are those of its first case."""
    title = f"{caption(summary.study, summary.illustrative)}, case {summary.waves[0].number}"
    draw_rupture(folder / "rupture.png", rupture, title, summary.site)
    waves = {f"periods from {summary.band_s[0]:g} s": wave}
    draw_waves(folder / "waves.png", waves, f"{title}, at {summary.site.name}")
    draw_spectra(folder / "spectra.png", summary)
    if len(split(summary.waves, "hypocentre")) > 1:
        draw_spectra_by_hypocentre(folder / "spectra-by-hypocentre.png", summary)
    if len(split(summary.waves, "shift")) > 1:
        draw_spectra_by_shift(folder / "spectra-by-shift.png", summary)


@figure_style()
def draw_rupture(path: Path, rupture: Rupture, title: str, site: StudySite | None = None) -> None:
    """Slip, and rupture velocity under the front: on a map, or in section if the fault is steep."""
    cells = rupture.subfaults
    latitude, longitude, depth_km = rupture.hypocentre
    title = f"{literal(title)}: Mw {rupture.magnitude:.2f}"
    if len(cells.area_km2) == 1:
        figure = Figure(figsize=(8, 1))
        figure.text(
            0, 0, f"{title}\nA point source, {depth_km:g} km deep: there is no fault to draw."
        )
        save(figure, path)
        return
    x_km, y_km = to_local_km(cells.latitude, cells.longitude, latitude, longitude)
    labels = ("east of the epicentre (km)", "north of it (km)")
    if steep := bool(cells.dip_deg.mean() > STEEP_DIP_DEG):
        strike = np.angle(np.exp(2j * np.radians(cells.strike_deg)).sum()) / 2
        x_km, y_km = x_km * np.sin(strike) + y_km * np.cos(strike), cells.depth_km
        labels = (f"toward N{np.degrees(strike) % 360:.0f}°E of the epicentre (km)", "depth (km)")
    cell_km = float(np.sqrt(cells.area_km2.max()))
    xs, ys, nearest = _pixels(x_km, y_km, cell_km)

    def image(values: Floats) -> Floats:
        return np.append(np.where(rupture.moment_nm > 0, values, np.nan), np.nan)[nearest]

    velocity = rupture.rupture_velocity_km_s
    panels = [
        (rupture.slip_m, "slip (m)", "YlOrRd"),
        (rupture.onset_s, "onset (s)", "viridis")
        if velocity is None
        else (velocity, "rupture velocity (km/s)", "RdYlBu_r"),
    ]
    shape = float(np.clip(np.ptp(ys) / np.ptp(xs), 0.25, 0.8))
    figure = Figure(figsize=(8, 1.5 + 12 * shape), layout="compressed")
    upper, lower = figure.subplots(2, sharex=True, sharey=True)
    for axes, (values, label, colours) in zip((upper, lower), panels, strict=True):
        figure.colorbar(axes.pcolormesh(xs, ys, image(values), cmap=colours), label=label)
        axes.plot(0, depth_km if steep else 0, "*", color="white", mec="black", ms=14)
        axes.set(aspect="equal", ylabel=labels[1])
        if site and not steep:
            east_km, north_km = to_local_km(site.latitude, site.longitude, latitude, longitude)
            axes.plot(east_km, north_km, "k^", clip_on=False)
            axes.annotate(
                literal(site.name), (east_km, north_km), (6, -10), textcoords="offset points"
            )
    if velocity is not None and np.ptp(rupture.onset_s) > 0:
        onset_s = _smoothed(image(rupture.onset_s), cell_km / (xs[1] - xs[0]) / 2)
        front = lower.contour(xs, ys, onset_s, 10, colors="black", linewidths=0.6)
        lower.clabel(front, fmt="%g s", fontsize=8)
    lower.set_xlabel(labels[0])
    if steep:
        lower.invert_yaxis()
    upper.set_title(title)
    save(figure, path)


def _pixels(x_km: Floats, y_km: Floats, cell_km: float) -> tuple[Floats, Floats, Ints]:
    """A raster's axes, and the subfault under each pixel (one past the last if there is none)."""
    step_km = (max(np.ptp(x_km), np.ptp(y_km)) + 2 * cell_km) / MAP_PIXELS
    xs, ys = (
        np.arange(v.min() - cell_km - step_km, v.max() + cell_km + step_km, step_km)
        for v in (x_km, y_km)
    )
    pixels = np.stack(np.meshgrid(xs, ys), axis=-1)
    tree = cKDTree(np.c_[x_km, y_km], balanced_tree=False)
    return xs, ys, tree.query(pixels, distance_upper_bound=max(0.75 * cell_km, step_km))[1]


def _smoothed(image: Floats, pixels: float) -> Floats:
    """So that contours do not trace the edges of the subfaults."""
    known = np.isfinite(image)
    total, weight = (gaussian_filter(each, pixels) for each in (np.nan_to_num(image), 1.0 * known))
    return np.where(known, total / np.maximum(weight, 1e-9), np.nan)


@figure_style()
def draw_waves(path: Path, waves: Mapping[str, SiteWave], title: str) -> None:
    """One wave, or several over each other, such as a forward run and its reciprocal."""
    figure = Figure(figsize=(9, 6), layout="constrained")
    rows = figure.subplots(3, sharex=True, sharey=True)
    for index, axes in enumerate(rows):
        for colour, (label, wave) in zip(("k", "C3", "C0", "C2"), waves.items(), strict=False):
            samples = wave.velocity_cm_s[index]
            legend = f"{label}, peak {np.abs(samples).max():.3g} cm/s"
            axes.plot(wave.times_s, samples, color=colour, linewidth=0.7, label=legend)
        axes.set_ylabel(f"{COMPONENTS[index]} (cm/s)")
        axes.margins(x=0)
        axes.legend(loc="upper right", frameon=False, fontsize=9)
    rows[0].set_title(literal(title))
    rows[-1].set_xlabel("time after the origin (s)")
    save(figure, path)


@figure_style()
def draw_spectra(path: Path, summary: StudySummary, selection: DesignWave | None = None) -> None:
    figure, panels = _spectrum_panels(summary, counted(len(summary.waves), "wave"))
    for index, axes in enumerate(panels):
        axes.plot(summary.periods_s, sv_cm_s(summary.waves)[:, index].T, "0.75", linewidth=0.5)
        if selection:
            level = f"exceeded by {100 * selection.probability:g}%"
            chosen = sv_cm_s([selection.wave])[0, index]
            axes.axvspan(*selection.band_s, color="C0", alpha=0.08)
            axes.plot(summary.periods_s, selection.target_cm_s[index], "C0", label=level)
            axes.plot(summary.periods_s, chosen, "C3", label=f"wave {selection.wave.number}")
    _plot_group(panels, summary, summary.waves, "C2", "mean", "mean + σ")
    _finish_spectra(figure, panels, path)


@figure_style()
def draw_spectra_by_hypocentre(path: Path, summary: StudySummary) -> None:
    figure, panels = _spectrum_panels(summary, "mean and mean + σ (dashed) by hypocentre")
    for number, (name, waves) in enumerate(split(summary.waves, "hypocentre").items()):
        _plot_group(panels, summary, waves, f"C{number}", literal(name), "_")
    _finish_spectra(figure, panels, path)


@figure_style()
def draw_spectra_by_shift(path: Path, summary: StudySummary) -> None:
    """For one hypocentre, the middle one, so that directivity does not blur the shifts."""
    groups = list(split(summary.waves, "hypocentre").items())
    name, waves = groups[(len(groups) - 1) // 2]
    figure, panels = _spectrum_panels(summary, f"shifts of the areas, hypocentre {name}")
    for number, shifted in enumerate(split(waves, "shift").values()):
        _plot_group(panels, summary, shifted, "C2", "_" if number else "mean of one shift")
    _plot_group(panels, summary, waves, "C3", "mean of all")
    _finish_spectra(figure, panels, path)


def _spectrum_panels(summary: StudySummary, subject: str) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(10, 4.5), layout="constrained")
    name = caption(summary.study, summary.illustrative)
    figure.suptitle(literal(f"{name} at {summary.site.name}: {subject}"))
    panels = list(figure.subplots(1, 2, sharey=True))
    for axes, component in zip(panels, COMPONENTS, strict=False):
        axes.set(xscale="log", xlabel="period (s)", title=component)
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
        axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.margins(x=0)
        axes.grid(alpha=0.3)
    panels[0].set_ylabel(f"Sv at {summary.damping:.0%} damping (cm/s)")
    return figure, panels


def _plot_group(
    panels: Sequence[Axes],
    summary: StudySummary,
    waves: Sequence[WaveSummary],
    colour: str,
    label: str,
    upper_label: str | None = None,
) -> None:
    """The mean, and mean + sigma if it is labelled. The label "_" stays out of the legend."""
    for axes, mean, upper in zip(panels, *mean_and_upper(waves), strict=False):
        axes.plot(summary.periods_s, mean, color=colour, label=label)
        if upper_label and len(waves) > 1:
            axes.plot(summary.periods_s, upper, "--", color=colour, label=upper_label)


def _finish_spectra(figure: Figure, panels: Sequence[Axes], path: Path) -> None:
    panels[0].set_ylim(bottom=0)
    panels[-1].legend(frameon=False)
    save(figure, path)


def save(figure: Figure, path: Path) -> None:
    with replacing(path) as temporary:
        figure.savefig(temporary, format="png", dpi=110, bbox_inches="tight")
