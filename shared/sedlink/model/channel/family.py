"""Evidence for `sure` that holds in every state of a channel. docs/codes.md has the proof.

A confirmation sends a for one string and b for all others. An output y multiplies the evidence by
P(y | a) / reference(y), divided by the largest mean that this ratio has under b in any state.
Both ends work these numbers out, so they take only sums, products and square roots.
"""

import math
from typing import NamedTuple

from sedlink.model.channel import Channel
from sedlink.model.notation import Floats


class Family(NamedTuple):
    reference: list[float]
    """P(y | b) in the state in which b looks most like a. It is 0 only where b can never give y."""
    means: list[list[float]]
    """means[s][t]: the ratio's mean in state s, with P(y | a) taken from state t."""


def family_of(channel: Channel, wires: Floats | None = None) -> Family:
    """`wires` are the laws that y may have under b, if not just those of the channel's states."""
    a, b = channel.confirm_pair
    confirming = channel.states[:, a].tolist()
    denying = (channel.states[:, b] if wires is None else wires).tolist()

    def likeness(row: list[float]) -> float:
        return math.fsum(
            math.sqrt(p * q) for other in confirming for p, q in zip(row, other, strict=True)
        )

    reference = [
        p or max(row[y] for row in denying) for y, p in enumerate(max(denying, key=likeness))
    ]
    means = [
        [
            math.fsum(p * q / r for p, q, r in zip(wrong, right, reference, strict=True) if r)
            for right in confirming
        ]
        for wrong in denying
    ]
    return Family(reference, means)


def confirming_states(channel: Channel) -> list[bool]:
    """For each state, whether the evidence for the true string grows while it lasts."""
    (reference, means), found = family_of(channel), []
    for state, row in enumerate(channel.states[:, channel.confirm_pair[0]].tolist()):
        largest = max(mean[state] for mean in means)
        pairs = [(p, r * largest) for p, r in zip(row, reference, strict=True) if p]
        found.append(sum(p * math.log(p / q) if q else math.inf for p, q in pairs) > 1e-9)
    return found


def can_confirm(channel: Channel) -> bool:
    return any(confirming_states(channel))
