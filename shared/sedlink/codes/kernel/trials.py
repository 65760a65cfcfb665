"""Whole Monte Carlo trials inside the kernel.

The two ends' beliefs are identical, so a trial keeps one. What the decoder says is read from the
belief alone, and the message is used only to pick the input and to mark the result.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sedlink.codes.kernel.jit import hot_entry, inlined, step
from sedlink.codes.kernel.layout import Bank, Belief, Code, Record, Tapes, belief_of, in_ring
from sedlink.codes.kernel.random import MESSAGE, frame_key, mix, output_of
from sedlink.codes.kernel.source import count_tick, next_arrival, reset_source, true_input
from sedlink.codes.kernel.tick import begin_frame, observe, prepare


class Trials(NamedTuple):
    """One entry for each trial: a frame, or a bit of the endless stream.

    A bit's `ticks` are those since the previous release. A `stuck` trial was given up, because
    it would not end or met an impossible output, and is `wrong` too.
    """

    ticks: NDArray[np.int64]
    delay: NDArray[np.int64]
    wrong: NDArray[np.bool_]
    stuck: NDArray[np.bool_]


class World(NamedTuple):
    """What the code is up against."""

    matrix: NDArray[np.float64]
    seed: int
    patience_ticks: int
    clock: Record


@hot_entry
def run(code: Code, bank: Bank, tapes: Tapes, world: World, first: int, trials: Trials) -> None:
    """Fill `trials` with frames `first` and on, or with the bits of stretch `first`."""
    belief, source, arrival_ticks = belief_of(bank, 0), tapes.sources[0], tapes.arrival_ticks[0]
    done, count = 0, len(trials.ticks)
    while done < count:
        begin_trial(code, belief, tapes, world, first + done)
        began, last_release, going = done, 0, True
        due = arrival_ticks[in_ring(arrival_ticks, source.known - 1)]
        while going and done < count:
            possible = run_tick(code, belief, tapes, world)
            if code.settings.endless:
                while done - began < belief.state.confident and done < count:
                    _mark_bit(belief, tapes, done - began, last_release, trials, done)
                    done, last_release = done + 1, source.tick
                due = max(arrival_ticks[in_ring(arrival_ticks, done - began)], last_release)
            stuck = not possible or source.tick - due > world.patience_ticks
            going = not (stuck or belief.stopping.stopped)
            if not going and done < count:
                trials.ticks[done] = source.tick - last_release
                trials.delay[done] = source.tick - due
                trials.wrong[done] = stuck or _differs(belief.prefix, tapes.bits[0], source.known)
                trials.stuck[done] = stuck
                done += 1


@step
def begin_trial(code: Code, belief: Belief, tapes: Tapes, world: World, frame: int) -> None:
    source = tapes.sources[0]
    begin_frame(code, belief, frame)
    reset_source(source, frame)
    world.clock.tick = 0
    _draw_bits(code, belief, tapes, world)
    if code.settings.buffered:
        source.tick = world.clock.tick - 1


@inlined
def run_tick(code: Code, belief: Belief, tapes: Tapes, world: World) -> bool:
    """False if the spec's matrix calls the output impossible."""
    source = tapes.sources[0]
    count_tick(source, tapes.arrival_ticks[0])
    prepare(code, belief)
    x = true_input(code, belief, source, tapes.bits[0])
    y = output_of(world.matrix[x], world.seed, 0, source.frame, source.tick)
    if code.matrix[x, y] == 0 or not observe(code, belief, y):
        return False
    if code.settings.endless:
        _draw_bits(code, belief, tapes, world)
    return True


@step
def _draw_bits(code: Code, belief: Belief, tapes: Tapes, world: World) -> None:
    """Fill the tape as far as the frame, or the ring ahead of the settled bits, allows."""
    source, bits = tapes.sources[0], tapes.bits[0]
    message = frame_key(world.seed, MESSAGE, source.frame)
    room = len(bits) // 2 if code.settings.endless else len(bits)
    while source.known < min(belief.state.full_length, belief.state.settled + room):
        place = in_ring(bits, source.known)
        bits[place] = mix(message, source.known) & 1
        tapes.arrival_ticks[0, place] = next_arrival(
            code.law, world.seed, source.frame, world.clock
        )
        source.known += 1


@inlined
def _mark_bit(
    belief: Belief, tapes: Tapes, bit: int, last_release: int, trials: Trials, trial: int
) -> None:
    tick, place = tapes.sources[0].tick, in_ring(belief.prefix, bit)
    trials.ticks[trial] = tick - last_release
    trials.delay[trial] = tick - tapes.arrival_ticks[0, place]
    trials.wrong[trial] = trials.delay[trial] < 0 or belief.prefix[place] != tapes.bits[0, place]


@inlined
def _differs(decided: NDArray[np.uint8], bits: NDArray[np.uint8], count: int) -> bool:
    for index in range(min(count, len(bits))):  # noqa: SIM110 (Numba has no `any` of a generator)
        if decided[index] != bits[index]:
            return True
    return False
