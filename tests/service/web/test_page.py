"""The page in Chromium, in each state that a daemon can be in."""

import asyncio
from asyncio.subprocess import PIPE
from types import SimpleNamespace
from urllib.parse import urljoin

import numpy as np
import pytest
import pytest_asyncio
from aiohttp import web
from aiohttp.test_utils import TestServer
from playwright.async_api import async_playwright, expect

from rtwarn.engine.outputs import Interval, OpenEvent, Origin, Pick
from rtwarn.motion.travel import P_TO_S, p_travel_s
from rtwarn.records.network import Network, Station, Target
from rtwarn.records.record import Trace
from rtwarn.service.config.coverage import TargetCoverage
from rtwarn.service.monitoring.stations import StationCondition
from rtwarn.service.runtime.load import Load
from rtwarn.service.web.page import add_page

pytestmark = pytest.mark.asyncio(loop_scope="module")
expect.set_options(timeout=30_000)


def network_of(*names):
    station = Station(code="IWT009", latitude=39.0, longitude=141.4)
    targets = (Target(name=n, latitude=39 + i / 999, longitude=141) for i, n in enumerate(names))
    return Network((station,), tuple(targets))


@pytest.fixture
def monitor(make_alert, awkward_name):
    """Stands in for the daemon's, so that a test can set any state and hold the clock."""
    state = SimpleNamespace(
        config=SimpleNamespace(name="north", network=network_of(awkward_name)),
        time=make_alert().issued,
        exercise=False,
        simulated=False,
        alert_path=None,
        faults=[],
        health=[StationCondition("IWT009", "ok", 0.3, "ZNE", 0, None)],
        coverage=[TargetCoverage(awkward_name, 1, 1)],
        alerts=[],
        picks=[],
    )
    state.now, state.problems = lambda: state.time, lambda: state.faults
    state.parts = SimpleNamespace(engines=SimpleNamespace(load=Load()))
    state.events = []
    state.earthquakes = lambda: [(event, state.time) for event in state.events]
    state.clock_of = lambda _: state.time
    samples = 100 + np.sin(np.arange(3000) / 10)
    state.traces = lambda *_: [Trace("Z", state.time - 30, 100.0, samples)]
    return state


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def browser(program):
    chromium = program("chromium")
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium)
        yield browser
        await browser.close()


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def tab(browser):
    """One for all tests, since opening it takes a second."""
    return await browser.new_page(locale="en-GB")


@pytest_asyncio.fixture(loop_scope="module")
async def page(tab, monitor):
    app = web.Application()
    add_page(app, monitor)
    async with TestServer(app, host="127.0.0.1") as server:
        errors, requests = [], []
        tab.on("pageerror", note_error := lambda error: errors.append(error))
        tab.on("request", note_request := lambda request: requests.append(request.url))
        await tab.goto(str(server.make_url("/")))
        await expect(tab.locator("#disconnected")).to_be_hidden()
        yield tab
        tab.remove_listener("pageerror", note_error)
        tab.remove_listener("request", note_request)
        await tab.goto("about:blank")
        assert not errors
        assert all(url.startswith(str(server.make_url("/"))) for url in requests)


async def test_a_warning_from_first_alert_to_expiry(page, monitor, make_alert, awkward_name):
    state, countdown = page.locator(".card .state"), page.locator(".countdown b")
    await expect(state).to_have_text("Quiet")
    monitor.alerts.append(make_alert())
    await expect(state).to_have_text("WARNING")
    await expect(page.locator(".card .target")).to_have_text(awkward_name)
    await expect(page.locator("main img")).to_have_count(0)
    await expect(page.locator(".intensity b")).to_have_text("5+")
    await expect(page.locator(".intensity")).to_have_css("background-color", "rgb(255, 153, 0)")
    await expect(page.locator(".context")).to_have_text("Once in 400 years.")
    await expect(page.locator("#recent")).to_contain_text(awkward_name)
    await expect(page.locator("#exercise")).to_be_hidden()
    await expect(countdown).to_have_text("12")
    monitor.alerts.clear()
    for seconds, shown in [(5, "7"), (10, "Arrived")]:
        monitor.time += seconds
        await expect(countdown).to_have_text(shown)
    monitor.time += 60
    await expect(state).to_have_text("Expired")


