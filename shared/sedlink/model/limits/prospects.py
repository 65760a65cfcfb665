"""Whether a spec decides its frames on its own channel, and how long that may take.

These are estimates. They set which specs are refused and when a frame is given up, and never what
an end computes.
"""

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from sedlink.errors import InputError
from sedlink.model.arrivals import ArrivalLaw
from sedlink.model.catalogue import CODES
from sedlink.model.channel import Channel
from sedlink.model.channel.fades import fade_ticks, misleads
from sedlink.model.channel.family import family_of
from sedlink.model.notation import Floats

if TYPE_CHECKING:
    from sedlink.model.spec import Spec

# An unknown channel is given room and time for a capacity this low.
_LEAST_CAPACITY_EXPECTED = 0.2
# The belief's window: no more bits than these are in doubt at once.
_WINDOW_BITS = 120
# A confirmation that takes as long as this many bits do counts as never ending.
_SLOWEST_CONFIRMATION_BITS = 2e5
_MOST_SETBACKS = 12
_PATHS, _TICKS = 128, 120


def check_decides(spec: "Spec") -> None:
    channel = spec.dmc
    if _confirming_ticks(spec, spec.stop) * channel.capacity > _SLOWEST_CONFIRMATION_BITS:
        if _confirming_ticks(spec, "posterior") * channel.capacity <= _SLOWEST_CONFIRMATION_BITS:
            raise InputError(
                "stop=sure must hold whatever the channel's states do, and these can make a wrong "
                "frame look so like the right one that it would never decide; use stop=posterior"
            )
        raise InputError(
            "this channel is about as likely to invert as not, so a message cannot be told from "
            "its opposite; make one state last longer than the other, or be noisier"
        )
    if spec.feedback_channel is not None or channel.power_limit:
        what, most = ("awgn", 0.01) if channel.power_limit else ("a feedback_channel", 1e-5)
        if (spec.merge_below or 0) > most:
            raise InputError(
                f"with {what}, merge_below={spec.merge_below:g} can merge away the true string "
                f"again and again; use at most {most:g}, or leave it unset"
            )
    if spec.endless and (spec.merge_below or 0) > _coarsest_in_stream(spec):
        raise InputError(
            f"merge_below={spec.merge_below:g} blurs far more mass than epsilon={spec.epsilon:g}, "
            f"so the stream would never release a bit; use at most {spec.epsilon * 1e-4:g}, or "
            "leave it unset"
        )
    if spec.merge_below and _setbacks(spec, spec.merge_below) > _MOST_SETBACKS:
        fine = next(10.0**-k for k in range(2, 99) if _setbacks(spec, 10.0**-k) < 1)
        raise InputError(
            f"merge_below={spec.merge_below:g} merges away what this channel tells faster than "
            f"it tells it, so it would never decide; use at most {fine:g}, or leave it unset"
        )


def patience_ticks(spec: "Spec") -> int:
    """How long past its last bit a frame may run: many times what the stated channel needs."""
    bits, evidence_bits = spec.frame_bits or _WINDOW_BITS, int(1 / spec.epsilon).bit_length()
    arriving = bits / spec.law.mean_rate if isinstance(spec.law, ArrivalLaw) else 0
    sending = 40 * (bits + evidence_bits) / expected_capacity(spec.dmc)
    # The estimates of a stored spec, which is not checked, may be endless.
    setbacks = 0 if spec.endless else min(_setbacks(spec, spec.merge_below or 0), _MOST_SETBACKS)
    confirming = min(_confirming_ticks(spec, spec.stop), _SLOWEST_CONFIRMATION_BITS * sending / 40)
    # Even one setback can cost `spread`, or a belief with states, many times a frame's length.
    slowdown = 50 * math.exp(setbacks / 2) if setbacks > 1e-3 else 1
    sending = max(sending * slowdown, 40 * confirming)
    # A fade outlasts k times its mean with a chance of e^−k.
    fades = fade_ticks(spec.dmc, spec.stop == "sure") if spec.dmc.hidden else [0.0]
    fading = max(fades) * (evidence_bits + 20)
    return int(max(2000, fading) + sending + 10 * arriving + (spec.deadline or 0))


