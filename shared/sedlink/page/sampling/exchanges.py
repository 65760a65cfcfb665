"""The latest ticks of a link whose way back is noisy.

Neither end knows them whole: the encoder has `x` and what it heard, the decoder `y` and its reply.
The proxy joins the two by the wire's tick. The encoder is lost wherever their digests differ.
"""

from collections import deque
from collections.abc import Sequence
from typing import Any, TypedDict

from sedlink.codes.duplex.receiver import DuplexReceiver
from sedlink.codes.duplex.sender import DuplexSender
from sedlink.codes.events import BitSent, Decision, FrameDecided, FrameSent, Release, Report
from sedlink.model.spec import Spec
from sedlink.page.sampling.corruption import corruptions
from sedlink.page.sampling.ticks import TICKS, Column, Phase, Released, Stop


class SentTick(TypedDict):
    """`digest` is None until the encoder has used the reply, and `undone` what that took back."""

    tick: int
    x: int
    heard: list[int]
    digest: int | None
    undone: int


class ReceivedTick(TypedDict):
    """`decided` has the first bit of a frame that stopped, or the bits that were released."""

    tick: int
    y: int | None
    reply: list[int]
    digest: int
    frame: int
    frame_tick: int
    phase: Phase
    decided: list[int]


class Exchange(Column):
    """`struck` says of each symbol of the reply whether it was corrupted."""

    struck: list[bool]
    lost: bool
    undone: int


class SentTicks:
    def __init__(self, spec: Spec) -> None:
        assert spec.feedback_dmc is not None
        ways = spec.dmc, spec.feedback_dmc
        self._corruptions = [corruptions(way.matrix).tolist() for way in ways]
        self._endless = spec.endless
        self._ticks: deque[SentTick] = deque(maxlen=TICKS)
        self._verdicts: deque[tuple[int, Stop]] = deque(maxlen=2 * TICKS)

    def note(self, tick: int, x: int, heard: bytes, reports: Sequence[Report]) -> None:
        """A reply has come."""
        if self._ticks and tick <= self._ticks[-1]["tick"]:
            self._ticks.clear()  # The count starts again with each connection.
        self._ticks.append(SentTick(tick=tick, x=x, heard=list(heard), digest=None, undone=0))
        for report in reports:
            if isinstance(report, FrameSent | BitSent):
                first = report.first_bit if isinstance(report, FrameSent) else report.position
                self._verdicts.append((first, Stop(delay=report.delay, wrong=report.wrong)))

    def note_use(self, tick: int, sender: DuplexSender) -> None:
        """The sender has used the replies up to this tick, which under late feedback lags."""
        if (back := self._ticks[-1]["tick"] - tick) < len(self._ticks):
            self._ticks[-1 - back].update({"digest": sender.digest, "undone": sender.undone})

    def describe(self, sender: DuplexSender) -> dict[str, Any]:
        return {
            "ticks": [each.copy() for each in self._ticks],
            "arrivals": list(sender.arrivals(self._ticks[0]["tick"]).items())
            if self._ticks
            else [],
            "verdicts": list(self._verdicts),
            "corruptions": self._corruptions,
            "endless": self._endless,
        }


class ReceivedTicks:
    def __init__(self) -> None:
        self._ticks: deque[ReceivedTick] = deque(maxlen=TICKS)

    def note(self, receiver: DuplexReceiver, decisions: Sequence[Decision]) -> None:
        place = receiver.track.place
        if self._ticks and place.tick <= self._ticks[-1]["tick"]:
            self._ticks.clear()
        decided: list[int] = []
        frame, frame_tick = place.frame, place.tick - place.start + 1 if place.opened else 0
        for each in decisions:
            if isinstance(each, FrameDecided):
                decided, frame, frame_tick = [each.first_bit], each.index, each.ticks
            elif isinstance(each, Release):
                decided += range(each.first_bit, each.first_bit + len(each.bits))
        self._ticks.append(
            ReceivedTick(
                tick=place.tick,
                y=receiver.output,
                reply=list(receiver.reply()),
                digest=receiver.digest,
                frame=frame,
                frame_tick=frame_tick,
                phase="heard" if frame_tick else "restart" if place.restarted else "ignored",
                decided=decided,
            )
        )

    def describe(self) -> list[ReceivedTick]:
        return list(self._ticks)


def join_ticks(encoded: dict[str, Any], received: Sequence[ReceivedTick]) -> list[Exchange]:
    """The ticks that both ends have described, oldest first."""
    sent: dict[int, SentTick] = {each["tick"]: each for each in encoded["ticks"]}
    arrivals, verdicts = dict(encoded["arrivals"]), dict(encoded["verdicts"])
    (forward, back), endless = encoded["corruptions"], encoded["endless"]
    columns, lost = [], False
    for got in received:
        if (own := sent.get(got["tick"])) is None:
            continue
        lost = lost if own["digest"] is None else own["digest"] != got["digest"]
        decided = {at: verdicts.get(at, Stop(delay=None, wrong=None)) for at in got["decided"]}
        releases = [Released(position=at, wrong=each["wrong"]) for at, each in decided.items()]
        columns.append(
            Exchange(
                frame=got["frame"],
                tick=got["frame_tick"],
                phase=got["phase"],
                bit=str(arrivals.get(got["tick"], "")),
                x=own["x"],
                y=got["y"],
                corrupted=got["y"] is None or forward[own["x"]][got["y"]],
                stop=None if endless else next(iter(decided.values()), None),
                releases=releases if endless else [],
                struck=[back[x][y] for x, y in zip(got["reply"], own["heard"], strict=True)],
                lost=lost,
                undone=own["undone"],
            )
        )
    return columns
