"""Which rule assigns the inputs on this tick."""

from sedlink.codes.kernel.jit import inlined, step
from sedlink.codes.kernel.layout import MEDIAN_RULE, TREE_RULE, Belief, Code
from sedlink.codes.kernel.median_rule import cut_at_median
from sedlink.codes.kernel.point import MAX_DEPTH, coincide, string_width
from sedlink.codes.kernel.random import OUTSIDE_SIGNAL, public_uniform
from sedlink.codes.kernel.rows import depth_of, mass_of, slot_of, start_of, survey
from sedlink.codes.kernel.sorted_rule import cut_sorted
from sedlink.codes.kernel.stopping import put_on_trial
from sedlink.codes.kernel.tree_rule import cut_tree


@step
def partition(code: Code, belief: Belief) -> None:
    settings, state = code.settings, belief.state
    length, place = survey(belief)
    heaviest = belief.sets[slot_of(belief, length), place]
    share = 0.5 if length == state.full_length else settings.short_leader_share
    leads = mass_of(heaviest) > share and heaviest.width == string_width(depth_of(belief, length))
    whole_frame = length == state.full_length and length - state.settled <= MAX_DEPTH
    tried = leads and whole_frame and settings.sure
    if tried:
        again = coincide(start_of(heaviest), (state.best_high, state.best_low))
        put_on_trial(belief.stopping, again)
        state.best_high, state.best_low = start_of(heaviest)
    belief.stopping.on_trial = tried
    state.confirming = tried or (leads and settings.rule != MEDIAN_RULE)

    # Strings outside the window send a public random pattern, which none inside follows for long.
    signals = (
        settings.slides
        and not state.confirming
        and public_uniform(OUTSIDE_SIGNAL, state.frame, state.tick) < 0.5
    )
    state.outside_input = settings.confirm if signals else settings.deny

    if state.confirming:
        _give_all(belief, settings.deny)
        _single_out(code, belief, length, place)
    elif settings.rule == MEDIAN_RULE:
        _give_all(belief, code.inputs[0])
        cut_at_median(code, belief)
    elif settings.rule == TREE_RULE and _arrived_mass(code, belief) < settings.sort_from:
        _give_all(belief, code.inputs[0])
        cut_tree(code, belief, start_of(heaviest), heaviest.width)
    else:
        _give_all(belief, code.inputs[-1])
        cut_sorted(code, belief)


@inlined
def _arrived_mass(code: Code, belief: Belief) -> float:
    """The chance that the frame's last bit has arrived. The stream has no last bit."""
    state = belief.state
    if code.settings.endless or state.longest < state.full_length:
        return 0.0
    return float(belief.rows[slot_of(belief, state.longest)].mass)


@step
def _give_all(belief: Belief, x: int) -> None:
    for length in range(belief.state.shortest, belief.state.longest + 1):
        slot = slot_of(belief, length)
        for place in range(belief.rows[slot].count):
            belief.sets[slot, place].input = x


@inlined
def _single_out(code: Code, belief: Belief, length: int, place: int) -> None:
    state, sets = belief.state, belief.sets[slot_of(belief, length)]
    sets[place].input = code.settings.confirm
    state.cut_length = length
    state.cut_high, state.cut_low = start_of(sets[place + 1])
