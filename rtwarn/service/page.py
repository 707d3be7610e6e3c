"""The live page: its files, and the JSON documents that it polls."""

import json
import time
from importlib.resources import files
from pathlib import PurePath

from aiohttp import web

from rtwarn.files.bundled import models_folder
from rtwarn.service.monitor import Monitor
from rtwarn.service.page_state import Board, network_json, state_json

# However many screens watch, the loop that warns builds their state this often at most.
_REUSE_S = 0.2
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
}


class _Page:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        # Read now, so that no request waits for the disk.
        self._assets = {
            asset.name: asset.read_bytes()
            for asset in (files("rtwarn.service") / "assets").iterdir()
            if PurePath(asset.name).suffix in _TYPES
        }
        self._land = (models_folder() / "japan-land.geojson").read_bytes()
        self._board = Board(monitor)
        self._network = monitor.config.network
        self._network_body = self._describe_network()
        self._states: dict[str | None, bytes] = {}
        self._states_built = 0.0

    async def asset(self, request: web.Request) -> web.Response:
        name = request.match_info.get("name", "index.html")
        if name not in self._assets:
            raise web.HTTPNotFound
        return _response(self._assets[name], _TYPES[PurePath(name).suffix])

    async def land(self, request: web.Request) -> web.Response:
        return _response(self._land, "application/geo+json")

    async def network(self, request: web.Request) -> web.Response:
        self._follow_reload()
        return _response(self._network_body, "application/json")

    async def state(self, request: web.Request) -> web.Response:
        self._follow_reload()
        target = request.query.get("target")
        if target is not None and target not in self._target_names:
            raise web.HTTPNotFound(text="no such target")
        if time.monotonic() - self._states_built > _REUSE_S:
            self._states, self._states_built = {}, time.monotonic()
        if target not in self._states:
            state = state_json(self._monitor, self._board.shown(), target) | {
                "edition": self._edition
            }
            self._states[target] = json.dumps(state).encode()
        return _response(self._states[target], "application/json")

    def _follow_reload(self) -> None:
        if self._network is not self._monitor.config.network:
            self._network = self._monitor.config.network
            self._network_body = self._describe_network()
            self._states = {}

    def _describe_network(self) -> bytes:
        self._edition = str(time.time_ns())
        self._target_names = {target.name for target in self._network.targets}
        return json.dumps(network_json(self._network) | {"edition": self._edition}).encode()


def add_page(app: web.Application, monitor: Monitor) -> None:
    page = _Page(monitor)
    app.router.add_get("/", page.asset)
    app.router.add_get("/page/land", page.land)
    app.router.add_get("/page/network", page.network)
    app.router.add_get("/page/state", page.state)
    app.router.add_get("/page/{name}", page.asset)


def _response(body: bytes, content_type: str) -> web.Response:
    return web.Response(body=body, content_type=content_type, charset="utf-8", headers=_HEADERS)
