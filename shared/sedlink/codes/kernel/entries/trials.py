"""Whole Monte Carlo trials inside the kernel.

The two ends' beliefs are identical, so a trial keeps one. What the decoder says is read from the
belief alone, and the message is used only to pick the input and to score the result.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sedlink.codes.kernel import arrival, bayes, deadline, release, window
from sedlink.codes.kernel.data import random
from sedlink.codes.kernel.data.layout import (
    Bank,
    Belief,
    Code,
    Floats,
    PathRecord,
    Rings,
    belief_of,
    in_ring,
)
from sedlink.codes.kernel.data.random import MESSAGE, frame_key, mix
from sedlink.codes.kernel.doubt import doubt_of_bit, doubt_of_frame
from sedlink.codes.kernel.entries import noise
from sedlink.codes.kernel.entries.noise import TrueChannel, output_of
from sedlink.codes.kernel.jit import hot_entry, inlined, step, without
from sedlink.codes.kernel.source import count_tick, next_arrival, reset_source, score, true_input
from sedlink.codes.kernel.tick import begin_frame, observe, prepare

NOT_KEPT: Floats = np.zeros(0)
# Finding a bit's doubt costs a good part of a tick, so one bit stands for so many. It is a prime,
# lest it keep step with a schedule.
_BITS_A_DOUBT = 13


class Trials(NamedTuple):
    """One entry for each trial: a frame, or a bit of the endless stream.

    A frame's `ticks` run until the encoder hears of its stop, and a bit's from the previous
    release. A `stuck` trial was given up, because it would not end or met an impossible output,
    and is `wrong` too. The mean `doubt` is the belief's own error rate, and `energy` is the sum of
    the squared amplitudes sent. These two may be empty.
    """

    ticks: NDArray[np.int64]
    delay: NDArray[np.int64]
    wrong: NDArray[np.bool_]
    stuck: NDArray[np.bool_]
    doubt: Floats = NOT_KEPT
    energy: Floats = NOT_KEPT


class World(NamedTuple):
    """What the code is up against."""

    channel: TrueChannel
    assumed: Floats
    patience_ticks: int
    arrivals: PathRecord
    given_ticks: NDArray[np.int64]  # a frame's arrivals, unless empty: then the law draws them
    energies: Floats  # by input; empty without a power limit
    spent: Floats  # one number: the energy since the last trial


@hot_entry
def run(code: Code, bank: Bank, rings: Rings, world: World, first: int, trials: Trials) -> None:
    """Fill `trials` with frames `first` and on, or with the bits of stretch `first`."""
    belief, source, arrival_ticks = belief_of(bank, 0), rings.sources[0], rings.arrival_ticks[0]
    done, count, endless = 0, len(trials.ticks), code.constants.endless
    while done < count:
        begin_trial(code, belief, rings, world, first + done)
        bit, size = 0, 1 if endless else source.known
        last_release, going = 0, True
        while going and done < count:
            possible = run_tick(code, belief, rings, world)
            now = belief.state.tick + source.tick - source.uses
            while going and done < count:
                last = bit + size - 1
                waited = now - max(arrival_ticks[in_ring(arrival_ticks, last)], last_release)
                decided = bit < belief.state.confident if endless else belief.state.stopped
                stuck = not decided and (not possible or waited > world.patience_ticks)
                if not (decided or stuck):
                    break
                delay, wrong = score(rings, 0, belief.prefix, bit, bit + size, last, now)
                trials.ticks[done] = now - last_release if endless else source.tick
                trials.delay[done] = waited if stuck else delay
                early = endless and delay < 0
                note_trial(code, belief, world, trials, done, bit, wrong or early, stuck)
                done, bit, last_release, going = done + 1, bit + 1, now, endless and not stuck


@inlined
def note_trial(
    code: Code,
    belief: Belief,
    world: World,
    trials: Trials,
    index: int,
    bit: int,
    wrong: bool,
    stuck: bool,
) -> None:
    trials.wrong[index], trials.stuck[index] = wrong or stuck, stuck
    if stuck:
        trials.doubt[index] = 1.0
    elif not code.constants.endless:
        trials.doubt[index] = doubt_of_frame(belief)
    elif index % _BITS_A_DOUBT == 0:
        trials.doubt[index] = _BITS_A_DOUBT * doubt_of_bit(belief, bit)
    if len(world.energies):
        trials.energy[index], world.spent[0] = world.spent[0], 0.0


@step
def begin_trial(code: Code, belief: Belief, rings: Rings, world: World, frame: int) -> None:
    source = rings.sources[0]
    begin_frame(code, belief, frame)
    reset_source(source, frame)
    world.arrivals.frame, world.arrivals.tick = frame, 0
    _draw_bits(code, belief, rings, world)
    if code.constants.buffered:
        source.tick = rings.arrival_ticks[0, source.known - 1] - 1


@inlined
def run_tick(code: Code, belief: Belief, rings: Rings, world: World) -> bool:
    """Send all that feedback allows, and take in one output. False if that one is impossible."""
    source = rings.sources[0]
    prepare(code, belief)
    while source.uses < belief.state.planned:
        send_input(code, belief, rings, world, source.frame, 0)
    return take_output(code, belief, rings, world)


@inlined
def send_input(
    code: Code, belief: Belief, rings: Rings, world: World, frame: int, ticks_before: int
) -> None:
    """The noise is that of this `frame`, so many ticks later than the source's own tick."""
    source, xs, ys = rings.sources[0], rings.x[0], rings.y[0]
    count_tick(source, rings.arrival_ticks[0])
    x = true_input(code, belief, source, rings.bits[0])
    xs[in_ring(xs, source.uses)] = x
    ys[in_ring(xs, source.uses)] = output_of(world.channel, x, frame, ticks_before + source.tick)
    if len(world.energies):
        world.spent[0] += world.energies[x]


