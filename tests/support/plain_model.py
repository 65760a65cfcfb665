"""The type-set codes for a BSC and Bernoulli arrivals in plain Python, with big integers.

It has no window, no words and no lumping of lengths, and shares no code with the kernel. A belief
maps each length to a sorted list of runs that cover all strings of that length.
"""

import math
import random
from bisect import bisect_right
from itertools import pairwise
from typing import NamedTuple


class Run(NamedTuple):
    first: int
    end: int
    mass: float
    x: int = 0

    def mass_of(self, strings):
        return self.mass * (strings / (self.end - self.first))


def run_of(row, number):
    return row[bisect_right(row, number, key=lambda run: run.first) - 1]


def overlay(*rows):
    """The common refinement of some rows: (first, end, the mass that each row has there)."""
    edges = sorted({run.first for row in rows for run in row} | {rows[0][-1].end})
    for first, end in pairwise(edges):
        yield first, end, [run_of(row, first).mass_of(end - first) for row in rows]


def empty_row(length):
    return [Run(0, 1 << length, 0.0)]


def arrive(belief, q, frame_bits):
    prior = {}
    for length in range(min(belief), min(max(belief) + 1, frame_bits) + 1):
        own = belief.get(length, empty_row(length))
        parents = belief.get(length - 1, empty_row(length - 1))
        doubled = [Run(2 * run.first, 2 * run.end, run.mass) for run in parents]
        stay = 1 if length == frame_bits else 1 - q
        row = [Run(a, b, stay * old + q * new) for a, b, (old, new) in overlay(own, doubled)]
        if any(run.mass for run in row):
            prior[length] = row
    return prior


def split(row, number, left_x, right_x):
    pieces = []
    for run in row:
        for first, end, x in (
            (run.first, min(run.end, number), left_x),
            (
                max(run.first, number),
                run.end,
                right_x,
            ),
        ):
            if first < end:
                pieces.append(Run(first, end, run.mass_of(end - first), x))
    return pieces


def log_probability(run):
    return math.log2(run.mass) - math.log2(run.end - run.first) if run.mass else -math.inf


def cut_sorted(belief):
    ranked = sorted(
        ((length, run) for length, row in belief.items() for run in row),
        key=lambda item: -log_probability(item[1]),
    )
    cut, filled = {length: [] for length in belief}, 0.0
    for length, run in ranked:
        if filled + run.mass <= 0.5 or filled > 0.5:
            cut[length].append(run._replace(x=int(filled > 0.5)))
        else:
            numerator, denominator = ((0.5 - filled) / run.mass).as_integer_ratio()
            fit = (2 * (run.end - run.first) * numerator + denominator) // (2 * denominator)
            cut[length] += split([run], run.first + max(fit, not filled), 0, 1)
        filled += run.mass
    return {length: sorted(row) for length, row in cut.items()}


def cut_tree(belief):
    """Cut the line of midpoints as near the median as whole strings allow."""
    scale = max(belief) + 1

    def strings_before(point, length):
        return (point + (1 << (scale - length - 1)) - 1) >> (scale - length)

    def miss(point):
        return -0.5 + sum(
            run.mass_of(min(run.end, count) - run.first)
            for length, row in belief.items()
            for count in [strings_before(point, length)]
            for run in row
            if run.first < count
        )

    low, high = 0, 1 << scale
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if miss(middle) < 0 else (low, middle)
    point = min(low, high, key=lambda point: abs(miss(point)))
    return {
        length: split(row, strings_before(point, length), 0, 1) for length, row in belief.items()
    }


def update(belief, y, p):
    weighed = {
        length: [run._replace(mass=run.mass * (1 - p if run.x == y else p)) for run in row]
        for length, row in belief.items()
    }
    total = sum(run.mass for row in weighed.values() for run in row)
    return {
        length: [run._replace(mass=run.mass / total) for run in row]
        for length, row in weighed.items()
    }


def merge(row, below):
    merged = row[:1]
    for run in row[1:]:
        if merged[-1].mass + run.mass < below:
            merged[-1] = Run(merged[-1].first, run.end, merged[-1].mass + run.mass)
        else:
            merged.append(run)
    return merged


def distance(one, other):
    """The total variation between two beliefs."""
    return 0.5 * sum(
        abs(a - b)
        for length in one.keys() | other.keys()
        for _, _, (a, b) in overlay(*(side.get(length, empty_row(length)) for side in (one, other)))
    )


def send_frame(rng: random.Random, code, frame_bits, q, p, epsilon, merge_below):
    """One random frame under the `posterior` stop. Returns its ticks, and whether it was right."""
    message, arrived = rng.getrandbits(frame_bits), 1
    belief, ticks = {1: [Run(0, 2, 1.0)]}, 1
    while True:
        leads = any(
            run.mass > 0.5 and run.end - run.first == 1 for r in belief.values() for run in r
        )
        belief = cut_tree(belief) if code == "tree" and not leads else cut_sorted(belief)
        x = run_of(belief[arrived], message >> (frame_bits - arrived)).x
        belief = update(belief, x ^ (rng.random() < p), p)
        belief = {length: merge(row, merge_below) for length, row in belief.items()}
        for run in belief.get(frame_bits, []):
            if run.end - run.first == 1 and run.mass >= 1 - epsilon:
                return ticks, run.first == message
        belief, ticks = arrive(belief, q, frame_bits), ticks + 1
        arrived += arrived < frame_bits and rng.random() < q
