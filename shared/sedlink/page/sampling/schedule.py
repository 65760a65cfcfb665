"""Which rounds to sample.

The page joins the decoder's belief to the encoder's true string, so both ends must pick the same
rounds, and nothing may tell the decoder which. Each therefore picks the multiples of a power of
two that suits the pace it sees. If they choose different powers, they still share the rarer rounds.

Under late feedback the encoder counts the rounds that its belief has taken in. Where outputs come
back in groups, it has a belief only after whole groups, so both count those.
"""

from collections.abc import Callable
from typing import NamedTuple


class _Budget(NamedTuple):
    """The least time between two samples, and the share of an end's time that they may take."""

    gap_s: float
    share: float


# Rounds this far apart can be followed by eye. If the process also works for only so much of the
# time, the link is waiting for its clock and has time to spare.
SLOW_ROUND_S = 0.04
SLOW_LOAD = 0.2
SLOW = _Budget(gap_s=SLOW_ROUND_S, share=0.1)
BUSY = _Budget(gap_s=0.4, share=0.015)


class Cadence:
    """Times are passed in, in seconds on any one clock. `cpu_s` reads the processor time used."""

    def __init__(self, cpu_s: Callable[[], float], group: int = 1) -> None:
        self._group = group
        self._cpu_s = cpu_s
        self._sampled_at_cpu_s = 0.0
        self._sampled_round = 0
        self._sampled_at_s = 0.0
        self._last_cost_s = 0.0
        self._slow_gap_s = SLOW.gap_s
        self._busy_gap_s = BUSY.gap_s

    def is_due(self, round_number: int, now_s: float) -> bool:
        """Whether to sample the round that has just ended."""
        elapsed_s = now_s - self._sampled_at_s
        round_s = elapsed_s / (abs(round_number - self._sampled_round) or 1)
        slow = (
            round_s > SLOW_ROUND_S
            and self._cpu_s() - self._sampled_at_cpu_s < SLOW_LOAD * elapsed_s
        )
        gap_s = self._slow_gap_s if slow else self._busy_gap_s
        groups, rest = divmod(round_number, self._group)
        stride = 1 if rest else (groups & -groups) * self._group
        # The second test ends the wait for a rare multiple after the link has slowed down.
        return stride * round_s >= gap_s or elapsed_s > 4 * gap_s

    def record(self, round_number: int, started_s: float, ended_s: float) -> None:
        """Note that a round was sampled, and how long that took."""
        self._sampled_round = round_number
        self._sampled_at_s, self._sampled_at_cpu_s = ended_s, self._cpu_s()
        # One slow sample is more likely the scheduler's doing than the belief's.
        cost_s = min(self._last_cost_s, ended_s - started_s)
        self._last_cost_s = ended_s - started_s
        self._slow_gap_s = max(SLOW.gap_s, cost_s / SLOW.share)
        self._busy_gap_s = max(BUSY.gap_s, cost_s / BUSY.share)