def expected_capacity(channel: Channel) -> float:
    return channel.capacity if channel.bound is None else _LEAST_CAPACITY_EXPECTED


def _coarsest_in_stream(spec: "Spec") -> float:
    """Random arrivals suffer sooner, since lengths are lumped below the same mass."""
    by_merging = max(0.02, 10 * spec.epsilon)
    return by_merging if spec.one_length else min(by_merging, 500 * spec.epsilon)


def _setbacks(spec: "Spec", merge_below: float) -> float:
    """How often merging swallows the true string in a frame, which then starts all over.

    Fitted to runs on channels of each kind: a frame takes some exp(this / 2) times as long.
    """
    if not (merge_below and CODES[spec.code].rule):
        return 0.0
    channel = spec.dmc
    if channel.power_limit:
        return merge_below * min(spec.frame_bits or _WINDOW_BITS, _WINDOW_BITS)
    used = channel.input_distribution > 0
    prior, matrix = channel.input_distribution[used, None], channel.matrix[used]
    joint = prior * matrix
    outputs = joint.sum(axis=0)
    posterior = joint / np.maximum(outputs, 1e-300)
    # The mass that an output moves between the groups. Merging undoes any move that is too small.
    moves = np.abs(posterior - prior).sum(axis=0) / 2
    favouring = matrix * (posterior > prior)
    by_input = (favouring @ moves**3) / np.maximum(favouring @ moves**2, 1e-300)
    if merge_below >= 2 / 3 * by_input.min():
        return math.inf
    # A string is swallowed when it nears the edge of a group, or its whole group grows too light.
    doubt = 1 - posterior.max(axis=0)
    near_edge = merge_below / (1 - 1.5 * merge_below * (outputs @ moves**2) / (outputs @ moves**3))
    a_bit = max(
        min(near_edge, outputs @ (2 * doubt * moves) / channel.capacity),
        joint[posterior <= merge_below].sum() / channel.capacity,
    )
    return float(a_bit) * min(spec.frame_bits or _WINDOW_BITS, _WINDOW_BITS)


def _confirming_ticks(spec: "Spec", stop: str | None) -> float:
    """Ticks until the true string has the evidence to stop, where a chain's states hide that."""
    if not (spec.dmc.hidden and misleads(spec.dmc)):
        return 0.0
    gains = _evidence_gains(spec.dmc, stop == "sure")
    missing, rate = -math.log(spec.epsilon) - gains.sum(), gains[_TICKS // 2 :].mean()
    if stop != "sure" and missing <= 0:
        return 0.0
    return max(missing, 0.0) / rate if rate > 0 else math.inf


@lru_cache(maxsize=64)
def _evidence_gains(channel: Channel, sure: bool) -> Floats:
    """The mean nats that each tick of a confirmation gains, on seeded sample paths.

    The true string sends a. It stands against a rival that sends b, with a law of the state of its
    own, or under `sure` against the worst state on each tick.
    """
    reference, means = map(np.array, family_of(channel))
    given = np.maximum(channel.states[:, channel.confirm_pair].transpose(1, 0, 2), 1e-30)
    beliefs, gains = np.tile(channel.start, (2, _PATHS, 1)), np.empty(_TICKS)
    random = np.random.default_rng(0)
    for tick in range(_TICKS):
        right, wrong = beliefs @ given
        if sure:
            wrong = np.maximum(reference * (beliefs[0] @ means.T).max(axis=1, keepdims=True), 1e-30)
        gains[tick] = (right * np.log(right / wrong)).sum() / _PATHS
        draws = (random.permutation(_PATHS)[:, None] + random.random()) / _PATHS
        y = (right.cumsum(axis=1)[:, :-1] < draws).sum(axis=1)
        beliefs = beliefs * given[:, :, y].transpose(0, 2, 1)
        beliefs = beliefs / beliefs.sum(axis=2, keepdims=True) @ channel.transition
    return gains