async def test_japanese_and_a_cancellation(page, monitor, make_alert):
    monitor.alerts.append(make_alert())
    await page.click("#language")
    await expect(page.locator(".intensity b")).to_have_text("5強")
    await expect(page.locator(".context")).to_have_text("400年に一度。")
    monitor.alerts.append(make_alert(kind="cancel", revision=2))
    await page.reload()
    await expect(page.locator(".card .state")).to_have_text("取消")
    keys = await page.evaluate(
        "import('/page/words.js').then(({WORDS}) => [WORDS.en, WORDS.ja].map(Object.keys))"
    )
    assert keys[0] == keys[1]


async def test_a_real_warning_takes_over_from_an_exercise(page, monitor, make_alert):
    monitor.exercise = monitor.simulated = True
    monitor.alerts.append(make_alert(status="exercise", intensity_class="7"))
    await expect(page.locator("#exercise")).to_contain_text("simulated")
    await expect(page.locator(".card .tag")).to_be_visible()
    monitor.alerts.insert(0, make_alert(level="forecast"))
    await expect(page.locator(".card .state")).to_have_text("FORECAST")
    await expect(page.locator("#exercise")).to_be_hidden()
    await expect(page.locator(".card .tag")).to_be_hidden()


async def test_blindness_and_a_silent_daemon_are_unmistakable(page, monitor, awkward_name):
    monitor.coverage = [TargetCoverage(awkward_name, 1, 0)]
    monitor.health = [StationCondition("IWT009", "bad_clock", -3e9, "", 2, None)]
    monitor.faults = ["no target is covered"]
    await expect(page.locator(".card .state")).to_have_text("NOT COVERED")
    await expect(page.locator("#stations")).to_contain_text("bad clock")
    await expect(page.locator("#problems")).to_have_text("no target is covered")
    await page.route("**/page/state", lambda _: None)  # a request that is never answered
    await expect(page.locator("#disconnected")).to_be_visible()
    await page.unroute_all()
    await expect(page.locator("#disconnected")).to_be_hidden()


async def test_a_degraded_target_and_a_doubtful_gain_are_shown(page, monitor, awkward_name):
    monitor.coverage = [TargetCoverage(awkward_name, 3, 1, short_of_witnesses=True)]
    monitor.health = [
        StationCondition("IWT009", "ok", age_s=6.1, noise_gal=1.2, noise_plausible=False)
    ]
    await expect(page.locator(".card .state")).to_have_text("DEGRADED")
    await expect(page.locator("#stations")).to_contain_text("6.1 s1.2 gain?")
    monitor.coverage = [monitor.coverage[0]._replace(needed=2)]
    await expect(page.locator(".card .state")).to_have_text("NOT COVERED")


# Chromium here has no voices, so one is lent to it. The tones are real, and only counted.
_LISTEN = """voices => {
    window.heard = {tones: 0, words: []};
    const start = OscillatorNode.prototype.start;
    OscillatorNode.prototype.start = function (...at) { heard.tones++; start.apply(this, at); };
    window.SpeechSynthesisUtterance = class { constructor(text) { this.text = text; } };
    speechSynthesis.getVoices = () => voices.map(lang => ({lang, localService: true}));
    speechSynthesis.speak = ({text}) => heard.words.push(text);
}"""


@pytest.mark.parametrize(
    ("language", "spoken"),
    [
        ("en", "This is an exercise. Earthquake. Strong shaking in 12 seconds. Drop, cover"),
        ("ja", "これは訓練です。 地震です。あと12秒で強く揺れます。 姿勢を低く"),
        ("en", None),
    ],
)
async def test_a_warning_sounds_says_what_to_do_and_counts_down(
    page, monitor, make_alert, language, spoken
):
    async def heard(condition):
        async with asyncio.timeout(30):
            while not condition(now := await page.evaluate("heard")):  # noqa: ASYNC110
                await asyncio.sleep(0.1)
        return now

    if language == "ja":
        await page.click("#language")
    await page.evaluate(_LISTEN, [language] if spoken else [])
    await page.click("#sound")
    await expect(page.locator("#sound")).to_have_attribute("aria-pressed", "true")
    monitor.alerts.append(make_alert(status="exercise"))
    alarm = await heard(lambda now: now["tones"] > 5)
    await expect(page.locator(".card .instruction")).to_be_visible()
    monitor.time += 9
    if spoken:
        assert alarm["words"][0].startswith(spoken)
        await heard(lambda now: now["words"][-1] == "3")
    else:
        await heard(lambda now: now["tones"] > alarm["tones"])


