"""A map and sections of the velocity model as it was read, with the fault and the site."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from hazard.sitewave.results.figures import save
from hazard.sitewave.solver.medium import Columns
from hazard.sitewave.study.plan import Plan
from hazard.sitewave.velocity.models import VS
from rtwarn.files.figures import figure_style, literal
from rtwarn.motion.kernels import Floats

BEDROCK_VS_KM_S = 2.7
"""The slowest rock that counts as seismic bedrock, under a basin."""

_PIXELS = 400
_DRAWN_SUBFAULTS = 3000
_FAULT = "tab:red"


@dataclass(frozen=True)
class _Line:
    """A line on the map through the site, and how far it runs each way within the grid."""

    direction: Floats
    ends_km: tuple[float, float]

    def points_km(self, along_km: Floats) -> Floats:
        return np.outer(self.direction, along_km)


@figure_style()
def draw_model(path: Path, plan: Plan, title: str) -> None:
    """The sections run through the site and the middle of the fault."""
    figure = Figure(figsize=(10, 11), layout="constrained")
    plan_view, whole, close = figure.subplots(3, height_ratios=[2, 1.2, 1])
    line, grid = _towards_fault(plan), plan.problem.grid
    bedrock_km = _draw_map(plan_view, plan, line)
    plan_view.set_title(f"{literal(title)}: the model as it was read")
    _draw_section(whole, plan, line, line.ends_km, grid.z.end_km)
    whole.set_title("Along the dashed line")
    depth_km = min(1.5 * bedrock_km or grid.z.end_km / 4, grid.z.end_km)
    reach_km = max(15 * depth_km, np.ptp(line.ends_km) / 20)
    ends_km = max(line.ends_km[0], -reach_km), min(line.ends_km[1], reach_km)
    _draw_section(close, plan, line, ends_km, depth_km)
    close.set_title("The top of it, around the site")
    save(figure, path)


def _towards_fault(plan: Plan) -> _Line:
    x_km, y_km, _ = plan.subfault_points_km.mean(axis=0)
    angle = np.arctan2(y_km, x_km)
    direction = np.array([np.cos(angle), np.sin(angle)])
    edges_km = [[axis.start_km, axis.end_km] for axis in plan.problem.grid.axes[:2]]
    crossings_km = np.sort(edges_km / np.where(abs(direction) < 1e-9, 1e-9, direction)[:, None])
    return _Line(direction, (crossings_km[:, 0].max(), crossings_km[:, 1].min()))


def _draw_map(axes: Axes, plan: Plan, line: _Line) -> float:
    """Returns the greatest depth to bedrock. With y downwards, the map is not mirrored."""
    grid, model = plan.problem.grid, plan.problem.model
    xs_km, ys_km = (
        np.interp(np.linspace(0, len(inside) - 1, _PIXELS + 1), np.arange(len(inside)), inside)
        for inside in (
            a.nodes_km.clip(a.start_km, a.end_km)[a.absorption == 0] for a in grid.axes[:2]
        )
    )
    across_km, down_km = ((edges[1:] + edges[:-1]) / 2 for edges in (xs_km, ys_km))
    depths_km = np.array([_bedrock_km(model(across_km, np.full(_PIXELS, y))) for y in down_km])
    depths_km = np.minimum(depths_km, grid.z.end_km)
    # An image: the legend would take a second to look for room among the cells of a mesh.
    mesh = axes.pcolorfast(
        xs_km, ys_km, depths_km, cmap="YlGnBu", vmin=0, vmax=1.3 * depths_km.max() or 1
    )
    axes.figure.colorbar(
        mesh, ax=axes, shrink=0.7, label=f"depth to Vs {BEDROCK_VS_KM_S} km/s (km)"
    )
    points_km = plan.subfault_points_km
    _draw_fault(axes, points_km[:, 0], points_km[:, 1])
    axes.plot(*line.points_km(np.array(line.ends_km)), "k--", linewidth=0.8)
    axes.plot(0, 0, "k^", mec="white", ms=9, label=literal(plan.study.settings.site.name))
    azimuth_deg = plan.study.frame.azimuth_deg
    axes.set(
        aspect="equal",
        xlim=(grid.x.start_km, grid.x.end_km),
        ylim=(grid.y.end_km, grid.y.start_km),
        xlabel=f"x, towards N{azimuth_deg % 360:g}°E (km)",
        ylabel=f"y, towards N{(azimuth_deg + 90) % 360:g}°E (km)",
    )
    axes.legend(loc="best", fontsize=9)
    return float(depths_km.max())


def _bedrock_km(columns: Columns) -> Floats:
    present = np.diff(np.minimum(columns.tops_km, 1e6), append=np.inf) > 0
    bedrock = present & (columns.rocks[..., VS] >= BEDROCK_VS_KM_S)
    return np.asarray(np.where(bedrock, columns.tops_km, np.inf).min(axis=1))


def _draw_section(
    axes: Axes, plan: Plan, line: _Line, ends_km: tuple[float, float], depth_km: float
) -> None:
    along_km, depths_km = np.linspace(*ends_km, 2 * _PIXELS), np.linspace(0, depth_km, _PIXELS)
    tops_km, rocks = plan.problem.model(*line.points_km(along_km))
    layers = (tops_km <= depths_km[:, None, None]).sum(axis=2) - 1
    vs_km_s = rocks[np.arange(len(along_km)), layers, VS]
    scale = Normalize(0, vs_km_s.max())
    mesh = axes.pcolormesh(along_km, depths_km, vs_km_s, cmap="viridis", norm=scale)
    axes.figure.colorbar(mesh, ax=axes, label="Vs (km/s)")
    points_km = plan.subfault_points_km
    off_line_km = np.abs(points_km[:, :2] @ [-line.direction[1], line.direction[0]])
    cell_km = np.sqrt(plan.source.subfaults.area_km2.max())
    near_km = points_km[off_line_km <= off_line_km.min() + cell_km]
    _draw_fault(axes, near_km[:, :2] @ line.direction, near_km[:, 2])
    axes.plot(0, plan.site_km[2], "k^", mec="white", ms=9, clip_on=False)
    axes.set(xlim=ends_km, ylim=(depth_km, 0), xlabel="from the site (km)", ylabel="depth (km)")


def _draw_fault(axes: Axes, across: Floats, down: Floats) -> None:
    chosen = np.random.default_rng(0).permutation(len(across))[:_DRAWN_SUBFAULTS]
    size = max(2, 8 / len(chosen) ** 0.25)
    axes.plot(across[chosen], down[chosen], "o", color=_FAULT, ms=size, mew=0, label="fault")
