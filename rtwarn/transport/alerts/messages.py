"""Short messages to people, through apprise: Slack, Teams, LINE, email and its other services."""

import logging
from collections.abc import Sequence
from typing import Any

from pydantic import Field

from rtwarn.files.errors import InputError
from rtwarn.files.notes import some_of
from rtwarn.transport.alerts import phrases
from rtwarn.transport.alerts.phrases import AlertJson, Language
from rtwarn.transport.alerts.receiver import Receiver

MAX_LINES = 20
MAX_NAMES = 10

_WORDS: dict[Language, dict[str, str]] = {
    "en": {
        "more": "{count} more sites.",
        "more_names": " and {count} more",
        "blind": "rtwarn {daemon} is BLIND",
        "uncovered": "No warning can be given at: {targets}.",
        "recovered": "rtwarn {daemon} can warn again",
        "end": "Check for damage before you resume work.",
    },
    "ja": {
        "more": "ほか {count} 地点。",
        "more_names": " ほか {count} 地点",
        "blind": "rtwarn {daemon} は監視不能です",
        "uncovered": "揺れを通知できない地点: {targets}",
        "recovered": "rtwarn {daemon} は監視を再開しました",
        "end": "被害の有無を確認してから作業を再開してください。",
    },
}
JAPANESE_PROBLEMS = {
    "no source is connected": "どのデータ源にも接続できていません",
    "no target is covered": "監視できている対象地点がありません",
    "the broker is not connected": "ブローカーに接続できていません",
    "the broker refuses alerts": "ブローカーが発報を拒否しています",
    "the Modbus port is not open": "Modbus のポートを開けません",
    "the daemon is over a second behind": "処理が1秒以上遅れています",
}
"""The heartbeat's ``problems``, in the words that the live page has for them."""


class Messenger(Receiver):
    """A ``[[messages]]`` table. Its address is one of apprise's."""

    language: Language = "en"
    blind_after_s: float = Field(30.0, ge=0, le=86_400)

    def service(self) -> Any:
        """Apprise's object for the address, which is read afresh. Errors never quote it."""
        import apprise  # slow to import, and most daemons never need it

        # Its log lines can hold tokens.
        logging.getLogger("apprise").setLevel(logging.CRITICAL + 1)
        service = apprise.Apprise(asset=apprise.AppriseAsset(app_id="rtwarn", async_mode=False))
        if not service.add(self.address()):
            cause = "is not an address that apprise knows, such as slack://... or mailtos://..."
            raise InputError(self.address_source, cause)
        return service

    def send(self, title: str, body: str) -> bool:
        """Blocks until the service has answered, and says whether it took the message."""
        return bool(self.service().notify(body=body, title=title, body_format="text"))


def alerts_message(alerts: Sequence[AlertJson], language: Language) -> tuple[str, str]:
    """One title and body for alerts that wait together. The first is the most urgent."""
    words, lines = _WORDS[language], []
    for alert in alerts[:MAX_LINES]:
        line = f"{alert['issued'][:19].replace('T', ' ')} UTC  {phrases.headline(alert, language)}"
        lines.append(line + phrases.countdown(alert, language))
        if alert.get("building") and not phrases.is_over(alert):
            lines.append(phrases.sway(alert, language))
    if len(alerts) > MAX_LINES:
        lines.append(words["more"].format(count=len(alerts) - MAX_LINES))
    advice = {"warning": phrases.INSTRUCTION[language], "end": words["end"]}
    if (state := phrases.state(alerts[0])) in advice:
        lines.append(advice[state])
    return phrases.headline(alerts[0], language), "\n".join([*lines, phrases.UNOFFICIAL[language]])


def blindness_message(
    daemon: str, problems: Sequence[str], uncovered: Sequence[str], language: Language
) -> tuple[str, str]:
    """With no problem and no uncovered target, it tells of the recovery."""
    words = _WORDS[language]
    translations = JAPANESE_PROBLEMS if language == "ja" else {}
    lines = [translations.get(problem, problem) for problem in problems]
    if uncovered:
        targets = some_of(uncovered, MAX_NAMES, words["more_names"])
        lines.append(words["uncovered"].format(targets=targets))
    title = words["blind" if lines else "recovered"].format(daemon=daemon)
    return title, "\n".join(lines) or title
