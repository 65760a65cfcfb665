"""Monte Carlo trials. Trial i depends only on the spec, the true channel, the seed and i."""

from contextlib import suppress

import numpy as np

from sedlink.codes.belief.scrambling import scramble
from sedlink.codes.belief.tuning import patience_ticks
from sedlink.codes.belief.type_sets import TypeSetBeliefs
from sedlink.codes.events import FrameSent, Position
from sedlink.codes.kernel.data import layout
from sedlink.codes.kernel.data.layout import Bank, Code, Rings
from sedlink.codes.kernel.data.random import MESSAGE, fill_bits
from sedlink.codes.kernel.entries.trials import Trials, World, run
from sedlink.codes.noise import Noise, check_seed
from sedlink.codes.pickling import restore
from sedlink.codes.sending.sender import Sender
from sedlink.codes.sending.sources import Sources
from sedlink.codes.sending.timetable import BitLawTimetable, Ticks
from sedlink.errors import ImpossibleOutputError
from sedlink.model.arrivals import BitLaw
from sedlink.model.bits import Bits
from sedlink.model.catalogue import CODES
from sedlink.model.channel import Channel, parse_true_channel
from sedlink.model.spec import Spec

__all__ = [
    "GROUP_BITS",
    "STRETCH_BITS",
    "Bench",
    "Trials",
    "random_frame",
    "run_stretch",
    "run_trials",
]

# The endless stream is simulated in independent stretches, so that workers can share it. They
# are long enough that the easy start of each lowers the mean delay by well under 1 %.
STRETCH_BITS = 4096
# Neighbouring bits share their luck, so standard errors come from the means of groups.
GROUP_BITS = 1024


class Bench:
    """One lane, set up for trials inside the kernel."""

    __setstate__ = restore

    def __init__(self, spec: Spec, channel: Channel, seed: int) -> None:
        self.beliefs = TypeSetBeliefs(spec, spec.dmc, 1)
        self.sources = Sources(self.beliefs)
        self._world = Noise(channel, seed).channel, spec.dmc.matrix.copy(), patience_ticks(spec)
        self._arrivals = np.zeros(1, layout.PATH)

    @property
    def arguments(self) -> tuple[Code, Bank, Rings, World]:
        world = World(*self._world, self._arrivals[0])
        return self.beliefs.code, self.beliefs.bank, self.sources.rings, world


def run_trials(
    spec: Spec, first: int, count: int, *, seed: int = 0, true_channel: object = None
) -> Trials:
    """Trials `first` to `first + count - 1`. All but `exact` release the GIL while they run."""
    channel, seed = parse_true_channel(true_channel, spec.dmc), check_seed(seed)
    if CODES[spec.code].rule is None:
        return _run_exact(spec, channel, seed, first, count)
    if not spec.endless:
        return run_stretch(spec, channel, seed, first, count)
    end, skipped = first + count, first % STRETCH_BITS
    stretches = [
        run_stretch(spec, channel, seed, start, min(STRETCH_BITS, end - start))
        for start in range(first - skipped, max(end, first + 1), STRETCH_BITS)
    ]
    return Trials(*(np.concatenate(column)[skipped:] for column in zip(*stretches, strict=True)))


def run_stretch(spec: Spec, channel: Channel, seed: int, first: int, count: int) -> Trials:
    """One call of the kernel: `count` frames, or one unbroken stream of `count` bits."""
    trials = _blank(count)
    run(*Bench(spec, channel, seed).arguments, first, trials)
    return trials


def random_frame(spec: Spec, seed: int, frame: int) -> tuple[Bits, Ticks | None]:
    """The message of a trial, with its arrival ticks where the law ties them to the bits."""
    assert spec.frame_bits is not None
    if isinstance(spec.law, BitLaw):
        return BitLawTimetable(spec.law, seed, frame).pad(spec.frame_bits)
    scrambled = np.empty(spec.frame_bits, np.uint8)
    fill_bits(seed, MESSAGE, frame, scrambled)
    return scramble(spec, scrambled), None


def _blank(count: int) -> Trials:
    ticks, wrong = np.zeros(count, np.int64), np.zeros(count, np.bool_)
    return Trials(ticks, ticks.copy(), wrong, wrong.copy())


def _run_exact(spec: Spec, channel: Channel, seed: int, first: int, count: int) -> Trials:
    trials, noise, patience = _blank(count), Noise(channel, seed), patience_ticks(spec)
    sender = None
    for trial, frame in enumerate(range(first, first + count)):
        sender = sender or Sender(spec, seed=seed, start=Position(frame), patient=True)
        sender.push(*random_frame(spec, seed, frame))
        outcome, stuck = _send_frame(sender, noise, patience)
        trials.ticks[trial], trials.delay[trial] = outcome.ticks, outcome.delay
        trials.wrong[trial], trials.stuck[trial] = outcome.wrong or stuck, stuck
        sender = None if stuck else sender
    return trials


def _send_frame(sender: Sender, noise: Noise, patience_ticks: int) -> tuple[FrameSent, bool]:
    """The frame's outcome, and whether it was given up."""
    with suppress(ImpossibleOutputError):
        while round_ := sender.send():
            frame = sender.framer.frames[0]
            for report in sender.feedback(noise.apply(round_.uses)):
                if isinstance(report, FrameSent):
                    return report, False
            if sender.sources.now(0) - frame.timetable.tick > patience_ticks:
                break
    return sender.outcome(frame), True
