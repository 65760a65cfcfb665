"""Real links, one for each code, with one seed and the same bits.

The seed keys the arrivals and the noise, so the links differ in nothing but the code.
The spec's own code races with the spec's feedback, beside `RACERS` with instant,
perfect feedback. On `awgn` those send ±1 at the same power.
"""

import asyncio
import re
import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from fastapi import APIRouter, FastAPI, WebSocket

from sedlink.errors import InputError
from sedlink.link.server.answering import accepted, until_closed
from sedlink.link.server.bodies import parse_bounded_json, validate
from sedlink.link.server.refusals import Refusal
from sedlink.link.server.registry import Link, Registry
from sedlink.link.server.tasks import Changes, race, stop
from sedlink.link.settings import ServiceSettings
from sedlink.model.catalogue import CODES
from sedlink.model.channel import parse_channel
from sedlink.model.channel.gaussian import decibels
from sedlink.model.spec import Spec
from sedlink.page.proxy.calls import call

RACERS = ("tree", "typeset", "block")
FRAMES = 8
LEVELS = 32
# The links run flat out, so the eye needs a pause after each frame.
FRAME_GAP_S = 0.25
FRAME_TIMEOUT_S = 30
RACER_ID = re.compile(r"(page-race-[0-9a-f]{12})-.+")
SWEEP_AGAIN_S = 1.0

_running: set[str] = set()


def _usual_setting(fields: dict[str, Any]) -> dict[str, Any]:
    setting: dict[str, Any] = {
        "feedback": "instant",
        "feedback_channel": None,
        "feedback_symbols": None,
    }
    with suppress(InputError):  # The spec reports that.
        if power := parse_channel(fields.get("channel")).power_limit:
            setting["channel"] = f"biawgn:{decibels(power / 2):.4f},{LEVELS}"
    return setting


class Race:
    def __init__(self, settings: ServiceSettings, fields: Any) -> None:
        if not isinstance(fields, dict):
            raise InputError("send the spec as a JSON object")
        self._settings = settings
        self._specs: dict[str, Spec] = {}
        self._refused: dict[str, str] = {}
        for code in CODES:
            own = code == fields.get("code")
            if own or code in RACERS:
                changes = {} if own else {"code": code} | _usual_setting(fields)
                try:
                    self._specs[code] = validate(Spec, fields | changes)
                except InputError as error:
                    self._refused[code] = str(error)
        if not self._specs:
            raise InputError(self._refused[RACERS[0]])
        if (frame_bits := next(iter(self._specs.values())).frame_bits) is None:
            raise InputError("frame_bits: a race is run over frames, so give a frame length")
        self._frame_bits = frame_bits
        self._name = f"page-race-{secrets.token_hex(6)}"

    async def run(self, socket: WebSocket) -> None:
        """Send the results after each frame. The links are removed however this ends."""
        _running.add(self._name)
        try:
            # A request that is dropped halfway could create its link after the sweep.
            await self._create_links()
            await race(self._send_frames(socket), until_closed(socket))
        finally:
            _running.remove(self._name)
            await _sweep(self._settings)

    async def _create_links(self) -> None:
        seed = secrets.randbits(53)
        for code, spec in self._specs.items():
            link = {
                "id": f"{self._name}-{code}",
                "spec": spec.model_dump(mode="json"),
                "seed": seed,
            }
            await self._ask("POST", "", json=link)

    async def _send_frames(self, socket: WebSocket) -> None:
        for sent in range(1, FRAMES + 1):
            bits = format(secrets.randbits(self._frame_bits), f"0{self._frame_bits}b")
            results = {code: await self._send_frame(code, bits, sent) for code in self._specs}
            await socket.send_json({"frames": FRAMES, "results": results, "refused": self._refused})
            await asyncio.sleep(FRAME_GAP_S)

    async def _send_frame(self, code: str, bits: str, frames: int) -> Any:
        """Returns the delays of all the link's frames, once there are so many."""
        link, total = f"/{self._name}-{code}", frames * self._frame_bits
        await self._ask("POST", f"{link}/bits", json={"bits": bits})
        status = await self._ask("GET", link, params={"delivered": total, "wait": FRAME_TIMEOUT_S})
        if status["delivered_bits"] < total:
            cause = status["error"] or f"a frame took over {FRAME_TIMEOUT_S} s; try shorter ones"
            raise Refusal(503, f"{code} did not finish: {cause}")
        return (await self._ask("GET", f"{link}/delays"))["delays"]

    async def _ask(self, method: str, path: str, **request: Any) -> Any:
        return await _ask_encoder(self._settings, method, path, **request)


async def _ask_encoder(settings: ServiceSettings, method: str, path: str, **request: Any) -> Any:
    answer = await call("encoder", settings, method, f"/v1/links{path}", **request)
    if answer.is_error:
        # A gateway in front of the encoder may answer with something other than JSON.
        with suppress(ValueError, LookupError, TypeError):
            raise Refusal(answer.status_code, answer.json()["detail"])
        raise Refusal(502, f"the encoder's address answers {answer.status_code}")
    return answer.json()


def _is_left_over(link_id: str) -> bool:
    racer = RACER_ID.fullmatch(link_id)
    return racer is not None and racer[1] not in _running


async def _sweep(settings: ServiceSettings) -> None:
    """Delete the links of every race that is over."""
    for link in (await _ask_encoder(settings, "GET", ""))["links"]:
        if _is_left_over(link["id"]):
            # Another sweep may get there first, so a 404 is as good as a 204.
            await call("encoder", settings, "DELETE", f"/v1/links/{link['id']}")


async def _keep_sweeping(links: Registry[Link], ended: Changes) -> None:
    """A race that ends while the encoder is away, or with the proxy, cannot delete its links."""
    while True:
        await ended.wait_until(lambda: any(map(_is_left_over, links.by_id)))
        try:
            await _sweep(links.settings)
        except Refusal:
            await asyncio.sleep(SWEEP_AGAIN_S)
        else:
            await ended.wait()


def router(links: Registry[Link]) -> APIRouter:
    settings, ended = links.settings, Changes()

    @asynccontextmanager
    async def sweeping(_: FastAPI) -> AsyncIterator[None]:
        task = asyncio.create_task(_keep_sweeping(links, ended))
        yield
        await stop(task)

    router = APIRouter(lifespan=sweeping)

    @router.websocket("/v1/page/race")
    async def run_race(socket: WebSocket) -> None:
        """The client's one message is the spec. A code that cannot take it sits out."""
        async with accepted(socket):
            try:
                fields = parse_bounded_json((await socket.receive()).get("text") or "", settings)
                entrants = await asyncio.to_thread(Race, settings, fields)
                await entrants.run(socket)
            except (Refusal, InputError):
                ended.notify()
                raise
            await socket.close()

    return router
