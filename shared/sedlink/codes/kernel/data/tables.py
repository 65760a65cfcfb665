"""Looking a number up in a table."""

from sedlink.codes.kernel.data.layout import Floats
from sedlink.codes.kernel.jit import inlined

_BLOCK = 16


@inlined
def count_up_to(rising: Floats, value: float) -> int:
    """How many entries are at most the value.

    Counted by blocks, since the branches of a bisection cannot be predicted, and cost more.
    """
    count = 0
    for place in range(_BLOCK - 1, len(rising), _BLOCK):
        count += _BLOCK * int(rising[place] <= value)
    for entry in rising[count : count + _BLOCK]:
        count += int(entry <= value)
    return count
