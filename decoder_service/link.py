"""A link at the decoder. Readers see a decision only once it is on disk."""

import time
from collections import deque
from collections.abc import Callable, Sequence

from decoder_service import store
from decoder_service.store import Event, Extent, Kind, Run, pack
from sedlink.codes.duplex.receiver import DuplexReceiver
from sedlink.codes.events import Correction, Decision, FrameDecided, Position, Release, Settlement
from sedlink.codes.receiving.receiver import Receiver
from sedlink.link.schemas import DecoderStatus, why_stalled
from sedlink.link.server.database import Database, read_stored
from sedlink.link.server.downstream import DownstreamLink
from sedlink.link.server.refusals import Refusal
from sedlink.link.server.registry import unknown_link
from sedlink.model.spec import Spec

AnyReceiver = Receiver | DuplexReceiver
Observer = Callable[[AnyReceiver, list[Decision]], None]

# Asking a receiver whether it has stalled is dearer than a tick.
_LOOK_GAP_S = 0.025


class Link(DownstreamLink):
    """A session tells it of each step from `begin` to `end`, and writes none of its fields.

    `observers` are called after each round. `receiver` is set while it rests between rounds.
    While it is `decoding` a round, nobody may look at it. `pending` holds the decisions on final
    bits that are not yet stored. `tick` counts as the encoder does, and `ticks` and
    `restarts` since the start.
    """

    def __init__(self, database: Database, stored: store.StoredLink, keep_events: int) -> None:
        super().__init__(stored.id, stored.uid)
        self.key = stored.key
        self.spec = None if stored.spec is None else read_stored(Spec, stored.spec)
        self.extent = stored.extent
        self.observers: list[Observer] = []
        self.receiver: AnyReceiver | None = None
        self.decoding = self.stalled = False
        self.restarts = self._earlier_restarts = 0
        self._look_at_s = 0.0
        self.pending: deque[FrameDecided | Settlement] = deque()
        self.rounds = self.tick = self.ticks = 0
        self._database = database
        self._keep_events = keep_events

    @property
    def endless(self) -> bool:
        return self.spec is not None and self.spec.endless

    @property
    def position(self) -> Position:
        """The first frame and bit that are not stored. With frames, every event is one."""
        extent = self.extent
        return Position(extent.settled if self.endless else extent.events, extent.settled)

    @property
    def total_bits(self) -> int:
        return self.extent.settled + len(self.extent.released)

    def status(self) -> DecoderStatus:
        duplex = self.spec is not None and self.spec.feedback_channel is not None
        self.stalled = self.receiver.stalled if self.receiver else self.stalled
        return DecoderStatus(
            id=self.id,
            spec=None if self.spec is None else self.spec.model_dump(mode="json"),
            connected=self.connection.running,
            bits=self.total_bits,
            settled=self.extent.settled,
            frames=self.position.frame,
            events=self.extent.events,
            first_bit=self.extent.first_bit,
            first_event=self.extent.first_event,
            waiting=why_stalled(self.spec) if self.spec and self.stalled else None,
            restarts=self.restarts if duplex else None,
        )

    def begin(self, tick: int) -> None:
        self.tick, self.rounds, self._earlier_restarts = tick, 0, self.restarts
        self.changed.notify()

    def show(self, receiver: AnyReceiver | None) -> None:
        """The receiver that rests between rounds, or None once it decodes again."""
        self.receiver, self.decoding = receiver, receiver is None
        if receiver and (now_s := time.monotonic()) >= self._look_at_s:
            self.stalled, self._look_at_s = receiver.stalled, now_s + _LOOK_GAP_S

    def note_round(self, receiver: AnyReceiver, outputs: int, decisions: list[Decision]) -> None:
        if decisions:
            self.pending += [it for it in decisions if isinstance(it, FrameDecided | Settlement)]
        if isinstance(receiver, DuplexReceiver):
            self.restarts = self._earlier_restarts + receiver.restarts
        self.tick += outputs
        self.ticks += outputs
        self.rounds += bool(outputs)
        for observer in self.observers:
            observer(receiver, decisions)

    def end(self) -> None:
        self.receiver, self.decoding, self.stalled = None, False, False
        self.pending.clear()
        self.changed.notify()

    async def store(self, decisions: Sequence[Decision]) -> None:
        events, extent = _to_events(decisions, self.extent)
        self.extent = await self._database.run(
            store.add_events, self.key, events, extent, self._keep_events
        )
        while self.pending and self.pending[0].first_bit < self.extent.settled:
            self.pending.popleft()
        self.changed.notify()

    async def wait_until(self, holds: Callable[[], bool], timeout_s: float | None) -> None:
        await self.changed.wait_until(lambda: holds() or self.closed, timeout_s)
        self._check_open()

    async def read_settled(self, start: int, end: int, unit_bits: int = 1) -> str:
        return "".join([bits for bits, _ in await self.read_runs(start, end, unit_bits)])

    async def read_runs(self, start: int, end: int, unit_bits: int = 1) -> list[Run]:
        """The settled bits from `start` up to `end`. A 410 counts in `unit_bits`."""
        runs: list[Run] = []
        while True:
            self._check_open()
            if start < self.extent.first_bit:
                raise _gone(-(-self.extent.first_bit // unit_bits))
            if start >= end:
                return runs
            page = await self._database.run(store.read_final, self.key, start, end)
            runs += page
            start += sum(len(bits) for bits, _ in page)

    async def read_events(self, start: int, end: int) -> list[Event]:
        events: list[Event] = []
        while True:
            self._check_open()
            if start < self.extent.first_event:
                raise _gone(self.extent.first_event)
            if start >= end:
                return events
            page = await self._database.run(store.read_events, self.key, start, end)
            if page and page[0].number == start:
                events += page
                start += len(page)

    async def read_frames(self, start: int, end: int) -> list[str]:
        """The bits of those that are still kept. In the stream, each settled bit is a frame."""
        if self.endless:
            return list(await self.read_settled(max(start, self.extent.first_bit), end))
        events = await self.read_events(max(start, self.extent.first_event), end)
        return [event.bits for event in events]

    async def read_latest(self, count: int) -> list[Decision]:
        """The last `count` frames, or the stream's last `count` settled bits and those released."""
        extent = self.extent
        if self.endless:
            start = max(extent.first_bit, extent.settled - count)
            settled = await self.read_settled(start, extent.settled)
            return [Settlement(start, settled), Release(extent.settled, extent.released, 0, 0.0)]
        start = max(extent.first_event, extent.events - count)
        return [
            FrameDecided(each.number, each.first_bit, each.bits, each.ticks, each.confidence)
            for each in await self.read_events(start, extent.events)
        ]

    def _check_open(self) -> None:
        if self.closed:
            raise unknown_link(self.id)


def _gone(first: int) -> Refusal:
    return Refusal(
        410,
        f"everything before index {first} is no longer kept; "
        f"read with start={first}, and raise SEDLINK_KEEP_FRAMES to keep more",
        first=first,
    )


def _to_events(decisions: Sequence[Decision], extent: Extent) -> tuple[list[Event], Extent]:
    """The rows for `decisions`, and the link's extent once they are stored."""
    events = []
    settled, released = extent.settled, extent.released
    for number, decision in enumerate(decisions, extent.events):
        if isinstance(decision, Correction):
            at, bit = decision.position - settled, decision.bit
            released = released[:at] + (bit + released[at + 1 :] if bit else "")
            events.append(Event(number, Kind.CORRECTION, decision.position, len(bit), pack(bit)))
            continue
        place = (decision.first_bit, len(decision.bits), pack(decision.bits))
        if isinstance(decision, FrameDecided):
            settled += len(decision.bits)
            events.append(Event(number, Kind.FRAME, *place, decision.ticks, decision.confidence))
        elif isinstance(decision, Release):
            released = released[: decision.first_bit - settled] + decision.bits
            events.append(Event(number, Kind.RELEASE, *place, decision.ticks, decision.confidence))
        else:
            settled += len(decision.bits)
            released = released[len(decision.bits) :]
            events.append(Event(number, Kind.SETTLED, *place))
    total = extent.events + len(events)
    return events, extent._replace(events=total, settled=settled, released=released)
