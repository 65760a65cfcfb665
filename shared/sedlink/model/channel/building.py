"""From any way to give a channel to its numbers."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from sedlink.errors import InputError
from sedlink.model.channel.capacity import (
    capacity_at_power,
    divergences,
    most_distinct_pair,
    solve_capacity,
)
from sedlink.model.channel.chain import HiddenState, information_rate, stationary_law
from sedlink.model.channel.dmc import Channel, read_only_bits
from sedlink.model.channel.forms import (
    Chain,
    ChannelForm,
    Erasures,
    Errors,
    TrueChannelForm,
    family_of,
    matrix_of,
    normalise_channel,
    normalise_true_channel,
)
from sedlink.model.channel.gaussian import awgn_matrix, awgn_signal, biawgn_signal
from sedlink.model.channel.named import FAMILIES, TWO_STATE
from sedlink.model.notation import Floats, Matrix, Named, parse_named, read_only

MIN_CAPACITY_BITS = 1e-12

CROSSOVER_GRID = (0.002, 0.01, 0.03, 0.07, 0.13, 0.2, 0.33)
"""The states of bsc-upto:P are those of these that lie below P, and P itself."""
DRIFT_CHANCE = 1e-5
"""Under bsc-upto, the chance on each tick that the crossover moves to another on the grid."""
DEFAULT_CROSSOVER = 0.02
"""Under bsc-upto, the true crossover unless told, or unless the bound is lower."""


def parse_channel(value: object, *, allow_useless: bool = False) -> Channel:
    """A name, a matrix, a chain or a recording, as Python values or as JSON text.

    >>> round(parse_channel(" BEC:0.25 ").capacity, 9)
    0.75
    >>> parse_channel("gilbert:0,0.5,0.125,0.375").start.tolist()
    [0.75, 0.25]
    """
    channel = value if isinstance(value, Channel) else channel_of(normalise_channel(value))
    if min(channel.capacity, channel.c1) < MIN_CAPACITY_BITS and not allow_useless:
        raise InputError(
            f"the channel has zero capacity{' on average over its states' * bool(channel.hidden)}: "
            "its output says nothing about its input; use one whose rows differ, such as bsc:0.1"
        )
    return channel


def parse_true_channel(value: object, assumed: Channel) -> Channel:
    """The noise really applied. It may be useless, but must have the assumed channel's symbols."""
    if value is None:
        return assumed if assumed.bound is None else replace(assumed, hidden=None)
    if not isinstance(value, Channel) or value.bound is not None:
        value = channel_of(normalise_true_channel(value))
    if _is_awgn(value) != _is_awgn(assumed):
        raise InputError(
            "awgn has real amplitudes for inputs, so the true channel and the spec's must both "
            "be awgn, or neither; for more noise, give a lower SNR, such as awgn:-3"
        )
    if value.signal and assumed.signal and _is_awgn(value):
        # The spec's amplitudes, in the noise that gives them the true SNR.
        value = _awgn(assumed.signal.snr_db, assumed.signal.peak_db, value.signal.snr_db)
    return check_shape(value, assumed, "the true channel")


def default_true_channel(assumed: ChannelForm) -> ChannelForm:
    """The form of the noise that is applied unless told.

    >>> default_true_channel("bsc-upto:0.5"), default_true_channel("bec:0.1")
    ('bsc:0.02', 'bec:0.1')
    """
    if family_of(assumed) != "bsc-upto":
        return assumed
    return str(Named("bsc", (min(DEFAULT_CROSSOVER, *_values(assumed)),)))


def check_shape(channel: Channel, assumed: Channel, what: str) -> Channel:
    if channel.matrix.shape != assumed.matrix.shape:
        raise InputError(
            f"{what} has {channel.inputs} inputs and {channel.outputs} outputs, but the "
            f"spec's has {assumed.inputs} and {assumed.outputs}; give one of the same shape"
        )
    return channel


