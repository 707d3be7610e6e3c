"""The engine on real earthquakes. ``make validate`` prints the same figures, and more."""

import numpy as np
import pytest

from rtwarn.engine.settings import Settings
from rtwarn.motion.geodesy import distance_km
from rtwarn.regression.field_fit import fit_field
from rtwarn.regression.model_file import Models, bundled_default
from rtwarn.replay.observe import readings_of
from rtwarn.replay.score import observed_in
from rtwarn.replay.scorecard import Scorecard, total
from rtwarn.replay.source_score import score_source
from rtwarn.replay.trial import try_records
from support import left_out, reference
from support.left_out import SCORECARD_SETS

FUKUSHIMA, NOTO = SCORECARD_SETS["Fukushima-oki"], SCORECARD_SETS["Noto"]


@pytest.mark.whole_archive
def test_a_model_that_never_saw_an_earthquake_warns_of_it(reference_data):
    """One test, since observing every record for the fits is most of the work."""
    refitted = fit_field(left_out.observed_events(reference_data)).outcomes
    for name, outcome in bundled_default().field.outcomes.items():
        fitted = refitted[name].growth | refitted[name].trend
        assert fitted == pytest.approx(outcome.growth | outcome.trend, abs=0.01), (
            "make default-model"
        )

    own, front = (
        {title: left_out.trial_of(reference_data, title, layout) for title in SCORECARD_SETS}
        for layout in ("own", "front")
    )
    for trials, caught, lead_s, false in ((own, 0.95, 10, 0.05), (front, 0.8, 12, 0.1)):
        card = total(map(Scorecard.of, trials.values()))
        assert card.caught >= caught * card.strong
        assert card.lead_s >= lead_s
        assert card.false <= false * card.warned
        for trial in trials.values():
            assert len(left_out.warning_ids(trial)) <= 1
            assert not left_out.wrong_cancels(trial)
    assert Scorecard.of(own["Fukushima-oki"]).lead_s >= 12
    assert Scorecard.of(own["Christchurch"]).false <= 6
    assert Scorecard.of(own["Noto"]).warned == 0
    sources = [score_source(trial) for trial in own.values()]
    assert all(source.with_countdown == source.first_warnings for source in sources)
    assert sum(abs(source.magnitude_error) <= 0.5 for source in sources) >= 7

    [tohoku] = reference.records_of(reference_data, left_out.TOHOKU)
    result = reference.alone(tohoku, models=left_out.models_without(reference_data, tohoku.start))
    assert observed_in(tohoku).reached(4.5) - reference.warnings_in(result)[0].issued >= 8
    assert len({alert.event_id for alert in result.alerts}) == 1


def test_every_fukushima_station_is_picked_on_its_p_wave(reference_data):
    records = reference.records_of(reference_data, FUKUSHIMA)
    onsets = [max(readings_of(r), key=lambda run: run[-1].intensity)[0].onset for r in records]
    quake = records[0].earthquake
    places = np.array([(record.latitude, record.longitude) for record in records])
    km = np.hypot(distance_km(quake.latitude, quake.longitude, *places.T), quake.depth_km)
    since_s = np.subtract(onsets, min(onsets))
    slowness, intercept = np.polyfit(km, since_s, 1)
    assert 6.5 < 1 / slowness < 8.5
    assert np.abs(since_s - slowness * km - intercept).max() < 1.5


def test_real_records_read_the_same_in_any_packets(reference_data):
    for code in ("FKS003", "FKS017", "IWT012"):
        record = reference.station(reference_data, FUKUSHIMA, code)
        mains = [readings_of(record, packet_s)[0][-1] for packet_s in (0.1, 1.0, 5.0)]
        assert len({(main.onset, main.windows.tobytes()) for main in mains}) == 1


def test_ncedc_records_are_picked_within_a_fifth_of_a_second(reference_data):
    crops = list(reference.pick_errors(reference_data, crops=3))
    assert np.mean([(np.abs(errors) <= 0.2).any() for errors, _, _ in crops]) >= 0.9


def test_small_earthquakes_are_not_warned_of(reference_data):
    records = reference.records_of(reference_data, "knet-misc")
    trials = try_records(records, Models(bundled_default()), Settings())
    assert len(trials) >= 10
    assert not any(score.warned for trial in trials for score in trial.scores)


def test_a_thousand_faults_over_real_noise_raise_no_warning(reference_data):
    raised = reference.glitch_alerts(reference.real_noises(reference_data), range(1000))
    assert not [kind for kind, levels in raised if "warning" in levels]


def test_a_strong_record_after_a_weak_one_is_picked_and_warned(reference_data):
    weak = reference.station(reference_data, NOTO, "ISKH01")
    strong = reference.station(reference_data, FUKUSHIMA, "FKS001")
    record, onset = reference.laid_after(weak, strong, 15.0)
    result = reference.alone(record)
    assert [pick.time - onset for pick in result.picks[:2]] == pytest.approx([-15, 0], abs=1)
    assert 0 < reference.warnings_in(result)[0].issued - onset < 8
