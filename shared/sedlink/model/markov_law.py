"""When bits arrive: a hidden Markov law, of which periodic and Bernoulli are special cases."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sedlink.errors import InputError
from sedlink.model.notation import Floats, read_only


@dataclass(frozen=True, eq=False)
class ArrivalLaw:
    """The first bit is there on tick 1, in a state drawn from `start`.

    On tick t ≥ 2 a bit arrives with chance q[(t − 2) % len(q), state]; then the state changes.
    A law has several phases or several states, never both. Bits are equiprobable.
    Under `at_once` the whole frame is there on tick 1, and the rest is that of a bit on every tick.
    """

    q: Floats
    transition: Floats
    start: Floats
    at_once: bool = False

    def __reduce__(self) -> tuple[object, ...]:
        return ArrivalLaw.of, (self.q, self.transition, self.start, self.at_once)

    @classmethod
    def of(
        cls,
        q: ArrayLike,
        transition: ArrayLike = ((1,),),
        start: ArrayLike = (1,),
        at_once: bool = False,
    ) -> "ArrivalLaw":
        return cls(read_only(q), read_only(transition), read_only(start), at_once)

    def first_length(self, frame_bits: int) -> int:
        """How many of a frame's bits are there on tick 1."""
        return frame_bits if self.at_once else 1

    def earliest_tick(self, bits: int) -> int:
        """No frame of so many bits is complete before this tick. A deterministic one is on it."""
        phases = np.flatnonzero(self.q.any(axis=1))
        cycles, place = divmod(bits - 2, len(phases))
        return 1 if self.at_once or bits == 1 else 2 + cycles * len(self.q) + int(phases[place])

    @cached_property
    def deterministic(self) -> bool:
        return len(self.start) == 1 and bool(np.isin(self.q, (0, 1)).all())

    @cached_property
    def allows_pauses(self) -> bool:
        """Whether a pause of any length may begin on any tick. One between frames is free."""
        may_rest = (self.q < 1).all(axis=0)
        next_states = np.vstack([self.start, self.transition[self._reachable]])
        return self.at_once or bool((next_states[:, may_rest] > 0).any(axis=1).all())

    @cached_property
    def mean_rate(self) -> float:
        """Bits a tick in the long run."""
        return float(self.start @ self._limit @ self.q.mean(axis=0))

    @cached_property
    def gap_variance(self) -> float:
        """The variance of the ticks that many bits take, for each bit.

        >>> ArrivalLaw.of([[0.5]]).gap_variance
        2.0
        """
        shares, q = self.start @ self._limit, self.q.mean(axis=0)
        excess = q - self._limit @ q
        lasting = np.linalg.solve(np.eye(len(q)) - self.transition + self._limit, excess)
        each_tick = (self.q * (1 - self.q)).mean(axis=0) + excess * (2 * lasting - excess)
        return max(float(shares @ each_tick), 0.0) / self.mean_rate**3

    @cached_property
    def peak_rate(self) -> float:
        """Bits a tick in the busiest state."""
        return max(math.fsum(state) for state in self.q.T.tolist()) / len(self.q)

    @cached_property
    def longest_mean_wait(self) -> float:
        """Mean ticks to the next bit from the quietest state that the source can reach."""
        states = self._reachable
        silent = (1 - self.q.mean(axis=0)[states, None]) * self.transition[np.ix_(states, states)]
        try:
            waits = np.linalg.solve(np.eye(len(silent)) - silent, np.ones(len(silent)))
        except np.linalg.LinAlgError:
            return np.inf
        return float(np.abs(waits).max()) if np.isfinite(waits).all() else np.inf

    @cached_property
    def longest_likely_silence(self) -> int:
        """Ticks of silence after a bit to which the law gives less than one chance in 1000."""
        silent, ticks = self.transition[self._reachable & self.q.any(axis=0)], 0
        # Whole cycles of a schedule are equally likely to be silent, wherever they start.
        while silent.sum(axis=1).max() >= 1e-3 or ticks % len(self.q):
            silent = (silent * (1 - self.q[ticks % len(self.q)])) @ self.transition
            ticks += 1
        return ticks

    def tracker(self) -> "ArrivalTracker":
        return ArrivalTracker(self)

    def check_ticks(self, ticks: ArrayLike) -> NDArray[np.int64]:
        """The arrival ticks of one frame. Refuses them if this law gives them no chance."""
        if self.at_once:
            if not np.array_equal(ticks, ones := np.ones(np.size(ticks), np.int64)):
                raise InputError("under at-once, every bit of a frame arrives on its tick 1")
            return ones
        arrivals = increasing_ticks(ticks)
        if len(arrivals) < 2 or ((self.q > 0) & (self.q < 1)).all():
            return arrivals
        check = self._possible_by_phase if len(self.start) == 1 else self._possible_by_state
        possible = check(arrivals)
        if not possible.all():
            bit = int(possible.argmin()) + 1
            raise InputError(
                f"the arrival law makes it impossible for a bit on tick {arrivals[bit - 1]} to be "
                f"followed by one on tick {arrivals[bit]}; use ticks that fit the law, or a law "
                "that allows any, such as bernoulli:0.5"
            )
        return arrivals

    @cached_property
    def _limit(self) -> Floats:
        """The long-run shares of the states, from each state."""
        # The lazy chain has the same long-run shares, and converges even if the chain cycles.
        limit: Floats = (np.eye(len(self.start)) + self.transition) / 2
        for _ in range(60):
            limit = limit @ limit
            limit /= limit.sum(axis=1, keepdims=True)
        return limit

    @cached_property
    def _reachable(self) -> NDArray[np.bool_]:
        states = self.start > 0
        for _ in self.start:
            states = states | (states @ (self.transition > 0))
        return states

    def _possible_by_phase(self, arrivals: NDArray[np.int64]) -> NDArray[np.bool_]:
        q = self.q[:, 0]
        forced_before = np.concatenate([[0], np.cumsum(q == 1)])

        def forced_through(tick: NDArray[np.int64]) -> NDArray[np.int64]:
            cycles, phase = np.divmod(tick - 1, len(q))
            return np.asarray(cycles * forced_before[-1] + forced_before[phase])

        none_skipped = forced_through(arrivals[1:] - 1) == forced_through(arrivals[:-1])
        return np.asarray(none_skipped & (q[(arrivals[1:] - 2) % len(q)] > 0))

    def _possible_by_state(self, arrivals: NDArray[np.int64]) -> NDArray[np.bool_]:
        moves, q = self.transition > 0, self.q[0, :, None]
        gaps = np.diff(arrivals).tolist()
        across = {
            gap: np.linalg.matrix_power(moves & (q < 1), gap - 1) @ (moves & (q > 0))
            for gap in set(gaps)
        }
        states = self.start > 0
        possible = np.empty(len(gaps), dtype=bool)
        for index, gap in enumerate(gaps):
            states = states @ across[gap]
            possible[index] = states.any()
        return possible


