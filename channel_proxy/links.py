"""The proxy's links. All that it stores of one is the channel: the noise follows from the key."""

import asyncio
from contextlib import suppress
from sqlite3 import Connection
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from sedlink.codes.noise import Noise
from sedlink.link.protocol.wire import Call
from sedlink.link.schemas import ChannelChange, ChannelStatus, shown_channel
from sedlink.link.server.database import Database
from sedlink.link.server.downstream import DownstreamLink, DownstreamLinks
from sedlink.link.server.refusals import Refusal
from sedlink.link.server.registry import unknown_link
from sedlink.link.settings import ServiceSettings
from sedlink.model.channel import Channel, TrueChannelForm, parse_true_channel
from sedlink.model.spec import Spec, TrueChannelField

SCHEMA = "CREATE TABLE links (id TEXT PRIMARY KEY, record TEXT)"


class ChannelConfig(BaseModel):
    id: str
    uid: str
    assumed: dict[str, Any]
    channel: TrueChannelField
    round_trip_ms: float = 0

    def true_channel(self) -> Channel:
        return parse_true_channel(self.channel, Channel.from_exact(self.assumed))


class Link(DownstreamLink):
    """A true channel, and the counts of what has crossed it.

    `config` is in force. It is the `stored` one, but for the fields that a `burst` has replaced.
    """

    def __init__(self, config: ChannelConfig, channel: Channel) -> None:
        super().__init__(config.id, config.uid)
        self.stored = config
        self.burst: dict[str, Any] = {}
        self.burst_end: asyncio.Task[None] | None = None
        self._noise_key = (0, 0)
        self._noise: Noise | None = None
        self._earlier_ticks = 0
        self._earlier_counts = np.zeros(channel.matrix.shape, np.int64)
        self.set_channel(config, channel)

    @property
    def ticks(self) -> int:
        """Since the proxy started, on any channel."""
        return self._earlier_ticks + int(self._counts().sum())

    def apply_noise(self, uses: bytes) -> bytes:
        if self._noise is None:
            seed, epoch = self._noise_key
            self._noise = Noise(self._channel, seed=seed, epoch=epoch)
        return self._noise.apply(uses)

    def set_noise_key(self, seed: int, epoch: int) -> None:
        self._earlier_counts = self._counts()
        self._noise_key, self._noise = (seed, epoch), None

    def set_channel(self, config: ChannelConfig, channel: Channel) -> None:
        self._earlier_ticks = self.ticks
        self._earlier_counts = np.zeros(channel.matrix.shape, np.int64)
        self.config, self._channel, self._noise = config, channel, None

    def status(self) -> ChannelStatus:
        counts = self._counts()
        return ChannelStatus(
            channel=shown_channel(self.config.channel),
            matrix=self._channel.matrix.tolist(),
            capacity=self._channel.capacity,
            counts=counts.tolist(),
            ticks=int(counts.sum()),
            connected=self.connection.running,
            round_trip_ms=self.config.round_trip_ms,
            after_burst={name: shown_channel(getattr(self.stored, name)) for name in self.burst},
        )

    def _counts(self) -> NDArray[np.int64]:
        return self._earlier_counts + (0 if self._noise is None else self._noise.counts)


class Links(DownstreamLinks[Link, Call]):
    SOCKETS_PER_LINK = 2

    def __init__(self, settings: ServiceSettings) -> None:
        super().__init__(settings, Database(settings.data, "proxy", SCHEMA))

    async def change_channel(self, link: Link, change: ChannelChange) -> None:
        """A burst is never stored, so that a restart ends it too. It replaces the one before."""
        async with self._lock:
            if link.closed:
                raise unknown_link(link.id)
            given = change.settings()
            if change.burst_s is None:
                stored = link.stored.model_copy(update=given)
                await self._store(stored)
                link.stored = stored
                burst = {name: value for name, value in link.burst.items() if name not in given}
            else:
                burst = given if change.burst_s else {}
            config = link.stored.model_copy(update=burst)
            if "channel" in given or config.channel is not link.config.channel:
                link.set_channel(config, await asyncio.to_thread(config.true_channel))
            link.config, link.burst = config, burst
            link.changed.notify()
            if change.burst_s is not None and link.burst_end:
                link.burst_end.cancel()
            if change.burst_s:
                link.burst_end = asyncio.create_task(self._end_burst(link, change.burst_s))

    async def _end_burst(self, link: Link, after_s: float) -> None:
        await asyncio.sleep(after_s)
        with suppress(Refusal):  # The link was deleted meanwhile.
            await self.change_channel(link, ChannelChange.model_validate({"burst_s": 0}))

    async def _load(self) -> list[Link]:
        rows = await self.database.run(lambda db: db.execute("SELECT record FROM links").fetchall())
        configs = [ChannelConfig.model_validate_json(text) for (text,) in rows]
        return [Link(config, config.true_channel()) for config in configs]

    async def _add(self, link_id: str, uid: str, introduction: Call | None) -> Link:
        if introduction is None:
            channel: TrueChannelForm = Spec().channel
            assumed = Spec().dmc.to_exact()
        else:
            assumed, channel = introduction.opening.channel, introduction.true_channel
        config = ChannelConfig(id=link_id, uid=uid, assumed=assumed, channel=channel)
        return Link(config, await self._store(config, replaces=link_id in self))

    async def _claim(self, link: Link, uid: str, introduction: Call) -> None:
        # A channel that was set before the encoder called stays set.
        changes = {"uid": uid, "assumed": introduction.opening.channel}
        config = link.stored.model_copy(update=changes)
        link.set_channel(config, await self._store(config))
        link.stored, link.burst = config, {}

    async def _delete(self, link: Link) -> None:
        await self.database.run_deletion(
            lambda db: db.execute("DELETE FROM links WHERE id = ?", [link.id])
        )

    async def _store(self, config: ChannelConfig, replaces: bool = False) -> Channel:
        """Check the config's channel, and store it if it fits."""

        def write(db: Connection) -> None:
            db.execute("REPLACE INTO links VALUES (?, ?)", [config.id, config.model_dump_json()])

        channel = await asyncio.to_thread(config.true_channel)
        await (self.database.run_deletion if replaces else self.database.run)(write)
        return channel
