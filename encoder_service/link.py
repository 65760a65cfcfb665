"""A link at the encoder: all of it that outlives a connection. It takes posts at all times."""

import asyncio
import logging
import math
import time
from collections import deque
from collections.abc import Callable, Coroutine
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Literal

from encoder_service import store
from encoder_service.backlog import Backlog
from encoder_service.config import LinkConfig
from encoder_service.monitoring.deliveries import Deliveries
from encoder_service.monitoring.round_trip import RoundTrips
from encoder_service.pacer import Pacer
from encoder_service.senders import AnySender
from sedlink.codes.events import FrameSent, Report, Round
from sedlink.link.schemas import (
    COMPILING,
    MAX_ROUND_TRIP_MS,
    TRUE_CHANNELS,
    LinkStatus,
    shown_channel,
)
from sedlink.link.server.database import Database, StorageError, read_stored
from sedlink.link.server.refusals import Refusal
from sedlink.link.server.tasks import Changes, stop
from sedlink.link.settings import ServiceSettings
from sedlink.model.channel import MIN_CAPACITY_BITS
from sedlink.model.channel.capacity import information

log = logging.getLogger("sedlink")

RECENT_DELAYS = 64
STEP_WAIT_S = 2.0 + MAX_ROUND_TRIP_MS / 1000
# A sender that takes longer to build is not being loaded from the cache.
LOADING_S = 3.0

Observer = Callable[[AnySender, Round, bytes, list[Report]], None]


@dataclass(slots=True)
class Connection:
    """What a session shows of itself, and alone writes. A link that has none shows a blank one.

    `sender` is set while it rests between rounds. `in_flight` holds the rounds that lack their
    feedback, with their numbers, and `rounds` counts the others.
    """

    activity: Literal["connecting", "idle", "running"] = "connecting"
    wake: Callable[[], None] | None = None
    building_since_s: float = math.inf
    sender: AnySender | None = None
    rounds: int = 0
    in_flight: deque[tuple[int, Round]] = field(default_factory=deque)
    round_trips: RoundTrips = field(default_factory=RoundTrips)


