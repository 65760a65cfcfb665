"""What the parts of `sedlink paper` are given, and what they hand back."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from matplotlib.figure import Figure

from sedlink.codes.measuring.intervals import error_interval
from sedlink.codes.measuring.threads import thread_pool
from sedlink.lab.sweeps.grid import Grid, expand
from sedlink.lab.sweeps.run import run_points
from sedlink.lab.sweeps.until import Until
from sedlink.lab.tables import Row, number, standard_error
from sedlink.model.arrivals import ArrivalLaw
from sedlink.model.notation import Floats
from sedlink.model.spec import Spec

# The paper's setting, for every figure that does not say otherwise.
CHANNEL = "bsc:0.02"
EPSILON = 1e-3
SETTING = r"BSC(0.02), $\epsilon = 10^{-3}$"
# A difference counts once it is this many standard errors, since many are looked at.
SIGNIFICANT = 3
FULL_OVER_QUICK = 6
# A point with this many errors needs no more trials to show that it fails.
ENOUGH_ERRORS = 500

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Claim(NamedTuple):
    """`test` says how `holds` was decided. `holds` is None where the claim does not apply."""

    source: str
    claim: str
    measured: str
    test: str
    holds: bool | None

    @property
    def verdict(self) -> str:
        return "does not apply" if self.holds is None else "holds" if self.holds else "FAILS"


@dataclass(frozen=True)
class Finding:
    """A figure, the numbers behind it, and the claims that they bear on.

    Some have only the table. With no rows either, `columns` are those that it would have had.
    """

    figure: Figure | None
    rows: Sequence[Row]
    claims: Sequence[Claim]
    columns: Sequence[str] = ()


@dataclass(frozen=True)
class Study:
    """`effort` multiplies every sample's size. The channel and the arrivals are Theorem 1's."""

    effort: float = FULL_OVER_QUICK
    seed: int = 0
    workers: int | None = None
    channel: object = CHANNEL
    arrivals: object = "periodic:1"

    def sample(self, quick_size: float, least: int = 10) -> int:
        return max(least, round(quick_size * self.effort))

    def simulate(self, grids: Iterable[Grid]) -> list[Row]:
        """A row for each point. A grid may set `trials`, the size of its quick sample."""
        shared = {"channel": CHANNEL, "epsilon": EPSILON, "seed": self.seed}
        targets = {}
        for grid in grids:
            for point, until in expand(shared | dict(grid)):
                size = until.trials if "trials" in grid else _quick_trials(point.spec)
                targets[point.id] = point, Until(self.sample(size, least=4), ENOUGH_ERRORS)
        return [result.row() for result in run_points(targets.values(), workers=self.workers)]

    def map(self, measure: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
        with thread_pool(self.workers) as pool:
            return list(pool.map(measure, items))


def _quick_trials(spec: Spec) -> float:
    """Fewer where a trial costs more. No clock is asked, so a seed gives the same numbers."""
    bits = spec.frame_bits
    if bits is None:
        return 50_000
    if spec.code == "exact":
        assert isinstance(spec.law, ArrivalLaw)
        return 400 * round(spec.law.mean_rate, 1)  # A slow source makes a frame many ticks long.
    return 40_000 / bits


def column(rows: Iterable[Row], name: str) -> Floats:
    return np.array([number(row, name) for row in rows], dtype=float)


def pairs(rows: Iterable[Row], others: Sequence[Row], *shared: str) -> list[tuple[Row, Row]]:
    """Each row beside each of the others that agrees with it in the `shared` columns."""
    return [(a, b) for a in rows for b in others if all(a[name] == b[name] for name in shared)]


def exceeds(row: Row, other: Row, name: str, allowance: float = 0) -> bool:
    """Whether the row's figure is over the other's, and that share more, beyond doubt."""
    se = math.hypot(standard_error(row, name), standard_error(other, name))
    return number(row, name) - (1 + allowance) * number(other, name) > SIGNIFICANT * se


def within_epsilon(rows: Sequence[Row], epsilon: float = EPSILON) -> list[bool]:
    """For each point, whether its error rate may be ε. They share a 5 % risk of a false alarm."""
    counts = [(int(number(row, "errors")), int(number(row, "trials"))) for row in rows]
    return [error_interval(*count, 1 - 0.05 / len(rows))[0] <= epsilon for count in counts]
