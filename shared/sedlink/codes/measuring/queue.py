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

_LEAST_GROUP_BITS, _LEAST_GROUP_FRAMES = 1024, 16
# A group outlasts the queue's memory by this factor.
_MEMORIES_A_GROUP = 8
# Frames that no run reaches, so that measuring the load shares no luck with it.
_PROBED_FRAMES = 1 << 40
_MOST_PROBED_BITS, _FADES_PROBED = 1 << 17, 100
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
    """The trials that the link runs unbroken. A power of two, so that groups divide it."""
    if spec.frame_bits is None:
        return 1 << 16
    return 1 << min(max(18 - (spec.frame_bits - 1).bit_length(), 8), 14)


def group_of(spec: Spec, load: Load) -> int:
    """How many trials make a group that shares next to no luck with the next."""
    least = _LEAST_GROUP_BITS if spec.endless else _LEAST_GROUP_FRAMES
    least = max(least, math.ceil(min(_MEMORIES_A_GROUP * load.memory, stretch_of(spec))))
    return 1 << (least - 1).bit_length()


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
        variance += ticks * (ticks + 2 * _memory_ticks(channel))
    else:
        sample = _backlogged_ticks(spec, channel, seed, gap, most_frames)
        ticks, variance = float(sample.mean()), variance + _variance(sample)
    # The queue's length is then near to a Brownian motion that is reflected at 0.
    memory = 2 * variance / (gap - ticks) ** 2 if gap > ticks else math.inf if variance else 0
    return Load(ticks / gap, max(memory, _memory_ticks(channel) / gap))


def _backlogged_ticks(spec: Spec, channel: Channel, seed: int, gap: float, most: int) -> Ticks:
    """As many such frames as it takes to tell their mean ticks from `gap`."""
    bits = spec.frame_bits or 1
    assert isinstance(spec.law, ArrivalLaw)
    entries = DRAWN if spec.law.deterministic else entry_ticks(spec, np.zeros(bits, np.int64))
    sample, most = np.zeros(0, np.int64), min(most, _MOST_PROBED_BITS // bits)
    least = max(512 // bits, 8, int(_FADES_PROBED * _memory_ticks(channel) / bits))
    while len(sample) < most:
        first, count = _PROBED_FRAMES + len(sample), min(max(len(sample), least), most)
        if channel.hidden:  # Most frames begin between fades, which only an unbroken link shows.
            more = _run(spec, channel, seed, np.ones(count * bits, np.int64), first, count)
        else:
            more = run_stretch(spec, channel, seed, first, count, entries)
        sample = np.append(sample, more.ticks)
        if abs(gap - sample.mean()) > 6 * math.sqrt((_variance(sample) + 0.25) / len(sample)):
            break
    return sample


def _variance(ticks: Ticks) -> float:
    """For each frame, of the sum of many. Neighbours may share a fade."""
    run = max(len(ticks) // 16, 1)
    sums = ticks[: len(ticks) // run * run].reshape(-1, run).sum(axis=1)
    return float(max(ticks.var(), sums.var() / run))


def _memory_ticks(channel: Channel) -> float:
    """How long the channel remembers its state."""
    if len(channel.start) == 1:
        return 0.0
    second = np.sort(np.linalg.eigvals(channel.transition).real)[-2]
    return 1 / max(1 - float(second), 1e-6)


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
    bits, ahead = spec.frame_bits or 1, STREAM_RING_BITS * spec.endless
    ticks = source_ticks(arrivals, seed, first, first * bits, count * bits + ahead)
    return _run(spec, channel, seed, ticks, first, count)


def _run(spec: Spec, channel: Channel, seed: int, ticks: Ticks, first: int, count: int) -> Trials:
    assert isinstance(spec.law, ArrivalLaw)
    if CODES[spec.code].rule is None:
        return _run_exact(spec, channel, seed, first, ticks.reshape(-1, spec.frame_bits or 1))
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
