"""The matrices of the channels that have a name, such as `bsc:0.02`."""

from collections.abc import Callable

import numpy as np

from sedlink.model.channel.gaussian import biawgn_matrix, biawgn_signal
from sedlink.model.notation import Floats, Parameter, parse_named

MAX_SYMBOLS = 256

FAMILIES = {
    "bsc": (Parameter("P"),),
    "bec": (Parameter("E"),),
    "z": (Parameter("P"),),
    "bac": (Parameter("P01"), Parameter("P10")),
    "qsc": (Parameter("Q", 2, MAX_SYMBOLS, whole=True), Parameter("P")),
    "biawgn": (Parameter("ESN0_DB", -60, 60), Parameter("LEVELS", 2, MAX_SYMBOLS, whole=True)),
    "awgn": (Parameter("SNR_DB", -60, 60), Parameter("PEAK_DB", 0, 100, optional=True)),
    "bsc-upto": (Parameter("P", 0, 0.5, above=True),),
    "gilbert": tuple(map(Parameter, ("P_GOOD", "P_BAD", "TO_BAD", "TO_GOOD"))),
    "gilbert-erasure": tuple(map(Parameter, ("E_GOOD", "E_BAD", "TO_BAD", "TO_GOOD"))),
}
TWO_STATE = {"gilbert": "bsc", "gilbert-erasure": "bec"}
"""The families with a good state and a bad one, and the family of those states."""


def named_matrix(name: str) -> Floats:
    """For the families that are no more than their matrix."""
    family, values = parse_named(name, FAMILIES, "channel")
    return _BUILDERS[family](*values)


def _binary(p01: float, p10: float) -> Floats:
    return np.array([[1 - p01, p01], [p10, 1 - p10]])


def _erasure(erased: float) -> Floats:
    return np.array([[1 - erased, 0, erased], [0, 1 - erased, erased]])


def _q_ary_symmetric(symbols: float, wrong: float) -> Floats:
    return np.where(np.eye(int(symbols), dtype=bool), 1 - wrong, wrong / (symbols - 1))


_BUILDERS: dict[str, Callable[..., Floats]] = {
    "bsc": lambda p: _binary(p, p),
    "bec": _erasure,
    "z": lambda p: _binary(0, p),
    "bac": _binary,
    "qsc": _q_ary_symmetric,
    "biawgn": lambda *values: biawgn_matrix(biawgn_signal(*values)),
}
