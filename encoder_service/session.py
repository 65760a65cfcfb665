"""A link's connections, one after another. Each is a handshake, then rounds until it breaks."""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable
from typing import NoReturn

from websockets.asyncio.client import ClientConnection

from encoder_service.backlog import BacklogReader
from encoder_service.link import Connection, Link
from encoder_service.monitoring.round_trip import RoundTrips
from encoder_service.senders import AnySender, check_acknowledged, make_sender, next_round
from sedlink.codes.events import Round
from sedlink.errors import LinkError, SedlinkError
from sedlink.link.protocol import wire
from sedlink.link.protocol.peers import BREAKS, describe_break, dial
from sedlink.link.server.refusals import Refusal
from sedlink.link.server.resources import longest_round_s, release_memory
from sedlink.link.server.tasks import Workload, in_thread
from sedlink.model.channel import parse_true_channel

log = logging.getLogger("sedlink")

FIRST_RETRY_S = 0.05
LAST_RETRY_S = 1.0


async def keep_calling(compiled: asyncio.Event, link: Link) -> NoReturn:
    url, path = link.settings.proxy_url, f"{wire.WIRE_PATH}?{wire.NOTICES}"
    retry_s = FIRST_RETRY_S
    while True:
        delivered = link.deliveries.position
        try:
            async with dial(url, path, link.settings) as socket:
                await Session(link, socket).run(compiled)
        except BREAKS as error:
            link.note_obstacle(describe_break("proxy", url, error))
        except wire.PeerFaultError as error:
            link.note_obstacle(str(error), error.status)
        except Refusal as error:
            link.note_obstacle(str(error))
        except wire.WireError as error:
            link.note_obstacle(f"encoder: {error}")
        except SedlinkError as error:
            await link.fail(str(error))
        except Exception as error:
            log.exception("link %s met a bug", link.config.id)
            await link.fail(f"internal error: {error!r}")
        helped = link.deliveries.position != delivered
        retry_s = FIRST_RETRY_S if helped else min(1.5 * retry_s, LAST_RETRY_S)
        await asyncio.sleep(retry_s)


