"""The encoder's latest ticks, one column each."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Literal, TypedDict

from sedlink.codes.events import BitSent, FrameSent, Report, Segment
from sedlink.codes.sending.sender import Sender
from sedlink.model.channel import Channel
from sedlink.page.sampling.corruption import Crossing, Symbols

TICKS = 96

Phase = Literal["heard", "unheard", "ignored", "restart"]


class Stop(TypedDict):
    """On a noisy way back the verdict is None until the encoder is sure of the decision."""

    delay: int | None
    wrong: bool | None


class Released(TypedDict):
    position: int
    wrong: bool | None


class Column(Crossing):
    """`bit` is "" if none arrived. `x` and `y` are None while `block` is buffering.

    The encoder has yet to use the output of an `unheard` tick, and `y` is None until it is back.
    An `ignored` tick was sent after the decoder had stopped, and keeps neither.
    On a `restart` tick the decoder spells out where it begins again.
    """

    frame: int
    tick: int
    phase: Phase
    bit: str
    stop: Stop | None
    releases: list[Released]


class RecentTicks:
    """A round costs one append. The reports are read only when a sample is taken."""

    def __init__(self, channel: Channel) -> None:
        self._symbols = Symbols(channel)
        self._rounds: deque[tuple[int, Sequence[Report]]] = deque(maxlen=TICKS)

    def note(self, uses: int, reports: Sequence[Report]) -> None:
        """Keep a round's reports. `uses` counts the channel uses up to the end of that round."""
        if self._rounds and uses < self._rounds[-1][0]:
            self._rounds.clear()  # The count starts again with each connection.
        self._rounds.append((uses, reports))

    def columns(self, sender: Sender) -> list[Column]:
        """The latest ticks, oldest first."""
        bits: dict[tuple[int, int], str] = {}
        releases: defaultdict[tuple[int, int], list[Released]] = defaultdict(list)
        columns: list[Column] = []
        frame, stops = -1, {}
        if unfinished := sender.recent():
            columns += reversed(list(self._unheard(sender, unfinished.frame)))
        for report in self._reports_backwards(unfinished):
            if isinstance(report, FrameSent):
                stops[report.index] = report
            elif isinstance(report, BitSent):
                released = Released(position=report.position, wrong=report.wrong)
                releases[frame, report.tick].insert(0, released)
            elif isinstance(report, Segment):
                # Under late feedback a segment also holds the bits of the next few ticks.
                frame, ticks = report.frame, report.arrival_ticks[-2 * TICKS :].tolist()
                for tick, bit in zip(ticks, report.bits[-2 * TICKS :], strict=True):
                    bits[frame, tick] = bit
                if len(columns) >= TICKS:
                    break
                columns += islice(self._backwards(report, stops.pop(frame, None)), TICKS)
        for column in columns:
            moment = column["frame"], column["tick"]
            column["bit"], column["releases"] = bits.get(moment, ""), releases[moment]
        return columns[:TICKS][::-1]

    def _reports_backwards(self, unfinished: Segment | None) -> Iterator[Report]:
        if unfinished:
            yield unfinished
        for _, reports in reversed(self._rounds):
            yield from reversed(reports)

    def _unheard(self, sender: Sender, frame: int) -> Iterator[Column]:
        for uses, outputs in sender.unheard():
            for place in (uses["frame"] == frame).nonzero()[0]:
                _, tick, x = uses[place].item()
                yield self._column(frame, tick, "unheard", x, outputs[place] if outputs else None)

    def _backwards(self, segment: Segment, stop: FrameSent | None) -> Iterator[Column]:
        last = segment.first_tick + len(segment.x) - 1
        for tick in range(last + (stop.unheard_ticks if stop else 0), last, -1):
            yield self._column(segment.frame, tick, "ignored")
        for tick in range(last, 0 if segment.opens else segment.first_tick - 1, -1):
            use = tick - segment.first_tick
            symbols = (segment.x[use], segment.y[use]) if use >= 0 else ()
            column = self._column(segment.frame, tick, "heard", *symbols)
            if stop and tick == last:
                column["stop"] = Stop(delay=stop.delay, wrong=stop.wrong)
            yield column

    def _column(
        self, frame: int, tick: int, phase: Phase, x: int | None = None, y: int | None = None
    ) -> Column:
        return Column(
            frame=frame,
            tick=tick,
            phase=phase,
            bit="",
            **self._symbols.show(x, y),
            stop=None,
            releases=[],
        )
