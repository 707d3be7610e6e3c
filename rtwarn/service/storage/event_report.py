"""The report on one event, as one HTML file that needs nothing else."""

from collections import Counter
from collections.abc import Iterator

from rtwarn import __version__
from rtwarn.engine.outputs import iso_time
from rtwarn.files.markup import Html, join, table, tag
from rtwarn.files.notes import counted
from rtwarn.motion.intensity import intensity_class, reported_intensity
from rtwarn.motion.long_period import long_period_class
from rtwarn.service.storage.event_outcome import (
    ENVELOPE_COLUMNS,
    EventOutcome,
    Recorded,
    SiteOutcome,
)
from rtwarn.transport.alerts import phrases
from rtwarn.transport.alerts.phrases import posix_time

SITES_IN_DETAIL = 50
_NONE = "–"
_HEIGHT = 60
# A packet says that it is replayed, but not whether it was ever recorded.
_EXERCISE = (
    "EXERCISE. These alerts were for practice only. "
    "In a drill, the recorded shaking is whatever was played, and may be simulated."
)
_STYLE = """
body { max-width: 72em; margin: 2em auto; padding: 0 1em; font: 15px/1.45 system-ui, sans-serif; color: #17202a }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .25em .8em .25em 0; border-bottom: 1px solid #d5dbe1; text-align: left }
.table { overflow-x: auto } h3 { margin-bottom: .2em } .key { color: #566573; font-size: .9em }
.exercise { padding: .5em 1em; background: #3ddbd9; font-weight: 700 }
svg { width: 100%; height: 90px; background: #f4f6f7 } svg line { stroke-width: 2; vector-effect: non-scaling-stroke }
"""  # noqa: E501


def report_html(outcome: EventOutcome, daemon: str) -> str:
    sites = sorted(outcome.sites, key=_strength, reverse=True)
    title = f"Earthquake {outcome.event_id}"
    body = [tag("h1", title), tag("p", _summary(sites, daemon))]
    if outcome.status != "actual":
        body.insert(0, tag("p", _EXERCISE, class_="exercise"))
    body += [
        tag("h2", "Predicted and recorded"),
        table(
            (
                "site",
                "alert",
                "first issued (UTC)",
                "predicted then",
                "highest predicted",
                "recorded",
                "PGA (gal)",
                "PGV (cm/s)",
                "sensor",
                "lead time (s)",
            ),
            map(_site_row, sites),
        ),
        tag(
            "p",
            "Intensities are JMA's. The first issue is that of the warning, where there was one. "
            "Lead time runs from it until the site's own sensor reached the warning's intensity, "
            "or its long-period threshold if it names no building. "
            "A nearby station only stands in for a site, and gives no lead time. "
            "What was recorded is missing where no saved waveform is near the site. "
            "Waveforms are saved about 90 s after the last pick.",
            class_="key",
        ),
        *_long_period_section(sites),
        tag("h2", "Delivery"),
        _delivery_table(sites),
        tag(
            "p",
            "The delay runs from a site's first warning until a warning's delivery was confirmed. "
            "A superseded alert was replaced by a newer one before it left.",
            class_="key",
        ),
        tag("h2", "Site by site"),
    ]
    for site in sites[:SITES_IN_DETAIL]:
        body += _site_detail(site)
    if len(sites) > SITES_IN_DETAIL:
        body.append(tag("p", f"Only the {SITES_IN_DETAIL} most shaken sites are shown in detail."))
    head = tag(
        "head", Html('<meta charset="utf-8">'), tag("title", title), tag("style", Html(_STYLE))
    )
    return f"<!doctype html>\n{tag('html', head, tag('body', *body), lang='en')}\n"


def _strength(site: SiteOutcome) -> float:
    predicted = max((alert["intensity"]["median"] for alert, _ in site.alerts), default=0.0)
    return site.recorded.shaking.intensity if site.recorded else float(predicted)


def _summary(sites: list[SiteOutcome], daemon: str) -> str:
    alerts = sorted(
        (alert for site in sites for alert, _ in site.alerts), key=lambda a: a["issued"]
    )
    warned = sum(site.first_warning is not None for site in sites)
    text = f"{daemon} (rtwarn {__version__}) issued {counted(len(alerts), 'alert')}, "
    text += f"and warned {warned} of {counted(len(sites), 'site')}."
    if origin := next((alert["origin"] for alert in reversed(alerts) if alert["origin"]), None):
        size = f"magnitude {origin['magnitude']:.1f}, " if origin.get("magnitude") else ""
        text += (
            f" Its last, rough estimate of the source: {size}{origin['time']}, at latitude "
            f"{origin['latitude']:.2f} and longitude {origin['longitude']:.2f}, "
            f"{origin['depth_km']:.0f} km deep."
        )
    return text


def _intensity(value: float) -> str:
    return f"{reported_intensity(value):.1f} ({intensity_class(value)})"


