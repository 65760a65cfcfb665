"""What the page means by noise: which outputs count as corrupted, and how often they come."""

from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sedlink.model.channel import Channel


class Crossing(TypedDict):
    x: float | None
    y: float | None
    corrupted: bool


class Symbols:
    """On `awgn` the page shows amplitudes and the middles of cells, and calls none corrupted."""

    def __init__(self, channel: Channel) -> None:
        self._x: list[float] = list(range(channel.inputs))
        self._y: list[float] = list(range(channel.outputs))
        self._corrupted = corruptions(channel.matrix)
        if channel.signal and channel.power_limit:
            edges = np.pad(channel.signal.thresholds, 1, "edge")
            self._x = channel.signal.amplitudes.round(4).tolist()
            self._y = ((edges[:-1] + edges[1:]) / 2).round(4).tolist()
            self._corrupted[:] = False

    def show(self, x: int | None, y: int | None) -> Crossing:
        return Crossing(
            x=None if x is None else self._x[x],
            y=None if y is None else self._y[y],
            corrupted=x is not None and y is not None and bool(self._corrupted[x, y]),
        )


def corruptions(matrix: ArrayLike) -> NDArray[np.bool_]:
    """Whether y is a corrupted x: it differs or, if the alphabets do, x is not its best reading."""
    chances = np.asarray(matrix)
    if chances.shape[0] == chances.shape[1]:
        return ~np.eye(len(chances), dtype=bool)
    best = chances == chances.max(axis=0)
    corrupted: NDArray[np.bool_] = ~(best & (best.sum(axis=0) == 1))
    return corrupted


def corruption_rate(matrix: ArrayLike) -> float:
    """The share of corrupted outputs if all inputs are sent alike: a BSC's crossover."""
    return round(float((corruptions(matrix) * np.asarray(matrix)).sum(axis=1).mean()), 6)
