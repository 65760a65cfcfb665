"""A running test of x against y: whether they fit the spec's channel.

The evidence against a matrix W is the likelihood of the outputs under an unknown matrix, averaged
over Jeffreys' prior on each row, divided by their likelihood under W. If W is true this ratio is a
martingale of mean 1, however the inputs were chosen. By Ville's inequality it *ever* reaches 1/α
with a chance of at most α, so it can be looked at as often as one likes.

A channel with states stands for a convex family of matrices, and W is the likeliest of them. The
ratio then lies below a supermartingale whatever the states do, so the bound still holds.

A long good past would hide a fresh change, so a second test restarts every `SHORT_TEST_USES`
uses. The k-th test that is started gets α / (k(k + 1)), and these shares sum to α.
"""

import math

import numpy as np
from numpy.typing import NDArray

from encoder_service.monitoring.residuals import Residuals
from sedlink.model.channel import Channel
from sedlink.model.notation import Floats

FALSE_ALARM_CHANCE = 1e-6
SHORT_TEST_USES = 2048
# A warning ends once W explains the latest outputs this many times better than the measured matrix.
ALL_CLEAR_ODDS = 1e12
# The measured matrix follows about this many of the latest uses.
MEASURED_USES = 20_000
SHOWN_CELLS = 64

Counts = NDArray[np.int64]


def log_evidence(counts: Counts | Floats, matrix: Floats) -> float:
    """The natural log of the ratio above, for `counts[x, y]`."""
    seen = counts > 0
    if not matrix[seen].all():
        return math.inf
    prior = matrix.shape[1] / 2
    rows = sum(math.lgamma(prior) - math.lgamma(n + prior) for n in counts.sum(axis=1).tolist())
    cells = sum(math.lgamma(n + 0.5) - math.lgamma(0.5) for n in counts[seen].tolist())
    return rows + cells - float(counts[seen] @ np.log(matrix[seen]))


def shows_dependence(counts: Floats) -> bool:
    """Whether a G-test tells `counts[x, y]` from a wire whose output ignores its input.

    Its threshold is Laurent and Massart's bound on the tail of χ².
    """
    seen, sent, got = counts > 0, counts.sum(axis=1), counts.sum(axis=0)
    statistic = 2 * counts[seen] @ np.log(counts[seen] * sent.sum() / np.outer(sent, got)[seen])
    freedom, tail = (
        (np.count_nonzero(sent) - 1) * (np.count_nonzero(got) - 1),
        -math.log(FALSE_ALARM_CHANCE),
    )
    return bool(statistic > freedom + 2 * math.sqrt(freedom * tail) + 2 * tail)


def _kept_and_flipped(counts: Counts | Floats) -> Floats:
    return np.array([[counts.trace(), counts[::-1].trace()]], np.float64)


class _Bounds:
    """The spec's family: the matrices whose every entry lies within the range of its states'."""

    def __init__(self, states: Floats, bound: float | None) -> None:
        self._symmetric = bound is not None
        self._least, self._most = states.min(axis=0), states.max(axis=0)
        if bound is not None:
            self._least, self._most = np.array([[1 - bound, 0]]), np.array([[1, bound]])

    def seen(self, counts: Counts | Floats) -> Floats:
        """Under bsc-upto the public pattern makes any wire symmetric, so only flips count."""
        return _kept_and_flipped(counts) if self._symmetric else counts.astype(np.float64)

    def likeliest(self, seen: Floats) -> Floats:
        """Each row is its counts, scaled so that it sums to 1 when held within the bounds."""
        matrix: Floats = self._least.copy()
        for x in np.flatnonzero((self._least < self._most).any(axis=1) & seen.any(axis=1)):
            row, least, most = seen[x], self._least[x], self._most[x]
            kinks = np.sort(np.append(least[row > 0], most[row > 0]) / np.tile(row[row > 0], 2))
            sums = np.clip(np.outer(kinks, row), least, most).sum(axis=1)
            matrix[x] = np.clip(np.interp(1, sums, kinks) * row, least, most)
        return matrix

    def hold(self, counts: Floats) -> bool:
        """Whether the measured matrix lies within them."""
        seen = self.seen(counts)
        matrix = seen / seen.sum(axis=1, keepdims=True)
        return bool((self._least < self._most).any()) and np.allclose(self.likeliest(seen), matrix)


class _Test:
    def __init__(self, bounds: _Bounds, shape: tuple[int, ...], chance: float) -> None:
        self.counts = np.zeros(shape)
        self._bounds = bounds
        self._threshold = -math.log(chance)

    def rejects(self, fresh: Counts | Floats) -> bool:
        self.counts += fresh
        seen = self._bounds.seen(self.counts)
        return log_evidence(seen, self._bounds.likeliest(seen)) >= self._threshold


