import json
import logging
import os

from rtwarn.service.config import LogSettings
from rtwarn.service.logs import logging_to_stderr


def test_a_file_name_that_is_not_utf8_does_not_cost_its_json_line(capfd):
    name = os.fsdecode("工場/".encode() + b"\x8dH.toml")
    with logging_to_stderr(LogSettings(format="json")):
        logging.getLogger("rtwarn").error("reload refused: %s", name)
    assert json.loads(capfd.readouterr().err)["message"] == "reload refused: 工場/?H.toml"