class Link:
    """`keep_calling` connects the link to its peers, for as long as it exists.

    `observers` are called after each feedback, and with no outputs after a round that has reports
    of its own. `obstacle` is why the last connection ended.
    """

    def __init__(
        self,
        database: Database,
        settings: ServiceSettings,
        stored: store.StoredLink,
        keep_calling: Callable[["Link"], Coroutine[Any, Any, None]],
    ) -> None:
        self.database = database
        self.settings = settings
        self.key = stored.key
        self.config = config = read_stored(LinkConfig, stored.config)
        self.spec = config.spec
        self.deliveries = Deliveries(database, settings, config, stored)
        self.backlog = Backlog(
            database, settings, stored, lambda: self.deliveries.account.bit, self._wake
        )
        self.pacer = Pacer(config.tick_hz, config.paused)
        self.connection = Connection()
        self.obstacle: str | None = None
        self.refused_with: int | None = None
        self.closed = False
        self.changed = Changes()
        self.observers: list[Observer] = []

        self._connections = 0
        self._keep_calling = keep_calling
        self._updating = asyncio.Lock()
        self._tasks = [
            asyncio.create_task(keep_calling(self)),
            asyncio.create_task(self.deliveries.keep_saving()),
        ]
        if config.flush_after_s is not None:
            flushing = self.backlog.flush_when_quiet(config.flush_after_s)
            self._tasks.append(asyncio.create_task(flushing))

    @property
    def reconnects(self) -> int:
        return max(0, self._connections - 1)

    @property
    def connected(self) -> bool:
        return self.connection.activity != "connecting"

    @property
    def sender(self) -> AnySender | None:
        return self.connection.sender

    @property
    def rounds(self) -> int:
        return self.connection.rounds

    @property
    def capacity(self) -> float:
        """That of the spec's channel, or of the learnt one where the spec only has a bound."""
        channel, estimate = self.spec.dmc, self.deliveries.wire.channel_estimate
        if channel.bound is None or estimate is None:
            return channel.capacity
        return max(information(estimate, channel.input_distribution), MIN_CAPACITY_BITS)

    @property
    def delays(self) -> deque[FrameSent]:
        return self.deliveries.delays

    def status(self) -> LinkStatus:
        config, connection, account = self.config, self.connection, self.deliveries.account
        tally, frames = account.tally, account.tally.trials
        ticks = account.uses if self.spec.endless else tally.ticks
        wire = self.deliveries.wire
        measured, estimate = wire.mismatch.measured(), wire.channel_estimate
        resting = config.paused and self.connected
        compiling = time.monotonic() - connection.building_since_s > LOADING_S
        return LinkStatus(
            **config.model_dump(mode="json", exclude={"uid", "epoch", "failure", *TRUE_CHANNELS}),
            **{name: shown_channel(getattr(config, name)) for name in TRUE_CHANNELS},
            state="failed" if config.failure else "paused" if resting else connection.activity,
            error=config.failure or self.obstacle,
            accepted_bits=self.backlog.tail.end_bit,
            delivered_bits=account.bit,
            queued_bits=self.backlog.queued_bits,
            frames=account.frame,
            ticks=account.uses,
            mean_ticks=ticks / frames if frames else None,
            mean_delay=tally.mean_delay if frames else None,
            max_delay=max(tally.delay_counts, default=None),
            last_delay=account.last_delay,
            recent_delays=[sent.delay for sent in islice(reversed(self.delays), RECENT_DELAYS)][
                ::-1
            ],
            rate=account.summed_bits / ticks if frames and ticks else None,
            capacity=self.capacity,
            frame_errors=account.frame_errors,
            release_errors=tally.errors if self.spec.endless else 0,
            reconnects=self.reconnects,
            warnings=self.deliveries.warnings(),
            measured_channel=None if measured is None else measured.tolist(),
            channel_estimate=None if estimate is None else estimate.tolist(),
            waiting=COMPILING if compiling else wire.waiting,
            round_trip_ms=connection.round_trips.median_ms,
            in_flight=len(connection.in_flight),
            hints=connection.round_trips.hints(config, self.settings.max_lanes),
            **wire.figures(),
        )

    def show(self, connection: Connection) -> None:
        """A session has begun, or with a blank `connection` ended."""
        self.connection = connection
        self.pacer.cancel_steps()
        if self.connected:
            if self.obstacle is not None:
                log.info("link %s: connected", self.config.id)
            self._connections += 1
            self.obstacle = self.refused_with = None
        self.changed.notify()

    def note_obstacle(self, obstacle: str, status: int | None = None) -> None:
        if obstacle != self.obstacle:
            # Peers that start a little later are no cause for alarm.
            level = logging.WARNING if self._connections else logging.INFO
            log.log(level, "link %s: %s; calling again", self.config.id, obstacle)
        self.obstacle, self.refused_with = obstacle, status
        self.changed.notify()

    async def fail(self, cause: str) -> None:
        if self.config.failure is not None:
            self.note_obstacle(cause)
            return
        link_id = self.config.id
        failure = (
            f"{cause.rstrip('.')}. The queued bits are kept, and `sedlink links resume {link_id}` "
            f"(or POST /v1/links/{link_id}/resume) sends them again"
        )
        log.error("link %s has failed: %s", link_id, failure)
        await self.note(failure=failure)

    async def introduced(self) -> None:
        """Wait until the peers know the link, or have proved unreachable."""
        await self.changed.wait_until(
            lambda: self.connected or self.obstacle is not None or self.closed,
            self.settings.stall_timeout_s,
        )

    async def update(self, **changes: object) -> None:
        """Change the config, once the disk has the change."""
        async with self._updating:
            text = self.config.model_copy(update=changes).model_dump_json()
            await self.database.run(store.update_config, self.key, text)
            self.config = self.config.model_copy(update=changes)
        self.changed.notify()

    async def note(self, **facts: object) -> None:
        """The same for what has happened already, and is so whether or not the disk has room."""
        self.config = self.config.model_copy(update=facts)
        self.changed.notify()
        with suppress(StorageError):
            await self.update()

    async def set_clock(self, **changes: float | bool | None) -> None:
        await self.update(**changes)
        self.pacer.set(self.config.tick_hz, self.config.paused)
        self._wake()

    async def step(self, tick: int) -> None:
        """Pause, and let one tick pass if there is one to run and the link is short of `tick`."""
        if not self.config.paused:
            await self.set_clock(paused=True)
        if self.connection.wake is not None:
            under_way = self.pacer.steps + len(self.connection.in_flight)
            self.pacer.steps += self.deliveries.account.uses + under_way < tick
            self._wake()
            await self.changed.wait_until(
                lambda: not (self.pacer.steps or self.connection.in_flight), STEP_WAIT_S
            )

    async def resume(self) -> None:
        if self.config.failure is None:
            raise Refusal(409, "only a failed link can be resumed, and this one has not failed")
        await self.update(failure=None, epoch=self.config.epoch + 1)
        for calling in self._tasks[:1]:
            await stop(calling)
            if not self.closed and calling is self._tasks[0]:
                self.obstacle = None
                self._tasks[0] = asyncio.create_task(self._keep_calling(self))
        await self.introduced()

    async def close(self) -> None:
        self.closed = True
        while self._tasks:
            await stop(self._tasks.pop(0))
        self.changed.notify()

    def _wake(self) -> None:
        if self.connection.wake is not None:
            self.connection.wake()
