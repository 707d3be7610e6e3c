"""The site report: one HTML file that needs nothing else, on screen or on paper."""

from collections.abc import Sequence
from importlib.resources import files

from hazard.report import sections
from hazard.report.findings import Findings
from hazard.report.survey import Survey
from rtwarn import __version__
from rtwarn.context.curve import PERIOD_YEARS
from rtwarn.files.markup import Html, table, tag

_LIMITS = (
    "Chances come from a model of where and how often earthquakes occur. They are uncertain by a "
    "factor of two or more, and a low chance is no promise of safety.",
    "Motions are the larger horizontal component at the surface. The soil is judged by the "
    "stiffness of its top 30 m alone: liquefaction, landslides and tsunami are not covered.",
    "“Once in so many years” restates the chance in 30 years. Earthquakes keep no timetable.",
    "Warning times come from wave speeds and the positions of the stations. They were not "
    "measured on this network.",
)
_GROUND_ORIGINS = {
    "avs30_m_s": "as given",
    "site_correction": "from the site correction",
    "map": "from a ground map",
    "assumed": "assumed",
}


def report_page(survey: Survey, sites: Sequence[Findings]) -> str:
    names = [site.assessment.target.name for site in sites]
    title = names[0] if len(names) == 1 else f"{len(names)} sites"
    head = tag(
        "head",
        Html('<meta charset="utf-8"><meta name="viewport" content="width=device-width">'),
        tag("title", f"Earthquake site report: {title}"),
        tag("style", Html((files("hazard.report") / "report.css").read_text("utf-8"))),
    )
    links = (tag("a", name, href=f"#site-{number}") for number, name in enumerate(names, 1))
    contents = tag("nav", tag("b", "Sites"), *links) if len(names) > 1 else ""
    articles = (_article(site, number) for number, site in enumerate(sites, 1))
    body = tag("body", contents, *articles, _footer(survey))
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"


def _article(findings: Findings, number: int) -> Html:
    target, context = findings.assessment.target, findings.assessment.context
    ground = context.ground
    place = (
        f"{abs(target.latitude):.4f}° {'SN'[target.latitude >= 0]}, "
        f"{abs(target.longitude):.4f}° {'WE'[target.longitude >= 0]} · "
        f"{PERIOD_YEARS} years from {context.epoch}"
    )
    soil = (
        f"AVS30 {ground.avs30_m_s:.0f} m/s, {_GROUND_ORIGINS[ground.origin]} · "
        f"{ground.pgv_amplification:.2f} times the velocity of bedrock"
    )
    cautions = []
    if context.illustrative:
        cautions.append(f"The hazard model {context.model} is illustrative: not for design.")
    if ground.origin == "assumed":
        cautions.append("The ground is not known, so bedrock is assumed. Soft soil shakes more.")
    return tag(
        "article",
        tag("p", "Earthquake site report", class_="kicker"),
        tag("h1", target.name),
        tag("p", place, Html("<br>"), soil, class_="place"),
        tag("p", " ".join(cautions), class_="caution") if cautions else "",
        _cards(findings),
        tag("p", _in_brief(findings)),
        sections.hazard(findings),
        sections.sources(findings),
        sections.warning_times(findings),
        sections.site_waves(findings),
        id=f"site-{number}",
    )


def _cards(findings: Findings) -> Html:
    context = findings.assessment.context
    warning = findings.leaders[0].warning if findings.leaders else None
    level2 = context.level2.pgv_cm_s
    cards = [
        (
            sections.chance(context.intensity, intensity).replace(sections.BEYOND, "<0.1%"),
            f"chance in {PERIOD_YEARS} years of intensity {name} or more",
        )
        for intensity, name, _ in sections.CLASS_EFFECTS[:3:2]
    ]
    cards += [
        (
            f"{level2:.3g} cm/s" if level2 else "–",
            "Level 2: the peak velocity of a rare earthquake",
        ),
        (
            sections.seconds(warning.median_s) if warning and not warning.blind else "none",
            "typical warning of the leading source's earthquakes",
        ),
    ]
    return tag("div", *(tag("div", tag("b", value), text) for value, text in cards), class_="cards")


def _in_brief(findings: Findings) -> str:
    if not findings.leaders:
        return ""
    first = findings.leaders[0]
    level, share = max(first.shares.items(), key=lambda entry: entry[1])
    sentences = [
        f"The leading source is {first.source.name}, about magnitude {first.source.magnitude:.1f} "
        f"at {first.source.distance_km:.0f} km. It makes {share:.0%} of the hazard at {level}."
    ]
    blind = [one.source.name for one in findings.leaders if one.warning and one.warning.blind]
    if not findings.layout.stations:
        sentences.append("No station is near enough to warn this site.")
    elif blind:
        sentences.append(
            f"The site is in the blind zone of these sources: {'; '.join(blind)}. From them, "
            "expect shaking before any warning, and rely on the building and secured equipment."
        )
    else:
        sentences.append("For each main source, a warning usually comes before the S wave.")
    return " ".join(sentences)


def _footer(survey: Survey) -> Html:
    question = survey.question
    basis = (
        f"Computed by rtwarn {__version__} from the source model {question.model.name} and the "
        f"ground-motion model {survey.ground_motion}, with the epoch {question.epoch}. "
        "The coast is from Natural Earth."
    )
    inputs = table(["Input", "SHA-256"], ([n, tag("code", d)] for n, d in survey.inputs.items()))
    return tag(
        "footer",
        tag("h2", "What this report rests on"),
        tag("ul", *(tag("li", line) for line in (*_LIMITS, *survey.notes))),
        tag("p", basis),
        tag("details", tag("summary", f"{len(survey.inputs)} input files"), inputs),
    )
