"""When a frame stops. Every code uses these rules; docs/codes.md proves `sure`."""

import math

from sedlink.codes.kernel.data.layout import (
    Code,
    Floats,
    StateRecord,
)
from sedlink.codes.kernel.data.point import Point, coincide
from sedlink.codes.kernel.jit import inlined


@inlined
def reset_stopping(state: StateRecord) -> None:
    state.attempts = 0
    state.confirming = state.stopped = False
    state.evidence = state.confidence = 0.0


@inlined
def calls_for_confirmation(code: Code, mass: float) -> bool:
    """Whether a full-length string of this mass is put to the test."""
    return code.constants.sure and mass > min(code.constants.full_leader_share, 0.5)


@inlined
def follow_attempt(state: StateRecord, confirms: bool, string: Point, cut: bool) -> None:
    """Carry the attempt on if the last tick was confirming the same string, or else begin one."""
    same = coincide(string, (state.best_high, state.best_low)) and cut == state.best_cut
    if confirms and not (state.confirming and same):
        state.attempts += 1
        state.evidence = 1.0
        state.best_high, state.best_low = string
        state.best_cut = cut
    state.confirming = confirms


@inlined
def weigh_evidence(
    code: Code, state: StateRecord, pair: tuple[int, int], shares: Floats, y: int
) -> None:
    """`pair` is the tick's input for the string that is being confirmed, and for all others.

    `shares` is the law of the hidden state, given that string.
    """
    chain, states = code.chain, len(code.chain.stay)
    weights = chain.weights[y, pair[0]]
    if_wrong = chain.weights[y, pair[1], 0] if code.constants.picks_pair else chain.reference[y]
    if_right, largest_mean = weights[0], 1.0
    if states > 1:
        if_right = largest_mean = 0.0
        for worst in range(len(chain.means)):
            mean = 0.0
            for hidden in range(len(shares)):
                mean += shares[hidden] * chain.means[worst, hidden % states]
            largest_mean = max(largest_mean, mean)
        for hidden in range(len(shares)):
            if_right += shares[hidden] * weights[hidden % states]
    if if_wrong * largest_mean > 0:
        state.evidence *= if_right / (if_wrong * largest_mean)
        state.evidence = max(state.evidence, 1e-300)  # from 0, a true string could never recover
    elif if_wrong == 0:
        state.evidence = math.inf


@inlined
def evidence_needed(state: StateRecord, epsilon: float) -> float:
    """Attempt k may risk ε / (k (k + 1)), and these sum to ε."""
    return state.attempts * (state.attempts + 1.0) / epsilon


@inlined
def judge(code: Code, state: StateRecord, best: float, others: float) -> None:
    """Decide whether to stop, given the posterior of the best full-length string and the rest."""
    state.confidence = best
    if code.constants.sure:
        needed = evidence_needed(state, code.constants.epsilon)
        state.stopped = state.confirming and state.evidence >= needed
    elif code.constants.deadline:
        state.stopped = state.tick == code.constants.deadline
    else:
        state.stopped = others <= code.constants.epsilon
