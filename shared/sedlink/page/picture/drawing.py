"""A belief reduced to a few hundred marks, however many strings it covers."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import TypedDict

from sedlink.codes.view import BeliefView, TypeSet
from sedlink.model.notation import Floats
from sedlink.page.picture.cuts import Cut, find_cuts, leader_input
from sedlink.page.picture.prefixes import prefix_masses
from sedlink.page.picture.window import WHOLE_LINE, Window, find_window, quantiles

COLUMNS = 96
MIN_ROWS = 7
MAX_ROWS = 12
INVISIBLE_MASS = 1e-5
# The lightest sets are left out, up to this much mass in all.
OMITTED_MASS = 1e-4
SHORT_BITS = 5
# The heaviest sets that hold this share, or so many of them, are enough to place the window.
WINDOW_MASS = 0.95
WINDOW_SETS = 1500
# A length that holds less than this gets a row only to fill the picture.
ROW_MASS = 4e-3


class Row(TypedDict):
    """The strings of one length. A mark is (offset in cells, mass, input sent on the last tick).

    It stands for one string or, if the row is `pooled`, for those of one column and input.
    The strings beyond each edge of the window are always pooled, a window's width further out.
    """

    length: int
    mass: float
    pooled: bool
    marks: list[tuple[float, float, int]]


class Picture(TypedDict):
    """Lengths count from the start of the frame, and `window` from the end of `settled` bits.

    On `awgn`, `amplitudes` has the amplitude of each input that a string sent.
    """

    frame: int
    tick: int
    settled: int
    window: Window
    rows: list[Row]
    cuts: list[Cut]
    leader_input: int | None
    amplitudes: dict[int, float] | None
    likeliest_string: float
    confidence: float
    progress: float
    prefixes: list[float]
    type_sets: int


def draw(view: BeliefView, endless: bool = False, amplitudes: Floats | None = None) -> Picture:
    """Zoom onto the mass of a belief, and keep what would be visible there."""
    sets = sorted(
        view.sets,
        key=lambda each: each.mass,
        reverse=True,
    )
    mass_of: defaultdict[int, float] = defaultdict(float)
    for each in view.sets:
        mass_of[each.length] += each.mass
    total = sum(mass_of.values())
    running = list(accumulate(each.mass for each in sets))
    # On awgn the lightest strings are the loudest, so a short frame is shown whole.
    complete = amplitudes is not None and view.settled + max(mass_of) <= SHORT_BITS
    if not complete:
        sets = sets[: bisect_left(running, (1 - OMITTED_MASS) * total) + 1]
    heaviest = sets[: min(WINDOW_SETS, bisect_left(running, WINDOW_MASS * total) + 1)]
    mean_length = sum(length * mass for length, mass in mass_of.items()) / total
    window = WHOLE_LINE if complete else find_window(heaviest, round(mean_length))
    rows = [
        Row(
            length=view.settled + length,
            mass=mass_of.get(length, 0.0),
            pooled=_is_crowded(window, length),
            marks=_marks([each for each in sets if each.length == length], window, complete),
        )
        for length in _lengths_to_show(mass_of, shortest=0 if view.settled or 0 in mass_of else 1)
    ]
    return Picture(
        frame=view.frame,
        tick=view.tick,
        settled=view.settled,
        window=window,
        rows=rows,
        cuts=find_cuts(sets if amplitudes is None else view.sets, window),
        leader_input=leader_input(view.sets),
        amplitudes=None
        if amplitudes is None
        else {each.input: round(float(amplitudes[each.input]), 4) for each in view.sets},
        likeliest_string=max(each.mass * (1 / each.count) for each in sets),
        confidence=view.confidence,
        # An output that the other strings cannot give is infinite evidence, which JSON lacks.
        progress=min(view.progress, 1e300),
        prefixes=_prefixes(view.sets, heaviest) if endless else [],
        type_sets=len(view.sets),
    )


def _prefixes(sets: Sequence[TypeSet], heaviest: Sequence[TypeSet]) -> list[float]:
    """The best guess is the median, since every prefix that holds most of the mass covers it."""
    scale = max(each.length for each in heaviest) + 1
    (median,) = quantiles(heaviest, scale, [0.5])
    return prefix_masses(sets, median, scale)


def _lengths_to_show(mass_of: dict[int, float], shortest: int) -> range:
    """The run of lengths with the most mass, filled up with the shorter ones that lead to it."""
    enough = min(ROW_MASS, max(mass_of.values()))
    heavy = [length for length, mass in mass_of.items() if mass >= enough]
    first, last = min(heavy), max(heavy)
    while last - first >= MAX_ROWS:
        if mass_of.get(first, 0.0) < mass_of.get(last, 0.0):
            first += 1
        else:
            last -= 1
    return range(max(shortest, min(first, last + 1 - MIN_ROWS)), last + 1)


def _is_crowded(window: Window, length: int) -> bool:
    return window.cells << length > COLUMNS << window.depth


def _marks(
    sets: Sequence[TypeSet], window: Window, complete: bool
) -> list[tuple[float, float, int]]:
    pooled: defaultdict[tuple[float, int], float] = defaultdict(float)
    for each in sets:
        for offset, count in _pieces(each, window):
            pooled[offset, each.input] += each.mass * (count / each.count)
    return [
        (round(offset, 4), float(f"{mass:.4g}"), sent)
        for (offset, sent), mass in sorted(pooled.items())
        if mass >= INVISIBLE_MASS or (complete and mass > 0)
    ]


def _pieces(type_set: TypeSet, window: Window) -> Iterator[tuple[float, int]]:
    """The offset and number of strings of each mark that a set adds to."""
    length = type_set.length
    inside = window.numbers(length)
    first = max(type_set.first, inside.start)
    stop = min(type_set.first + type_set.count, inside.stop)
    yield -window.cells, min(type_set.count, max(0, inside.start - type_set.first))
    yield (
        2 * window.cells,
        min(type_set.count, max(0, type_set.first + type_set.count - inside.stop)),
    )
    if first >= stop:
        return
    if not _is_crowded(window, length):
        yield from ((window.offset(length, number), 1) for number in range(first, stop))
        return
    width = window.cells / COLUMNS
    # Rounding may misplace a string by one column, so look one further each way.
    leftmost = max(0, math.floor(window.offset(length, first) / width) - 1)
    rightmost = min(COLUMNS, math.floor(window.offset(length, stop - 1) / width) + 2)
    for column in range(leftmost, rightmost):
        numbers = window.numbers(length, column, column + 1, COLUMNS)
        count = min(stop, numbers.stop) - max(first, numbers.start)
        if count > 0:
            yield (column + 0.5) * width, count
