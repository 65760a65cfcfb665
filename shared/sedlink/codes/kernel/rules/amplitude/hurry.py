"""Under a deadline the power follows the doubt, and each string has an amplitude of its own.

The strings stand by rank, the likeliest in the middle. The last use sends that place, at the
amplitudes of `model.deadline.last_inputs`. Those alone prove ε: all else only saves power.
After a change here, run benchmarks/deadline_energy.py.
"""

import math

from sedlink.codes.kernel.data.layout import (
    Belief,
    CutRecord,
    Floats,
)
from sedlink.codes.kernel.data.point import ORIGIN, plus, string_size, string_width
from sedlink.codes.kernel.data.record import Records
from sedlink.codes.kernel.data.rows import seek, slot_of
from sedlink.codes.kernel.jit import inlined
from sedlink.codes.kernel.rules.amplitude.levels import round_in

# With H nats of doubt and r uses to come after this one, the power is
#     exp(PACE · H / r) − 1 + GAIN · H / (1 + EASE · H) / r^1.25,
# and each place is SPACING + HASTE / r further out than its Gaussian quantile alone would put it.
PACE, GAIN, EASE = 1.8, 4.3, 0.35
SPACING, HASTE = 0.23, 0.35

_LEAST_MASS = 1e-30


@inlined
def rank_strings(belief: Belief, left: int, last_inputs: Floats, amplitudes: Floats) -> None:
    """One cut for each string, with `left` uses to come after this one."""
    strings, count = belief.cuts[0], len(last_inputs)
    belief.partitions[0].count = count
    masses, wanted = belief.scratch[:count], belief.scratch[count : 2 * count]
    _weigh_strings(belief, strings)
    for number, string in enumerate(strings):
        rank = 0
        for other in range(count):
            mass = strings[other].mass
            rank += 1 if (mass > string.mass) | ((mass == string.mass) & (other < number)) else 0
        string.input = count // 2 + (-(rank + 1) // 2 if rank & 1 else rank // 2)
        masses[string.input] = string.mass
    if left == 0:
        for string in strings:
            string.input = int(last_inputs[string.input])
        return
    _space_places(masses, left, wanted)
    peak = -amplitudes[int(last_inputs[0])]
    for string in strings:
        string.input = _nearest(amplitudes, min(max(wanted[string.input], -peak), peak))


@inlined
def _weigh_strings(belief: Belief, strings: Records[CutRecord]) -> None:
    bits, start = belief.state.longest, ORIGIN
    slot = slot_of(belief, bits)
    for string in strings:
        density = belief.sets[slot, seek(belief, slot, start)].density
        string.high, string.low = start
        string.mass = max(density * string_width(bits), _LEAST_MASS)
        start = plus(start, string_size(bits))


@inlined
def _space_places(masses: Floats, left: int, wanted: Floats) -> None:
    """Amplitudes of mean 0, and of the power that the doubt calls for."""
    count, before, after, doubt, mean = len(masses), 0.0, 0.0, 0.0, 0.0
    # u^¼ − (1 − u)^¼ is Tukey's stand-in for the quantile. Each tail is summed from its own end.
    for place in range(count):
        wanted[place] = _fourth_root(before + masses[place] / 2)
        before += masses[place]
    for place in range(count - 1, -1, -1):
        wanted[place] -= _fourth_root(after + masses[place] / 2)
        wanted[place] += (SPACING + HASTE / left) * (place - count // 2)
        after += masses[place]
        mean += masses[place] * wanted[place]
        doubt -= masses[place] * _log(masses[place])
    variance = 0.0
    for place in range(count):
        wanted[place] -= mean
        variance += masses[place] * wanted[place] * wanted[place]
    doubt = max(doubt, 0.0)
    power = _exp(PACE * doubt / left) - 1
    power += GAIN * doubt / ((1 + EASE * doubt) * left * _fourth_root(left))
    scale = math.sqrt(power / variance)
    for place in range(count):
        wanted[place] *= scale


@inlined
def _nearest(amplitudes: Floats, wanted: float) -> int:
    x = round_in(amplitudes, wanted)
    outer = min(max(x + (1 if wanted > 0 else -1), 0), len(amplitudes) - 1)
    return outer if abs(amplitudes[outer] - wanted) < abs(amplitudes[x] - wanted) else x


@inlined
def _fourth_root(number: float) -> float:
    return math.sqrt(math.sqrt(number))


@inlined
def _log(number: float) -> float:
    """Within 1 % from 1e-6 to 1, in arithmetic that every machine rounds alike."""
    root = _fourth_root(_fourth_root(number))
    z = (root - 1) / (root + 1)
    return 32 * z * (1 + z * z / 3)


@inlined
def _exp(number: float) -> float:
    """Likewise, from 0 to 7."""
    power = (64 + number) / (64 - number)
    for _ in range(5):
        power *= power
    return power
