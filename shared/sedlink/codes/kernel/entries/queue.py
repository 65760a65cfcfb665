"""Trials whose source never waits. Its bits queue, and enter as they would enter an `Encoder`.

The *clock* counts the source's ticks, while each frame still counts its own. A frame's bits are
drawn ahead as in any trial, with `NEVER` for their ticks until they enter.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sedlink.codes.kernel.data.layout import (
    Bank,
    Belief,
    Code,
    Law,
    Rings,
    belief_of,
    in_ring,
)
from sedlink.codes.kernel.data.record import Record
from sedlink.codes.kernel.data.rows import mass_of, slot_of
from sedlink.codes.kernel.entries.trials import (
    Trials,
    World,
    begin_trial,
    note_trial,
    send_input,
    take_output,
)
from sedlink.codes.kernel.jit import hot_entry, inlined, step
from sedlink.codes.kernel.source import score
from sedlink.codes.kernel.tick import prepare

NEVER = 1 << 61


class PlaceRecord(Record):
    clock: int
    first_bit: int  # of the open frame
    released: int  # bits of the open frame
    law_states: int  # as a bit mask, those that the entries so far leave possible
    starved: bool  # the law made a bit certain, and none was there


PLACE = PlaceRecord.DTYPE


class Queue(NamedTuple):
    ticks: NDArray[np.int64]  # on which each bit really arrives
    sent_on: NDArray[np.int64]  # ring by use: the clock
    place: PlaceRecord
    longest_silence: int  # after which a stream may sleep


@hot_entry
def run_queue(
    code: Code, bank: Bank, rings: Rings, world: World, queue: Queue, first: int, trials: Trials
) -> None:
    """Fill `trials` from one unbroken link, or stop short where the source starves it."""
    belief, source, entry_ticks = belief_of(bank, 0), rings.sources[0], rings.arrival_ticks[0]
    state, place, endless = belief.state, queue.place, code.constants.endless
    done, count, size = 0, len(trials.ticks), 1 if endless else code.constants.full_length
    while done < count and not place.starved:
        begin_trial(code, belief, rings, world, first + done)
        _open(code, belief, rings, queue, done * size)
        last_release, going = 0, True
        while going and done < count and not place.starved:
            possible = _run_tick(code, belief, rings, world, queue, first)
            now = state.tick + source.tick - source.uses
            while going and done < count:
                bit, last = place.released, place.released + size - 1
                waited = now - max(entry_ticks[in_ring(entry_ticks, last)], last_release)
                decided = bit < state.confident if endless else state.stopped
                stuck = not decided and (not possible or waited > world.patience_ticks)
                if not (decided or stuck):
                    break
                arrival = queue.ticks[place.first_bit + last]
                delay, wrong = score(rings, 0, belief.prefix, bit, bit + size, last, now)
                early = delay < 0 if endless else arrival > place.clock
                trials.ticks[done] = now - last_release if endless else source.tick
                trials.delay[done] = queue.sent_on[in_ring(queue.sent_on, state.tick)] - arrival
                note_trial(code, belief, world, trials, done, bit, wrong or early, stuck)
                done, last_release, going = done + 1, now, endless and not stuck
                place.released += 1


@step
def _open(code: Code, belief: Belief, rings: Rings, queue: Queue, first_bit: int) -> None:
    """Wait until the frame can use the channel."""
    place, source = queue.place, rings.sources[0]
    place.first_bit, place.released, place.law_states = first_bit, 0, 0
    for state in range(len(code.law.start)):
        place.law_states |= 1 << state if code.law.start[state] > 0 else 0
    needed = source.known if code.law.at_once else 1
    place.clock = max(place.clock, queue.ticks[first_bit + needed - 1] - 1)
    source.tick = 0
    rings.arrival_ticks[0, :needed] = 1
    source.arrived = needed
    if code.constants.buffered:
        while source.arrived < source.known and not place.starved:
            place.clock += 1
            source.tick += 1
            source.arrived += 1 if _admit(code.law, rings, queue) else 0


@inlined
def _run_tick(
    code: Code, belief: Belief, rings: Rings, world: World, queue: Queue, noise: int
) -> bool:
    """As `trials.run_tick`. The channel follows the clock, so its state lasts between frames."""
    state, source, place = belief.state, rings.sources[0], queue.place
    while not state.prepared or source.uses < state.planned:
        sends = state.prepared or state.planned <= state.tick + code.constants.late
        if sends:
            if code.constants.endless and _may_sleep(code, belief, rings, queue):
                place.clock = queue.ticks[place.first_bit + source.arrived] - 1
            if source.tick > 0:
                _admit(code.law, rings, queue)
            place.clock += 1
        if not state.prepared:
            prepare(code, belief)
        if sends:
            send_input(code, belief, rings, world, noise, place.clock - source.tick - 1)
            queue.sent_on[in_ring(queue.sent_on, source.uses)] = place.clock
    return take_output(code, belief, rings, world)


@step
def _admit(law: Law, rings: Rings, queue: Queue) -> bool:
    """Let the oldest bit enter on the next tick, if it is there and the law allows: `EntryGate`."""
    source, place = rings.sources[0], queue.place
    if source.arrived == source.known:
        return False
    q = law.q[(source.tick - 1) % len(law.q)]
    there = queue.ticks[place.first_bit + source.arrived] <= place.clock + 1
    states = _after(law, q, place.law_states, 0.0) if there else 0
    enters = states != 0
    if enters:
        rings.arrival_ticks[0, in_ring(rings.bits[0], source.arrived)] = source.tick + 1
    else:
        states = _after(law, q, place.law_states, 1.0)
        place.starved = states == 0
    place.law_states = states
    return enters


@inlined
def _after(law: Law, q: NDArray[np.float64], states: int, ruled_out: float) -> int:
    """The states that may follow, if a tick rules out those with this chance of a bit."""
    following = 0
    for state in range(len(q)):
        if states >> state & 1 and q[state] != ruled_out:
            for after in range(len(q)):
                following |= 1 << after if law.transition[state, after] > 0 else 0
    return following


@step
def _may_sleep(code: Code, belief: Belief, rings: Rings, queue: Queue) -> bool:
    """Whether a silent stream stops using the channel until its next bit: `SteppedSender`."""
    state, source, place, bits = belief.state, rings.sources[0], queue.place, rings.bits[0]
    arrived = source.arrived
    silence = source.tick - rings.arrival_ticks[0, in_ring(bits, arrived - 1)]
    if silence < queue.longest_silence or place.released < arrived:
        return False
    if queue.ticks[place.first_bit + arrived] <= place.clock + 1:
        return False
    while arrived > 1 and rings.arrival_ticks[0, in_ring(bits, arrived - 1)] > state.tick:
        arrived -= 1
    if state.settled >= source.arrived or state.settled > arrived:
        return True
    for bit in range(source.verified, state.settled):
        if bits[in_ring(bits, bit)] != belief.prefix[in_ring(bits, bit)]:
            return True
    no_more_bits = 0.0
    for length in range(state.shortest, min(state.longest, arrived) + 1):
        slot = slot_of(belief, length)
        for each in range(belief.rows[slot].count):
            no_more_bits += mass_of(belief.sets[slot, each])
    return bool(no_more_bits * no_more_bits < code.constants.epsilon)
