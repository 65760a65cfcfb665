"""A linear plant, and its one unstable mode."""

import math
from operator import mul
from typing import Any, Protocol, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from sedlink.errors import InputError
from sedlink.model.notation import Floats, read_only
from sedlink.model.text import quote

# What round-off may have done to an entry of A, as a share of it, for each state.
_ROUND_OFF = 1e-14
# A plant with no unstable pole may still drift so slowly that it is worth holding.
_SLOW_DRIFT = 1 - 1e-6
_NEGLIGIBLE = 1e-12


class Plant:
    """x′ = A x + B u + w on each tick, where no entry of w exceeds `disturbance` in size.

    A and B are numbers or matrices, and `disturbance` is one bound or one for each state. Just one
    eigenvalue of A, `pole`, may be 1 or more in size. Its mode z = `mode` · x follows
    z′ = `pole` z + `gain` · u + d, with |d| ≤ `bound`.

    >>> Plant([[1.1, 0.2], [0, 0.5]], [0, 1], disturbance=0.3)
    Plant(states=2, pole=1.1, bound=0.4)
    """

    def __init__(self, A: ArrayLike, B: ArrayLike = 1.0, disturbance: ArrayLike = 1.0) -> None:
        if _is_system(A):
            raise InputError("a system has its own B; give it to Plant.from_system")
        self.A = read_only(np.atleast_2d(numbers(A, "A")))
        states = len(self.A)
        if self.A.shape != (states, states):
            raise InputError(f"A must be a number or a square matrix, not of shape {self.A.shape}")
        inputs = numbers(B, "B")
        self.B = read_only(inputs.reshape(-1, 1) if inputs.ndim < 2 else inputs)
        if self.B.ndim > 2 or len(self.B) != states:
            raise InputError(f"B needs a row for each of {states} states, not shape {inputs.shape}")
        bounds = numbers(disturbance, "disturbance").ravel()
        if len(bounds) not in (1, states) or bounds.min() < 0:
            raise InputError(
                f"disturbance must be one bound of at least 0, or one for each of {states} states, "
                f"not {quote(disturbance)}"
            )
        self.disturbance = read_only(np.broadcast_to(bounds, states))
        self.pole, self.mode = _unstable_mode(self.A)
        self.gain = read_only(self.mode @ self.B)
        self.bound = float(np.abs(self.mode) @ self.disturbance)
        if np.abs(self.gain).max() <= _NEGLIGIBLE * np.abs(self.B).max():
            raise InputError("the input does not reach the unstable mode, so nothing can hold it")
        if self.bound <= _NEGLIGIBLE * bounds.max():
            raise InputError(
                "the disturbance of the unstable mode is 0, but it sets the size of the "
                "controller's steps; give a small bound"
            )

    @classmethod
    def from_system(cls, system: Any, disturbance: ArrayLike = 1.0) -> Self:
        """From a sampled state-space system of python-control or SciPy."""
        if not (hasattr(system, "A") and hasattr(system, "B")):
            raise InputError(
                f"a {type(system).__name__} has no A and B; convert it to state space first"
            )
        if not getattr(system, "dt", None):
            raise InputError(
                "the system is not in discrete time; sample it once a tick, with "
                "system.sample(seconds) or SciPy's to_discrete"
            )
        return cls(system.A, system.B, disturbance)

    def __repr__(self) -> str:
        return f"Plant(states={len(self.A)}, pole={self.pole:.6g}, bound={self.bound:.6g})"


class System(Protocol):
    """A sampled state-space system of python-control or SciPy."""

    @property
    def A(self) -> ArrayLike: ...
    @property
    def B(self) -> ArrayLike: ...


PlantLike: TypeAlias = Plant | System | float


def as_plant(value: Any) -> Plant:
    """A pole or a system stands for the plant whose disturbances are at most 1."""
    if isinstance(value, Plant):
        return value
    if _is_system(value):
        return Plant.from_system(value)
    try:
        pole = numbers(value, "the pole", 1)
    except InputError:
        raise InputError(
            f"{quote(value)} is not a plant; give Plant(A, B, disturbance), a pole such as 1.1, "
            "or a sampled system"
        ) from None
    return Plant(pole)


def _is_system(value: object) -> bool:
    # A NumPy matrix has an A too.
    return hasattr(value, "dt") or hasattr(value, "B")


def numbers(value: ArrayLike, name: str, size: int | None = None) -> Floats:
    """Finite real numbers. With a `size`, a vector of so many, from a row or a column."""
    try:
        array = np.asarray(value).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        array = np.zeros(0)
    if not (array.size and np.isfinite(array).all()):
        raise InputError(f"{name} must hold finite real numbers, not {quote(value)}")
    if size not in (None, array.size):
        raise InputError(f"{name} has {array.size} entries, where the plant has {size}")
    return array if size is None else array.ravel()


def project(row: Floats, value: ArrayLike, name: str) -> float:
    """row · value. Only odd values are checked in full, since that costs as much as a tick."""
    product = math.nan
    if isinstance(value, float) and len(row) == 1:
        product = row.item() * float(value)
    elif isinstance(value, np.ndarray) and value.dtype == row.dtype and value.shape == row.shape:
        product = sum(map(mul, row.tolist(), value.tolist()))
    return product if math.isfinite(product) else float(row @ numbers(value, name, len(row)))


def _unstable_mode(A: Floats) -> tuple[float, Floats]:
    """The eigenvalue and its left eigenvector, whose largest entry is 1."""
    poles, vectors = np.linalg.eig(A.T)
    unstable = np.flatnonzero([_may_be_unstable(A, pole) for pole in poles])
    if len(unstable) == 0:
        unstable = np.flatnonzero(np.abs(poles) >= _SLOW_DRIFT)
        if len(unstable) != 1:
            raise InputError(
                f"the plant is stable and needs no link: its largest pole has size "
                f"{np.abs(poles).max():.10g}. A must be in discrete time"
            )
    if len(unstable) > 1:
        shown = poles[unstable].round(4)
        listed = ", ".join(f"{pole if pole.imag else pole.real:.4g}" for pole in shown)
        raise InputError(
            f"the plant has {len(unstable)} unstable modes, with poles {listed}, and a sensor "
            "follows one; damp the others with local feedback"
        )
    vector = vectors[:, unstable[0]].real
    return float(poles[unstable[0]].real), read_only(vector / vector[np.abs(vector).argmax()])


def _may_be_unstable(A: Floats, pole: complex) -> bool:
    """Whether the pole is 1 or more in size, or round-off alone may have moved it inside.

    No fixed margin will do: round-off splits a triple pole by 1e-5, and hardly moves a single one.
    So this asks whether A, within its round-off, has poles all the way out to the unit circle.
    """
    if not 0 < abs(pole) < 1:
        return abs(pole) >= 1
    edge = pole / abs(pole)
    # The edge alone could be another pole's place. So could a round share of the way.
    return all(_could_be_pole(A, z) for z in (edge, pole + (edge - pole) / math.e))


def _could_be_pole(A: Floats, z: complex) -> bool:
    """By the Bauer-Skeel condition number of A − z, which the states' units do not change."""
    try:
        spread = np.abs(np.linalg.inv(A - z * np.eye(len(A)))) @ np.abs(A)
        return bool(np.abs(np.linalg.eigvals(spread)).max() * len(A) * _ROUND_OFF >= 1)
    except np.linalg.LinAlgError:
        return True
