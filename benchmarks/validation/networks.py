"""The eight whole networks, in each layout."""

from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np

from rtwarn.engine.source import locate
from rtwarn.files.figures import figure_style
from rtwarn.files.output import print_table
from rtwarn.motion.long_period import long_period_class
from rtwarn.replay.comparison import by_method, by_probability
from rtwarn.replay.figures import trade_off
from rtwarn.replay.layouts import LAYOUTS
from rtwarn.replay.score import observed_sva
from rtwarn.replay.scorecard import HEADING, Scorecard, share, total
from rtwarn.replay.source_score import score_source
from rtwarn.replay.trial import try_layout
from support import left_out
from support.left_out import SCORECARD_SETS, trial_of

FIGURE = Path(__file__).parents[2] / "docs" / "images" / "caught-against-false.png"
OTHER_SEEDS = range(1, 9)


def _trials(folder, layout):
    return [trial_of(folder, title, layout) for title in SCORECARD_SETS]


@cache
def _methods(folder, layout):
    return by_method(_trials(folder, layout))


def print_scorecard(folder):
    for layout in LAYOUTS:
        cards = dict(zip(SCORECARD_SETS, map(Scorecard.of, _trials(folder, layout)), strict=True))
        rows = [(name, *card.cells()) for name, card in (cards | _methods(folder, layout)).items()]
        if layout == "own":
            fair = left_out.without_fast_clocks(trial_of(folder, "Kahramanmaras", layout))
            cards["Kahramanmaras"] = Scorecard.of(fair)
            rows.append(("Kahramanmaras, no fast clocks", *cards["Kahramanmaras"].cells()))
            rows.append(("default, no fast clocks", *total(cards.values()).cells()))
        print_table((layout, *HEADING), rows)
        print()


def print_draws(folder):
    """How much of the scorecard is owed to the locator's fixed random draws."""
    for layout in LAYOUTS:
        rows = []
        for seed in OTHER_SEEDS:
            draws = np.random.default_rng(seed).random(locate.DRAWS.shape)
            usual = _trials(folder, layout)
            with patch.object(locate, "DRAWS", draws):
                trials = [try_layout(t.event, layout, t.models, t.settings) for t in usual]
            second_ids = sum(len(left_out.warning_ids(trial)) > 1 for trial in trials)
            card = total(map(Scorecard.of, trials))
            rows.append((f"seed {seed}", *card.cells(), str(second_ids)))
        print_table((layout, *HEADING, "sets with a\nsecond id"), rows)
        print()


def print_curve(folder):
    curves = {layout: by_probability(_trials(folder, layout)) for layout in LAYOUTS}
    for layout, curve in curves.items():
        print_table((layout, *HEADING), [(f"{p:g}", *card.cells()) for p, card in curve.items()])
        print()
    with figure_style():
        figure = trade_off({name: (_methods(folder, name), curves[name]) for name in LAYOUTS})
        figure.savefig(FIGURE, dpi=90)


def _signed(value):
    return "-" if value is None else f"{value:+.1f}"


def print_sources(folder):
    heading = (
        "magnitude\nerror", "epicentre\nerror km", "countdowns", "countdown\nerror s",
        "ids that\nwarned", "wrong\ncancels",
    )  # fmt: skip
    for layout in LAYOUTS:
        rows = [
            (
                title,
                _signed(source.magnitude_error),
                f"{source.epicentre_error_km:.0f}",
                f"{source.with_countdown} of {source.first_warnings}",
                _signed(source.countdown_error_s).lstrip("+"),
                str(len(left_out.warning_ids(trial))),
                str(len(left_out.wrong_cancels(trial))),
            )
            for title, trial in zip(SCORECARD_SETS, _trials(folder, layout), strict=True)
            if (source := score_source(trial))
        ]
        print_table((layout, *heading), rows)
        print()


def print_calibration(folder):
    """Every alert of all three layouts; then with each earthquake counting the same."""
    rows, widths = [], []
    for number, title in enumerate(SCORECARD_SETS):
        for trial in (trial_of(folder, title, layout) for layout in LAYOUTS):
            rows += [
                (
                    number,
                    a.warning_probability,
                    final >= 4.5,
                    a.intensity.low <= final <= a.intensity.high,
                )
                for a, final in left_out.alerts_before_shaking(trial)
            ]
            firsts = {a.target: a for a in reversed(trial.result.alerts) if a.level == "warning"}
            widths += [alert.intensity.high - alert.intensity.low for alert in firsts.values()]
    events, stated, reached, held = np.array(rows).T
    counts = np.bincount(events.astype(int))
    weights = 1 / counts[events.astype(int)]
    table = []
    for low in (0.0, 0.2, 0.4, 0.6, 0.8):
        chosen = (np.minimum(stated, 0.999) // 0.2) == round(low / 0.2)
        shares = (
            stated[chosen].mean(),
            reached[chosen].mean(),
            np.average(reached, None, weights * chosen),
        )
        table.append(
            (f"{low:.0%} to {low + 0.2:.0%}", str(chosen.sum()), *(f"{s:.0%}" for s in shares))
        )
    print_table(("probability", "alerts", "stated", "reached 4.5", "earthquakes\nalike"), table)
    alike = np.average(held, None, weights)
    print(f"\n90% intervals hold {held.mean():.0%}; {alike:.0%} with earthquakes alike")
    print(*(f"{t} {held[events == n].mean():.0%}" for n, t in enumerate(SCORECARD_SETS)), sep=", ")
    print(f"A first warning's interval is typically {np.median(widths):.1f} wide")


def _classes_within_one(trial):
    """Of sites observed or predicted at class 1 or more, before they reached a third of it."""
    records = {record.station: record for record in trial.event.records if record.trusted}
    within = judged = 0
    for target in (each for each in trial.network.targets if each.name in records):
        observed = observed_sva(records[target.name], target)
        deadline, actual = observed.reached(observed.final / 3), long_period_class(observed.final)
        alerts = [a for a in trial.result.alerts if a.target == target.name and a.issued < deadline]
        predicted = alerts[-1].long_period_class if alerts else None
        if actual or predicted:
            judged += 1
            within += predicted is not None and abs(predicted - actual) <= 1
    return within, judged


def print_long_periods(folder):
    rows = []
    for layout in LAYOUTS:
        trials = list(map(left_out.for_towers, _trials(folder, layout)))
        classes = np.sum([_classes_within_one(trial) for trial in trials], axis=0)
        rows.append((layout, *total(map(Scorecard.of, trials)).cells(), share(*classes)))
    print_table(("class 3", *HEADING, "within\none class"), rows)
