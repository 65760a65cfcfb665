"""The `name:1,2` notation that channels and arrival laws share, and checks on their numbers."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sedlink.errors import InputError
from sedlink.model.text import quote

Floats: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = tuple[tuple[float, ...], ...]

MAX_NAME_CHARS = 200
MAX_STATES = 16
ROUND_OFF = 1e-12


class Parameter(NamedTuple):
    name: str
    low: float = 0
    high: float = 1
    whole: bool = False
    above: bool = False
    """Whether `low` itself is ruled out."""
    optional: bool = False
    """A last parameter may be left out."""

    def parse(self, text: str, usage: str) -> float:
        try:
            value = clamp(float(text), self.low, self.high)
        except ValueError:
            value = math.nan
        inside = self.low < value <= self.high or (value == self.low and not self.above)
        if not inside or (self.whole and not value.is_integer()):
            kind = "whole number" if self.whole else "number"
            span = f"above {self.low:g} and at most" if self.above else f"from {self.low:g} to"
            raise InputError(
                f"{self.name} in {usage} must be a {kind} {span} {self.high:g}, "
                f"not {quote(text.strip())}"
            )
        return value


class Named(NamedTuple):
    family: str
    values: tuple[float, ...]

    def __str__(self) -> str:
        """The one spelling of this name, which reads back as the same numbers."""
        return f"{self.family}:{','.join(repr(v).removesuffix('.0') for v in self.values)}"


def parse_named(text: str, families: Mapping[str, tuple[Parameter, ...]], what: str) -> Named:
    """Read `family:values` in any letter case and with any spaces."""
    usages = {
        family: f"{family}:{','.join(parameter.name for parameter in parameters)}".rstrip(":")
        for family, parameters in families.items()
    }
    for family, parameters in families.items():
        if parameters and parameters[-1].optional:
            usages[family] = "[,".join(usages[family].rsplit(",", 1)) + "]"
    family, _, rest = text.partition(":")
    family = family.strip().lstrip("\ufeff").lower().replace("_", "-")
    if family not in families or len(text) > MAX_NAME_CHARS:
        raise InputError(f"unknown {what} {quote(text)}; use one of {', '.join(usages.values())}")
    parameters, usage = families[family], usages[family]
    parts = rest.split(",") if rest.strip() else []
    if len(parts) == len(parameters) - 1 and parameters[-1].optional:
        parameters = parameters[:-1]
    if len(parts) != len(parameters):
        hint = ", with a decimal point in each number" if len(parts) > len(parameters) else ""
        raise InputError(
            f"{quote(text)} has {len(parts)} values where {family} takes {len(parameters)}; "
            f"write it as {usage}{hint}"
        )
    return Named(family, tuple(p.parse(v, usage) for p, v in zip(parameters, parts, strict=True)))


def as_list(value: object, what: str, limit: int) -> list[object]:
    """The items of a list, tuple or array, whose size is checked before anything is copied."""
    if hasattr(value, "__array__"):  # A pandas column, or np.matrix, whose rows stay 2-D.
        value = np.asarray(value)
    if not isinstance(value, list | tuple | np.ndarray) or getattr(value, "ndim", 1) == 0:
        raise InputError(f"{what} must be a list, not {quote(value)}")
    if not 1 <= len(value) <= limit:
        raise InputError(f"{what} has {len(value)} entries; it must have 1 to {limit}")
    return list(value)


def probabilities(value: object, what: str, limit: int) -> tuple[float, ...]:
    numbers = []
    for place, item in enumerate(as_list(value, what, limit), start=1):
        number = item if type(item) is float else plain(item)
        if isinstance(number, float):
            number = clamp(number, slack=1e-6 if isinstance(item, np.float32) else ROUND_OFF)
        if isinstance(number, bool) or not isinstance(number, int | float) or not 0 <= number <= 1:
            raise InputError(
                f"entry {place} of {what} is {_found(number)}; "
                "a probability is a number from 0 to 1"
            )
        numbers.append(float(number))
    return tuple(numbers)


def clamp(value: float, low: float = 0, high: float = 1, slack: float = ROUND_OFF) -> float:
    """Bring back a value that only round-off took out of its range, as in 1 - 0.8 - 0.2."""
    if low - slack <= value <= high + slack:
        return min(max(value, low), high) + 0.0  # The sum turns -0 into 0.
    return value


def sums_to_one(row: tuple[float, ...]) -> bool:
    """Allows for entries rounded to three decimals, as in 0.333, 0.333, 0.333."""
    return abs(math.fsum(row) - 1) < min(0.0005 * len(row), 0.01) - 1e-9


def distribution(row: tuple[float, ...], what: str) -> tuple[float, ...]:
    """Rescale a rounded row. A second call changes nothing, so stored specs read back equal."""
    total = math.fsum(row)
    if not sums_to_one(row):
        raise InputError(
            f"{what} sums to {total:.6g}, not 1; correct it, or give at least three decimals"
        )
    return row if abs(total - 1) <= 1e-12 else tuple(entry / total for entry in row)


def over_states(value: object, what: str, states: int) -> tuple[float, ...]:
    row = probabilities(value, what, MAX_STATES)
    if len(row) != states:
        raise InputError(f"{what} has {len(row)} entries, but there are {states} states")
    return distribution(row, what)


def transition_matrix(value: object, states: int) -> Matrix:
    """The moves of a Markov chain, be it a source's or a channel's."""
    rows = as_list(value, "transition", MAX_STATES)
    if len(rows) != states:
        raise InputError(f"transition has {len(rows)} rows, but there are {states} states")
    return tuple(
        over_states(row, f"row {place} of transition", states) for place, row in enumerate(rows, 1)
    )


def read_only(values: object) -> Floats:
    array = np.array(values, dtype=np.float64, order="C")
    array.flags.writeable = False
    return array


def whole_number(value: object, name: str, low: int = 0, high: int | None = None) -> int:
    """A whole number from `low` to `high` in any numeric type, but not a bool.

    >>> whole_number(1e3, "trials", low=1)
    1000
    """
    number = whole_if_near(plain(value))
    if type(number) is not int or number < low or (high is not None and number > high):
        span = f"of at least {low}" if high is None else f"from {low} to {high}"
        raise InputError(f"{name} must be a whole number {span}, not {_found(number)}")
    return number


def whole_if_near(number: object) -> object:
    """A float that is whole but for round-off, as np.geomspace(8, 64, 4) has them, as an int."""
    if isinstance(number, float) and math.isfinite(number):
        return round(number) if math.isclose(number, round(number), rel_tol=1e-14) else number
    return number


def plain(value: object) -> object:
    """A number of NumPy or another library as Python's own; anything else as it is."""
    if type(value) is int:  # An end asks on every tick, and the tests below are slow.
        return value
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        return value
    return int(value) if isinstance(value, Integral) else float(value)


def _found(value: object) -> str:
    return f"the text {quote(value)}" if isinstance(value, str) else quote(value)
