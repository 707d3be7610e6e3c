"""``rtwarn run``: the daemon."""

import gc
import os
import signal
from pathlib import Path
from typing import Annotated

import typer


def command(
    config: Annotated[Path, typer.Argument(help="The config file, as rtwarn init writes it.")],
) -> None:
    """Listen to the stations and publish alerts. SIGHUP reloads the config; SIGTERM stops."""
    # Until the daemon takes the signals over, it has nothing to reload and nothing to save.
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
    # Searches for cycles slow the start. The daemon sets its own pace once it runs.
    gc.set_threshold(20_000, 20, 20)

    from rtwarn.service.process import run_until_signalled

    run_until_signalled(config)
