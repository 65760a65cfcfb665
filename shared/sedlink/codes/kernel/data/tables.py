"""Looking a number up in a table."""

from sedlink.codes.kernel.data.layout import Floats
from sedlink.codes.kernel.jit import step


@step
def count_up_to(rising: Floats, value: float) -> int:
    """How many entries are at most the value, by a bisection with no branch to predict."""
    first, size = 0, len(rising)
    while size > 1:
        half = size >> 1
        first += half if rising[first + half - 1] <= value else 0
        size -= half
    return first + (1 if rising[first] <= value else 0)
