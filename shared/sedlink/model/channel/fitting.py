"""The memoryless channel and the two-state one under which a recording is likeliest."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from sedlink.errors import InputError
from sedlink.model.bits import Bits, parse_bits
from sedlink.model.channel.dmc import Channel
from sedlink.model.channel.forms import Erasures, Errors, normalise_channel
from sedlink.model.channel.likelihood import Likelihood
from sedlink.model.notation import Floats, Named
from sedlink.model.text import quote

MIN_FAULTS = 30
"""With fewer, even their rate is not known to within a third."""
MIN_BURSTS = 5

_CLIMBS = 3
_STEPS = 40
_LEAST_GAIN_NATS = 0.01
# 95 % of true values lose less than this against the best one.
_CHANCE_NATS = 1.92
_STATIC = 0.5


@dataclass(frozen=True)
class ChannelFit:
    """What `fit_channel` found. `fit`, `memoryless` and `two_state` are names of channels."""

    fit: str
    """The one of the two that the recording leans to."""
    favours: Literal["memoryless", "two_state"] | None
    """None if there are too few faults, or too few bursts of them, to tell."""
    ticks: int
    faults: int
    memoryless: str
    memoryless_se: float
    two_state: str | None
    """None if all ticks are alike."""
    two_state_se: tuple[float, ...] | None
    """The standard errors of its four values. None unless the recording favours it."""
    evidence_bits: float
    """log₂ of how much likelier the recording is with two states."""
    needed_bits: float
    """What their three more values must earn, by the Bayesian information criterion."""


class _Peak(NamedTuple):
    nats: float
    values: Floats
    se: Floats


def fit_channel(recording: object, progress: Callable[[float], object] | None = None) -> ChannelFit:
    """Fit `{"errors": pattern}` or `{"erasures": pattern}`. `progress` hears the share done.

    >>> found = fit_channel({"erasures": ("0" * 90 + "1" * 10) * 20})
    >>> found.favours, found.memoryless, found.fit
    ('two_state', 'bec:0.1', 'gilbert-erasure:0,1,0.01105,0.09595')
    """
    pattern, erases = _pattern_of(recording)
    plain, bursty = ("bec", "gilbert-erasure") if erases else ("bsc", "gilbert")
    ticks, faults = len(pattern), int(np.count_nonzero(pattern))
    if erases and faults == ticks:
        raise InputError("every tick is erased, so there is no channel to fit; is 1 a loss here?")
    # A channel that never errs would call the wire's first fault impossible. So with none, take
    # the highest rate that would give none one time in twenty.
    rate = faults / ticks or 1 - 0.05 ** (1 / ticks)
    memoryless = _name(plain, [rate])
    two_state, se, evidence, bursts = None, None, 0.0, 0.0
    if 0 < faults < ticks:
        peak = _best_two_states(pattern, erases, progress or (lambda share: None))
        nats = faults * math.log(rate) + (ticks - faults) * math.log1p(-rate)
        evidence = max(peak.nats - nats, 0) / math.log(2)
        two_state, se = _name(bursty, _tidy(peak.values, ticks)), tuple(peak.se.tolist())
        bursts = ticks / (1 / np.maximum(peak.values[2:], 1e-30)).sum()
    needed = 1.5 * math.log2(ticks)
    has_memory = two_state is not None and evidence > needed
    tells = faults >= MIN_FAULTS and (bursts >= MIN_BURSTS or not has_memory)
    return ChannelFit(
        fit=two_state if two_state and has_memory else memoryless,
        favours=("two_state" if has_memory else "memoryless") if tells else None,
        ticks=ticks,
        faults=faults,
        memoryless=memoryless,
        memoryless_se=math.sqrt(rate * (1 - rate) / ticks),
        two_state=two_state,
        two_state_se=se if has_memory and tells else None,
        evidence_bits=evidence,
        needed_bits=needed,
    )


def _pattern_of(recording: object) -> tuple[Bits, bool]:
    form = normalise_channel(recording) if isinstance(recording, Mapping | Channel) else recording
    if not isinstance(form, Errors | Erasures):
        raise InputError(
            f"{quote(recording)} is not a recording of errors or of erasures; give errors:FILE or "
            'erasures:FILE, or in Python {"errors": pattern} or {"erasures": pattern}'
        )
    ((kind, digits),) = form
    return parse_bits(digits), kind == "erasures"


def _name(family: str, values: list[float]) -> str:
    return str(Named(family, tuple(float(f"{value:.4g}") for value in values)))


def _tidy(values: Floats, ticks: int) -> list[float]:
    """A chance of a fault too small to show is 0. The chain must still change its state."""
    least = 0.01 / ticks
    return [p * (p > least) for p in values[:2]] + [max(p, least) for p in values[2:]]


def _best_two_states(pattern: Bits, erases: bool, progress: Callable[[float], object]) -> _Peak:
    """Bursts may come on several scales of time, each with a peak of its own."""
    likelihood, ticks, rate = Likelihood(pattern), len(pattern), float(pattern.mean())
    stays = 2 * 4.0 ** np.arange(max(round(math.log(ticks / 4, 4)), 1))
    guesses = []
    for done, stay in enumerate(stays):
        progress(done / len(stays) / (_CLIMBS + 1))
        guesses.append(max((likelihood(*each), each) for each in _guesses(rate, stay)))
    peaks = []
    for done, (_, guess) in enumerate(sorted(guesses, reverse=True)[:_CLIMBS], start=1):
        progress(done / (_CLIMBS + 1))
        peaks.append(_climb(likelihood, np.array(guess), ticks))
    best = max(peaks, key=lambda peak: peak.nats)
    if best.values[0] > best.values[1]:
        best = _Peak(best.nats, best.values[[1, 0, 3, 2]], best.se[[1, 0, 3, 2]])
    # A state that inverts the wire is hard on a code, so it takes more than chance to claim one.
    if not erases and best.values[0] < _STATIC < best.values[1]:
        static = _climb(likelihood, best.values, ticks, bad=_STATIC)
        if static.nats > best.nats - _CHANCE_NATS:
            best = static._replace(se=best.se)
    progress(1)
    return best


def _guesses(rate: float, stay: float) -> list[tuple[float, float, float, float]]:
    """Chains with this rate of faults, whose bad state lasts so many ticks."""
    guesses = []
    for bad in {min(times * rate, (2 + rate) / 3) for times in (1.5, 5, 50, 1e3, 1e9)}:
        for good in (0.1 * rate, 0.7 * rate):
            to_bad = min((rate - good) / (bad - rate) / stay, 0.9)
            guesses.append((good, bad, to_bad, 1 / stay))
    return guesses


def _climb(likelihood: Likelihood, values: Floats, ticks: int, bad: float | None = None) -> _Peak:
    """Newton's method, perhaps with the bad state's chance held.

    Each chance is the squared sine of an angle, so that 0 and 1 are peaks like any other.
    """

    def chances(angles: Floats) -> Floats:
        return np.sin(angles) ** 2 if bad is None else np.insert(np.sin(angles) ** 2, 1, bad)

    def height(angles: Floats) -> float:
        return likelihood(*chances(angles))

    angles = np.arcsin(np.sqrt(values if bad is None else np.delete(values, 1)))
    nats, units = height(angles), np.full(len(angles), ticks**-0.5)
    for _ in range(_STEPS):
        slope, bend = _derivatives(height, angles, nats, units)
        # Along a direction that bends upwards, Newton's own step would go down.
        sizes, axes = np.linalg.eigh(bend)
        inverse = axes / np.maximum(np.abs(sizes), 1e-6) @ axes.T
        step, se = units * (inverse @ slope), units * np.sqrt(np.diag(inverse))
        step /= max(np.abs(step).max() / 0.3, 1)
        higher = ((height(to := angles + step / 3**shorter), to) for shorter in range(12))
        top, angles = next((each for each in higher if each[0] > nats), (nats, angles))
        gain, nats = top - nats, top
        if gain < _LEAST_GAIN_NATS:
            break
        units = np.minimum(units / np.sqrt(np.abs(np.diag(bend)) + 1e-4), 0.03)
    return _Peak(nats, chances(angles), np.minimum(np.abs(np.sin(2 * angles)) * se + se**2, 1))


def _derivatives(
    height: Callable[[Floats], float], at: Floats, here: float, units: Floats
) -> tuple[Floats, Floats]:
    """The first and second, by finite differences, in units of about one standard error."""
    share = 0.01
    steps = np.diag(share * units)
    up, down = (np.array([height(at + sign * step) - here for step in steps]) for sign in (1, -1))
    bend = np.diag(up + down)
    for a, b in combinations(range(len(at)), 2):
        bend[a, b] = bend[b, a] = height(at + steps[a] + steps[b]) - here - up[a] - up[b]
    return (up - down) / (2 * share), bend / share**2
