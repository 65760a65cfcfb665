"""Capacity and the best input distribution of a discrete memoryless channel.

With q = pW the output distribution and D_x = D(W_x ‖ q), the information is I(p) = Σ p_x D_x, and
I(p) ≤ C ≤ max D_x. Blahut-Arimoto closes most of that gap. It never reaches 0 for an unused input
and crawls on a nearly useless channel, so Newton's method on the inputs in use finishes the job.
"""

import math

import numpy as np

from sedlink.model.notation import Floats

_BLAHUT_ARIMOTO_STEPS = 100
_COSTED_STEPS = 120
_NEWTON_STEPS = 1000
_RELATIVE_GAP = 1e-11
_NEGLIGIBLE_SHARE = 1e-12
_TINY = 1e-200


def solve_capacity(matrix: Floats) -> tuple[float, Floats]:
    """The capacity in bits and an input distribution that achieves it.

    Unused inputs get exactly 0, and of identical inputs only the first is used.

    >>> solve_capacity(np.array([[1, 0], [0.5, 0.5]]))[1].round(9).tolist()
    [0.6, 0.4]
    """
    distinct = np.sort(np.unique(matrix, axis=0, return_index=True)[1])
    rows = matrix[distinct]
    best = np.zeros(len(matrix))
    best[distinct] = _tidy(_newton(rows, _blahut_arimoto(rows)))
    return information(matrix, best), best


def capacity_at_power(
    matrix: Floats, amplitudes: Floats, power: float, snr: float
) -> tuple[float, Floats]:
    """The same for Gaussian noise under a limit on the mean power, to within half a per cent.

    Blahut-Arimoto from a Gaussian law, in steps that are longer where the signal is faint.
    """
    costs = amplitudes**2 / power
    logs = np.log(np.gradient(amplitudes)) - costs / 2
    own = (matrix * np.log(matrix)).sum(axis=1)
    for _ in range(_COSTED_STEPS):
        p, logs = _within_cost(logs, costs)
        logs += (own - matrix @ np.log(p @ matrix)) * (1 + 1 / snr)
    return float(f"{information(matrix, p):.4g}"), p


def _within_cost(logs: Floats, costs: Floats) -> tuple[Floats, Floats]:
    """Tilt a law, given by its logarithms, until its mean cost is at most 1."""

    def law(price: float) -> Floats:
        tilted = logs - price * costs
        p = np.exp(tilted - tilted.max())
        return np.asarray(p / p.sum())

    low, high = -30.0, 10.0  # the price's logarithm
    for _ in range(24):
        middle = (low + high) / 2
        low, high = (middle, high) if law(math.exp(middle)) @ costs > 1 else (low, middle)
    return law(math.exp(high)), logs - math.exp(high) * costs


def information(matrix: Floats, inputs: Floats) -> float:
    """I(X; Y) in bits."""
    return float(inputs @ divergences(matrix, inputs @ matrix)) / math.log(2)


def divergences(rows: Floats, reference: Floats) -> Floats:
    """D(row ‖ reference) in nats, as a sum of w·log(w/q) − (w − q), whose terms never cancel."""
    reference = np.maximum(reference, _TINY)
    excess = rows - reference
    log_ratio = np.log1p(np.maximum(excess / reference, -1 + 2**-53))
    return np.asarray(np.maximum(rows * log_ratio - excess, 0).sum(axis=-1))


def most_distinct_pair(matrix: Floats) -> tuple[tuple[int, int], float]:
    """The inputs (a, b) that maximise D(W_a ‖ W_b), and that maximum, C1, in bits.

    Among infinite divergences, the pair wins in which a most often gives an output that b cannot.
    Ties go to the lowest a, then the lowest b.
    """
    score = matrix @ (matrix == 0).T
    infinite = bool(score.any())
    if not infinite:
        cross = matrix @ np.log(np.where(matrix > 0, matrix, 1)).T
        score = np.diag(cross)[:, None] - cross
    np.fill_diagonal(score, -np.inf)
    rounding = 1e-12 * abs(score.max()) + (0 if infinite else 1e-14)
    a, b = divmod(int(np.argmax(score >= score.max() - rounding)), len(matrix))
    return (a, b), math.inf if infinite else float(score[a, b]) / math.log(2)


