"""Two inverted pendulums, one held across the stream and one across buffered frames.

Each viewer gets a pair of `Loop`s, which run here in memory for as long as its socket is open.
With noise on the way back the stream is a duplex link. The frames keep perfect feedback.
"""

import asyncio
import math
import secrets
import time
import warnings
from typing import Annotated, Any, Literal

from fastapi import APIRouter, WebSocket
from pydantic import Field

from sedlink.control import Loop, OverloadWarning, Plant
from sedlink.errors import LinkError
from sedlink.link.schemas import Closed
from sedlink.link.server.answering import accepted
from sedlink.link.server.bodies import parse_bounded_json, validate
from sedlink.link.server.refusals import Refusal
from sedlink.link.server.tasks import Changes, Workload, outlast, race
from sedlink.page.proxy.feed import HEARTBEAT_S

MOST_VIEWERS = 4
TICK_HZ = 30
PERIOD = 3
FRAME_BITS = 8
FIRST_NOISE, MOST_NOISE = 0.02, 0.2
# Changes of the angular speed, in rad/s: the most that a tick brings, and a visitor's push.
DISTURBANCE, PUSH = 0.015, 0.25
FALLEN_DEGREES = 60
LYING_TICKS = 2 * TICK_HZ

_BOTH = {"channel": f"bsc-upto:{MOST_NOISE}", "arrivals": f"periodic:{PERIOD}", "epsilon": 1e-3}
SPECS = {
    "stream": _BOTH | {"code": "spread", "frame_bits": None},
    "frames": _BOTH | {"code": "block", "frame_bits": FRAME_BITS, "stop": "posterior"},
}
_DUPLEX = {"feedback_channel": "bsc:0.05", "feedback_symbols": 3}
FACTS = {
    "tickHz": TICK_HZ,
    "period": PERIOD,
    "frameBits": FRAME_BITS,
    "firstNoise": FIRST_NOISE,
    "mostNoise": MOST_NOISE,
    "replySymbols": _DUPLEX["feedback_symbols"],
    "fallenDegrees": FALLEN_DEGREES,
}


def _plant() -> Plant:
    """θ″ = (g / l) θ + u, for a rod of 1 m, sampled once a tick. The state is θ and θ′."""
    w = math.sqrt(9.81)
    c, s = math.cosh(w / TICK_HZ), math.sinh(w / TICK_HZ)
    return Plant([[c, s / w], [w * s, c]], [(c - 1) / w**2, s / w], disturbance=[0, DISTURBANCE])


class Pendulum:
    """One that has fallen lies for a while, and is then stood up with a new link."""

    def __init__(self, spec: dict[str, Any], seed: int) -> None:
        self._spec, self._seed = spec, seed
        self._falls = self._lying = 0
        self._back_noise = 0.0
        self._stand_up()

    def set_back_noise(self, noise: float) -> None:
        """To or from a perfect way back it takes another link, and so a fresh start."""
        before, self._back_noise = self._back_noise, noise
        if bool(noise) != bool(before) and not self._lying:
            self._stand_up()
        elif noise != before and noise and not self._lying:
            self._loop.set_feedback_channel(f"bsc:{noise}")

    def step(self, noise: float, push: float) -> dict[str, Any]:
        if self._lying:
            self._lying -= 1
            if not self._lying:
                self._stand_up()
        elif not self._stays_up(noise, push):
            self._falls, self._lying = self._falls + 1, LYING_TICKS
        return {
            "degrees": round(math.degrees(self._loop.state[0]), 2),
            "input": round(float(self._loop.input), 2),
            "upright_ticks": self._loop.ticks,
            "fallen": self._lying > 0,
            "falls": self._falls,
            "misheard": self._loop.misheard and not self._lying,
        }

    def _stand_up(self) -> None:
        back = f"bsc:{self._back_noise}" if self._back_noise else None
        spec, seed = self._spec | (_DUPLEX if back else {}), self._seed + self._falls
        self._loop = Loop(_plant(), spec, true_feedback_channel=back, seed=seed)
        self._noise: float | None = None

    def _stays_up(self, noise: float, push: float) -> bool:
        if noise != self._noise:
            self._loop.set_channel(f"bsc:{noise}")
            self._noise = noise
        try:
            angle = self._loop.step([0, push])[0]
        except LinkError:
            return False
        return bool(abs(math.degrees(angle)) < FALLEN_DEGREES)


class Command(Closed):
    """Only the fields that are given change."""

    noise: Annotated[float, Field(ge=0, le=MOST_NOISE)] = FIRST_NOISE
    back_noise: Annotated[float, Field(ge=0, le=MOST_NOISE)] = 0
    push: Literal[-1, 0, 1] = 0
    paused: bool = False


class Pair:
    def __init__(self, seed: int) -> None:
        self._pendulums = {name: Pendulum(spec, seed) for name, spec in SPECS.items()}
        self.step(Command())  # It may have to load the kernel.

    def step(self, command: Command) -> dict[str, Any]:
        self._pendulums["stream"].set_back_noise(command.back_noise)
        return command.model_dump() | {
            "pendulums": {
                name: pendulum.step(command.noise, command.push * PUSH)
                for name, pendulum in self._pendulums.items()
            }
        }


async def _serve(socket: WebSocket) -> None:
    starting = asyncio.create_task(asyncio.to_thread(Pair, secrets.randbits(48)))
    try:
        while (await asyncio.wait([starting], timeout=HEARTBEAT_S))[1]:
            await socket.send_json({"starting": True})
    finally:
        await outlast(starting)  # The thread cannot be stopped, so it keeps its viewer's place.
    pair, ordered = starting.result(), Changes()
    orders: dict[str, Any] = {}  # Each tick takes the latest, so that more of them add no work.

    async def listen() -> None:
        while (message := await socket.receive())["type"] != "websocket.disconnect":
            fields = parse_bounded_json(message.get("text") or "", socket.app.state.settings)
            orders.update(validate(Command, fields).model_dump(exclude_unset=True))
            ordered.notify()

    async def run() -> None:
        workload, due_s = Workload(), time.monotonic()
        while True:
            command, orders["push"] = Command(**orders), 0
            if command.paused:
                await socket.send_json(command.model_dump())
                await ordered.wait_until(lambda: not orders["paused"], HEARTBEAT_S)
                continue
            state = await workload.run(pair.step, command)
            await socket.send_json(state | {"slow": workload.last_s > 1 / TICK_HZ})
            # On a busy machine time slows down, rather than ticks piling up.
            due_s = max(due_s + 1 / TICK_HZ, time.monotonic() + workload.last_s)
            await asyncio.sleep(due_s - time.monotonic())

    await race(listen(), run())


def router() -> APIRouter:
    router, viewers = APIRouter(), asyncio.Semaphore(MOST_VIEWERS)
    # A push is meant to exceed the bound.
    warnings.filterwarnings("ignore", category=OverloadWarning)

    @router.websocket("/v1/page/pendulum")
    async def watch(socket: WebSocket) -> None:
        async with accepted(socket):
            if viewers.locked():
                raise Refusal(429, f"{MOST_VIEWERS} tabs show pendulums already; close one")
            async with viewers:
                await _serve(socket)

    return router
