"""Looking inside a running code, for figures and tests."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sedlink.codes.belief.type_sets import string_number
from sedlink.codes.kernel.entries import probes
from sedlink.codes.measuring.bench import Bench
from sedlink.codes.view import BeliefView
from sedlink.errors import InputError
from sedlink.model.catalogue import CODES
from sedlink.model.channel import parse_true_channel
from sedlink.model.notation import whole_number
from sedlink.model.spec import Spec, SpecLike, as_spec

_NO_AGES = np.zeros(0, np.int64)


class Probe:
    """Trial number `frame` of `simulate`, a tick at a time. It takes every code but `exact`."""

    def __init__(self, spec: SpecLike, *, seed: int = 0, frame: int = 0) -> None:
        spec = as_spec(spec)
        if CODES[spec.code].rule is None:
            raise InputError(f"Probe needs a type-set code; for {spec.code}, use Encoder.view")
        self._bench = _bench(spec, seed)
        self._frame = whole_number(frame, "frame")

    @property
    def arguments(self) -> tuple[Any, ...]:
        """What the kernel's trials take."""
        return self._bench.arguments

    def step(self) -> bool:
        """Run one tick. True once the frame has stopped."""
        return self.run(1)

    def run(self, ticks: int) -> bool:
        """Run so many ticks, or until the frame stops, without the GIL. True if it has stopped."""
        return probes.run_ticks(
            *self._bench.arguments, self._frame, whole_number(ticks, "ticks"), _NO_AGES, 0
        )

    @property
    def tick(self) -> int:
        return self._bench.sources.belief_tick(0)

    @property
    def cut(self) -> tuple[int, int]:
        """The length and number of the first string past the paper's rule's last cut.

        It holds for frames of up to 120 bits, whose window does not slide.
        """
        state = self._bench.beliefs.states[0]
        length = int(state["cut_length"])
        return length, string_number(int(state["cut_high"]), int(state["cut_low"]), length)

    def view(self) -> BeliefView:
        return self._bench.beliefs.view(0, self._frame, self.tick)

    def entropy(self) -> float:
        """Of the belief over strings, in bits."""
        sets = [each for each in self.view().sets if each.mass > 0]
        return sum(each.mass * (math.log2(each.count) - math.log2(each.mass)) for each in sets)


def error_by_age(spec: SpecLike, *, bits: int, ages: int, seed: int = 0) -> NDArray[np.int64]:
    """For each age from 0 ticks up, how many of the stream's first bits were then guessed wrong.

    The guess is the bit's likelier value, given that it has arrived.
    """
    if not (spec := as_spec(spec)).endless:
        raise InputError("error_by_age needs the endless stream: set frame_bits to None")
    wrong = np.zeros(ages, np.int64)
    probes.run_ticks(*_bench(spec, seed).arguments, 0, 0, wrong, bits)
    return wrong


def _bench(spec: Spec, seed: int) -> Bench:
    if spec.feedback_channel is not None:
        raise InputError(
            "a probe has one belief, and with a feedback_channel the two ends' can differ; "
            "use the view and the guess of an Encoder and a Decoder"
        )
    return Bench(spec, parse_true_channel(None, spec.dmc), seed)
