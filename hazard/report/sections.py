"""The sections of a site's report, in words that a building's owner can follow."""

from math import expm1
from statistics import median

from hazard.report import figures
from hazard.report.findings import Findings
from hazard.report.site_waves import summary_path
from hazard.report.words import Words
from hazard.sitewave.results.wave import read_wave
from rtwarn.context.curve import PERIOD_YEARS, Curve
from rtwarn.context.sentences import percent, round_years
from rtwarn.files.markup import Html, figure, join, table, tag
from rtwarn.motion.long_period import CLASS_BOUNDS_CM_S

CLASS_INTENSITIES = (4.5, 5.0, 5.5, 6.0, 6.5)
SURER_ESTIMATE_S = 25
"""The engine may hold a far target's warning back until this long before its S wave."""
_NAMED_STATIONS = 20


def chance(curve: Curve | None, level: float) -> str | None:
    """None beyond the curve."""
    rate = curve and curve.annual_rate(level)
    return percent(-expm1(-rate * PERIOD_YEARS)) if rate else None


def hazard(findings: Findings, say: Words) -> Html:
    context = findings.assessment.context
    described = CLASS_INTENSITIES, say("classes").split(), say("effects").split("|")
    classes = [
        _how_often(say("or_more", name=name), effect, context.intensity, intensity, say)
        for intensity, name, effect in zip(*described, strict=True)
    ]
    designs = [
        [
            join([say(key), tag("small", say("design_chance", **level.model_dump()))]),
            f"{level.pgv_cm_s:.3g} cm/s" if level.pgv_cm_s else say("beyond"),
            f"{level.pga_gal:,.0f} gal" if level.pga_gal else "–",
            f"{level.intensity:.1f}" if level.intensity else "–",
        ]
        for key, level in (("level_1", context.level1), ("level_2", context.level2))
    ]
    return _section(
        say("hazard"),
        figure(
            figures.svg(figures.hazard_curve, findings, say), say("curve"), say("curve_caption")
        ),
        table([say("intensity"), say("chance_in", years=PERIOD_YEARS), say("once_in")], classes),
        tag("p", say("design_levels")),
        table([say(key) for key in ("design_level", "pgv", "pga", "instrumental")], designs),
    )


def sources(findings: Findings, say: Words) -> Html:
    rows: list[list[str]] = [
        [
            _named(number, say.name(leader), say.gloss(leader, findings.assessment.site)),
            f"{leader.source.magnitude:.1f}",
            f"{leader.source.distance_km:.0f} km",
            *(join([percent(share), _bar(number, 0, share)]) for share in leader.shares.values()),
        ]
        for number, leader in enumerate(findings.leaders)
    ]
    rest = [1 - sum(one.shares[name] for one in findings.leaders) for name in findings.levels]
    if max(rest) >= 0.005:
        rows.append([say("others"), "", "", *(join([percent(x), _bar(None, 0, x)]) for x in rest)])
    header = [say("source"), say("magnitude"), say("distance")]
    header += [say("share_at", level=say.level(name)) for name in findings.levels]
    return _section(
        say("sources"),
        tag("p", say("shares", level=say.level(findings.headline))),
        table(header, rows),
        figure(figures.svg(figures.site_map, findings, say), say("map"), say("map_caption")),
    )


def warning_times(findings: Findings, say: Words) -> Html:
    layout = findings.layout
    timed = [(n, one, one.warning) for n, one in enumerate(findings.leaders) if one.warning]
    if not timed:
        return _section(say("warning"), tag("p", say("no_station")))
    longest_s = max(1.0, *(warning.high_s for _, _, warning in timed))
    rows = []
    for number, leader, (low_s, median_s, high_s, blind_share) in timed:
        span = say("span", low=max(low_s, 0), high=high_s) if high_s >= 1 else "–"
        typical = say.seconds(median_s)
        if median_s > SURER_ESTIMATE_S:
            typical = say("up_to", time=typical)
        rows.append(
            [
                _named(number, say.name(leader)),
                typical if median_s > 0 else tag("span", say("blind_zone"), class_="blind"),
                join([span, _bar(number, low_s / longest_s, high_s / longest_s, "track wide")]),
                f"{blind_share:.0%}",
            ]
        )
    codes = ", ".join(station.code for station in layout.stations[:_NAMED_STATIONS])
    if (unnamed := len(layout.stations) - _NAMED_STATIONS) > 0:
        codes = say("and_more", names=codes, count=unnamed)
    basis = {"delay": layout.delay_s, "needed": layout.needed, "wait": SURER_ESTIMATE_S}
    return _section(
        say("warning"),
        tag("p", say("p_and_s")),
        table(
            [say(key) for key in ("source", "typical_warning", "eight_in_ten", "too_near")], rows
        ),
        tag("p", say("warning_basis", codes=codes, **basis), class_="basis"),
    )


