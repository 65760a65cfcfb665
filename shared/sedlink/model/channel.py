"""A discrete memoryless channel, with the figures that the codes need from it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from sedlink.errors import InputError
from sedlink.model.capacity import most_distinct_pair, solve_capacity
from sedlink.model.named_channels import FAMILIES, MAX_SYMBOLS, named_matrix
from sedlink.model.notation import (
    Floats,
    as_list,
    distribution,
    parse_named,
    probabilities,
    read_only,
    sums_to_one,
)
from sedlink.model.text import parse_json, quote

Matrix: TypeAlias = tuple[tuple[float, ...], ...]

MIN_CAPACITY_BITS = 1e-12


@dataclass(frozen=True, eq=False)
class Channel:
    matrix: Floats
    """matrix[x, y] = P(y | x)."""
    input_distribution: Floats
    """Achieves the capacity. Unused inputs have exactly 0."""
    capacity: float
    """Bits a tick."""
    confirm_pair: tuple[int, int]
    """The inputs (a, b) that maximise D(W_a ‖ W_b)."""
    c1: float
    """That maximum in bits; infinite if a can give an output that b cannot."""

    @property
    def inputs(self) -> int:
        return int(self.matrix.shape[0])

    @property
    def outputs(self) -> int:
        return int(self.matrix.shape[1])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Channel) and self.to_exact() == other.to_exact()

    def __hash__(self) -> int:
        return hash(self.matrix.tobytes())

    def __reduce__(self) -> tuple[object, ...]:
        """Unpickled arrays would be writable, and Numba compiles anew for those."""
        return _restore, (self.to_exact(),)

    def to_exact(self) -> dict[str, Any]:
        """All five fields for JSON, whose floats read back exactly. An infinite C1 is null."""
        return {
            "matrix": self.matrix.tolist(),
            "input_distribution": self.input_distribution.tolist(),
            "capacity": self.capacity,
            "confirm_pair": list(self.confirm_pair),
            "c1": None if math.isinf(self.c1) else self.c1,
        }

    @classmethod
    def from_exact(cls, fields: Mapping[str, Any]) -> "Channel":
        """Check what `to_exact` gave. Nothing is recomputed: another CPU could round otherwise."""
        if not isinstance(fields, Mapping) or set(fields) != set(cls.__dataclass_fields__):
            raise InputError(f"an exact channel holds {', '.join(cls.__dataclass_fields__)}")
        matrix = _rows(fields["matrix"])
        best = probabilities(fields["input_distribution"], "input_distribution", MAX_SYMBOLS)
        if any(abs(math.fsum(row) - 1) > 1e-9 for row in (*matrix, best)):
            raise InputError("each row of an exact channel must sum to 1")
        if len(best) != len(matrix) or np.count_nonzero(best) < 2:
            raise InputError("input_distribution must cover every input and use two or more")
        pair = as_list(fields["confirm_pair"], "confirm_pair", 2)
        if len({x for x in pair if type(x) is int and 0 <= x < len(matrix)}) != 2:
            raise InputError("confirm_pair must be two different inputs")
        c1 = 1.0 if fields["c1"] is None else fields["c1"]
        if not all(type(v) in (int, float) and 0 < v < 2000 for v in (fields["capacity"], c1)):
            raise InputError("capacity and c1 must be positive numbers of bits")
        return _restore(fields)


def parse_channel(value: object, *, allow_useless: bool = False) -> Channel:
    """A name, a matrix (lists, array or JSON text), or an object with `transition_matrix`.

    >>> round(parse_channel(" BEC:0.25 ").capacity, 9)
    0.75
    """
    channel = value if isinstance(value, Channel) else channel_of(normalise_channel(value))
    if channel.capacity < MIN_CAPACITY_BITS and not allow_useless:
        raise InputError(
            "the channel has zero capacity: its output says nothing about its input; "
            "use one whose rows differ, such as bsc:0.1"
        )
    return channel


def parse_true_channel(value: object, assumed: Channel) -> Channel:
    """The noise really applied. It may be useless, but must have the assumed channel's symbols."""
    if value is None:
        return assumed
    true = parse_channel(value, allow_useless=True)
    if true.matrix.shape != assumed.matrix.shape:
        raise InputError(
            f"the true channel has {true.inputs} inputs and {true.outputs} outputs, but the "
            f"spec's has {assumed.inputs} and {assumed.outputs}; give one of the same shape"
        )
    return true


def normalise_channel(value: object) -> str | Matrix:
    """The hashable form of any way to give a channel: its name in one spelling, or its rows."""
    if isinstance(value, str):
        if not value.lstrip().startswith(("[", "{")):
            return str(parse_named(value, FAMILIES, "channel"))
        value = parse_json(value, "the matrix")
    if isinstance(value, Channel):
        value = value.matrix
    elif isinstance(value, Mapping):
        # `sedlink channel --json` calls it "matrix".
        value = value.get("transition_matrix", value.get("matrix"))
        if value is None:
            raise InputError("a channel given as an object needs the field transition_matrix")
    elif hasattr(value, "transition_matrix"):
        value = value.transition_matrix
    return _stochastic(_rows(value))


@lru_cache(maxsize=64)
def channel_of(normalised: str | Matrix) -> Channel:
    """The channel for a result of `normalise_channel`."""
    if isinstance(normalised, str):
        matrix = read_only(named_matrix(parse_named(normalised, FAMILIES, "channel")))
    else:
        matrix = read_only(normalised)
    capacity, best = solve_capacity(matrix)
    return Channel(matrix, read_only(best), capacity, *most_distinct_pair(matrix))


def _rows(value: object) -> Matrix:
    if hasattr(value, "__array__"):
        value = np.asarray(value)
    elif not isinstance(value, list | tuple):
        raise InputError(
            f"{quote(value)} is not a channel; give a name such as bsc:0.02, or a matrix"
        )
    rows = tuple(
        probabilities(row, f"row {place} of the matrix", MAX_SYMBOLS)
        for place, row in enumerate(as_list(value, "the matrix", MAX_SYMBOLS), start=1)
    )
    for place, row in enumerate(rows, start=1):
        if len(row) != len(rows[0]):
            raise InputError(
                f"row {place} of the matrix has {len(row)} entries but row 1 has {len(rows[0])}; "
                "give every row one entry for each output"
            )
    if len(rows) < 2:
        raise InputError("the matrix has one row, so zero capacity; give a row for each input")
    return rows


def _stochastic(rows: Matrix) -> Matrix:
    if not all(map(sums_to_one, rows)) and all(map(sums_to_one, zip(*rows, strict=True))):
        raise InputError(
            "the matrix looks transposed: its columns sum to 1 but its rows do not; "
            "give one row for each input, with matrix[x][y] = P(y|x)"
        )
    return tuple(
        distribution(row, f"row {place} of the matrix") for place, row in enumerate(rows, start=1)
    )


def _restore(fields: Mapping[str, Any]) -> Channel:
    a, b = fields["confirm_pair"]
    return Channel(
        read_only(fields["matrix"]),
        read_only(fields["input_distribution"]),
        float(fields["capacity"]),
        (a, b),
        math.inf if fields["c1"] is None else float(fields["c1"]),
    )