def _tolerance(nats: float) -> float:
    """The gap that counts as closed. Rounding in D grows as √D, which matters when D is tiny."""
    return _RELATIVE_GAP * nats + 1e-14 * math.sqrt(nats)


def _blahut_arimoto(rows: Floats) -> Floats:
    p: Floats = np.full(len(rows), 1 / len(rows))
    for _ in range(_BLAHUT_ARIMOTO_STEPS):
        gain = divergences(rows, p @ rows)
        if np.ptp(gain) <= _tolerance(float(p @ gain)):
            break
        p = p * np.exp(gain - gain.max())
        p /= p.sum()
    return p


def _newton(rows: Floats, p: Floats) -> Floats:
    """Equalise D_x over the inputs in use, dropping and readmitting inputs one at a time."""
    barred = np.zeros(len(p), dtype=bool)
    for _ in range(_NEWTON_STEPS):
        q = np.maximum(p @ rows, _TINY)
        gain = divergences(rows, q)
        nats = float(p @ gain)
        gain -= nats
        used = p > 0
        if np.ptp(gain[used]) > _tolerance(nats):
            direction = np.zeros(len(p))
            direction[used] = _newton_direction(rows[used], q, gain[used])
            p = _climb(rows, p, q, gain, direction)
            continue
        best = int(np.argmax(np.where(barred, -np.inf, gain)))
        if gain[best] <= 2 * _tolerance(nats):
            break
        direction = -p
        direction[best] += 1
        p = _climb(rows, p, q, gain, direction)
        # An input with an output of its own always gains, but perhaps only from a vanishing share.
        barred[best] = p[best] == 0
    return p


def _newton_direction(rows: Floats, q: Floats, gain: Floats) -> Floats:
    spread = (rows - q) / np.sqrt(q)
    curvature = spread @ spread.T
    # With more inputs than outputs the curvature is singular. The ridge then gives a long step
    # along the flat directions, which ends where an input drops out.
    scale = 1 / np.sqrt(np.maximum(np.diag(curvature), 1e-6 * np.abs(gain).max()))
    curvature = curvature * np.outer(scale, scale) + 1e-10 * np.eye(len(rows))
    system = np.block([[curvature, scale[:, None] / scale.max()], [scale / scale.max(), 0]])
    step = np.linalg.solve(system, np.append(gain * scale, 0))
    return np.asarray(step[:-1] * scale)


def _climb(rows: Floats, p: Floats, q: Floats, gain: Floats, direction: Floats) -> Floats:
    """Go to the top of I along `direction`, or as far as the first input that reaches 0."""
    falling = direction < 0
    if not falling.any():
        return p
    shift = direction @ (rows - q)
    first_slope = direction @ gain

    def rises_at(step: float) -> bool:
        return bool(first_slope > shift @ np.log1p(np.maximum(step * shift / q, -1 + 2**-53)))

    low, high = 0.0, float(np.min(p[falling] / -direction[falling]))
    if not rises_at(high):
        for _ in range(50):
            middle = (low + high) / 2
            low, high = (middle, high) if rises_at(middle) else (low, middle)
    moved = p + high * direction
    moved[moved < _NEGLIGIBLE_SHARE] = 0
    return np.asarray(moved / moved.sum())


def _tidy(p: Floats) -> Floats:
    """Give shares that differ only by rounding the very same value, so that ties stay ties."""
    p = np.where(p < 1e-9, 0, p)
    order = np.argsort(p, kind="stable")
    for run in np.split(order, np.flatnonzero(np.diff(p[order]) >= 1e-9) + 1):
        p[run] = p[run].mean()
    used = p > 0
    return np.asarray(used / used.sum() if np.ptp(p[used]) == 0 else p / p.sum())
