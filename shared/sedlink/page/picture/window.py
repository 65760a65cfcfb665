"""The stretch of the line that holds most of a belief.

It halves with every bit the decoder learns, so its ends are big integers. Only offsets within it
are ever floats.
"""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from sedlink.codes.view import TypeSet

# The window is built round the narrowest of these ranges of quantiles. A few short strings often
# hold a good share far from the rest, and covering them would crush all that matters into a dot.
CORES = ((0.05, 0.65), (0.2, 0.8), (0.35, 0.95))
CORES_WIDE = 2
# It spans at least this many strings of the usual length.
STRINGS = 10
# It is counted in cells so fine that it holds between this many and twice as many.
CELLS = 16


class Window(NamedTuple):
    """The interval from `origin` to `origin + cells`, in cells of width 2^-depth."""

    depth: int
    origin: int
    cells: int

    def offset(self, length: int, number: int) -> float:
        """Where the middle of a string lies, in cells from the left edge. Far ones are clamped."""
        unit = 2 << length
        offset = ((2 * number + 1) << self.depth) - self.origin * unit
        far = 1024 * unit
        return max(-far, min(far, offset)) / unit

    def numbers(self, length: int, start: int = 0, stop: int = 1, parts: int = 1) -> range:
        """The strings whose middles lie in parts `start` to `stop` of so many equal `parts`."""

        def first_from(part: int) -> int:
            edge = (self.origin * parts + self.cells * part) << (length + 1)
            unit = parts << self.depth
            return -((unit - edge) // (2 * unit))

        return range(first_from(start), first_from(stop))


WHOLE_LINE = Window((CELLS - 1).bit_length(), 0, CELLS)


class _SetSpan(NamedTuple):
    left: int
    right: int
    mass: float


def find_window(sets: Sequence[TypeSet], usual_length: int) -> Window:
    """The window round the densest part of the sets' mass."""
    scale = max(usual_length, *(each.length for each in sets)) + CELLS.bit_length()
    points = quantiles(sets, scale, [share for core in CORES for share in core])
    cores = zip(points[::2], points[1::2], strict=True)
    left, right = min(cores, key=lambda core: core[1] - core[0])

    width = max(CORES_WIDE * (right - left), STRINGS << (scale - usual_length))
    depth = max(scale - (width // CELLS).bit_length() + 1, (CELLS - 1).bit_length())
    cell = 1 << (scale - depth)
    cells = min(-(-width // cell), 1 << depth)
    origin = ((left + right) // cell - cells + 1) // 2
    return Window(depth, max(0, min(origin, (1 << depth) - cells)), cells)


def quantiles(sets: Sequence[TypeSet], scale: int, shares: Sequence[float]) -> list[int]:
    """The points with these shares of the mass on their left, in units of 2^-scale.

    `scale` must exceed every length, so that the middle of each string is a whole number.
    """
    spans = [_span(each, scale) for each in sets]
    edges = sorted({edge for span in spans for edge in (span.left, span.right)})
    total = sum(span.mass for span in spans)
    return [_quantile(spans, edges, share * total) for share in shares]


def _span(type_set: TypeSet, scale: int) -> _SetSpan:
    """From the middle of a set's first string to just past the middle of its last."""
    shift = scale - type_set.length - 1
    last = type_set.first + type_set.count - 1
    return _SetSpan((2 * type_set.first + 1) << shift, ((2 * last + 1) << shift) + 1, type_set.mass)


def _quantile(spans: Sequence[_SetSpan], edges: Sequence[int], mass: float) -> int:
    """The point that has `mass` on its left. Between two edges, mass grows linearly."""

    def mass_before(point: int) -> float:
        return sum(
            share if point >= right else share * ((point - left) / (right - left))
            for left, right, share in spans
            if point > left
        )

    after = bisect_left(edges, mass, key=mass_before)
    left, right = edges[after - 1], edges[after]
    low, high = mass_before(left), mass_before(right)
    numerator, denominator = ((mass - low) / (high - low)).as_integer_ratio()
    return left + (right - left) * numerator // denominator
