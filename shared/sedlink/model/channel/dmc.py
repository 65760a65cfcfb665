"""A channel as numbers, and the exact form in which handshakes, traces and pickles carry it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sedlink.errors import InputError
from sedlink.model.bits import Bits, bits_to_str, parse_bits
from sedlink.model.channel.chain import HiddenState
from sedlink.model.channel.forms import matrix_rows, recording
from sedlink.model.channel.gaussian import Signal, Spent, decibels
from sedlink.model.channel.named import MAX_SYMBOLS
from sedlink.model.notation import (
    MAX_STATES,
    Floats,
    Matrix,
    as_list,
    probabilities,
    read_only,
    transition_matrix,
)
from sedlink.model.text import quote

_FIGURES = ("matrix", "input_distribution", "capacity", "confirm_pair", "c1")
_ONE_STATE = read_only([[1]])


@dataclass(frozen=True, eq=False)
class Channel:
    """With several states, the figures are those of the mean matrix, but for a chain's capacity.

    Under bsc-upto they are those of its default true channel.
    """

    matrix: Floats
    """matrix[x, y] = P(y | x)."""
    input_distribution: Floats
    """Achieves the capacity. Unused inputs have exactly 0."""
    capacity: float
    """Bits a tick."""
    confirm_pair: tuple[int, int]
    """The inputs (a, b) that maximise D(W_a ‖ W_b); on awgn, of those within the mean power."""
    c1: float
    """That maximum in bits; infinite if a can give an output that b cannot."""
    hidden: HiddenState | None = field(default=None, kw_only=True)
    """None for a known, memoryless channel."""
    signal: Signal | None = field(default=None, kw_only=True)
    """None but for awgn and biawgn."""

    @property
    def inputs(self) -> int:
        return int(self.matrix.shape[0])

    @property
    def outputs(self) -> int:
        return int(self.matrix.shape[1])

    @property
    def states(self) -> Floats:
        """states[s, x, y] = P(y | x) in state s."""
        return self.hidden.states if self.hidden else self.matrix[None]

    @property
    def transition(self) -> Floats:
        """transition[s, t] is the chance that state t follows state s."""
        return self.hidden.transition if self.hidden else _ONE_STATE

    @property
    def start(self) -> Floats:
        """The stationary law of the state, from which each frame starts."""
        return self.hidden.start if self.hidden else _ONE_STATE[0]

    @property
    def bound(self) -> float | None:
        """The P of bsc-upto:P."""
        return self.hidden.bound if self.hidden else None

    @property
    def recording(self) -> Bits | None:
        """The state on each tick of a recording: 0 is clean, and 1 flips or erases."""
        return self.hidden.recording if self.hidden else None

    @property
    def capacity_is_estimate(self) -> bool:
        """A chain's is sampled. A recording's takes its ticks as independent."""
        return self.hidden is not None and self.bound is None

    @property
    def amplitudes(self) -> Floats | None:
        """On awgn and biawgn, the real number to send for each input."""
        return self.signal.amplitudes if self.signal else None

    @property
    def thresholds(self) -> Floats | None:
        """On awgn and biawgn, the samples at which the output goes up by one."""
        return self.signal.thresholds if self.signal else None

    @property
    def noise_sigma(self) -> float | None:
        """On awgn and biawgn, the noise's standard deviation."""
        return self.signal.noise_sigma if self.signal else None

    @property
    def power_limit(self) -> float | None:
        """On awgn, the limit on the mean square of the amplitudes."""
        return self.signal.power_limit if self.signal else None

    @property
    def energies(self) -> Floats:
        """What each input spends of the power limit. Without one, nothing."""
        limited = self.signal if self.power_limit else None
        return limited.amplitudes**2 if limited else np.zeros(self.inputs)

    @overload
    def quantise(self, sample: float) -> int: ...
    @overload
    def quantise(self, sample: ArrayLike) -> NDArray[np.int64]: ...
    def quantise(self, sample: ArrayLike) -> int | NDArray[np.int64]:
        """On awgn and biawgn, the output for a real sample, or for each in an array."""
        if self.signal is None:
            raise InputError("only awgn and biawgn have real samples to quantise")
        samples = np.asarray(sample)
        if samples.dtype.kind not in "fiu" or np.isnan(samples).any():
            raise InputError(f"a sample must be a real number and not NaN; got {quote(sample)}")
        outputs = self.signal.thresholds.searchsorted(samples, "right")
        return outputs.astype(np.int64) if samples.ndim else int(outputs)

    def spent(self, energy: float, uses: float, bits: float) -> Spent | None:
        """On awgn, what this sum of `energies` comes to, over so many uses that carried bits."""
        if self.signal is None or self.power_limit is None or not uses:
            return None
        over_noise = float(energy) / self.signal.noise_sigma**2
        ebn0_db = decibels(over_noise / (2 * bits)) if bits else math.inf
        return Spent(float(energy / uses), decibels(over_noise / uses), ebn0_db)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Channel) or hash(self) != hash(other):
            return False
        return self is other or all(map(np.array_equal, self._numbers(), other._numbers()))

    def _numbers(self) -> tuple[Any, ...]:
        """What the exact form holds, or stands for."""
        figures = self.matrix, self.input_distribution, self.confirm_pair, self.capacity, self.c1
        chain = self.states, self.transition, self.start, self.bound, self.recording
        return *figures, *chain, self.power_limit, self.energies

    def __hash__(self) -> int:
        return hash((self.matrix.shape, self.capacity, self.c1))

    def __reduce__(self) -> tuple[object, ...]:
        """Unpickled arrays would be writable, and Numba compiles anew for those."""
        return _restore, (self.to_exact() | self.signal_fields(),)

    def to_exact(self) -> dict[str, Any]:
        """Every number for JSON, whose floats read back exactly. An infinite C1 is null."""
        fields = {
            "matrix": self.matrix.tolist(),
            "input_distribution": self.input_distribution.tolist(),
            "capacity": self.capacity,
            "confirm_pair": list(self.confirm_pair),
            "c1": None if math.isinf(self.c1) else self.c1,
        }
        if self.hidden:
            fields["states"] = self.states.tolist()
            fields["transition"] = self.transition.tolist()
            fields["start"] = self.start.tolist()
            fields["bound"] = self.bound
        if self.recording is not None:
            fields["recording"] = bits_to_str(self.recording)
        # No code needs biawgn's signal, and a release that has none would refuse it.
        return fields | self.signal_fields() if self.power_limit else fields

    def signal_fields(self) -> dict[str, Any]:
        """The `signal` for JSON."""
        fields = self.signal._asdict() if self.signal else {}
        return {name: np.asarray(value).tolist() for name, value in fields.items()}

    @classmethod
    def from_exact(cls, fields: Mapping[str, Any]) -> "Channel":
        """Check what `to_exact` gave. Nothing is recomputed: another CPU could round otherwise."""
        names = set(fields) if isinstance(fields, Mapping) else set()
        with_states = {*_FIGURES, *HiddenState._fields}
        with_signal = {*_FIGURES, *Signal._fields}
        if names not in (set(_FIGURES), with_states, with_states - {"recording"}, with_signal):
            raise InputError(
                f"an exact channel holds {', '.join(_FIGURES)}, "
                "and perhaps states, transition, start and bound, or amplitudes and their limits"
            )
        matrix = matrix_rows(fields["matrix"])
        best = probabilities(fields["input_distribution"], "input_distribution", MAX_SYMBOLS)
        more_rows = _exact_chain_rows(fields, matrix) if "states" in names else []
        if any(abs(math.fsum(row) - 1) > 1e-9 for row in (*matrix, best, *more_rows)):
            raise InputError("each row of an exact channel must sum to 1")
        if len(best) != len(matrix) or np.count_nonzero(best) < 2:
            raise InputError("input_distribution must cover every input and use two or more")
        pair = as_list(fields["confirm_pair"], "confirm_pair", 2)
        if len({x for x in pair if type(x) is int and 0 <= x < len(matrix)}) != 2:
            raise InputError("confirm_pair must be two different inputs")
        c1 = 1.0 if fields["c1"] is None else fields["c1"]
        if not all(type(v) in (int, float) and 0 < v < 2000 for v in (fields["capacity"], c1)):
            raise InputError("capacity and c1 must be positive numbers of bits")
        if "amplitudes" in names:
            _check_signal(fields, matrix)
        return _restore(fields)


