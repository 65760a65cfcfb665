"""What really drives a link, if not the spec's own law: another law, or a measured trace."""

import hashlib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sedlink.errors import InputError
from sedlink.model.arrivals import (
    MAX_MEAN_WAIT_TICKS,
    ArrivalLaw,
    HiddenMarkov,
    Schedule,
    law_of,
    normalise_arrivals,
)
from sedlink.model.text import quote

TRACE_KINDS = ("ticks", "gaps", "times")
_LEAST_MEAN_GAP = 0.05
_SHORTEST_MISTAKEN_TRACE = 16


@dataclass(frozen=True, repr=False)
class ArrivalTrace:
    """The ticks on which bits came. It repeats, with its mean gap between its end and its start."""

    gaps: bytes

    @classmethod
    def of(cls, kind: str, values: Any, tick: float | None = None) -> "ArrivalTrace":
        """From `ticks`, `gaps` or `times`. With a `tick`, they are in the same unit as that.

        >>> ArrivalTrace.of("times", [5.0, 5.003, 5.0045], tick=1e-3).ticks(0, 5).tolist()
        [1, 4, 5, 7, 10]
        """
        numbers = _numbers(kind, values, timed=tick is not None)
        times = np.append(0, np.cumsum(numbers)) if kind == "gaps" else numbers
        if (falls := np.flatnonzero(times[1:] < times[:-1])).size:
            place = falls[0] + (kind != "gaps")
            raise InputError(
                f"entry {place + 1} of the {kind}, {numbers[place]:.15g}, goes back in time; sort "
                'them, or if they are the waits between bits, give them as gaps:FILE or {"gaps": …}'
            )
        if tick is None and (kind == "times" or (numbers % 1).any()):
            raise InputError(
                f"these {kind} are not whole ticks; give the length of a tick too, as in "
                'FILE@1ms, or {"times": …, "tick": 0.001}'
            )
        if tick is not None:
            # A time that lies on a tick must not fall short of it by round-off.
            slack = max(1e-6, 2 * float(np.spacing(np.abs(times).max() * 1.0)) / tick)
            times = np.floor((times - times[0]) / tick + min(slack, 0.5))
        mean_gap = (times[-1] - times[0]) / max(len(times) - 1, 1)
        if not _LEAST_MEAN_GAP <= mean_gap <= MAX_MEAN_WAIT_TICKS:
            raise InputError(
                f"the trace has {len(times):,} bits in {times[-1] - times[0] + 1:,.0f} ticks; it "
                f"needs two bits on different ticks, and a mean gap from {_LEAST_MEAN_GAP} to "
                f"{MAX_MEAN_WAIT_TICKS:,}. Is the length of a tick right?"
            )
        gaps = np.diff(times)
        return cls(np.append(gaps, max(round(gaps.mean()), 1)).astype("<i8").tobytes())

    def __len__(self) -> int:
        return len(self.gaps) // 8

    def __repr__(self) -> str:
        span, digest = self._gaps[:-1].sum() + 1, hashlib.sha256(self.gaps).hexdigest()[:12]
        return f"trace of {len(self)} bits in {span} ticks {digest}"

    @property
    def mean_rate(self) -> float:
        return len(self) / int(self._gaps.sum())

    @property
    def gap_variance(self) -> float:
        """As `ArrivalLaw.gap_variance`, from some 16 runs of its bits."""
        run = max(len(self) // 16, 1)
        return float(np.diff(self.ticks(0, len(self) + 1)[::run]).var()) / run

    def ticks(self, first_bit: int, count: int) -> NDArray[np.int64]:
        """Of these bits, counted from tick 1 for the first of them."""
        gaps = self._gaps.take((first_bit + np.arange(count - 1)) % len(self))
        return np.cumsum(np.append(1, gaps))[:count]

    @property
    def _gaps(self) -> NDArray[np.int64]:
        return np.frombuffer(self.gaps, "<i8")


TrueArrivals: TypeAlias = str | Schedule | HiddenMarkov | ArrivalTrace


def normalise_true_arrivals(value: object) -> TrueArrivals:
    """From a law, a list of ticks, or a mapping with ticks, gaps or times, and perhaps a tick."""
    if isinstance(value, ArrivalTrace):
        return value
    if isinstance(value, Mapping) and (kinds := [each for each in TRACE_KINDS if each in value]):
        tick = value.get("tick")
        if value.keys() - {kinds[0], "tick"} or not (tick is None or _is_length(tick)):
            raise InputError("a trace has just ticks, gaps or times, and perhaps a tick above 0")
        return ArrivalTrace.of(kinds[0], value[kinds[0]], tick)
    if isinstance(value, list | tuple | range) or hasattr(value, "__array__"):
        return ArrivalTrace.of("ticks", value)
    if hasattr(value, "__fspath__") or (isinstance(value, str) and _is_file_name(value)):
        raise InputError(f"{quote(value)} is no law; read a file with sedlink.lab.read_arrivals")
    arrivals = normalise_arrivals(value)
    if callable(arrivals):
        raise InputError("a law that depends on the bits cannot run on from frame to frame")
    if arrivals == "at-once":
        raise InputError("at-once does not say when frames come; give true_arrivals that do")
    law_of(arrivals)
    return arrivals


def source_of(arrivals: TrueArrivals) -> ArrivalLaw | ArrivalTrace:
    source = arrivals if isinstance(arrivals, ArrivalTrace) else law_of(arrivals)
    assert isinstance(source, ArrivalLaw | ArrivalTrace)
    return source


def warn_of_a_trace(arrivals: object) -> None:
    """A long, uneven schedule with no chance in it is most likely a measurement."""
    q = arrivals.schedule if isinstance(arrivals, Schedule) else ()
    uneven = len(set(np.diff(np.flatnonzero(q)).tolist())) > 1
    if len(q) >= _SHORTEST_MISTAKEN_TRACE and set(q) <= {0, 1} and uneven:
        warnings.warn(
            "this schedule looks like a measured trace. A schedule starts again with each frame "
            "and the decoder knows it, so the delay comes out too low; give the trace as "
            "true_arrivals (--true-arrivals), and a law such as bernoulli:Q as arrivals",
            stacklevel=3,
        )


def _numbers(kind: str, values: Any, *, timed: bool) -> NDArray[Any]:
    try:
        numbers = np.asarray(values)
    except ValueError:
        numbers = np.asarray(None)
    if timed and numbers.dtype.kind in "Mm" and numbers.size:  # NumPy's or pandas', as seconds
        origin = numbers.flat[0] if numbers.dtype.kind == "M" else np.timedelta64(0, "s")
        numbers = (numbers - origin) / np.timedelta64(1, "s")
    if sum(length > 1 for length in numbers.shape) > 1 or numbers.dtype.kind not in "iuf":
        raise InputError(f"the {kind} must be a flat list of numbers, not {quote(values)}")
    if not numbers.size or not np.isfinite(numbers).all():
        raise InputError(f"the {kind} are empty, or hold one that is missing")
    # Whole numbers stay so, since a float cannot hold the nanoseconds since 1970.
    return numbers.ravel().astype(float if numbers.dtype.kind == "f" else np.int64)


def _is_length(tick: object) -> bool:
    return isinstance(tick, int | float | np.number) and 0 < float(tick) < np.inf


def _is_file_name(text: str) -> bool:
    return ":" not in text and "." in text
