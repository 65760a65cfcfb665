"""Trials that each begin on an idle link: in the kernel, or for `exact` through a `Sender`."""

from contextlib import suppress

import numpy as np

from sedlink.codes.belief.exact.beliefs import ExactBeliefs
from sedlink.codes.belief.lanes import make_beliefs
from sedlink.codes.belief.scrambling import scramble
from sedlink.codes.belief.type_sets import TypeSetBeliefs
from sedlink.codes.events import USE, FrameSent, Position
from sedlink.codes.kernel.data import layout
from sedlink.codes.kernel.data.layout import Bank, Code, Rings
from sedlink.codes.kernel.data.random import MESSAGE, fill_bits
from sedlink.codes.kernel.entries.trials import Trials, World, run_for
from sedlink.codes.noise import Noise
from sedlink.codes.pickling import restore
from sedlink.codes.sending.sender import Sender
from sedlink.codes.sending.sources import Sources
from sedlink.codes.sending.timetable import BitLawTimetable, Ticks
from sedlink.errors import ImpossibleOutputError
from sedlink.model.arrivals import BitLaw
from sedlink.model.bits import Bits
from sedlink.model.catalogue import CODES
from sedlink.model.channel import Channel
from sedlink.model.limits.prospects import patience_ticks
from sedlink.model.spec import Spec

DRAWN: Ticks = np.zeros(0, np.int64)
"""In place of a frame's arrival ticks, to have the law draw them."""


class Bench:
    """One lane, set up for trials inside the kernel."""

    __setstate__ = restore
    _given, _energies, _spent = DRAWN, np.zeros(0), np.zeros(1)

    def __init__(self, spec: Spec, channel: Channel, seed: int, given: Ticks = DRAWN) -> None:
        beliefs = make_beliefs(spec, spec.dmc, 1)
        assert isinstance(beliefs, TypeSetBeliefs)
        self.beliefs = beliefs
        self.sources = Sources(self.beliefs)
        self._world = Noise(channel, seed).channel, spec.dmc.matrix.copy(), patience_ticks(spec)
        self._arrivals, self._given = np.zeros(1, layout.PATH), given
        if spec.dmc.power_limit:
            self._energies, self._spent = spec.dmc.energies.copy(), np.zeros(1)

    @property
    def arguments(self) -> tuple[Code, Bank, Rings, World]:
        world = World(*self._world, self._arrivals[0], self._given, self._energies, self._spent)
        return self.beliefs.code, self.beliefs.bank, self.sources.rings, world


class ExactBench:
    """The same for `exact`, which runs as Python and holds the GIL."""

    def __init__(self, spec: Spec, channel: Channel, seed: int, count: int) -> None:
        self.trials = blank_trials(spec, count)
        self._spec, self._seed, self._noise = spec, seed, Noise(channel, seed)
        self._sender: Sender | None = None

    def run(self, trial: int, frame: int, given: Ticks, noise: tuple[int, int]) -> FrameSent:
        """Frames must come in order. Its noise is what follows the frame and tick in `noise`."""
        spec, trials = self._spec, self.trials
        sender = self._sender or Sender(spec, seed=self._seed, start=Position(frame), patient=True)
        bits, ticks = random_frame(spec, self._seed, frame)
        sender.push(bits, given if len(given) else ticks)
        outcome, stuck = self._send(sender, noise)
        assert isinstance(sender.beliefs, ExactBeliefs)
        trials.ticks[trial], trials.delay[trial] = outcome.ticks, outcome.delay
        trials.wrong[trial], trials.stuck[trial] = outcome.wrong or stuck, stuck
        trials.doubt[trial] = 1 if stuck else _doubt(sender.beliefs)
        self._sender = None if stuck else sender
        return outcome

    def _send(self, sender: Sender, noise: tuple[int, int]) -> tuple[FrameSent, bool]:
        """The frame's outcome, and whether it was given up."""
        patience = patience_ticks(self._spec)
        with suppress(ImpossibleOutputError):
            while round_ := sender.send():
                frame, uses = sender.framer.frames[0], np.frombuffer(round_.uses, USE).copy()
                uses["frame"], uses["tick"] = noise[0], uses["tick"] + noise[1]
                for report in sender.feedback(self._noise.apply(uses.tobytes())):
                    if isinstance(report, FrameSent):
                        return report, False
                if sender.sources.now(0) - frame.timetable.tick > patience:
                    break
        return sender.outcome(frame), True


def _doubt(beliefs: ExactBeliefs) -> float:
    """As `kernel.doubt.doubt_of_frame`."""
    dense, doubt, number = beliefs.dense[0], 0.0, 0
    for length in range(1, dense.frame_bits + 1):
        number = 2 * number + int(beliefs.prefixes[0, length - 1])
        masses = dense.probabilities(length)
        masses[number] *= 1 - 0.5 ** (dense.frame_bits - length)
        doubt += float(masses.sum())
    return doubt


def run_stretch(
    spec: Spec, channel: Channel, seed: int, first: int, count: int, given: Ticks = DRAWN
) -> Trials:
    """`count` frames, whose bits enter on the `given` ticks, or one stream of `count` bits."""
    if CODES[spec.code].rule is None:
        bench = ExactBench(spec, channel, seed, count)
        for trial, frame in enumerate(range(first, first + count)):
            bench.run(trial, frame, given, (frame, 0))
        return bench.trials
    trials = blank_trials(spec, count)
    code, bank, rings, world = Bench(spec, channel, seed, given).arguments
    run_for(code, bank, world)(code, bank, rings, world, first, trials)
    return trials


def random_frame(spec: Spec, seed: int, frame: int) -> tuple[Bits, Ticks | None]:
    """The message of a trial, with its arrival ticks where the law ties them to the bits."""
    assert spec.frame_bits is not None
    if isinstance(spec.law, BitLaw):
        return BitLawTimetable(spec.law, seed, frame).pad(spec.frame_bits)
    scrambled = np.empty(spec.frame_bits, np.uint8)
    fill_bits(seed, MESSAGE, frame, scrambled)
    return scramble(spec, scrambled, 0, frame), None


def blank_trials(spec: Spec, count: int) -> Trials:
    ticks, wrong = np.zeros(count, np.int64), np.zeros(count, np.bool_)
    energy = np.zeros(count if spec.dmc.power_limit else 0)
    return Trials(ticks, ticks.copy(), wrong, wrong.copy(), np.zeros(count), energy)
