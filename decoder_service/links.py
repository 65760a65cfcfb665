"""The decoder's links."""

from typing import NamedTuple

from decoder_service import store
from decoder_service.link import Link
from decoder_service.store import Extent
from sedlink.codes.belief.lanes import check_lanes
from sedlink.link.protocol.wire import Opening
from sedlink.link.server.bodies import validate
from sedlink.link.server.database import Database
from sedlink.link.server.downstream import DownstreamLinks
from sedlink.link.server.refusals import LimitError
from sedlink.link.settings import ServiceSettings
from sedlink.model.channel import Channel, check_shape
from sedlink.model.spec import STORED, Spec


class Terms(NamedTuple):
    """An opening that has been checked."""

    opening: Opening
    spec: Spec
    channel: Channel

    @classmethod
    def of(cls, opening: Opening, settings: ServiceSettings) -> "Terms":
        spec = validate(Spec, opening.spec, STORED)  # The link may be an old one.
        channel = check_shape(Channel.from_exact(opening.channel), spec.dmc, "the exact channel")
        if opening.lanes > settings.max_lanes:
            raise LimitError(422, f"more than {settings.max_lanes} lanes; raise SEDLINK_MAX_LANES")
        check_lanes(spec, opening.lanes)
        return cls(opening, spec, channel)

    def first_extent(self) -> Extent:
        """A decoder that is new to a link starts where its predecessor stopped."""
        events = 0 if self.spec.endless else self.opening.frame
        return Extent(events, events, self.opening.bit, self.opening.bit)


class Links(DownstreamLinks[Link, Terms]):
    def __init__(self, settings: ServiceSettings) -> None:
        super().__init__(settings, Database(settings.data, "decoder", store.SCHEMA))

    async def _load(self) -> list[Link]:
        return [self._link(stored) for stored in await self.database.run(store.load_links)]

    async def _add(self, link_id: str, uid: str, introduction: Terms | None) -> Link:
        spec, extent = None, Extent()
        if introduction is not None:
            spec, extent = introduction.spec.model_dump_json(), introduction.first_extent()
        run = self.database.run_deletion if link_id in self else self.database.run
        return self._link(await run(store.add_link, link_id, uid, spec, extent))

    async def _claim(self, link: Link, uid: str, introduction: Terms) -> None:
        spec, extent = introduction.spec, introduction.first_extent()
        await self.database.run(store.claim_link, link.key, uid, spec.model_dump_json(), extent)
        link.spec, link.extent = spec, extent
        link.changed.notify()

    async def _delete(self, link: Link) -> None:
        await self.database.run_deletion(store.delete_link, link.key)

    def _link(self, stored: store.StoredLink) -> Link:
        return Link(self.database, stored, self.settings.keep_frames)
