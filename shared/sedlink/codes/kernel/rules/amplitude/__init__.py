"""Real amplitudes under a limit on the mean power: cut the line as `tree` does, into more groups.

`levels` gives the groups their amplitudes. A leader that is nearly sure is then confirmed with
silence and denied with a shout, which is rare and so costs little. `hurry` is the rule under a
deadline.
"""

import math
from itertools import accumulate

from sedlink.codes.kernel.data.layout import Belief, Code, Struct, Structs, kept_at
from sedlink.codes.kernel.data.point import END, ORIGIN, precedes
from sedlink.codes.kernel.data.rows import mass_of, slot_of
from sedlink.codes.kernel.jit import inlined, rule
from sedlink.codes.kernel.partition import leader_of
from sedlink.codes.kernel.rules import Tuning
from sedlink.codes.kernel.rules.amplitude import hurry
from sedlink.codes.kernel.rules.amplitude.levels import Alphabet, pick_pair, space_groups
from sedlink.codes.kernel.rules.tree import find_cut, first_stride, weigh_cut
from sedlink.model.channel import Channel
from sedlink.model.deadline import last_inputs
from sedlink.model.spec import Spec

# benchmarks/rules.py compares other values.
GROUPS_A_LEVEL = 3.0
STRAY_PRICE = 0.4
SHORT_LEADER_SHARE = 0.75
FULL_LEADER_SHARE = 0.5
# Two amplitudes are far enough apart if, with this many deviations to spare, one output gives all
# the evidence that ε needs.
SPARE_DEVIATIONS = 2.0

_MOST_GROUPS = 64


def tuning(spec: Spec, channel: Channel) -> Tuning:
    assert channel.amplitudes is not None
    amplitudes, chances = channel.amplitudes.tolist(), channel.input_distribution.tolist()
    if spec.deadline:
        inputs = last_inputs(channel, spec.frame_bits or 0, spec.epsilon)
        return Tuning(
            parameters=(*inputs, *amplitudes),
            cuts=len(inputs),
            short_leader_share=math.inf,
            full_leader_share=math.inf,
            scratch=2 * len(inputs),
            decides_by_last_output=True,
        )
    # A low peak can make it better to spend less than the limit.
    power = math.fsum(p * a * a for p, a in zip(chances, amplitudes, strict=True))
    limit = channel.power_limit or 0.0
    groups = min(2 * round(GROUPS_A_LEVEL * math.sqrt(1 + power) / 2), _MOST_GROUPS)
    nats = 0.7 * int(2 / spec.epsilon).bit_length()
    widest = SPARE_DEVIATIONS + math.sqrt(SPARE_DEVIATIONS * SPARE_DEVIATIONS + 2 * nats)
    moments = (p * a for p, a in zip(chances, amplitudes, strict=True))
    return Tuning(
        parameters=(
            *(groups, STRAY_PRICE / (groups - 1), limit, min(power, limit), widest),
            *accumulate(chances),
            *accumulate(moments),
            *amplitudes,
        ),
        cuts=groups,
        short_leader_share=SHORT_LEADER_SHARE,
        full_leader_share=FULL_LEADER_SHARE,
        sets_a_tick=max(groups // 2, 1),
        picks_pair=True,
    )


@rule
def partition(code: Code, belief: Belief, tick: int) -> None:
    parameters, size = code.parameters, code.chain.weights.shape[1]
    amplitudes = parameters[-size:]
    if code.constants.deadline:
        hurry.rank_strings(belief, code.constants.deadline - tick, parameters[:-size], amplitudes)
        return
    groups, stray_price, limit, power, widest = parameters[:5]
    planned = belief.partitions[kept_at(belief, tick)]
    if planned.singles_out:
        row = slot_of(belief, planned.leader_length)
        leader = mass_of(belief.sets[row, belief.rows[row].cursor])
        planned.confirm, planned.deny = pick_pair(amplitudes, leader, limit, widest)
        return
    cuts = belief.cuts[kept_at(belief, tick)]
    planned.count = _cut_line(belief, planned, cuts, int(groups), stray_price)
    alphabet = Alphabet(amplitudes, parameters[5 : 5 + size], parameters[5 + size : -size])
    space_groups(alphabet, cuts[: planned.count], power, widest)


@inlined
def _cut_line(belief: Belief, planned: Struct, cuts: Structs, groups: int, price: float) -> int:
    """Note each group's start and its share of the mass. Returns how many have any."""
    inside = 0.0
    for length in range(belief.state.shortest, belief.state.longest + 1):
        inside += belief.rows[slot_of(belief, length)].mass
    stride, start, before, count = first_stride(planned), ORIGIN, 0.0, 0
    for group in range(1, groups):
        # The outer groups are the lighter ones, as in Lloyd and Max's quantiser of a Gaussian.
        even = group / groups
        target = even * even * (3 - 2 * even) * inside
        if target > before:
            point = find_cut(belief, target, price, leader_of(planned), stride)
            mass = weigh_cut(belief, point)[0] if precedes(point, END) else inside
            if before < mass < inside:
                cuts[count].high, cuts[count].low = start
                cuts[count].mass = (mass - before) / inside
                start, before, count = point, mass, count + 1
    cuts[count].high, cuts[count].low = start
    cuts[count].mass = (inside - before) / inside
    return count + 1