class Session:
    """One connection. It sends while the code may run ahead of its feedback, and else listens."""

    def __init__(self, link: Link, socket: ClientConnection) -> None:
        self._link = link
        self._socket = socket
        nearby = socket.local_address[0] == socket.remote_address[0]
        self._shown = Connection(round_trips=RoundTrips(nearby))
        self._sent = 0
        self._confirmed = 0
        # Rounds that the decoder may lag behind. This bounds every buffer on the way to it.
        self._window = min(4096, 128 + 16384 // link.config.lanes)
        self._woken = False
        self._listening: asyncio.Timeout | None = None
        longest_s = longest_round_s(link.spec, link.config.lanes)
        self._sending, self._learning = Workload(longest_s), Workload(longest_s)

    async def run(self, compiled: asyncio.Event) -> NoReturn:
        link = self._link
        await self._greet()
        self._shown.activity = "running" if link.backlog.queued_bits else "idle"
        link.show(self._shown)
        try:
            # A failed link stays connected, so that its channel can still be mended.
            while link.config.failure is not None:
                await self._hear_news(await self._socket.recv())
            self._shown.wake, self._shown.building_since_s = self._wake, time.monotonic()
            await compiled.wait()
            await self._transmit()
        finally:
            link.show(Connection())

    async def _greet(self) -> None:
        """Introduce the link to the peers, and learn where the decoder stands."""
        link, config = self._link, self._link.config
        opening = wire.Opening(
            link=config.id,
            uid=config.uid,
            spec=config.spec.model_dump(mode="json"),
            channel=config.spec.dmc.to_exact(),
            lanes=config.lanes,
            frame=link.deliveries.position.frame,
            bit=link.deliveries.position.bit,
            ticks=link.deliveries.account.uses,
        )
        call = wire.Call(
            opening=opening,
            seed=config.seed,
            epoch=config.epoch,
            true_channel=config.true_channel,
            true_feedback_channel=config.true_feedback_channel,
        )
        await self._socket.send(call.model_dump_json())
        # Longer than the proxy waits for the decoder, so that the fault names the right one.
        async with asyncio.timeout(3 * link.settings.stall_timeout_s):
            progress = self._check_progress(wire.parse_answer(await self._socket.recv()))
        await link.deliveries.rewind(progress)

    async def _transmit(self) -> NoReturn:
        link, config = self._link, self._link.config
        start = link.deliveries.position
        sender = await in_thread(make_sender, config, start)
        self._shown.building_since_s = math.inf
        link.deliveries.wire.begin()
        round_bits = config.lanes * (config.spec.frame_bits or 1)
        reader = BacklogReader(link.database, link.key, link.backlog, start.bit, round_bits)
        try:
            await self._run_rounds(sender, reader)
        except LinkError:
            link.deliveries.note_uses(sender, self._shown.rounds)
            raise
        finally:
            release_memory(config.memory_bytes)

    def _wake(self) -> None:
        """Something has changed: there are new bits, or the clock was set."""
        self._woken, self._shown.activity = True, "running"
        if self._listening is not None and not self._listening.expired():
            self._listening.reschedule(0)

    async def _run_rounds(self, sender: AnySender, reader: BacklogReader) -> NoReturn:
        link, pacer = self._link, self._link.pacer
        while True:
            self._woken = False
            if not sender.may_send:
                self._shown.sender = sender
                message = await self._socket.recv()
                self._shown.sender = None
                await self._hear(sender, message)
            elif reader.is_due(sender):
                await reader.feed(sender, link.spec.endless)
            elif self._sent - self._confirmed >= self._window:
                await self._listen(sender, math.inf)
            elif not pacer.flat_out and (wait_s := pacer.wait_s(time.monotonic())) > 0:
                await self._listen(sender, wait_s)
            elif (round_ := await self._next_round(sender)) is not None:
                await self._send(round_)
                for observer in link.observers if round_.reports else ():
                    observer(sender, round_, b"", list(round_.reports))
                # A step is a tick that can be seen, and controls alone are not one.
                if not pacer.flat_out and (round_.uses or not round_.controls):
                    pacer.tick(time.monotonic())
                    if link.config.paused:
                        link.changed.notify()
            elif not reader.is_due(sender):
                self._rest(sender)
                await self._listen(sender, math.inf)

    def _next_round(self, sender: AnySender) -> Awaitable[Round | None]:
        """A link that runs flat out must not spin while it waits for the rest of a frame."""
        expecting = not self._link.pacer.flat_out and self._link.backlog.queued_bits > 0
        return self._sending.run(next_round, sender, expecting)

    def _rest(self, sender: AnySender) -> None:
        """There is nothing to send. The link is idle once the decoder has caught up."""
        link = self._link
        busy = self._confirmed < self._sent or self._shown.in_flight or self._woken
        self._shown.activity = "running" if busy else "idle"
        link.pacer.cancel_steps()
        link.deliveries.note_uses(sender, self._shown.rounds)
        link.changed.notify()

    async def _send(self, round_: Round) -> None:
        link, number = self._link, self._sent
        if not (round_.uses or round_.controls):
            return
        if number == 0:
            link.deliveries.wire.mismatch.restart()
            if link.spec.endless or link.spec.feedback_channel is not None:
                # After a break these start elsewhere at tick 1, and must not meet this noise again.
                await link.update(epoch=link.config.epoch + 1)
        self._sent += 1
        if round_.uses:
            self._shown.in_flight.append((number, round_))
            self._shown.round_trips.note_sent(number)
        await self._socket.send(wire.pack_round(number, round_.controls, round_.uses))
        if round_.reports:
            await link.deliveries.note(round_.reports)

    async def _listen(self, sender: AnySender, timeout_s: float) -> None:
        """Wait between rounds for a message, a `_wake` or the end of the time."""
        if self._woken:
            return
        self._shown.sender = sender
        try:
            async with asyncio.timeout(None if timeout_s == math.inf else timeout_s) as listening:
                self._listening = listening
                message = await self._socket.recv()
        except TimeoutError:
            return
        finally:
            self._shown.sender = self._listening = None
        await self._hear(sender, message)

    async def _hear(self, sender: AnySender, message: str | bytes) -> None:
        link, in_flight, round_trips = self._link, self._shown.in_flight, self._shown.round_trips
        if isinstance(message, str) or not in_flight:
            link.deliveries.note_uses(sender, self._shown.rounds)
            await self._hear_news(message)
            if self._confirmed >= self._shown.rounds:
                check_acknowledged(sender, link.deliveries.position)
            return
        number, round_ = in_flight[0]
        _, y = wire.split_round(message, number)
        lanes = len(round_.uses) // wire.USE_BYTES
        if len(y) != lanes * (link.spec.feedback_symbols or 1):
            raise wire.WireError(f"the feedback to round {number} has the wrong length")
        if number == round_trips.timed:
            round_trips.note_answer(self._sending.last_s + self._learning.last_s, lanes)
        reports = await self._learning.run(sender.feedback, y)
        if reports:
            await link.deliveries.note(reports)
        in_flight.popleft()
        self._shown.rounds += 1
        for observer in link.observers:
            observer(sender, round_, y, reports)
        if link.config.paused:
            link.deliveries.note_uses(sender, self._shown.rounds)
            link.changed.notify()

    async def _hear_news(self, text: str | bytes) -> None:
        link, message = self._link, wire.parse_answer(text)
        if isinstance(message, wire.Notice):
            self._shown.round_trips.reset(message.round_trip_ms)
            if link.spec.dmc.power_limit:
                true = await in_thread(parse_true_channel, message.true_channel, link.spec.dmc)
                link.deliveries.wire.set_noise(true)
            if message.true_channel != link.config.true_channel:
                link.deliveries.note_new_channel()
                await link.note(true_channel=message.true_channel)
            if message.true_feedback_channel != link.config.true_feedback_channel:
                await link.note(true_feedback_channel=message.true_feedback_channel)
            return
        progress = self._check_progress(message)
        self._confirmed = progress.rounds
        await link.deliveries.confirm(progress)
        link.changed.notify()

    def _check_progress(self, message: wire.Message) -> wire.Progress:
        if not isinstance(message, wire.Progress):
            raise wire.WireError(f"got a {message.type} message where progress was due")
        if not self._confirmed <= message.rounds <= self._sent:
            raise wire.WireError(f"got progress for {message.rounds} rounds out of order")
        return message
