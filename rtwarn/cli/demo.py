"""``rtwarn demo``: a simulated earthquake through a whole network on this machine."""

import math
from typing import TYPE_CHECKING, Annotated

import typer

from rtwarn.files.errors import InputError

if TYPE_CHECKING:
    from rtwarn.engine.outputs import Pick
    from rtwarn.replay.score import Score
    from rtwarn.transport.alerts.phrases import AlertJson

PAUSE_S = 20.0
_COLOURS = {"warning": "red", "forecast": "yellow"}


def command(
    speed: Annotated[float, typer.Option(help="Times real time.")] = 1.0,
    exit_after: Annotated[bool, typer.Option("--exit", help="End with the earthquake.")] = False,
) -> None:
    """Play a simulated earthquake through a feed, a daemon and a broker, all on loopback."""
    if not speed > 0:
        raise InputError("--speed", "must be above zero")
    typer.secho("EXERCISE: a simulated Miyagi-oki earthquake. Nothing here is real.", bold=True)
    typer.echo("Starting. The very first run compiles the engine, which takes a minute or two.")

    import asyncio
    import logging
    from contextlib import suppress

    from rtwarn.service.config.setup import compile_engine

    logging.basicConfig(level=logging.ERROR, format="rtwarn: %(message)s")
    # Between plays the stations fall silent, as they should.
    logging.getLogger("rtwarn.service.monitoring.monitor").setLevel(logging.CRITICAL)
    with suppress(KeyboardInterrupt, asyncio.CancelledError):
        compile_engine()
        asyncio.run(_show(speed, exit_after))


async def _show(speed: float, exit_after: bool) -> None:
    import asyncio
    import signal

    from rtwarn.service.demo import ALERT_TOPIC, demo_network

    if task := asyncio.current_task():
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    async with demo_network(speed) as demo:
        records = demo.event.records
        typer.echo(
            f"\n{len(records)} stations stream over SeedLink, and each is also a site to be warned."
            f"\nLive page: {demo.page_url}"
            f"\nAlerts:    {ALERT_TOPIC} on the MQTT broker at {demo.broker.address}\n"
        )
        story = _Story(min(record.start for record in records))
        story.conclude(await demo.play(story.pick, story.alert, story.count_down))
        if not exit_after:
            typer.echo(f"\nThe earthquake repeats at {demo.page_url} until you press Ctrl-C.")
        while not exit_after:
            await asyncio.sleep(PAUSE_S)
            await demo.rewind()
            await demo.play(*[lambda _: None] * 3)


class _Story:
    """Tells what happens, a line at a time, in seconds from the start of the records."""

    def __init__(self, start: float) -> None:
        self._start = self._counted = self._said = start
        self._latest: dict[str, AlertJson] = {}
        self._told_context = False

    def pick(self, pick: "Pick") -> None:
        self._say(pick.issued, f"P wave    {pick.station}")

    def alert(self, alert: "AlertJson") -> None:
        from rtwarn.transport.alerts import phrases

        target, state = alert["target"], phrases.state(alert)
        earlier, self._latest[target] = self._latest.get(target), alert
        if earlier and phrases.state(earlier) == state:
            return
        issued = phrases.posix_time(alert["issued"])
        label = state.upper() if state == "warning" else state
        text = f"{label:9} {target}: intensity {phrases.class_name(alert['intensity_class'], 'en')}"
        if state == "warning":
            text += f" ({alert['warning_probability']:.0%} for 5-lower or more)"
        if seconds := _seconds_left(alert, issued):
            text += f", S wave in {seconds} s"
        self._say(issued, typer.style(text, fg=_COLOURS.get(state), bold=state == "warning"))
        sentence = phrases.context_sentence(alert, "en")
        if state == "warning" and sentence and not self._told_context:
            self._told_context = True
            _say_indented(sentence)

    def count_down(self, now: float) -> None:
        if now - self._counted >= 1:
            self._counted = now
            left = sorted((_seconds_left(a, now), target) for target, a in self._latest.items())
            if coming := [f"{target} {seconds} s" for seconds, target in left if seconds][:4]:
                self._say(now, typer.style(f"S wave in {', '.join(coming)}", dim=True))
            elif self._latest and now - self._said >= 10:
                self._say(now, typer.style("the shaking goes on", dim=True))

    def conclude(self, scores: "list[Score]") -> None:
        from rtwarn.context.sentences import round_years

        typer.secho("\nPredicted against recorded JMA intensity (simulated records)", bold=True)
        row = "{:8} {:>10} {:>10}  {:9} {:>9}  {:>14}".format
        typer.echo(row("site", "predicted", "recorded", "alert", "lead time", "return period"))
        for score in scores:
            alert = self._latest.get(score.target, {})
            years = (alert.get("context") or {}).get("return_period_years")
            typer.echo(
                row(
                    score.target,
                    _intensity(score.predicted_intensity),
                    _intensity(score.observed_intensity),
                    alert.get("level", "-"),
                    "-" if score.lead_time_s is None else f"{score.lead_time_s:.1f} s",
                    f"{round_years(years)} years" if years else "-",
                )
            )
        warned = [each.observed_intensity or 0.0 for each in scores if each.warned]
        under, far_under = (sum(value < bound for value in warned) for bound in (4.5, 3.5))
        typer.echo(
            f"Of {len(warned)} sites warned, {under} stayed under intensity 4.5, "
            f"and {far_under} under 3.5.\n"
            "Predicted: the estimate before the site's own shaking came within 1.0 of its peak.\n"
            "Lead time: from the warning until the site reached intensity 4.5 (5-lower).\n"
            "Return period: of the last alert's shaking, by an illustrative hazard model."
        )

    def _say(self, time: float, text: str) -> None:
        self._said = time
        typer.echo(f"{time - self._start:4.0f} s  {text}")


def _say_indented(text: str) -> None:
    import textwrap

    typer.echo(textwrap.indent(textwrap.fill(text, 62), " " * 18))


def _seconds_left(alert: "AlertJson", now: float) -> int:
    from rtwarn.transport.alerts.phrases import is_over, posix_time

    if is_over(alert) or not alert["s_arrival"]:
        return 0
    return max(math.floor(posix_time(alert["s_arrival"]) - now), 0)


def _intensity(value: float | None) -> str:
    from rtwarn.motion.intensity import intensity_class, reported_intensity

    return (
        "-"
        if value is None
        else f"{reported_intensity(value):.1f} {f'({intensity_class(value)})':4}"
    )
