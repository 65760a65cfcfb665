"""A source that never waits: its trials, and whether the link keeps up with it."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sedlink.codes.belief.tuning import STREAM_RING_BITS
from sedlink.codes.kernel.data import layout
from sedlink.codes.kernel.entries.lanes import draw_arrivals
from sedlink.codes.kernel.entries.queue import NEVER, PLACE, Queue, run_queue
from sedlink.codes.kernel.entries.trials import Trials
from sedlink.codes.measuring.bench import DRAWN, Bench, ExactBench, blank_trials, run_stretch
from sedlink.codes.sending.gate import EntryGate
from sedlink.codes.sending.timetable import Ticks
from sedlink.errors import InputError
from sedlink.model.arrivals import ArrivalLaw
from sedlink.model.catalogue import CODES
from sedlink.model.channel import Channel
from sedlink.model.spec import Spec
from sedlink.model.true_arrivals import ArrivalTrace, TrueArrivals, source_of

_LEAST_GROUP_BITS = 1024
# A group outlasts the queue's memory by this factor.
_MEMORIES_A_GROUP = 8
# Frames that no run reaches, so that measuring the load shares no luck with it.
_PROBED_FRAMES = 1 << 40
_MOST_PROBED_BITS = 1 << 17
# A call that has begun as plain Python ends so, and should be short.
_BITS_A_DRAW = 512
_STARVED = (
    "the spec's arrivals make a bit certain on a tick by which the source has not brought it, "
    "and an Encoder would refuse that; state a law that allows pauses, such as bernoulli:Q"
)


class Load(NamedTuple):
    """`share` is the source's rate over the most that the link carries.

    `memory` is the number of trials over which the queue forgets its length.
    """

    share: float
    memory: float


def stretch_of(spec: Spec) -> int:
    """How many trials the link runs unbroken, before it starts again with an empty queue."""
    return min(max((1 << 18) // spec.frame_bits, 256), 1 << 14) if spec.frame_bits else 1 << 16


def group_of(spec: Spec, load: Load) -> int:
    """How many trials make a group that shares next to no luck with the next."""
    least = max(_LEAST_GROUP_BITS / (spec.frame_bits or 1), _MEMORIES_A_GROUP * load.memory, 4)
    return min(1 << math.ceil(math.log2(min(least, 1 << 30))), stretch_of(spec))


def is_too_much(spec: Spec, load: Load) -> bool:
    """Over the link's limit, or so near it that the queue does not settle within a stretch."""
    unsettled = _MEMORIES_A_GROUP * load.memory > stretch_of(spec)
    return load.share > 1 or (load.share > 0.99 and unsettled)


def falls_behind(delays: Ticks) -> bool:
    """Whether no bit in a stream's last quarter is nearly as prompt as its first ones were."""
    eighth = len(delays) // 8
    return eighth >= 32 and delays[-2 * eighth :].min() > 2 * np.median(delays[:eighth]) + 32


@lru_cache(maxsize=256)
def load_of(
    spec: Spec, channel: Channel, seed: int, arrivals: TrueArrivals, most_frames: int = 1 << 14
) -> Load:
    """A queue grows if frames whose bits are all waiting take longer than they take to arrive."""
    bits, source = spec.frame_bits or 1, source_of(arrivals)
    gap, variance = bits / source.mean_rate, bits * source.gap_variance
    if spec.endless:
        ticks = 1 / max(channel.capacity, 1e-9)
        variance += ticks * ticks
    else:
        sample = _backlogged_ticks(spec, channel, seed, gap, most_frames)
        ticks, variance = float(sample.mean()), variance + float(sample.var())
    # The queue's length is then near to a Brownian motion that is reflected at 0.
    memory = 2 * variance / (gap - ticks) ** 2 if gap > ticks else math.inf if variance else 0
    return Load(ticks / gap, memory)


def _backlogged_ticks(spec: Spec, channel: Channel, seed: int, gap: float, most: int) -> Ticks:
    """As many such frames as it takes to tell their mean ticks from `gap`."""
    bits = spec.frame_bits or 1
    assert isinstance(spec.law, ArrivalLaw)
    entries = DRAWN if spec.law.deterministic else entry_ticks(spec, np.zeros(bits, np.int64))
    sample = np.zeros(0, np.int64)
    while len(sample) < max(min(most, _MOST_PROBED_BITS // bits), 1):
        count = min(max(len(sample), 512 // bits, 8), most)
        more = run_stretch(spec, channel, seed, _PROBED_FRAMES + len(sample), count, entries)
        sample = np.append(sample, more.ticks)
        if abs(gap - sample.mean()) > 6 * (sample.std() + 0.5) / math.sqrt(len(sample)):
            break
    return sample


def source_ticks(arrivals: TrueArrivals, seed: int, key: int, first_bit: int, count: int) -> Ticks:
    """A trace plays on from `first_bit`, and a law draws afresh for each `key`."""
    if isinstance(source := source_of(arrivals), ArrivalTrace):
        return source.ticks(first_bit, count)
    law = layout.Law(source.q.copy(), source.transition.copy(), source.start.copy())
    ticks, path = np.empty(count, np.int64), np.array([(key, 0, 0)], layout.PATH)[0]
    for start in range(0, count, _BITS_A_DRAW):
        draw_arrivals(law, seed, path, ticks[start : start + _BITS_A_DRAW])
    return ticks


def entry_ticks(spec: Spec, due: Ticks) -> Ticks:
    """The ticks of a frame on which its bits enter, if each is there from its `due` tick on."""
    assert isinstance(spec.law, ArrivalLaw)
    if spec.law.at_once:
        return np.ones_like(due)
    gate, tick, entries = EntryGate(spec.law), 0, list[int]()
    while len(entries) < len(due):
        tick += 1
        there = due[len(entries)] <= tick
        if not (there or gate.allows(None)):
            raise InputError(_STARVED)
        entries += [tick] * gate.admit(0 if there else None)
    return np.array(entries)


def run_continuous(
    spec: Spec, channel: Channel, seed: int, arrivals: TrueArrivals, first: int, count: int
) -> Trials:
    """One unbroken link. A delay runs from when the source brought the trial's last bit."""
    assert isinstance(spec.law, ArrivalLaw)
    bits, ahead = spec.frame_bits or 1, STREAM_RING_BITS * spec.endless
    ticks = source_ticks(arrivals, seed, first, first * bits, count * bits + ahead)
    if CODES[spec.code].rule is None:
        return _run_exact(spec, channel, seed, first, ticks.reshape(count, bits))
    silence = spec.law.longest_likely_silence if spec.endless else 0
    queue = Queue(ticks, np.zeros(64, np.int64), np.zeros(1, PLACE)[0], silence)
    bench, trials = Bench(spec, channel, seed, np.array([NEVER])), blank_trials(spec, count)
    run_queue(*bench.arguments, queue, first, trials)
    if queue.place["starved"]:
        raise InputError(_STARVED)
    return trials


def _run_exact(spec: Spec, channel: Channel, seed: int, first: int, frames: Ticks) -> Trials:
    bench, clock = ExactBench(spec, channel, seed, len(frames)), 0
    for trial, ticks in enumerate(frames):
        clock = max(clock, int(ticks[-1 if spec.arrivals == "at-once" else 0]) - 1)
        sent = bench.run(trial, first + trial, entry_ticks(spec, ticks - clock), (first, clock))
        clock += sent.ticks
        bench.trials.delay[trial] = clock - ticks[-1]
        bench.trials.wrong[trial] |= clock < ticks[-1]
    return bench.trials
