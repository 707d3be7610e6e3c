"""TLS, passwords and client certificates, against Mosquitto and our own SeedLink server."""

import asyncio
import ssl
import subprocess

import pytest

from rtwarn.service.checks.broker import check_broker
from rtwarn.service.checks.sources import check_sources
from rtwarn.service.config.schema import load_config
from rtwarn.service.config.setup import load_setup
from rtwarn.transport.seedlink.server import SeedLinkServer
from support.forked import ForkedDaemon
from support.processes import HOST, Broker, mqtt_table, source_table, wait_for

PASSWORD = "correct-horse-battery"
TRUSTING = 'tls = true\nca_file = "server.crt"\n'
CERTIFIED = TRUSTING + 'cert_file = "client.crt"\nkey_file = "client.key"\n'
LOGIN = 'username = "rtwarn"\npassword_file = "password"\n'


@pytest.fixture
def keys(tmp_path, program):
    for name in ("server", "client"):
        options = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name}"
        options += f" -addext subjectAltName=IP:{HOST} -keyout {name}.key -out {name}.crt"
        subprocess.run([program("openssl"), *options.split()], cwd=tmp_path, check=True)
    (tmp_path / "password").write_text(PASSWORD + "\n")
    return tmp_path


@pytest.fixture
def strict_broker(keys, program):
    program("mosquitto")
    subprocess.run(
        [program("mosquitto_passwd"), "-c", "-b", keys / "users", "rtwarn", PASSWORD], check=True
    )
    settings = (
        f"password_file {keys}/users\nrequire_certificate true\ncafile {keys}/client.crt\n"
        f"certfile {keys}/server.crt\nkeyfile {keys}/server.key"
    )
    with Broker(keys, settings) as broker:
        yield broker


async def verdict(folder, text):
    (folder / "check.toml").write_text(text)
    config = load_config(folder / "check.toml")
    if config.mqtt:
        finding = await check_broker(config, config.mqtt)
    else:
        finding, *_ = await check_sources(load_setup(config.path), 0.1)
    assert PASSWORD not in finding.message
    return finding.verdict


async def test_the_broker_needs_trust_a_certificate_and_the_password(strict_broker, keys):
    port = strict_broker.port
    assert await verdict(keys, mqtt_table(port, CERTIFIED + LOGIN)) == "ok"
    untrusting = CERTIFIED.replace('ca_file = "server.crt"\n', "")
    for lacking in (CERTIFIED, TRUSTING + LOGIN, untrusting + LOGIN, LOGIN):
        assert await verdict(keys, mqtt_table(port, lacking + "timeout_s = 0.5")) == "failed"


async def test_seedlink_over_tls_verifies_the_server(keys, demo_network):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(keys / "server.crt", keys / "server.key")
    asyncio.get_running_loop().set_exception_handler(lambda *_: None)
    async with SeedLinkServer().listening(HOST, 0, context) as port:
        assert await verdict(keys, demo_network + source_table("seedlink", port, TRUSTING)) == "ok"
        untrusting = demo_network + source_table("seedlink", port, "tls = true")
        assert await verdict(keys, untrusting) == "failed"


def test_secrets_stay_out_of_the_log_the_metrics_and_the_page(strict_broker, keys, demo_network):
    wrong = 'name = "wrong"\nusername = "rtwarn"\npassword_env = "WRONG"\n'
    config = (
        demo_network + '[log]\nlevel = "debug"' + mqtt_table(strict_broker.port, CERTIFIED + LOGIN)
    )
    config += source_table("mqtt", strict_broker.port, CERTIFIED + wrong)
    with ForkedDaemon(keys, config, environment={"WRONG": PASSWORD + "-not"}) as daemon:
        wait_for(lambda: daemon.metric("rtwarn_broker_connected"))
        wait_for(lambda: daemon.logged("Not authorized"))
        shown = [daemon.get(route)[1] for route in ("/", "/metrics", "/readyz")]
        assert daemon.stop() == 0
    assert PASSWORD not in str([shown, daemon.log])
