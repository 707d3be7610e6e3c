"""Where the data that ships with rtwarn lies."""

from importlib.resources import files
from pathlib import Path


def models_folder() -> Path:
    return Path(str(files("rtwarn.models")))


def replay_data_folder() -> Path:
    return Path(str(files("rtwarn.replay_data")))
