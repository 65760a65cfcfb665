"""One connection from the proxy: decode each round, store the decisions, report progress."""

import asyncio
from collections import deque
from contextlib import suppress
from functools import partial
from typing import NoReturn

from fastapi import WebSocket

from decoder_service.link import AnyReceiver, Link
from decoder_service.links import Links, Terms
from sedlink.codes.belief.lanes import memory_bytes
from sedlink.codes.duplex.receiver import DuplexReceiver
from sedlink.codes.events import Control, Decision, Settlement
from sedlink.codes.receiving.receiver import Receiver
from sedlink.errors import LinkError
from sedlink.link.protocol import wire
from sedlink.link.server.answering import GONE, receive, send_fault
from sedlink.link.server.refusals import Refusal
from sedlink.link.server.resources import longest_round_s, release_memory
from sedlink.link.server.tasks import Changes, Workload, in_thread, outlast, race
from sedlink.model.feedback import parse_feedback

# After a quiet spell a decision is committed at once. Under load, this much shares one commit.
COMMIT_GAP_S = 0.025
READ_AHEAD_MESSAGES = 64


async def serve_proxy(socket: WebSocket, first: wire.Message) -> None:
    links: Links = socket.app.state.links
    if isinstance(first, wire.Opening):
        terms = await asyncio.to_thread(Terms.of, first, links.settings)
        size_bytes = memory_bytes(terms.spec, first.lanes)
        link = await links.admit(first.link, first.uid, terms, size_bytes)
        try:
            await link.connection.run(Session(link, terms, socket, links.compiled).run)
        finally:
            release_memory(size_bytes)
    elif isinstance(first, wire.Drop):
        await links.drop(first)
        await socket.send_text(wire.Dropped().model_dump_json())
    else:
        raise wire.WireError(f"got a {first.type} message where an opening was due")


class Session:
    def __init__(
        self, link: Link, terms: Terms, socket: WebSocket, compiled: asyncio.Event
    ) -> None:
        self._link = link
        self._terms = terms
        self._socket = socket
        self._compiled = compiled
        self._inbox: asyncio.Queue[bytes | str] = asyncio.Queue(READ_AHEAD_MESSAGES)
        self._duplex = terms.spec.feedback_channel is not None
        self._rounds_read, self._reported_frame = 0, terms.opening.frame
        self._unstored: list[Decision] = []
        self._feedback = parse_feedback(terms.spec.feedback)
        self._held: deque[tuple[int, Settlement]] = deque()
        self._due, self._decided = asyncio.Event(), Changes()
        self._ending = False

    async def run(self) -> None:
        link, terms = self._link, self._terms
        if link.spec != terms.spec:
            raise wire.WireError(f"link {link.id!r} was opened with another spec")
        if link.position.bit < terms.opening.bit:
            raise LinkError(
                f"it holds {link.position.bit} bits but had confirmed {terms.opening.bit}; "
                "restore its latest data, or delete the link"
            )
        link.begin(terms.opening.ticks)
        await self._report(rounds=0)
        await self._compiled.wait()
        receiver: AnyReceiver = await in_thread(
            DuplexReceiver if self._duplex else partial(Receiver, lanes=terms.opening.lanes),
            terms.spec,
            start=link.position,
            channel=terms.channel,
            released=link.extent.released,
        )
        storing = asyncio.create_task(self._keep_storing())
        try:
            await race(self._read_ahead(), self._decode(receiver))
        finally:
            # Never cancelled: the next session must find on disk what the link believes is there.
            link.end()
            self._ending = True
            self._due.set()
            await outlast(storing)
            storing.result()

    async def _read_ahead(self) -> NoReturn:
        """The server answers no ping while a message lies unread, and a round can take seconds."""
        while True:
            await self._inbox.put(await receive(self._socket))

    async def _decode(self, receiver: AnyReceiver) -> NoReturn:
        link, terms = self._link, self._terms
        workload = Workload(longest_round_s(terms.spec, terms.opening.lanes))
        while True:
            link.show(receiver)
            message = await self._inbox.get()
            link.show(None)
            for round_ in wire.unbundle(message):
                head, y = wire.split_round(round_, self._rounds_read)
                decisions = await workload.run(_decide, receiver, wire.unpack_controls(head), y)
                if isinstance(receiver, DuplexReceiver):
                    reply = wire.pack_round(self._rounds_read, (), receiver.reply())
                    await self._socket.send_bytes(reply)
                if decisions or self._held:
                    self._accept(decisions)
                self._rounds_read += 1
                self._due.set()
                link.note_round(receiver, len(y), decisions)

    def _accept(self, decisions: list[Decision]) -> None:
        """Settled bits wait until the encoder has heard of them, as a frame waits for its digest.

        If they are wrong, it has recorded that before it sends the round after that. With a
        feedback channel nothing can wait for the encoder, so `_report` tells it what was stored.
        """
        earlier_rounds = self._link.rounds
        while self._held and self._held[0][0] <= earlier_rounds:
            self._unstored.append(self._held.popleft()[1])
        for decision in decisions:
            if isinstance(decision, Settlement) and not self._duplex:
                self._held.append((self._feedback.heard(earlier_rounds + 1), decision))
            else:
                self._unstored.append(decision)
        self._decided.notify()

    async def _keep_storing(self) -> None:
        try:
            while not self._ending or self._unstored:
                await self._due.wait()
                self._due.clear()
                rounds, decisions, self._unstored = self._rounds_read, self._unstored, []
                if decisions:
                    await self._link.store(decisions)
                if not self._ending:
                    with suppress(*GONE):
                        await self._report(rounds)
                    if decisions:
                        await asyncio.sleep(COMMIT_GAP_S)
                    else:  # A mere report holds up only the next report.
                        await self._decided.wait_until(lambda: bool(self._unstored), COMMIT_GAP_S)
        except Refusal as error:
            await send_fault(self._socket, error)
        except Exception as error:
            await send_fault(self._socket, LinkError(f"internal error: {error!r}"))
            raise

    async def _report(self, rounds: int) -> None:
        frame, bit = self._link.position
        stored = await self._link.read_frames(self._reported_frame, frame) if self._duplex else []
        progress = wire.Progress(frame=frame, bit=bit, rounds=rounds, stored=stored)
        await self._socket.send_text(wire.format_message(progress))
        self._reported_frame = frame


def _decide(receiver: AnyReceiver, controls: list[Control], y: bytes) -> list[Decision]:
    if isinstance(receiver, DuplexReceiver):
        if controls or len(y) != 1:
            raise wire.WireError("with a feedback channel, a round is one output and nothing else")
        return receiver.receive(y[0])
    decisions = []
    for control in controls:
        decisions += receiver.control(control)
    return decisions + receiver.receive(y) if y else decisions
