"""A noisy way back: the replies that cross it, and what a misheard one does to the way forward.

Both ends work these numbers out, so they take only sums, products and square roots.
"""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from sedlink.errors import InputError, prefixed
from sedlink.model.channel import Channel, parse_true_channel
from sedlink.model.channel.capacity import information
from sedlink.model.channel.chain import HiddenState
from sedlink.model.markov_law import ArrivalLaw
from sedlink.model.notation import read_only

MAX_OUTPUTS = 8
MAX_SYMBOLS_A_TICK = 16

# Symbol j of a reply is the parity of these bits of y: a simplex code, over and over.
_PARITIES = (1, 2, 3, 4, 7, 5, 6), (1, 2, 4, 7, 3, 5, 6)
# Bounds on the chance of mishearing a reply: one that costs little delay, and the most that works.
_SELDOM, _TOO_OFTEN = 0.004, 0.05

# The chances on each tick that a spell of static begins or ends: a short one, while the encoder
# finds its way back, and a long one, when it cannot.
_LEAST_SHORT_BEGINS, _SHORT_ENDS = 3e-4, 0.45
_LONG_BEGINS, _LONG_ENDS = 1e-5, 1e-3
# The chances on each tick that a source leaves its law, and that it comes back to it.
_STRAYS, _WAKES, _CATCHES_UP = 1e-3, 0.02, 0.005


def reply_code(outputs: int, symbols: int) -> NDArray[np.uint8]:
    """The reply to each output, before it is masked.

    >>> reply_code(2, 3).tolist(), reply_code(3, 3).tolist()
    ([[0, 0, 0], [1, 1, 1]], [[0, 0, 0], [1, 0, 1], [0, 1, 1]])
    """
    parities = _PARITIES[outputs > 4][: (1 << (outputs - 1).bit_length()) - 1]
    row = [parities[symbol % len(parities)] for symbol in range(symbols)]
    return np.array([[(y & bits).bit_count() & 1 for bits in row] for y in range(outputs)], "u1")


def is_perfect(back: Channel) -> bool:
    return not (back.states[:, 0] * back.states[:, 1]).any()


def mishearing(forward: Channel, back: Channel, symbols: int) -> float:
    """Bhattacharyya's bound on the chance that x and one reply point to the wrong y."""
    code = reply_code(forward.outputs, symbols)
    rows = forward.matrix.tolist()
    overlaps = [math.fsum(np.sqrt(zero * one).tolist()) for zero, one in back.states]
    return math.fsum(
        math.sqrt(row[a] * row[b]) / len(rows) * share * math.prod([overlap] * distance)
        for a, b in combinations(range(forward.outputs), 2)
        for distance in [int((code[a] != code[b]).sum())]
        for row in rows
        for share, overlap in zip(back.start.tolist(), overlaps, strict=True)
    )


def enough_symbols(forward: Channel, back: Channel, most: float = _TOO_OFTEN) -> list[int]:
    """The numbers of symbols that can carry an output, even one that is pure noise."""
    unavoidable = mishearing(forward, back, MAX_SYMBOLS_A_TICK)  # in a fade, for one
    return [
        symbols
        for symbols in range(1, MAX_SYMBOLS_A_TICK + 1)
        if symbols * back.capacity > math.log2(forward.outputs) - 1e-9
        and mishearing(forward, back, symbols) <= unavoidable + most
    ]


def choose_symbols(forward: Channel, back: Channel) -> int:
    return min(enough_symbols(forward, back, _SELDOM), default=MAX_SYMBOLS_A_TICK)


def with_static(forward: Channel, back: Channel, symbols: int) -> Channel:
    """The way forward as the belief takes it. Its last state is the long spell of static.

    The pattern makes all inputs equally likely, and an encoder that has misheard look like static.
    """
    spells = [(_LONG_BEGINS, _LONG_ENDS * min(forward.capacity, 1))]
    if not is_perfect(back):
        begins = min(max(mishearing(forward, back, symbols) / 3, _LEAST_SHORT_BEGINS), _TOO_OFTEN)
        spells.insert(0, (begins, _SHORT_ENDS))
    begins, ends = np.array([[float(f"{chance:.3g}") for chance in each] for each in spells]).T
    moves = np.block(
        [
            [forward.transition * (1 - begins.sum()), np.tile(begins, (len(forward.start), 1))],
            [np.outer(ends, forward.start), np.diag(1 - ends)],
        ]
    )
    start = np.concatenate([forward.start * (1 - begins.sum()), begins])
    inputs = np.full(forward.inputs, 1 / forward.inputs)
    static = np.tile(sum(forward.matrix) / forward.inputs, (len(spells), forward.inputs, 1))
    states = np.concatenate([forward.states, static])
    capacity = min(forward.capacity, information(forward.matrix, inputs) or forward.capacity)
    return replace(
        forward,
        input_distribution=read_only(inputs),
        capacity=float(f"{capacity:.3g}"),
        hidden=HiddenState(read_only(states), read_only(moves), read_only(start), forward.bound),
    )


def with_pauses(law: ArrivalLaw, capacity: float) -> ArrivalLaw:
    """The law as the belief takes it. Its last two states are asleep, and with a backlog."""
    count, backlog_rate = len(law.start), float(f"{min(capacity, 0.9):.2g}")
    q = np.hstack([law.q, np.tile([0, backlog_rate], (len(law.q), 1))])
    moves = np.zeros((count + 2, count + 2))
    moves[:count, :count] = law.transition * (1 - 2 * _STRAYS)
    moves[:count, count:] = _STRAYS
    moves[count] = *law.start * _WAKES * 0.9, 1 - _WAKES, _WAKES * 0.1
    moves[count + 1] = *law.start * _CATCHES_UP, _STRAYS, 1 - _CATCHES_UP - _STRAYS
    return ArrivalLaw.of(q, moves, [*law.start * 0.4, 0.5, 0.1])


def parse_true_feedback_channel(value: object, assumed: Channel | None) -> Channel | None:
    """The noise really applied on the way back, for a spec with this `feedback_dmc`."""
    if assumed is None:
        if value is not None:
            raise InputError(
                "a true feedback channel needs a feedback_channel in the spec, such as bsc:0.02: "
                "without one the ends take their feedback for perfect"
            )
        return None
    with prefixed("on the way back,"):
        return parse_true_channel(value, assumed)
