"""Today's daemon, started on a release's config and data folder, as after an upgrade."""

import hashlib
import hmac
import json
from math import log
from types import SimpleNamespace

import numpy as np
import pytest

from support.forked import ForkedDaemon
from support.processes import free_port, source_table
from tests.compatibility.live import POSITIONS, columns_of, watch_daemon
from tests.compatibility.outline import broken_promises, outline
from tests.compatibility.probes import read_promise, working_copy


@pytest.fixture(scope="module")
def upgraded(release, tmp_path_factory, run_command):
    folder = working_copy(release, tmp_path_factory.mktemp("upgraded"))
    seen = watch_daemon(folder, release / "stored/data/events")
    journal = json.loads(run_command("rtwarn", "alerts", folder / "stored/data", "--json").stdout)
    return SimpleNamespace(folder=folder, seen=seen, journal=journal)


def alerts_for(target, upgraded):
    alerts = [alert for alert in upgraded.seen["alerts"] if alert["target"] == target]
    assert alerts
    return alerts


def test_topics_alerts_heartbeats_routes_metrics_and_journal_columns(release, upgraded):
    broken = broken_promises(read_promise(release, "daemon"), outline(upgraded.seen))
    assert not broken, "\n".join(broken)
    assert upgraded.seen["exit_status"] == 0


def test_the_config_is_followed(upgraded):
    heartbeat = next(each for each in upgraded.seen["heartbeats"] if each["online"])
    assert (heartbeat["status"], heartbeat["interval_s"]) == ("actual", 0.5)
    assert set(heartbeat["covered"]) == {"plant", "depot"}
    for alert in alerts_for("depot", upgraded):
        assert set(alert["stations"]) <= {"MYG001", "MYG002", "MYG003"}

    assert upgraded.seen["webhook"]
    for call in upgraded.seen["webhook"]:
        alert = json.loads(call["body"])
        assert (alert["target"], alert["level"], alert["status"]) == ("plant", "warning", "actual")
        signature = hmac.new(b"made-up-secret", call["body"].encode(), hashlib.sha256).hexdigest()
        assert call["headers"]["X-Rtwarn-Signature"] == f"sha256={signature}"
        assert call["headers"]["Authorization"] == "Bearer made-up-secret"


def test_alerts_rest_on_the_stored_pair_model_and_context(release, upgraded):
    alerts = alerts_for("plant", upgraded)
    assert any("pair" in alert["model"].split("+") for alert in alerts)

    stored = json.loads((release / "stored/context.json").read_bytes())["targets"]["plant"]
    alert = max(alerts, key=lambda alert: alert["pgv_cm_s"]["median"])
    pgv_cm_s, context, curve = alert["pgv_cm_s"]["median"], alert["context"], stored["pgv_cm_s"]
    log_rate = np.interp(log(pgv_cm_s), np.log(curve["levels"]), np.log(curve["annual_rates"]))
    assert context["return_period_years"] == pytest.approx(np.exp(-log_rate), rel=0.03)
    for level in ("level1", "level2"):
        ratio = pgv_cm_s / stored[level]["pgv_cm_s"]
        assert context[f"{level}_ratio"] == pytest.approx(ratio, rel=0.03)
    assert (context["model"], context["avs30_m_s"]) == ("made-up", 250)
    assert context["site_waves"]["count"] == len(stored["site_waves"]["waves"])


def test_seedlink_resumes_after_the_stored_positions(release, upgraded):
    (server,) = json.loads((release / POSITIONS).read_bytes())["servers"].values()
    following = {f"DATA {sequence + 1}" for sequence, _ in server["stations"].values()}
    assert len(following) == 4
    assert following <= set(upgraded.seen["seedlink_commands"])


def test_the_journal_and_its_outboxes_are_continued(release, upgraded):
    stored = read_promise(release, "alerts-json")["values"]
    assert set(stored["stdout.#.issued"]) < {alert["issued"] for alert in upgraded.journal}

    # What waited for the unreachable webhook is given up or, by an early clock, tried again.
    waited = stored["stdout.#.deliveries.webhook:unreachable"].count("pending")
    outcomes = [alert["deliveries"].get("webhook:unreachable") for alert in upgraded.journal]
    tried_again = set(upgraded.seen["unanswered"]) & set(stored["stdout.#.issued"])
    assert outcomes.count("expired") >= waited > 0 or tried_again


def test_a_new_journal_has_the_old_columns(release, tmp_path):
    inputs = working_copy(release, tmp_path) / "inputs"
    config = (inputs / "network.toml").read_text() + source_table("seedlink", free_port())
    with ForkedDaemon(inputs, config, "new") as daemon:
        assert daemon.stop() == 0
    old = columns_of(tmp_path / "stored/data/journal.sqlite")
    assert old.keys() - columns_of(daemon.data_dir / "journal.sqlite").keys() == set()


def test_saved_waveforms_are_kept(release, upgraded):
    saved = list(release.glob("stored/data/events/*/*"))
    assert saved
    for path in saved:
        assert (upgraded.folder / path.relative_to(release)).read_bytes() == path.read_bytes()