def channel_of(form: TrueChannelForm) -> Channel:
    """The channel for a result of `normalise_channel`."""
    # Recordings are too large to cache, and quick to build.
    if isinstance(form, Errors):
        return _recorded(form.errors, "bsc:0", "bsc:1")
    if isinstance(form, Erasures):
        return _recorded(form.erasures, "bec:0", "bec:1")
    return _modelled(form)


@lru_cache(maxsize=64)
def _modelled(form: ChannelForm) -> Channel:
    if isinstance(form, Chain):
        return _bursty(form.states, form.transition)
    if state := TWO_STATE.get(family_of(form) or ""):
        good, bad, to_bad, to_good = _values(form)
        moves = ((1 - to_bad, to_bad), (to_good, 1 - to_good))
        return _bursty((f"{state}:{good}", f"{state}:{bad}"), moves)
    if family_of(form) == "bsc-upto":
        return replace(_modelled(default_true_channel(form)), hidden=_unknown(*_values(form)))
    if family_of(form) == "awgn":
        snr_db, peak_db = (*_values(form), None)[:2]
        return _awgn(snr_db, peak_db, snr_db)
    signal = biawgn_signal(*_values(form)) if family_of(form) == "biawgn" else None
    return replace(_memoryless(matrix_of(form)), signal=signal)


def _values(name: object) -> tuple[float, ...]:
    return parse_named(str(name), FAMILIES, "channel").values


def _memoryless(matrix: Floats) -> Channel:
    capacity, best = solve_capacity(matrix)
    return Channel(read_only(matrix), read_only(best), capacity, *most_distinct_pair(matrix))


def _is_awgn(channel: Channel) -> bool:
    return channel.power_limit is not None


@lru_cache(maxsize=32)
def _awgn(stated_db: float, peak_db: float | None, true_db: float) -> Channel:
    signal = awgn_signal(stated_db, peak_db)
    signal = signal._replace(noise_sigma=10 ** ((stated_db - true_db) / 20), snr_db=true_db)
    matrix, amplitudes, power = awgn_matrix(signal), signal.amplitudes, 10 ** (stated_db / 10)
    capacity, best = capacity_at_power(matrix, amplitudes, power, 10 ** (true_db / 10))
    # The loudest pair that any string can afford to send.
    a = max(int(np.searchsorted(amplitudes, math.sqrt(power))) - 1, len(amplitudes) // 2 + 1)
    b = len(amplitudes) - 1 - a
    c1 = float(divergences(matrix[a], matrix[b])) / math.log(2)
    return Channel(matrix, read_only(best), capacity, (a, b), c1, signal=signal)


def _bursty(states: tuple[str | Matrix, ...], transition: Matrix) -> Channel:
    matrices = read_only([matrix_of(state) for state in states])
    chain = HiddenState(matrices, read_only(transition), read_only(stationary_law(transition)))
    mean = _memoryless(chain.mean_matrix())
    inputs = mean.input_distribution
    if mean.capacity < MIN_CAPACITY_BITS:  # A wire that inverts half the time still carries bits.
        inputs = read_only(np.full(mean.inputs, 1 / mean.inputs))
    capacity = float(f"{information_rate(chain, inputs):.4g}")
    return replace(mean, input_distribution=inputs, capacity=capacity, hidden=chain)


def _unknown(bound: float) -> HiddenState:
    states = [matrix_of(f"bsc:{p}") for p in (*(p for p in CROSSOVER_GRID if p < bound), bound)]
    count = len(states)
    moves = np.full((count, count), DRIFT_CHANCE / max(count - 1, 1))
    np.fill_diagonal(moves, 1 - DRIFT_CHANCE if count > 1 else 1)
    return HiddenState(read_only(states), read_only(moves), read_only([1 / count] * count), bound)


def _recorded(digits: str, *states: str) -> Channel:
    pattern = read_only_bits(digits)
    share = np.count_nonzero(pattern) / len(pattern)
    start = [1 - share, share]
    matrices = read_only([matrix_of(state) for state in states])
    chain = HiddenState(matrices, read_only([start, start]), read_only(start), recording=pattern)
    return replace(_memoryless(chain.mean_matrix()), hidden=chain)