def spectra(findings: Findings, say: Words) -> Html:
    if not (found := findings.assessment.context.spectra) or not any(found.level2_sa_gal):
        return Html("")
    basin = say(f"basin_{found.basin.origin}", depth=found.basin.depth_m)
    classes = zip(CLASS_BOUNDS_CM_S, say("long_period_effects").split("|"), strict=True)
    rows = [
        _how_often(say("class_or_more", number=number), effect, found.sva_cm_s, sva_cm_s, say)
        for number, (sva_cm_s, effect) in enumerate(classes, 1)
    ]
    drawing = figures.svg(figures.uniform_spectra, findings, say)
    return _section(
        say("spectrum"),
        tag("p", say.sentences([say("spectrum_text"), basin])),
        figure(drawing, say("uniform_spectra"), say("uniform_caption")),
        table(
            [say("long_period_class"), say("chance_in", years=PERIOD_YEARS), say("once_in")], rows
        ),
    )


def site_waves(findings: Findings, say: Words) -> Html:
    assessment = findings.assessment
    summary, ensemble = assessment.study, assessment.context.site_waves
    if not (summary and ensemble and (results := assessment.target.sitewave)):
        return _section(say("swaying"), tag("p", say("no_study")))
    waves, (shortest_s, longest_s) = ensemble.waves, ensemble.sv_band_s
    band = "broadband" if ensemble.broadband else "long"
    measures = {
        say(f"wave_pgv_{band}"): [wave.pgv_cm_s for wave in waves],
        say("wave_sv", shortest=shortest_s, longest=longest_s): [wave.sv_cm_s for wave in waves],
        say("wave_period"): [wave.sv_period_s for wave in waves],
        say("wave_duration"): [wave.duration_s for wave in waves],
    }
    rows = [
        [name, *(f"{float(f'{pick(values):.3g}'):g}" for pick in (min, median, max))]
        for name, values in measures.items()
    ]
    keys = ["study", "study_illustrative", "sv"] if summary.illustrative else ["study", "sv"]
    parts = [
        tag("p", say.sentences([say(key, study=summary.study, count=len(waves)) for key in keys])),
        figure(figures.svg(figures.spectra, summary, say), say("spectra"), say("spectra_caption")),
        table([say(key) for key in ("larger_component", "least", "median", "most")], rows),
    ]
    middle = summary_path(results).parent / f"{waves[len(waves) // 2].name}.csv"
    if middle.is_file():
        drawing = figures.svg(figures.waveform, read_wave(middle), say)
        parts.append(figure(drawing, say("one_wave"), say("one_wave_caption", name=middle.stem)))
    return _section(say("swaying"), *parts)


def _how_often(name: str, effect: str, curve: Curve | None, level: float, say: Words) -> list[str]:
    rate = curve and curve.annual_rate(level)
    once_in = say("years", years=round_years(1 / rate)) if rate else "–"
    return [join([name, tag("small", effect)]), chance(curve, level) or say("beyond"), once_in]


def _section(title: str, *content: str) -> Html:
    return tag("section", tag("h2", title), *content)


def _named(number: int, name: str, gloss: str = "") -> Html:
    colour = figures.SOURCE_COLOURS[number]
    badge = tag("span", str(number + 1), class_="badge", style=f"background:{colour}")
    return tag(
        "span", badge, tag("span", name, tag("small", gloss) if gloss else ""), class_="source"
    )


def _bar(number: int | None, start: float, end: float, class_: str = "track") -> Html:
    """From ``start`` to ``end``, as shares of its track."""
    colour = "#9aa5af" if number is None else figures.SOURCE_COLOURS[number]
    start, end = max(start, 0), max(end, 0)
    style = f"left:{start:.1%};width:{end - start:.1%};background:{colour}"
    return tag("span", tag("i", style=style), class_=class_)
