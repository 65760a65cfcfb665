"""The proxy's links. All that it stores of one is its channels: the noise follows from the key."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from sqlite3 import Connection
from typing import Any

from pydantic import BaseModel

from channel_proxy.way import Way
from sedlink.link.protocol.wire import Call
from sedlink.link.schemas import ChannelChange, ChannelStatus, shown_channel
from sedlink.link.server.bodies import validate
from sedlink.link.server.database import Database
from sedlink.link.server.downstream import DownstreamLink, DownstreamLinks
from sedlink.link.server.refusals import Refusal
from sedlink.link.server.registry import unknown_link
from sedlink.link.settings import ServiceSettings
from sedlink.model.channel import Channel, parse_channel, parse_true_channel
from sedlink.model.spec import ChannelField, Spec, TrueChannelField
from sedlink.model.way_back import parse_true_feedback_channel

SCHEMA = "CREATE TABLE links (id TEXT PRIMARY KEY, record TEXT)"


class ChannelConfig(BaseModel):
    id: str
    uid: str
    assumed: dict[str, Any]
    channel: TrueChannelField
    round_trip_ms: float = 0
    assumed_feedback: ChannelField | None = None
    feedback_channel: TrueChannelField | None = None

    def true_channels(self) -> dict[str, Channel]:
        """Each way's, by the name of its field. Raises if one does not fit the spec's."""
        forward = parse_true_channel(self.channel, Channel.from_exact(self.assumed))
        assumed = None if self.assumed_feedback is None else parse_channel(self.assumed_feedback)
        back = parse_true_feedback_channel(self.feedback_channel, assumed)
        return {"channel": forward} | ({} if back is None else {"feedback_channel": back})


class Link(DownstreamLink):
    """`config` is in force: the `stored` one, but for the fields that a `burst` has replaced."""

    def __init__(self, config: ChannelConfig, channels: Mapping[str, Channel]) -> None:
        super().__init__(config.id, config.uid)
        self.stored = self.config = config
        self.burst: dict[str, Any] = {}
        self.burst_end: asyncio.Task[None] | None = None
        self.forward = Way(channels["channel"])
        self.back: Way | None = None
        self._earlier_ticks = 0
        self.set_channels(channels)

    @property
    def ticks(self) -> int:
        """Since the proxy started, on any channel."""
        return self._earlier_ticks + int(self.forward.counts.sum())

    def set_channels(self, channels: Mapping[str, Channel]) -> None:
        if "channel" in channels:
            self._earlier_ticks, self.forward = self.ticks, Way(channels["channel"])
        if "feedback_channel" in channels:
            self.back = Way(channels["feedback_channel"])

    def status(self) -> ChannelStatus:
        channel, counts, back = self.forward.channel, self.forward.counts, self.back
        return ChannelStatus(
            channel=shown_channel(self.config.channel),
            matrix=channel.matrix.tolist(),
            capacity=channel.capacity,
            counts=counts.tolist(),
            ticks=int(counts.sum()),
            connected=self.connection.running,
            round_trip_ms=self.config.round_trip_ms,
            after_burst={name: shown_channel(getattr(self.stored, name)) for name in self.burst},
            feedback_channel=shown_channel(self.config.feedback_channel),
            feedback_matrix=back.channel.matrix.tolist() if back else None,
            feedback_counts=back.counts.tolist() if back else None,
        )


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
            channels = await asyncio.to_thread(config.true_channels)
            for name in channels:
                if name in given or getattr(config, name) is not getattr(link.config, name):
                    link.set_channels({name: channels[name]})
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
        return [Link(config, config.true_channels()) for config in configs]

    async def _add(self, link_id: str, uid: str, introduction: Call | None) -> Link:
        if introduction is None:
            assumed, channel = Spec().dmc.to_exact(), Spec().channel
            config = ChannelConfig(id=link_id, uid=uid, assumed=assumed, channel=channel)
        else:
            config = _config_of(introduction)
        return Link(config, await self._store(config, replaces=link_id in self))

    async def _claim(self, link: Link, uid: str, introduction: Call) -> None:
        # A channel that was set before the encoder called stays set.
        kept = {"channel": link.stored.channel, "round_trip_ms": link.stored.round_trip_ms}
        config = _config_of(introduction).model_copy(update=kept)
        link.set_channels(await self._store(config))
        link.stored, link.config, link.burst = config, config, {}

    async def _delete(self, link: Link) -> None:
        await self.database.run_deletion(
            lambda db: db.execute("DELETE FROM links WHERE id = ?", [link.id])
        )

    async def _store(self, config: ChannelConfig, replaces: bool = False) -> dict[str, Channel]:
        """Check the config's channels, and store it if they fit."""

        def write(db: Connection) -> None:
            db.execute("REPLACE INTO links VALUES (?, ?)", [config.id, config.model_dump_json()])

        channels = await asyncio.to_thread(config.true_channels)
        await (self.database.run_deletion if replaces else self.database.run)(write)
        return channels


def _config_of(call: Call) -> ChannelConfig:
    opening = call.opening
    fields = {
        "id": opening.link,
        "uid": opening.uid,
        "assumed": opening.channel,
        "channel": call.true_channel,
        "assumed_feedback": opening.spec.get("feedback_channel"),
        "feedback_channel": call.true_feedback_channel,
    }
    return validate(ChannelConfig, fields)