def _site_row(site: SiteOutcome) -> list[str]:
    row = [site.target, "none", _NONE, _NONE, _NONE]
    if site.alerts:
        first, last = site.first_warning or site.alerts[0].alert, site.alerts[-1].alert
        highest = max(alert["intensity"]["median"] for alert, _ in site.alerts)
        level = first["level"] + (", cancelled" if last["kind"] == "cancel" else "")
        predicted = first["intensity"]["median"]
        row = [
            site.target,
            level,
            _time_of_day(first["issued"]),
            _intensity(predicted),
            _intensity(highest),
        ]
    if (recorded := site.recorded) is None:
        return [*row, *[_NONE] * 5]
    shaking, km = recorded.shaking, recorded.distance_km
    lead = _NONE
    if km is None and recorded.strong_at is not None:
        warning = site.first_warning
        lead = f"{recorded.strong_at - posix_time(warning['issued']):.1f}" if warning else "missed"
    return [
        *row,
        _intensity(shaking.intensity),
        _NONE if shaking.pga_gal is None else f"{shaking.pga_gal:.0f}",
        _NONE if shaking.pgv_cm_s is None else f"{shaking.pgv_cm_s:.1f}",
        recorded.station if km is None else f"{recorded.station}, {km:.0f} km away",
        lead,
    ]


def _sva(cm_s: float | None) -> str:
    return _NONE if cm_s is None else f"{cm_s:.0f} (class {long_period_class(cm_s)})"


def _long_period_section(sites: list[SiteOutcome]) -> Iterator[Html]:
    """Only the sites that were predicted or recorded at class 1 or more, or have a building."""
    rows = []
    for site in sites:
        alerts = [alert for alert, _ in site.alerts if alert.get("sva_cm_s")]
        highest = max((alert["sva_cm_s"]["median"] for alert in alerts), default=None)
        own = max(
            (a["building"]["sva_cm_s"]["median"] for a in alerts if a["building"]), default=None
        )
        recorded = site.recorded.sva_cm_s if site.recorded else None
        if own is not None or long_period_class(max(highest or 0.0, recorded or 0.0)):
            rows.append([site.target, _sva(highest), _sva(recorded), _sva(own)])
    if rows:
        yield tag("h2", "Long-period shaking")
        yield table(
            ("site", "highest predicted", "recorded", "highest predicted for its building"), rows
        )
        key = (
            "Sva in cm/s: the velocity of the tall building that sways most, or of the site's own."
        )
        yield tag("p", key, class_="key")


def _delivery_table(sites: list[SiteOutcome]) -> Html:
    rows = []
    for site in sites:
        for channel in sorted({name for _, deliveries in site.alerts for name in deliveries}):
            outcomes = Counter(sent[channel].outcome for _, sent in site.alerts if channel in sent)
            counts = ", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common())
            rows.append([site.target, channel, _warning_delay(site, channel), counts])
    if not rows:
        return tag("p", "No channel carried these alerts: they reached the log and the page.")
    return table(("site", "channel", "warning's delay", "alerts"), rows)


def _warning_delay(site: SiteOutcome, channel: str) -> str:
    if (first := site.first_warning) is None:
        return _NONE
    for alert, deliveries in site.alerts:
        delivery = deliveries.get(channel)
        if phrases.is_warning(alert) and delivery and delivery.outcome == "sent":
            later_s = posix_time(alert["issued"]) - posix_time(first["issued"])
            return f"{later_s + delivery.after_s:.3f} s"
    return "NOT CONFIRMED"


def _site_detail(site: SiteOutcome) -> Iterator[Html]:
    yield tag("h3", site.target)
    if site.recorded:
        yield _waveform(site, site.recorded)
    rows = [
        [
            str(alert["revision"]),
            _time_of_day(alert["issued"]),
            phrases.state(alert),
            phrases.prediction(alert, "en"),
            ", ".join(
                f"{name} {each.outcome} +{each.after_s:.3f} s" for name, each in sent.items()
            ),
        ]
        for alert, sent in site.alerts
    ]
    if rows:
        header = ("revision", "issued (UTC)", "state", "prediction", "delivery")
        yield tag(
            "details", tag("summary", f"Its {counted(len(rows), 'alert')}"), table(header, rows)
        )


def _waveform(site: SiteOutcome, recorded: Recorded) -> Html:
    """The envelope of the acceleration, with a line at the first warning and at strong shaking."""
    peak_gal = float(recorded.envelope_gal.max())
    heights = _HEIGHT * (1 - recorded.envelope_gal / (peak_gal or 1.0))
    points = " ".join(f"{x},{y:.1f}" for x, y in enumerate(heights))
    shapes = [
        tag("polygon", points=f"0,{_HEIGHT} {points} {ENVELOPE_COLUMNS},{_HEIGHT}", fill="#5d7f9e")
    ]
    key = (
        f"Acceleration at {recorded.station}, up to {peak_gal:.0f} gal over all components, "
        f"from {_time_of_day(iso_time(recorded.start))} to {_time_of_day(iso_time(recorded.end))}."
    )
    warned_at = posix_time(site.first_warning["issued"]) if site.first_warning else None
    for moment, colour, meaning in (
        (warned_at, "red", "the first warning"),
        (recorded.strong_at, "black", "the warning's threshold is reached"),
    ):
        if moment is not None:
            share = (moment - recorded.start) / (recorded.end - recorded.start)
            x = f"{ENVELOPE_COLUMNS * share:.1f}"
            shapes.append(tag("line", x1=x, x2=x, y1="0", y2=str(_HEIGHT), stroke=colour))
            key += f" {colour.title()}: {meaning}."
    box = f"0 0 {ENVELOPE_COLUMNS} {_HEIGHT}"
    drawing = tag("svg", *shapes, viewBox=box, preserveAspectRatio="none", role="img")
    return join([drawing, tag("div", key, class_="key")])


def _time_of_day(iso: str) -> str:
    """To a tenth of a second."""
    return iso.partition("T")[2][: len("00:00:00.0")]