class ArrivalTracker:
    """Follows a frame's arrivals from tick 1 on, and tells what the law allows on the next tick."""

    def __init__(self, law: ArrivalLaw) -> None:
        self._q: list[list[float]] = law.q.tolist()
        self._next = [set(np.flatnonzero(row).tolist()) for row in law.transition]
        self._states = set(np.flatnonzero(law.start).tolist())
        self._phase = 0

    @property
    def may_arrive(self) -> bool:
        return bool(self._explaining(arrived=True))

    @property
    def may_pause(self) -> bool:
        return bool(self._explaining(arrived=False))

    def step(self, arrived: bool) -> None:
        """Pass one tick. One that breaks the law says nothing about the state."""
        states = self._explaining(arrived) or self._states
        self._states = set().union(*(self._next[state] for state in states))
        self._phase = (self._phase + 1) % len(self._q)

    def _explaining(self, arrived: bool) -> set[int]:
        q, ruled_out = self._q[self._phase], 0 if arrived else 1
        return {state for state in self._states if q[state] != ruled_out}


def increasing_ticks(ticks: ArrayLike) -> NDArray[np.int64]:
    """Check what holds under every law: whole ticks, from 1, with at most one bit on each."""
    try:
        array = np.asarray(ticks)
    except ValueError:
        array = np.asarray(None)
    if array.ndim != 1 or array.dtype.kind not in "iuf" or not (np.abs(array) < 2**53).all():
        raise InputError("arrival ticks must be a flat list of whole numbers")
    whole = array.astype(np.int64)
    if (whole != array).any():
        raise InputError("arrival ticks must be whole numbers")
    if len(whole) and whole[0] != 1:
        raise InputError(f"the first bit of a frame arrives on tick 1, not on tick {whole[0]}")
    if (stalled := np.flatnonzero(np.diff(whole) <= 0)).size:
        earlier, later = whole[stalled[0] : stalled[0] + 2]
        raise InputError(
            f"arrival tick {later} follows {earlier}; the ticks of a frame must increase, "
            "since at most one bit arrives on each"
        )
    return whole
