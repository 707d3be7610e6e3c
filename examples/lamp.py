"""Light a lamp while the first target has a warning, by polling Modbus as a PLC would."""

import argparse
import logging
import signal
import time

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException

ACTUAL_UNIT, EXERCISE_UNIT = 1, 2
STALE_S = 3.0
RED, AMBER, GREEN = "RED: strong shaking is coming", "AMBER: not protected", "GREEN: watching"

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--host", default="127.0.0.1")
parser.add_argument("--port", type=int, default=5020)
parser.add_argument("--drill", action="store_true", help="show exercises instead")
options = parser.parse_args()


def set_lamp(state):
    """Switch your own relay or output pin here."""
    print(state, flush=True)


def read_registers(client):
    """The heartbeat, `covered` and `warning`, or None if the daemon does not answer."""
    unit = EXERCISE_UNIT if options.drill else ACTUAL_UNIT
    try:
        answer = client.read_holding_registers(0, count=3, device_id=unit)
    except (ModbusException, OSError):
        client.close()  # The next request connects again.
        return None
    return None if answer.isError() else answer.registers


logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # It would log every failed poll.
signal.signal(signal.SIGTERM, signal.default_int_handler)  # Stop as on Ctrl-C.
client = ModbusTcpClient(options.host, port=options.port, timeout=1, retries=0)
shown, last_beat, beat_at = None, None, 0.0
try:
    while True:
        beat, covered, warning = read_registers(client) or (last_beat, 0, 0)
        if beat != last_beat:
            last_beat, beat_at = beat, time.monotonic()
        if warning:
            state = RED
        elif covered and time.monotonic() - beat_at < STALE_S:
            state = GREEN
        else:
            state = AMBER
        if state != shown:
            set_lamp(shown := state)
        time.sleep(0.1)
except KeyboardInterrupt:
    pass
finally:
    set_lamp(AMBER)  # A lamp that nothing drives must not stay green.