@inlined
def take_output(code: Code, belief: Belief, rings: Rings, world: World) -> bool:
    xs, ys = rings.x[0], rings.y[0]
    place = in_ring(xs, belief.state.tick)
    y = int(np.int64(ys[place]))
    if world.assumed[xs[place], y] == 0 or not observe(code, belief, y):
        return False
    if code.constants.endless:
        _draw_bits(code, belief, rings, world)
    return True


@step
def _draw_bits(code: Code, belief: Belief, rings: Rings, world: World) -> None:
    """Fill the ring as far as the frame, or the room ahead of the settled bits, allows."""
    source, bits, seed = rings.sources[0], rings.bits[0], world.channel.seed
    message = frame_key(seed, MESSAGE, source.frame)
    room = len(bits) // 2 if code.constants.endless else len(bits)
    while source.known < min(belief.state.full_length, belief.state.settled + room):
        place = in_ring(bits, source.known)
        bits[place] = mix(message, source.known) & 1
        if len(world.given_ticks):
            rings.arrival_ticks[0, place] = world.given_ticks[source.known % len(world.given_ticks)]
        else:
            rings.arrival_ticks[0, place] = next_arrival(code.law, seed, world.arrivals)
        source.known += 1


# Copies without the steps that a run never reaches compile sooner, and their ticks are quicker.
_STATES = (
    *(random.pattern_shift, noise._state_on),
    *(arrival._mix_shares, arrival._blend_states, bayes._filter, bayes._gap_by_state),
)
_ENDINGS = (
    *(window.move_window, release.find_confident_prefix, doubt_of_bit),
    *(deadline.note_best_fit, deadline.decide_now),
)
_run_memoryless = hot_entry(without(run, "run_memoryless", *_STATES))
_run_simple = hot_entry(without(run, "run_simple", *_STATES, *_ENDINGS))


def run_for(code: Code, bank: Bank, world: World) -> Callable[..., None]:
    """The leanest copy of `run` that has every step that these trials need."""
    if code.constants.patterned or bank.shares.shape[-1] or len(world.channel.start) > 1:
        return run
    return _run_memoryless if code.constants.slides or code.constants.deadline else _run_simple
