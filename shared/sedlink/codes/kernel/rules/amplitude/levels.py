"""Amplitudes for the groups: as far apart as the mean power allows, rounded to the alphabet."""

import math
from typing import NamedTuple

from sedlink.codes.kernel.data.layout import CutRecord, Floats
from sedlink.codes.kernel.data.record import Records
from sedlink.codes.kernel.data.tables import count_up_to
from sedlink.codes.kernel.jit import inlined

# A difference of sums says nothing of a mass much smaller than this.
_LEAST_MASS = 1e-12


class Alphabet(NamedTuple):
    """The amplitudes, symmetric about 0, with running sums under the channel's best input law."""

    amplitudes: Floats
    chances: Floats
    moments: Floats  # of chance × amplitude


@inlined
def pick_pair(amplitudes: Floats, leader: float, power: float, widest: float) -> tuple[int, int]:
    """The inputs of a leader of this mass and of all others. Their mean is 0, but for the peak."""
    rest, last = max(1 - leader, _LEAST_MASS), len(amplitudes) - 1
    gap = min(math.sqrt(power / (leader * rest)), widest)
    quiet = amplitudes[_round_in(amplitudes, rest * gap)]
    deny = _round_in(amplitudes, min(_affordable(power, leader, quiet, rest), widest - quiet))
    if deny == last:
        loud = amplitudes[deny]
        quiet = min(_affordable(power, rest, loud, leader), widest - loud)
    return last - _round_in(amplitudes, quiet), deny


@inlined
def _affordable(power: float, other_mass: float, other: float, mass: float) -> float:
    return math.sqrt(max(power - other_mass * other * other, 0.0) / mass)


@inlined
def space_groups(
    alphabet: Alphabet, groups: Records[CutRecord], power: float, widest: float
) -> None:
    """Give each group the mean amplitude of its stretch of the best input law, scaled up."""
    amplitudes = alphabet.amplitudes
    before = moment = variance = 0.0
    previous, narrowest = -math.inf, math.inf
    for group in groups:
        before += group.mass
        next_moment = _moment_below(alphabet, before)
        centroid = (next_moment - moment) / max(group.mass, _LEAST_MASS)
        group.mean_input, moment = centroid, next_moment
        variance += group.mass * centroid * centroid
        previous, narrowest = centroid, min(narrowest, abs(centroid - previous))
    scale = math.sqrt(power / variance) if len(groups) > 1 and variance > 0 else 0.0
    if scale > 0 and scale * narrowest > widest:
        scale = widest / narrowest

    # Round inwards, and then outwards where the power allows: first those for which it is nearer.
    unspent = scale * scale * variance * (1 - _LEAST_MASS)
    for group in groups:
        group.mean_input *= scale
        group.input = _round_in(amplitudes, group.mean_input)
        unspent -= group.mass * amplitudes[group.input] * amplitudes[group.input]
    for nearer in (True, False):
        for group in groups:
            outer = group.input + (1 if group.mean_input > 0 else -1)
            if 0 <= outer < len(amplitudes):
                now, then = amplitudes[group.input], amplitudes[outer]
                cost = group.mass * (then * then - now * now)
                short = abs(group.mean_input) - (abs(now + then) / 2 if nearer else abs(now))
                if short > 0 and cost <= unspent:
                    group.input, unspent = outer, unspent - cost


@inlined
def _moment_below(alphabet: Alphabet, chance: float) -> float:
    x = min(count_up_to(alphabet.chances, chance), len(alphabet.chances) - 1)
    return float(alphabet.moments[x] - (alphabet.chances[x] - chance) * alphabet.amplitudes[x])


@inlined
def _round_in(amplitudes: Floats, wanted: float) -> int:
    """The nearest input that is no louder."""
    x = count_up_to(amplitudes, abs(wanted)) - 1
    return x if wanted > 0 else len(amplitudes) - 1 - x
