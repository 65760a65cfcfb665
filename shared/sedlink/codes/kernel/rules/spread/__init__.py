"""Give different inputs to the messages that the decoder is likeliest to confuse.

1. `leaves`: open the prefix tree where it is heaviest. A leaf stands for all messages with its
   prefix, however much of that prefix has arrived.
2. `weights`: two leaves weigh as much as they are likely, and as little as the ticks in flight
   have already told them apart. In the stream, doubt about an older bit weighs more.
3. `search`: give each node +1 or −1, so as to raise Σ weight · (μ − μ′)² over pairs of leaves. A
   leaf's mean input μ mixes its own with its ancestors', since the source may have got no further.
"""

import math

from sedlink.codes.kernel.data.layout import Belief, Code, kept_at
from sedlink.codes.kernel.data.point import ORIGIN, UNIT, plus
from sedlink.codes.kernel.jit import inlined, rule
from sedlink.codes.kernel.rules import Tuning
from sedlink.codes.kernel.rules.spread.leaves import open_tree
from sedlink.codes.kernel.rules.spread.search import choose_signs
from sedlink.codes.kernel.rules.spread.space import BLOCK, Space, floats_needed, lay_out
from sedlink.codes.kernel.rules.spread.weights import weigh_pairs
from sedlink.model.arrivals import ArrivalLaw
from sedlink.model.channel import Channel
from sedlink.model.feedback import parse_feedback
from sedlink.model.spec import Spec

# benchmarks/rules.py compares other values.
LEAVES_WITH_INSTANT_FEEDBACK = 10
LEAVES_A_DARK_MESSAGE = 4
MOST_LEAVES = 1024
STRAY_PRICE_IN_THE_DARK = 0.9
# Under late feedback a confirmation is far off, so it pays to start on a weaker leader.
CONFIRM_IN_THE_DARK = 0.3
# The stream releases bits in order, so an old doubt holds up all that follow. A frame needs all.
STREAM_DISCOUNT = 0.8
# Above this, K could underflow over many ticks in flight.
_MOST_CORRELATION = 0.92


def tuning(spec: Spec, channel: Channel) -> Tuning:
    assert isinstance(spec.law, ArrivalLaw)
    depth, rate = parse_feedback(spec.feedback).depth, spec.law.peak_rate
    if depth == 1:
        # Near capacity strays cost more than balance does. Far below it, they tell the timing.
        load = min(rate / channel.capacity, 1.0)
        leaves, price, confirm = LEAVES_WITH_INSTANT_FEEDBACK, 1 + 1.8 * load * load, 0.5
    else:
        dark_half_bits = round(2 * (depth - 1) * min(rate, 1.15 * channel.capacity))
        wanted = int(LEAVES_A_DARK_MESSAGE * math.sqrt(1 << dark_half_bits))
        leaves = min((wanted // BLOCK + 1) * BLOCK, MOST_LEAVES)
        price, confirm = STRAY_PRICE_IN_THE_DARK, CONFIRM_IN_THE_DARK
    if spec.feedback_channel:
        # Its source may pause and then have a backlog. Above 1, the leader's extensions would all
        # send as it does, and the belief would never find out that it lags.
        price = min(price, STRAY_PRICE_IN_THE_DARK)
    correlation = min(_correlation(channel), _MOST_CORRELATION)
    return Tuning(
        parameters=(leaves, correlation, price, STREAM_DISCOUNT if spec.endless else 1.0),
        cuts=2 * leaves,
        short_leader_share=math.inf,
        full_leader_share=confirm,
        sets_a_tick=max(leaves // 8, 2),
        scratch=floats_needed(leaves, depth),
    )


def _correlation(channel: Channel) -> float:
    """The mean square of what one output says of an input of ±1: 1 if clean, and 0 if useless."""
    a, b = channel.matrix[channel.input_distribution > 0].tolist()
    return math.fsum((p - q) * (p - q) / (p + q) for p, q in zip(a, b, strict=True) if p + q) / 2


@rule
def partition(code: Code, belief: Belief, tick: int) -> None:
    most_leaves, correlation, price, discount = code.parameters
    space = lay_out(belief.scratch, int(most_leaves), len(belief.partitions))
    count = open_tree(code, belief, tick, space, int(most_leaves))
    weigh_pairs(belief, tick, space, count, correlation, discount)
    choose_signs(space, count, 2 * code.targets[0] - 1, price)
    _write_cuts(code, belief, tick, space, count)


@inlined
def _write_cuts(code: Code, belief: Belief, tick: int, space: Space, count: int) -> None:
    """One for each node, in the order of the line: leaves at the even places."""
    cuts = belief.cuts[kept_at(belief, tick)]
    belief.partitions[kept_at(belief, tick)].count = 2 * count - 1
    for node in space.nodes[: 2 * count - 1]:
        each = cuts[node.place]
        each.input = code.inputs[0] if space.signs[node.place] > 0 else code.inputs[1]
        if node.child:
            middle = space.points[space.nodes[node.child].end]
            each.high, each.low = middle.high, middle.low
        else:
            # The string whose middle is the leaf's start is an ancestor, and keeps its own input.
            start = space.points[node.start]
            each.high, each.low = plus((start.high, start.low), UNIT) if node.place else ORIGIN
            each.mass, each.mean_input = node.mass, space.means[node.first]