class MismatchDetector:
    """`suspect` holds the counts behind a warning, and is None while there is none."""

    def __init__(
        self, channel: Channel, suspect: Floats | None = None, chance: float = FALSE_ALARM_CHANCE
    ) -> None:
        self.suspect = suspect
        self._residuals = Residuals(channel) if channel.power_limit else None
        self._matrix = (self._residuals or channel).matrix
        states = self._matrix[None] if self._residuals else channel.states
        self._bounds = _Bounds(states, channel.bound)
        self._chance = chance
        self._started = 0
        self._log_odds_of_clear = 0.0
        self._held = np.zeros(self._matrix.shape)
        self._long, self._short = self._start(), self._start()

    def restart(self) -> None:
        """After a break. Ticks are then run again with the same noise, and must not count twice."""
        self._long, self._short = self._start(), self._start()

    def reset(self) -> None:
        """The channel is another one from here on, and what was measured no longer counts."""
        self.suspect, self._log_odds_of_clear = None, 0.0
        self._held[:] = 0
        self.restart()

    def add(self, counts: Counts) -> None:
        """Take in the counts of the uses since the last call."""
        fresh = self._residuals.sizes(counts) if self._residuals else counts
        if self.suspect is not None:
            self._follow(self.suspect, fresh)
        elif self._short.rejects(fresh):
            self.suspect = self._short.counts
        elif self._long.rejects(fresh):
            self.suspect = self._long.counts
        elif self._short.counts.sum() >= SHORT_TEST_USES:
            self._short = self._start()
            # Counts from inside a family would only outweigh those that come from outside it.
            if self._bounds.hold(self._long.counts + self._matrix):
                self._long = self._start()

    def measured(self) -> Floats | None:
        """The matrix that the suspect counts give. An input that was never sent keeps its row."""
        if self.suspect is None or self._residuals:
            return None
        sent = self.suspect.sum(axis=1, keepdims=True)
        return np.where(sent > 0, self.suspect / np.where(sent > 0, sent, 1), self._matrix)

    def warning(self) -> str | None:
        if self.suspect is None:
            return None
        finding, remedy = self._diagnose(self.suspect)
        return (
            f"the channel is not the one in the spec: {finding}. "
            f"Epsilon no longer bounds the errors; {remedy}"
        )

    def _diagnose(self, suspect: Floats) -> tuple[str, str]:
        if self._residuals:
            name = f"awgn:{self._residuals.snr_db(suspect):.1f}"
            return f"its noise measures as that of {name}", "create a link with that channel"
        measured = self.measured()
        assert measured is not None
        shown = measured.round(3).tolist() if measured.size <= SHOWN_CELLS else "measured_channel"
        binary, finding = measured.shape == (2, 2), f"the measured matrix is {shown}"
        if not shows_dependence(suspect):
            return (
                f"{finding}, which {suspect.sum():,.0f} uses cannot tell from a dead wire",
                "mend the wire" + binary * ", or create a link with bsc-upto:0.5, which waits",
            )
        inverts = binary and bool(measured.trace() < 1 < self._matrix.trace())
        return "the wire inverts, and " * inverts + finding, "create a link with that matrix"

    def _start(self) -> _Test:
        self._started += 1
        chance = self._chance / (self._started * (self._started + 1))
        return _Test(self._bounds, self._matrix.shape, chance)

    def _follow(self, suspect: Floats, fresh: Counts | Floats) -> None:
        """Keep measuring, and watch for the channel's return to the family with a CUSUM."""
        smoothed, counts = self._bounds.seen(suspect + self._matrix), self._bounds.seen(fresh)
        smoothed /= smoothed.sum(axis=1, keepdims=True)
        stated, seen = self._bounds.likeliest(smoothed), counts > 0
        step = -math.inf
        if stated[seen].all():
            step = float(counts[seen] @ np.log(stated[seen] / smoothed[seen]))
        self._log_odds_of_clear = max(0.0, self._log_odds_of_clear + step)
        # Uses that speak for W wait until it is known whether they were the start of its return.
        self._held += fresh
        returned = self._bounds.hold(suspect + self._matrix)
        if self._log_odds_of_clear >= math.log(ALL_CLEAR_ODDS) or returned:
            self.reset()
        elif self._log_odds_of_clear == 0:
            self.suspect = suspect * math.exp(-self._held.sum() / MEASURED_USES) + self._held
            self._held[:] = 0
