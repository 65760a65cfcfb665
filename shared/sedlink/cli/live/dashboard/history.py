"""The demo link's progress, gathered by polling."""

from collections import deque
from contextlib import suppress
from statistics import fmean
from typing import NamedTuple

from sedlink.link.client import Client, RefusedError, UnreachableError
from sedlink.link.schemas import ChannelStatus, Delay, LinkStatus

# The endless stream is shown in rows of this many bits.
STREAM_ROW_BITS = 32
KEPT_ROWS = 200


class DecidedRow(NamedTuple):
    """A frame, or a run of the stream. `bits` are the decoder's word, the rest the encoder's."""

    number: int
    bits: str
    ticks: int
    delay: float
    wrong: bool


class LinkLog:
    def __init__(self, client: Client, status: LinkStatus) -> None:
        self._client = client
        self._next = 0
        self.status = status
        self.endless = status.spec["frame_bits"] is None
        self.amplitudes = str(status.spec["channel"]).startswith("awgn")
        self.noise: ChannelStatus | None = None
        self.rows: deque[DecidedRow] = deque(maxlen=KEPT_ROWS)

    @property
    def capacity(self) -> float:
        """Of the true channel, which need not be the spec's."""
        return (self.noise or self.status).capacity

    def refresh(self, *, last: bool = False) -> list[DecidedRow]:
        """Returns the new rows. While a service is away, what is known stays as it is."""
        with suppress(UnreachableError, RefusedError):
            self.status = self._client.status(self.status.id)
            # The matrix and the counts of awgn are a megabyte, and neither is shown.
            known = (
                self.amplitudes and self.noise and self.noise.channel == self.status.true_channel
            )
            self.noise = self.noise if known else self._client.channel(self.status.id)
            rows = self._new_rows(last)
            self.rows.extend(rows)
            return rows
        return []

    def _new_rows(self, last: bool) -> list[DecidedRow]:
        delays = self._client.delays(self.status.id, start=self._next)
        size = STREAM_ROW_BITS if self.endless else 1
        shown = delays if last else delays[: len(delays) - len(delays) % size]
        if not shown:
            return []
        start, count = shown[0].first_bit, sum(delay.bit_count for delay in shown)
        bits = self._client.read_bits(count, self.status.id, start=start, wait_s=0)
        self._next = shown[-1].index + 1
        return [_row(shown[i : i + size], bits, start) for i in range(0, len(shown), size)]


def _row(group: list[Delay], bits: str, start: int) -> DecidedRow:
    first, last = group[0], group[-1]
    return DecidedRow(
        first.index,
        bits[first.first_bit - start : last.first_bit + last.bit_count - start],
        first.ticks,
        fmean(each.delay for each in group),
        any(each.wrong for each in group),
    )
