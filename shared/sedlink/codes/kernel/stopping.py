"""When a frame stops. Every code uses these rules; docs/codes.md proves `sure`."""

import math

from sedlink.codes.kernel.jit import inlined
from sedlink.codes.kernel.layout import Code, Record


@inlined
def reset_stopping(stopping: Record) -> None:
    stopping.attempts = 0
    stopping.on_trial = stopping.stopped = False
    stopping.evidence = stopping.confidence = 0.0


@inlined
def put_on_trial(stopping: Record, same_string: bool) -> None:
    """Carry the attempt on if the same string was on trial a tick ago, or else begin one."""
    if not (stopping.on_trial and same_string):
        stopping.attempts += 1
        stopping.evidence = 1.0


@inlined
def evidence_needed(stopping: Record, epsilon: float) -> float:
    """Attempt k may risk ε / (k (k + 1)), and these sum to ε."""
    needed: float = stopping.attempts * (stopping.attempts + 1.0) / epsilon
    return needed


@inlined
def judge(code: Code, stopping: Record, y: int, best: float, others: float) -> None:
    """Decide whether to stop, given the posterior of the best full-length string and the rest."""
    settings = code.settings
    stopping.confidence = best
    if not settings.sure:
        stopping.stopped = others <= settings.epsilon
    elif stopping.on_trial:
        if_right, if_wrong = code.matrix[settings.confirm, y], code.matrix[settings.deny, y]
        if if_wrong > 0:
            stopping.evidence *= if_right / if_wrong
        else:
            stopping.evidence = math.inf
        stopping.stopped = stopping.evidence >= evidence_needed(stopping, settings.epsilon)