async def test_a_pick_is_drawn_on_its_trace(page, monitor):
    amber_pixels = """() => {
        const canvas = document.getElementById("traces");
        const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        return data.filter((red, at) => at % 4 == 0 && red > 240 && data[at + 2] < 60).length;
    }"""
    assert await page.evaluate(amber_pixels) == 0
    monitor.picks.append(Pick("IWT009", monitor.time - 5, monitor.time))
    async with asyncio.timeout(30):
        while not await page.evaluate(amber_pixels):  # noqa: ASYNC110
            await asyncio.sleep(0.2)


async def test_the_map_has_the_magnitude_and_fronts_where_the_waves_are(page, monitor):
    await page.evaluate("""() => {
        const pen = CanvasRenderingContext2D.prototype, fillText = pen.fillText;
        pen.fillText = function (text, ...at) {
            if (text[0] == "M") this.canvas.title = text;
            fillText.call(this, text, ...at);
        };
    }""")
    origin = Origin(monitor.time - 20, 38.5, 142.0, 40.0, magnitude=7.1)
    monitor.events.append(OpenEvent("e", origin, 10.0, ((38.3, 142.0), (38.8, 142.1)), False))
    await expect(page.locator("#map")).to_have_attribute("title", "M7.1")
    state = await page.request.get(urljoin(page.url, "/page/state"))
    (shown,) = (await state.json())["earthquakes"]
    assert p_travel_s(shown["p_km"], 40.0) == pytest.approx(20, abs=0.01)
    assert P_TO_S * p_travel_s(shown["s_km"], 40.0) == pytest.approx(20, abs=0.01)


@pytest.mark.parametrize("latitude", [37.38, 40.62])
async def test_the_magnitude_keeps_clear_of_the_scale_bar_and_longitudes(page, monitor, latitude):
    await page.evaluate("""() => {
        const pen = CanvasRenderingContext2D.prototype, fillText = pen.fillText;
        pen.fillText = function (text, x, y) {
            if (text[0] == "M") this.canvas.title = Math.min(y, this.canvas.clientHeight - y);
            fillText.call(this, text, x, y);
        };
    }""")
    origin = Origin(monitor.time - 20, latitude, 142.0, 40.0, magnitude=7.1)
    monitor.events.append(OpenEvent("e", origin, 10.0, None, False))
    assert float(await page.locator("#map[title]").get_attribute("title")) >= 30


async def test_only_a_tower_has_a_panel_for_its_long_period_class(page, monitor, tower_alert):
    monitor.alerts.append(tower_alert)
    await expect(page.locator(".numbers")).to_contain_text("Long-period class 3")
    await expect(page.locator(".sway")).to_be_hidden()
    network = monitor.config.network
    tower = network.targets[0].model_copy(update={"building_period_s": 5.2})
    monitor.config.network = Network(network.stations, (tower,))
    await expect(page.locator(".sway b")).to_have_text("3")
    await expect(page.locator(".sway")).to_have_css("background-color", "rgb(255, 40, 0)")
    await expect(page.locator(".numbers")).to_contain_text("This building (5.2 s): 61")
    await expect(page.locator(".card .instruction")).to_contain_text("sway for minutes")


async def test_a_national_network_shows_its_most_urgent_targets(page, monitor, make_alert):
    names = [f"site {number}" for number in range(1750)]
    monitor.config.network = network_of(*names)
    monitor.coverage = [TargetCoverage(name, 1, 1) for name in names]
    monitor.alerts += [
        make_alert(target=names[number], intensity=Interval(number / 100, 0, 7))
        for number in range(500)
    ]
    await expect(page.locator(".card .target").first).to_have_text("site 499")
    await expect(page.locator("#more")).to_contain_text("1740 more")
    await expect(page.locator("#lead-context")).to_have_text("site 499: Once in 400 years.")
    await page.goto(urljoin(page.url, "/?target=site+7"))
    await expect(page.locator(".card .target")).to_have_text(["site 7"])
    await page.goto(urljoin(page.url, "/?target=nowhere"))
    await expect(page.locator("#disconnected")).to_contain_text("no target of this name")


async def test_the_demo_shows_its_warnings_at_the_address_that_it_prints(browser, program):
    demo = await asyncio.create_subprocess_exec(
        program("rtwarn"), "demo", "--speed", "4", stdout=PIPE
    )
    try:
        await demo.stdout.readuntil(b"Live page:")
        page = await browser.new_page()
        await page.goto((await demo.stdout.readline()).decode().strip() + "?lang=en")
        await expect(page.locator(".card.warning").first).to_be_visible()
        await expect(page.locator("#lead-context")).to_contain_text("years")
        await expect(page.locator("#exercise")).to_contain_text("simulated")
    finally:
        demo.terminate()
        await demo.wait()
    await expect(page.locator("#disconnected")).to_be_visible()
