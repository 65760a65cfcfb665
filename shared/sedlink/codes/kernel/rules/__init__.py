"""One module for each way to partition a belief. `model/catalogue.py` says which code uses which.

A module has `partition(code, belief, tick)`, marked `@rule`, which calls `cut` for each stretch of
the line. It may also have `tuning(spec, channel)`, which returns a `Tuning`. A rule is compiled by
itself, when a spec first asks for it. `own` serves users' rules, which live elsewhere.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    """What a rule asks of the kernel. Both ends work it out, so use only + − × ÷ and roots."""

    parameters: tuple[float, ...] = ()
    """The rule finds these in `code.parameters`."""
    cuts: int = 16
    """The most that it makes on a tick."""
    short_leader_share: float = 0.5
    """An unfinished string that holds more than this is set against all others instead."""
    full_leader_share: float = 0.5
    """The same for a full-length string. `sure` does so from ½ at the latest."""
    every_length: bool = False
    """Keep a row for each length, since the rule leaves many of them likely."""
    sets_a_tick: int = 1
    """About how many type sets it adds to a row, which sets the room for them."""
    scratch_a_set: int = 0
    scratch: int = 0
    """Floats of `belief.scratch` that it needs for each type set, and besides."""
    picks_pair: bool = False
    """It is called when the leader is set against all others, too, and may then change that tick's
    `confirm` and `deny`. The channel must be known and memoryless."""
    decides_by_last_output: bool = False
    """On a deadline, the string whose input explains the last output best is taken, however
    unlikely it was."""
