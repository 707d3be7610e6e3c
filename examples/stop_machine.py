"""Stop a machine once for each warning that comes over MQTT, however many daemons send it."""

import argparse
import json
import os
from datetime import datetime

import paho.mqtt.client as mqtt

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("target")
parser.add_argument("--host", default="127.0.0.1")
parser.add_argument("--port", type=int, default=1883)
parser.add_argument("--username", help="its password comes from $MQTT_PASSWORD")
parser.add_argument("--drill", action="store_true", help="act on exercises instead")
options = parser.parse_args()

prefix, status = ("rtwarn-exercise", "exercise") if options.drill else ("rtwarn", "actual")
warned_until = None


def stop_the_machine(alert):
    """Put your own action here. It must return quickly."""
    print(f"STOP: intensity {alert['intensity_class']} is expected", flush=True)


def on_connect(client, userdata, flags, reason, properties):
    if reason.is_failure:
        raise SystemExit(f"NOT PROTECTED: the broker refuses the connection: {reason}")
    client.subscribe(f"{prefix}/alert/{options.target}", qos=1)


def on_message(client, userdata, message):
    global warned_until
    alert = json.loads(message.payload)
    is_warning = alert["level"] == "warning" and alert["kind"] in ("new", "update")
    if alert["status"] != status or not is_warning:
        return
    # Two daemons need not agree on event_id, so a warning is new if the last one has expired.
    issued, expires = (datetime.fromisoformat(alert[key]) for key in ("issued", "expires"))
    if warned_until is None or warned_until <= issued:
        stop_the_machine(alert)
    warned_until = max(warned_until or expires, expires)


client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
client.username_pw_set(options.username, os.environ.get("MQTT_PASSWORD"))
client.on_connect = on_connect
client.on_subscribe = lambda *_: print("Listening.", flush=True)
client.on_disconnect = lambda *_: print("NOT PROTECTED: the broker is lost", flush=True)
client.on_message = on_message
client.connect(options.host, options.port, keepalive=5)
client.loop_forever()
