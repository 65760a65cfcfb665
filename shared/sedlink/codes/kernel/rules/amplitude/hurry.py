"""Under a deadline the power follows the doubt, and each string has an amplitude of its own.

The strings stand by rank, the likeliest in the middle. The last use sends that place, at the
amplitudes of `model.limits.deadline.last_inputs`. Those alone prove ε: all else only saves power.
After a change here, run benchmarks/deadline_energy.py.
"""

import math

import numpy as np

from sedlink.codes.kernel.data.layout import Belief, CutRecord, Floats
from sedlink.codes.kernel.data.point import ORIGIN, plus, string_size, string_width
from sedlink.codes.kernel.data.record import Records
from sedlink.codes.kernel.data.rows import seek, slot_of
from sedlink.codes.kernel.jit import inlined
from sedlink.model.channel.gaussian import KNEE, STEPS_A_NEPER

# With H nats of doubt and r uses to come after this one, the power is
#     exp(PACE · H / r) − 1 + GAIN · H / (1 + EASE · H) / r^1.25,
# and each place is SPACING + HASTE / r further out than its Gaussian quantile alone would put it.
PACE, GAIN, EASE = 1.8, 4.3, 0.35
SPACING, HASTE = 0.23, 0.35

_LEAST_MASS = 1e-30
_LOG_2, _ROOT_HALF_BITS = 0.6931471805599453, 0x3FE6A09E667F3BCD


@inlined
def rank_strings(belief: Belief, left: int, last_inputs: Floats) -> None:
    """One cut for each string, with `left` uses to come after this one."""
    strings, count = belief.cuts[0], len(last_inputs)
    belief.partitions[0].count = count
    masses, wanted = belief.scratch[:count], belief.scratch[count : 2 * count]
    _weigh_strings(belief, strings)
    for string in strings:
        rank = string.input  # the ranks take turns at the left and the right
        string.input = (count >> 1) + ((rank >> 1) ^ -(rank & 1))
        masses[string.input] = string.mass
    if left == 0:
        for string in strings:
            string.input = int(last_inputs[string.input])
        return
    _space_places(masses, left, wanted)
    silent = int(last_inputs[count >> 1])
    loudest = silent - int(last_inputs[0])
    for string in strings:
        steps = min(_steps_out(abs(wanted[string.input])), loudest)
        string.input = silent + (steps if wanted[string.input] > 0 else -steps)


@inlined
def _weigh_strings(belief: Belief, strings: Records[CutRecord]) -> None:
    """Note each one's mass, and for now its rank as its input. Ties go to the earlier one."""
    bits, start = belief.state.longest, ORIGIN
    slot = slot_of(belief, bits)
    for number, string in enumerate(strings):
        density = belief.sets[slot, seek(belief, slot, start)].density
        string.high, string.low = start
        string.mass = max(density * string_width(bits), _LEAST_MASS)
        start, mass, rank = plus(start, string_size(bits)), string.mass, 0
        for earlier in strings[:number]:
            ahead = int(earlier.mass >= mass)
            rank += ahead
            earlier.input += 1 - ahead
        string.input = rank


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
def _steps_out(amplitude: float) -> int:
    """How many inputs from silence the nearest one lies: the alphabet's formula, inverted."""
    sinh = amplitude / KNEE
    return int(STEPS_A_NEPER * _log(sinh + math.sqrt(sinh * sinh + 1)) + 0.5)


@inlined
def _fourth_root(number: float) -> float:
    return math.sqrt(math.sqrt(number))


@inlined
def _log(number: float) -> float:
    """To four digits, in arithmetic that every machine rounds alike."""
    bits = np.float64(number).view(np.int64)
    octaves = (bits - _ROOT_HALF_BITS) >> 52
    near_one = np.int64(bits - (octaves << 52)).view(np.float64)
    z = (near_one - 1) / (near_one + 1)
    return float(octaves * _LOG_2 + z * (2 + z * z * (2 / 3)))


@inlined
def _exp(number: float) -> float:
    """Likewise, within 3 % from 0 to 7."""
    power = (64 + number) / (64 - number)
    for _ in range(5):
        power *= power
    return power
