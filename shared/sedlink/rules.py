"""All that a partition rule needs. docs/rules.md shows how to write one.

A rule is a function `partition(code, belief, tick)` that says what each string sends on a tick.
`sedlink.register_code` makes a code of it.
"""

from sedlink.codes.kernel.data.layout import Belief, Code
from sedlink.codes.kernel.data.point import (
    END,
    ORIGIN,
    POINT_BITS,
    UNIT,
    Point,
    bit_at,
    coincide,
    distance,
    from_distance,
    halfway,
    minus,
    plus,
    precedes,
    string_size,
    string_start,
    string_width,
)
from sedlink.codes.kernel.data.rows import (
    depth_of,
    give_all,
    mass_of,
    seek,
    slot_of,
    split,
    start_of,
)
from sedlink.codes.kernel.jit import inlined, rule, step
from sedlink.codes.kernel.rules import Tuning
from sedlink.codes.kernel.rules.own import cut, lengths, mass_before, public_random, sets_of
from sedlink.errors import RuleError
from sedlink.model.catalogue import register_code

__all__ = [
    "END",
    "ORIGIN",
    "POINT_BITS",
    "UNIT",
    "Belief",
    "Code",
    "Point",
    "RuleError",
    "Tuning",
    "bit_at",
    "coincide",
    "cut",
    "depth_of",
    "distance",
    "from_distance",
    "give_all",
    "halfway",
    "inlined",
    "lengths",
    "mass_before",
    "mass_of",
    "minus",
    "plus",
    "precedes",
    "public_random",
    "register_code",
    "rule",
    "seek",
    "sets_of",
    "slot_of",
    "split",
    "start_of",
    "step",
    "string_size",
    "string_start",
    "string_width",
]