def read_only_bits(digits: str) -> Bits:
    bits = parse_bits(digits)
    bits.flags.writeable = False
    return bits


def _exact_chain_rows(fields: Mapping[str, Any], matrix: Matrix) -> list[tuple[float, ...]]:
    """Check the shapes of a hidden state's fields, and give the rows that must sum to 1."""
    states = [matrix_rows(state) for state in as_list(fields["states"], "states", MAX_STATES)]
    start = probabilities(fields["start"], "start", MAX_STATES)
    if len(start) != len(states) or any(np.shape(s) != np.shape(matrix) for s in states):
        raise InputError("each state needs the shape of the matrix, and an entry in start")
    transition_matrix(fields["transition"], len(states))
    bound = fields["bound"]
    if bound is not None and not (type(bound) is float and 0 < bound <= 0.5):
        raise InputError("bound must be null, or above 0 and at most 0.5")
    if "recording" in fields:
        recording("errors", fields["recording"])
    return [start, *fields["transition"], *(row for state in states for row in state)]


def _check_signal(fields: Mapping[str, Any], matrix: Matrix) -> None:
    for name, count in ("amplitudes", len(matrix)), ("thresholds", len(matrix[0]) - 1):
        values: list[Any] = as_list(fields[name], name, MAX_SYMBOLS)
        if not all(map(_finite, values)) or len(values) != count or values != sorted(set(values)):
            raise InputError(f"{name} must be {count} numbers that rise")
    if not all(_finite(v) and v > 0 for v in (fields["noise_sigma"], fields["power_limit"])):
        raise InputError("noise_sigma and power_limit must be positive numbers")
    if not all(_finite(v) and abs(v) <= 100 for v in (fields["snr_db"], fields["peak_db"] or 0)):
        raise InputError("snr_db and peak_db must be numbers of decibels")


def _finite(value: object) -> bool:
    return isinstance(value, int | float) and abs(value) < 1e100


def _restore(fields: Mapping[str, Any]) -> Channel:
    a, b = fields["confirm_pair"]
    hidden = signal = None
    if "amplitudes" in fields:
        amplitudes, thresholds, *numbers = (fields[name] for name in Signal._fields)
        signal = Signal(read_only(amplitudes), read_only(thresholds), *numbers)
    if "states" in fields:
        hidden = HiddenState(
            read_only(fields["states"]),
            read_only(fields["transition"]),
            read_only(fields["start"]),
            fields["bound"],
            read_only_bits(fields["recording"]) if "recording" in fields else None,
        )
    return Channel(
        read_only(fields["matrix"]),
        read_only(fields["input_distribution"]),
        float(fields["capacity"]),
        (a, b),
        math.inf if fields["c1"] is None else float(fields["c1"]),
        hidden=hidden,
        signal=signal,
    )
