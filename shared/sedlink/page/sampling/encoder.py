"""What the encoder shows a watcher: its status, the latest ticks and the true string.

The true string is that of the `moment`, the frame and tick of the last output that the encoder's
belief has taken in. Under late feedback the ticks run on beyond it. Where the way back is noisy,
the ends may disagree about the frame, so the moment is the wire's tick.
"""

from collections import deque
from collections.abc import Mapping
from itertools import islice
from typing import Protocol, TypeVar

from fastapi import APIRouter

from sedlink.codes.duplex.sender import DuplexSender
from sedlink.codes.events import FrameSent, Report, Round
from sedlink.codes.sending.sender import Sender
from sedlink.link.schemas import LinkStatus
from sedlink.link.server.registry import Registry
from sedlink.model.spec import Spec
from sedlink.page.picture.truth import truth_of
from sedlink.page.sampling.corruption import corruption_rate
from sedlink.page.sampling.exchanges import SentTicks
from sedlink.page.sampling.sampler import Sample, Sampler, WatchedLink, watch_router
from sedlink.page.sampling.ticks import RecentTicks

DELAYS = 64


class EncoderLink(WatchedLink, Protocol):
    spec: Spec

    @property
    def sender(self) -> Sender | DuplexSender | None: ...

    @property
    def delays(self) -> deque[FrameSent]: ...

    def status(self) -> LinkStatus: ...


Link = TypeVar("Link", bound=EncoderLink)


class EncoderSampler(Sampler[Sender | DuplexSender]):
    def __init__(self, link: Link, links: Registry[Link]) -> None:
        super().__init__(link, link.spec)
        self.link: EncoderLink = link
        self._links_by_id: Mapping[str, EncoderLink] = links.by_id
        self._ticks = RecentTicks(link.spec.dmc)
        self._sent = SentTicks(link.spec) if link.spec.feedback_channel else None
        self._heard: Sample = {}

    def observe(
        self, sender: Sender | DuplexSender, round_: Round, y: bytes, reports: list[Report]
    ) -> None:
        if self._sent and isinstance(sender, DuplexSender):
            self._sent.note(self.link.rounds, round_.uses[-1], y, reports)
            self._sent.note_use(self.round_of_belief(sender), sender)
        elif reports:
            self._ticks.note(sender.ticks, reports)
        self.after_round(sender)

    def in_flight(self, end: Sender | DuplexSender) -> int:
        return end.in_flight

    def round_of_belief(self, end: Sender | DuplexSender) -> int:
        rounds = self.link.rounds
        return min(rounds, max(rounds + end.in_flight - self._feedback.late, 0))

    def snapshot(self, end: Sender | DuplexSender) -> Sample | None:
        if isinstance(end, DuplexSender):
            assert self._sent is not None
            view = self._groups.view(end)
            sample: Sample = {
                "moment": [self.round_of_belief(end)],
                "truth": view and truth_of(view),
                "sent": self._sent.describe(end),
            }
        elif (lane := end.watched) is not None:
            # A belief that is prepared for its next output is one that the decoder never shows.
            if not end.beliefs.states[lane]["prepared"] and (view := self._groups.view(end)):
                self._heard = {"moment": (view.frame, view.tick), "truth": truth_of(view)}
            sample = self._heard | {"tape": self._ticks.columns(end)}
        else:
            return None
        learnt = corruption_rate(end.learnt_channel) if self.link.spec.dmc.hidden else None
        return sample | {"rounds": self.link.rounds, "learnt_noise": learnt}

    def status(self) -> Sample:
        latest = list(islice(reversed(self.link.delays), DELAYS))[::-1]
        return {
            "status": self.link.status().model_dump(mode="json"),
            "links": sorted(self._links_by_id),
            "delays": [
                {"index": sent.index, "delay": sent.delay, "wrong": sent.wrong} for sent in latest
            ],
            "tape": [],
            "moment": None,
            "truth": None,
        }

    def end_between_rounds(self) -> Sender | DuplexSender | None:
        return self.link.sender


def router(links: Registry[Link]) -> APIRouter:
    async def start_sampler(link: Link) -> EncoderSampler:
        return EncoderSampler(link, links)

    return watch_router(links, start_sampler)
