"""The paper's partition: groups whose masses come nearest to the best input distribution."""

import numpy as np
from numpy.typing import NDArray

from sedlink.codes.belief.exact import optimum
from sedlink.codes.kernel.jit import entry
from sedlink.codes.pickling import restore
from sedlink.model.channel import Channel
from sedlink.model.notation import Floats

_INDEX_MASK = (1 << 20) - 1
_ROUNDING = 1e-14


class Partitioner:
    """Optimal while few strings are possible, and largest-first greedy beyond that.

    Of several optimal partitions it takes the greedy one if it can: that one spreads the unlikely
    strings over the inputs even when one string dominates and the objective no longer cares.
    """

    __setstate__ = restore

    def __init__(self, channel: Channel) -> None:
        shares = channel.input_distribution
        ranked = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]
        self._ranked_inputs = ranked.astype(np.uint8)
        self._targets = shares[ranked]

    def assign(self, probability: Floats, inputs: NDArray[np.uint8]) -> None:
        """Write the input of each string whose probability is not 0."""
        keys = np.empty(len(probability), dtype=np.int64)
        keys = keys[: _sort_keys(probability.view(np.int64), keys)]
        keys.sort()
        masses, groups = np.empty(len(keys)), np.empty(len(keys), dtype=np.uint8)
        overflow = _greedy(probability, keys, self._targets, masses, groups)
        unavoidable = max(masses[0] - self._targets[0], 0.0)
        search, budget = (
            (optimum.best_two_groups, optimum.MAX_STRINGS_TWO_GROUPS)
            if len(self._targets) == 2
            else (optimum.best_groups, optimum.MAX_STRINGS_MORE_GROUPS)
        )
        if len(keys) <= budget and overflow > unavoidable + _ROUNDING:
            best = np.empty_like(groups)
            if search(masses, self._targets, best) < overflow - _ROUNDING:
                groups = best
        _label(keys, masses, groups, self._ranked_inputs, inputs)


@entry
def _sort_keys(probability_bits: NDArray[np.int64], keys: NDArray[np.int64]) -> int:
    """Keys that sort the possible strings: likeliest first, then shortest, then lexicographic.

    Positive floats sort as their bit patterns do, and the index replaces the last 20 bits. So
    probabilities that agree to 32 bits tie, and no two keys are equal: NumPy's fastest sort gives
    the same order on every CPU.
    """
    count = 0
    for index in range(len(probability_bits)):
        if probability_bits[index]:
            keys[count] = (~probability_bits[index] & ~_INDEX_MASK) | index
            count += 1
    return count


@entry
def _greedy(
    probability: Floats,
    keys: NDArray[np.int64],
    targets: Floats,
    masses: Floats,
    groups: NDArray[np.uint8],
) -> float:
    """Put each string in turn into the group that lacks most. Returns the overflow."""
    lacking = np.empty(len(targets))
    for group in range(len(targets)):
        lacking[group] = targets[group]
    for rank in range(len(keys)):
        neediest = 0
        for group in range(1, len(targets)):
            if lacking[group] > lacking[neediest]:
                neediest = group
        masses[rank], groups[rank] = probability[keys[rank] & _INDEX_MASK], neediest
        lacking[neediest] -= masses[rank]
    overflow = 0.0
    for group in range(len(targets)):
        overflow += max(-lacking[group], 0.0)
    return overflow


@entry
def _label(
    keys: NDArray[np.int64],
    masses: Floats,
    groups: NDArray[np.uint8],
    ranked_inputs: NDArray[np.uint8],
    inputs: NDArray[np.uint8],
) -> None:
    """The paper's ordering: the heavier of two groups sends the likelier (or the lower) input.

    Matching sorted masses to sorted targets never adds to the overflow.
    """
    count = len(ranked_inputs)
    totals, input_of_group = np.empty(count), np.empty(count, np.int64)
    for group in range(count):
        totals[group] = 0.0
    for rank in range(len(keys)):
        totals[groups[rank]] += masses[rank]
    for group in range(count):
        ahead = 0
        for other in range(count):
            if totals[other] > totals[group] or (totals[other] == totals[group] and other < group):
                ahead += 1
        input_of_group[group] = ranked_inputs[ahead]
    for rank in range(len(keys)):
        inputs[keys[rank] & _INDEX_MASK] = input_of_group[groups[rank]]
