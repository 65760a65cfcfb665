"""Real amplitudes under a limit on the mean power: cut the line as `tree` does, into more groups.

`levels` gives the groups their amplitudes. A leader that is nearly sure is then confirmed with
silence and denied with a shout, which is rare and so costs little. `hurry` is the rule under a
deadline.
"""

import math

from sedlink.codes.kernel.data.layout import (
    Belief,
    Code,
    CutRecord,
    Floats,
    PartitionRecord,
    kept_at,
)
from sedlink.codes.kernel.data.point import (
    END,
    ORIGIN,
    Point,
    distance,
    from_distance,
    plus,
    precedes,
)
from sedlink.codes.kernel.data.record import Records
from sedlink.codes.kernel.data.rows import depth_of, mass_of, slot_of, start_of
from sedlink.codes.kernel.jit import inlined, rule
from sedlink.codes.kernel.partition import boundary, leader_of
from sedlink.codes.kernel.rules import Tuning
from sedlink.codes.kernel.rules.amplitude import hurry
from sedlink.codes.kernel.rules.amplitude.levels import Alphabet, pick_pair, space_groups
from sedlink.codes.kernel.rules.tree import find_cut, first_stride, weigh_cut
from sedlink.model.channel import Channel
from sedlink.model.limits.deadline import last_inputs
from sedlink.model.spec import Spec

# benchmarks/rules.py compares other values.
# There are SPARE_GROUPS + GROUPS_A_LEVEL · √(1 + SNR) groups: the root counts the levels that the
# channel tells apart.
SPARE_GROUPS, GROUPS_A_LEVEL = 3.0, 2.2
STRAY_PRICE = 1.5
SHORT_LEADER_SHARE = 0.75
FULL_LEADER_SHARE = 0.5
# Two amplitudes are far enough apart if, with this many deviations to spare, one output gives all
# the evidence that ε needs.
SPARE_DEVIATIONS = 2.0

_MOST_GROUPS = 64


def tuning(spec: Spec, channel: Channel) -> Tuning:
    if spec.deadline:
        inputs = last_inputs(channel, spec.frame_bits or 0, spec.epsilon)
        return Tuning(
            parameters=inputs,
            cuts=len(inputs),
            short_leader_share=math.inf,
            full_leader_share=math.inf,
            scratch=2 * len(inputs),
            decides_by_last_output=True,
        )
    assert channel.amplitudes is not None
    amplitudes, chances = channel.amplitudes, channel.input_distribution
    # A low peak can make it better to spend less than the limit.
    power = math.fsum((chances * amplitudes * amplitudes).tolist())
    limit = channel.power_limit or 0.0
    groups = 2 * round((SPARE_GROUPS + GROUPS_A_LEVEL * math.sqrt(1 + power)) / 2)
    groups = min(groups, _MOST_GROUPS)
    # The outer groups get less, much as in Lloyd and Max's quantiser of a Gaussian.
    evens = (group / groups for group in range(1, groups))
    nats = 0.7 * int(2 / spec.epsilon).bit_length()
    widest = SPARE_DEVIATIONS + math.sqrt(SPARE_DEVIATIONS * SPARE_DEVIATIONS + 2 * nats)
    return Tuning(
        parameters=(
            *(STRAY_PRICE / (groups - 1), limit, min(power, limit), widest),
            *(even * even * (3 - 2 * even) for even in evens),
            *chances.cumsum().tolist(),
            *(chances * amplitudes).cumsum().tolist(),
            *amplitudes.tolist(),
        ),
        cuts=groups,
        short_leader_share=SHORT_LEADER_SHARE,
        full_leader_share=FULL_LEADER_SHARE,
        sets_a_tick=max(groups // 2, 1),
        picks_pair=True,
    )


@rule
def partition(code: Code, belief: Belief, tick: int) -> None:
    if code.constants.deadline:
        hurry.rank_strings(belief, code.constants.deadline - tick, code.parameters)
        return
    parameters, size = code.parameters, code.chain.weights.shape[1]
    amplitudes = parameters[-size:]
    stray_price, limit, power, widest = parameters[:4]
    planned = belief.partitions[kept_at(belief, tick)]
    if planned.singles_out:
        row = slot_of(belief, planned.leader_length)
        leader = mass_of(belief.sets[row, belief.rows[row].cursor])
        planned.confirm, planned.deny = pick_pair(amplitudes, leader, limit, widest)
        return
    cuts = belief.cuts[kept_at(belief, tick)]
    planned.count = _cut_line(code, belief, planned, cuts, parameters[4 : -3 * size], stray_price)
    alphabet = Alphabet(
        amplitudes, parameters[-3 * size : -2 * size], parameters[-2 * size : -size]
    )
    space_groups(alphabet, cuts[: planned.count], power, widest)


@inlined
def _cut_line(
    code: Code,
    belief: Belief,
    planned: PartitionRecord,
    cuts: Records[CutRecord],
    shares: Floats,
    price: float,
) -> int:
    """Note each group's start and its share of the mass. Returns how many have any."""
    state, inside = belief.state, 0.0
    for length in range(state.shortest, state.longest + 1):
        inside += belief.rows[slot_of(belief, length)].mass
    one_row = code.constants.one_length or state.shortest == state.full_length
    stride = 0 if one_row else first_stride(planned)
    start, before, count, place = ORIGIN, 0.0, 0, 0
    for share in shares:
        target = share * inside
        if target <= before:
            continue
        if one_row:
            point, mass, place = _cut_row(belief, target, place)
        else:
            point = find_cut(belief, target, price, leader_of(planned), stride)
            mass = weigh_cut(belief, point)[0] if precedes(point, END) else inside
        if before < mass < inside:
            cuts[count].high, cuts[count].low = start
            cuts[count].mass = (mass - before) / inside
            start, before, count = point, mass, count + 1
    cuts[count].high, cuts[count].low = start
    cuts[count].mass = (inside - before) / inside
    return count + 1


@inlined
def _cut_row(belief: Belief, target: float, place: int) -> tuple[Point, float, int]:
    """With one length nothing strays. Returns the nearest cut, the mass before it, and its set."""
    length = belief.state.longest
    sets = belief.sets[slot_of(belief, length)]
    while sets[place + 1].before <= target:
        place += 1
    holder, end = sets[place], start_of(sets[place + 1])
    offset = from_distance(min((target - holder.before) / holder.density, holder.width))
    point = boundary(plus(start_of(holder), offset), depth_of(belief, length))
    point = point if precedes(point, end) else end
    return point, holder.before + holder.density * distance(start_of(holder), point), place
