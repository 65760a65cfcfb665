"""What the decoder shows a watcher: its belief, its estimate of the noise and its latest decisions.

A watcher tells it nothing but which link to show.
"""

from typing import Protocol, TypeVar

from fastapi import APIRouter

from sedlink.codes.duplex.receiver import DuplexReceiver
from sedlink.codes.events import Decision
from sedlink.codes.receiving.receiver import Receiver
from sedlink.link.server.registry import Registry
from sedlink.model.spec import Spec
from sedlink.page.picture.drawing import draw
from sedlink.page.sampling.corruption import corruption_rate
from sedlink.page.sampling.decisions import RecentBits, RecentFrames
from sedlink.page.sampling.exchanges import ReceivedTicks
from sedlink.page.sampling.sampler import Sample, Sampler, WatchedLink, watch_router


class DecoderLink(WatchedLink, Protocol):
    spec: Spec | None
    receiver: Receiver | DuplexReceiver | None

    async def read_latest(self, count: int) -> list[Decision]:
        """The last `count` frames, or the stream's last `count` settled bits and those released."""


Link = TypeVar("Link", bound=DecoderLink)


class DecoderSampler(Sampler[Receiver | DuplexReceiver]):
    def __init__(self, link: DecoderLink, spec: Spec, recent: RecentFrames | RecentBits) -> None:
        super().__init__(link, spec)
        self.link = link
        self._recent = recent
        self._channel = spec.dmc
        self._received = ReceivedTicks()
        self._belief: Sample = {}

    def observe(self, receiver: Receiver | DuplexReceiver, decisions: list[Decision]) -> None:
        if decisions:
            self._recent.note(decisions)
        if isinstance(receiver, DuplexReceiver):
            self._received.note(receiver, decisions)
        self.after_round(receiver)

    def snapshot(self, end: Receiver | DuplexReceiver) -> Sample:
        """Between two beliefs, the last one stays on show."""
        if view := self._groups.view(end):
            channel = self._channel
            amplitudes = channel.amplitudes if channel.power_limit else None
            self._belief = {
                "moment": (view.frame, view.tick),
                "picture": draw(view, isinstance(self._recent, RecentBits), amplitudes),
                "frame_noise": corruption_rate(end.channel_estimate) if channel.hidden else None,
            }
        if isinstance(end, DuplexReceiver):
            return self._belief | {"moment": [end.ticks], "received": self._received.describe()}
        return self._belief

    def status(self) -> Sample:
        return {"decided": self._recent.describe(), "picture": None, "moment": None}

    def end_between_rounds(self) -> Receiver | DuplexReceiver | None:
        return self.link.receiver


async def _start_sampler(link: DecoderLink) -> DecoderSampler:
    """Begin with the last decisions on disk, so that a new watcher has something to see."""
    # Only `default` can be without a spec, before the encoder has called.
    spec = link.spec or Spec()
    recent = RecentBits() if spec.frame_bits is None else RecentFrames(spec.frame_bits)
    recent.note(await link.read_latest(recent.capacity))
    return DecoderSampler(link, spec, recent)


def router(links: Registry[Link]) -> APIRouter:
    return watch_router(links, _start_sampler)
