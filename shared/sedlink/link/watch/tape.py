"""The encoder's latest ticks, one column each."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import TypedDict

import numpy as np

from sedlink.codes.events import BitSent, FrameSent, Passage, Report
from sedlink.model.channel import Channel

TICKS = 96


class Stop(TypedDict):
    delay: int
    wrong: bool


class Released(TypedDict):
    position: int
    wrong: bool


class Column(TypedDict):
    """`bit` is "" if none arrived. `x` and `y` are None while `block` is buffering."""

    frame: int
    tick: int
    bit: str
    x: int | None
    y: int | None
    corrupted: bool
    stop: Stop | None
    releases: list[Released]


class Tape:
    """A round costs one append. The reports are read only when a sample is taken."""

    def __init__(self, channel: Channel) -> None:
        self._corrupted = _corruptions(channel)
        self._rounds: deque[tuple[int, Sequence[Report]]] = deque(maxlen=TICKS)

    def note(self, uses: int, reports: Sequence[Report]) -> None:
        """Keep a round's reports. `uses` counts the channel uses up to the end of that round."""
        if self._rounds and uses < self._rounds[-1][0]:
            self._rounds.clear()  # The count starts again with each connection.
        self._rounds.append((uses, reports))

    def columns(self, uses: int, unfinished: Passage | None) -> list[Column]:
        """The latest ticks, oldest first, after `uses` channel uses."""
        backwards: list[Column] = []
        for passage, stop in self._passages_backwards(unfinished):
            columns = self._columns_of(passage, TICKS - len(backwards))
            if columns and stop:
                columns[-1]["stop"] = Stop(delay=stop.delay, wrong=stop.wrong)
            backwards += reversed(columns)
            if len(backwards) == TICKS:
                break
        for then, reports in self._rounds:
            # Only the stream releases bits, and it has one lane, so a use is a column.
            if 0 <= uses - then < len(backwards) and len(reports) < TICKS:
                backwards[uses - then]["releases"] += [
                    Released(position=report.position, wrong=report.wrong)
                    for report in reports
                    if isinstance(report, BitSent)
                ]
        return backwards[::-1]

    def _passages_backwards(
        self, unfinished: Passage | None
    ) -> Iterator[tuple[Passage, FrameSent | None]]:
        if unfinished:
            yield unfinished, None
        for _, reports in reversed(self._rounds):
            stops = {report.index: report for report in reports if isinstance(report, FrameSent)}
            for report in reversed(reports):
                if isinstance(report, Passage):
                    yield report, stops.pop(report.frame, None)

    def _columns_of(self, passage: Passage, most: int) -> list[Column]:
        end = passage.first_tick + len(passage.x)
        first = max(1 if passage.opens else passage.first_tick, end - most)
        ticks = passage.arrival_ticks[-most:].tolist()
        bit_at = dict(zip(ticks, passage.bits[-most:], strict=True))
        columns = []
        for tick in range(first, end):
            use = tick - passage.first_tick
            x, y = (passage.x[use], passage.y[use]) if use >= 0 else (None, None)
            columns.append(
                Column(
                    frame=passage.frame,
                    tick=tick,
                    bit=bit_at.get(tick, ""),
                    x=x,
                    y=y,
                    corrupted=x is not None and y is not None and self._corrupted[x][y],
                    stop=None,
                    releases=[],
                )
            )
        return columns


def _corruptions(channel: Channel) -> list[list[bool]]:
    """Whether y is a corrupted x: it differs or, if the alphabets do, x is not its best reading."""
    matrix = channel.matrix
    if matrix.shape[0] == matrix.shape[1]:
        intact = np.eye(len(matrix), dtype=bool)
    else:
        best = matrix == matrix.max(axis=0)
        intact = best & (best.sum(axis=0) == 1)
    corrupted: list[list[bool]] = (~intact).tolist()
    return corrupted
