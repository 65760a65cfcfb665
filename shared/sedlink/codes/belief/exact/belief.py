"""The belief of the exact code: the probability of every string of up to `frame_bits` bits."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from sedlink.codes.belief.exact import updates
from sedlink.codes.belief.exact.chances import ChanceTables
from sedlink.codes.belief.exact.partition import Partitioner
from sedlink.codes.pickling import restore
from sedlink.errors import ImpossibleOutputError
from sedlink.model.arrivals import ArrivalLaw, BitLaw
from sedlink.model.channel import Channel
from sedlink.model.notation import Floats

_EMPTY_STRING = 1


class DenseBelief:
    """Each tick is `arrive`, then `partition` or `confirm`, then `observe`.

    A string is its length and its value as a binary number. Strings of probability 0 send the
    second input of the confirming pair, so a source that broke its law refutes every leader.
    """

    __setstate__ = restore

    def __init__(self, frame_bits: int, channel: Channel, law: ArrivalLaw | BitLaw) -> None:
        self.frame_bits = frame_bits
        self.tick = 0
        self._law = ChanceTables(law, frame_bits) if isinstance(law, BitLaw) else law
        self._confirm_pair = channel.confirm_pair
        self._likelihoods = channel.matrix.T.copy()
        self._partitioner = Partitioner(channel)

        strings = 2 << frame_bits
        self._start = np.ones(1) if isinstance(law, BitLaw) else law.start
        self._hidden = len(self._start) > 1
        self._mass = np.zeros((strings, len(self._start)))
        self._sums = np.zeros(strings if self._hidden else 0)
        self._inputs = np.zeros(strings, dtype=np.uint8)
        # Only indices in this range can hold mass. It spans whole lengths.
        self._first, self._end = _EMPTY_STRING, 2
        self.reset()

    @property
    def _probability(self) -> Floats:
        # Not kept as a view, since a copy of the belief would part it from the masses.
        return self._sums if self._hidden else self._mass.reshape(-1)

    def reset(self) -> None:
        """Go back to before tick 1, when the empty string is certain."""
        self._mass[self._first : self._end] = 0
        self._probability[self._first : self._end] = 0
        self._mass[_EMPTY_STRING] = self._start
        self._probability[_EMPTY_STRING] = 1
        self._first, self._end, self.tick = _EMPTY_STRING, 2, 0

    def arrive(self) -> None:
        """Begin the next tick: move the belief by the arrival law. Full strings stay."""
        if self._first < 1 << self.frame_bits:
            law, new_bits = self._law, 1
            if self.tick == 0 and isinstance(law, ArrivalLaw):
                new_bits = law.first_length(self.frame_bits)
            end = min(self._end << new_bits, len(self._probability))
            self._spread(self.tick + 1, end)
            self._end = end
            self._narrow()
        self.tick += 1

    def partition(self) -> None:
        """Assign the inputs by the paper's rule."""
        live = slice(self._first, self._end)
        self._inputs[live] = self._confirm_pair[1]
        self._partitioner.assign(self._probability[live], self._inputs[live])

    def confirm(self, number: int) -> None:
        """This full string sends the first input of the confirming pair; all others the second."""
        self._inputs[self._first : self._end] = self._confirm_pair[1]
        self._inputs[(1 << self.frame_bits) + number] = self._confirm_pair[0]

    def input_of(self, length: int, number: int) -> int:
        index = (1 << length) + number
        if self._first <= index < self._end:
            return int(self._inputs[index])
        return self._confirm_pair[1]

    def observe(self, y: int) -> None:
        """Update by the channel's output. If it is impossible, nothing changes."""
        possible = 0 <= y < len(self._likelihoods) and updates.bayes_step(
            self._mass,
            self._probability,
            self._inputs,
            self._first,
            self._end,
            self._likelihoods[y],
        )
        if not possible:
            raise ImpossibleOutputError(
                f"the spec's channel gives output {y} no chance on tick {self.tick}; "
                "state a channel that allows every output that can occur"
            )
        if self._hidden:
            updates.sum_states(self._mass, self._first, self._end, self._probability)

    def leader(self) -> tuple[int, float, float]:
        """The likeliest full string's number and probability, and the mass of all other strings."""
        number, best, others = updates.find_leader(self._probability, self._first, self._end)
        return int(number), float(best), float(others)

    def probabilities(self, length: int) -> Floats:
        """A copy, by number."""
        return self._probability[1 << length : 2 << length].copy()

    def inputs(self, length: int) -> NDArray[np.uint8]:
        """A copy, by number."""
        if self._first <= 1 << length < self._end:
            return self._inputs[1 << length : 2 << length].copy()
        return np.full(1 << length, self._confirm_pair[1], dtype=np.uint8)

    def digest(self) -> int:
        """63 bits that differ if any probability does."""
        hasher = hashlib.sha256(f"{self.tick} {self._first} {self._end}".encode())
        hasher.update(self._mass[self._first : self._end].astype("<f8", copy=False).data)
        return int.from_bytes(hasher.digest()[:8], "big") >> 1

    def _spread(self, tick: int, end: int) -> None:
        law, first = self._law, self._first
        if isinstance(law, ChanceTables):
            updates.spread(self._probability, first, end, law.on_tick(tick, self._probability))
        elif tick == 1:
            self._mass[_EMPTY_STRING], self._mass[end // 2 : end] = 0, law.start / (end // 2)
            updates.sum_states(self._mass, first, end, self._probability)
        elif self._hidden:
            updates.spread_over_states(self._mass, first, end, law.q[0], law.transition)
            updates.sum_states(self._mass, first, end, self._probability)
        else:
            q = float(law.q[(tick - 2) % len(law.q), 0])
            updates.spread(self._probability, first, end, np.array([[1 - q, q / 2, q / 2]]))

    def _narrow(self) -> None:
        """Leave out the shortest and the longest lengths where they hold nothing."""
        first = updates.first_possible(self._probability, self._first, self._end)
        self._first = 1 << (int(first).bit_length() - 1)
        while updates.first_possible(self._probability, self._end // 2, self._end) == self._end:
            self._end //= 2
