"""Measure what `amplitude` spends under a deadline, and rewrite the table that specs check.

Each tick's energy is taken as its mean under the belief, which varies less than what is sent.
"""

from itertools import product
from unittest.mock import patch

import numpy as np

from sedlink import Spec
from sedlink.codes.belief.type_sets import TypeSetBeliefs
from sedlink.model.limits import deadline

TICKS = (*range(2, 11), 12, 15, 18, 24, 32, 48, deadline.MAX_TICKS)
# Its loudest amplitude also clips the earlier uses, though hardly ever.
EPSILON = 1e-9
LANES = 1000
TICKS_A_ROW = 600_000


def measure(bits: int, ticks: int, rng: np.random.Generator) -> tuple[float, float]:
    """A row of `deadline.ENERGY_TABLE`, with two standard errors added."""
    with patch.object(deadline, "check_reach"):
        spec = Spec(
            frame_bits=bits,
            channel="awgn:0",
            arrivals="at-once",
            stop=f"deadline:{ticks}",
            epsilon=EPSILON,
        )
    dmc, lanes = spec.dmc, np.arange(LANES)
    assert dmc.amplitudes is not None
    beliefs, energies = TypeSetBeliefs(spec, dmc, LANES), dmc.energies
    shout = energies[deadline.last_inputs(dmc, bits, EPSILON)[(1 << bits - 1) - 1]]
    spent = np.zeros((max(TICKS_A_ROW // ticks // LANES, 20), LANES, ticks))
    for batch in spent:
        for lane in range(LANES):
            beliefs.begin(lane, 0)
        messages = rng.integers(1 << bits, size=LANES)
        for tick in range(ticks):
            beliefs.prepare(lanes)
            masses, inputs = strings_of(beliefs, bits)
            batch[:, tick] = (masses * energies[inputs]).sum(axis=1)
            samples = dmc.amplitudes[inputs[lanes, messages]] + rng.standard_normal(LANES)
            beliefs.observe(lanes, dmc.quantise(samples).astype(np.uint8).tobytes())
    frames = spent.reshape(-1, ticks)
    se = frames.sum(axis=1).std() / np.sqrt(len(frames))
    return frames[:, :-1].sum(axis=1).mean() + 2 * se, frames[:, -1].mean() / shout


def strings_of(beliefs: TypeSetBeliefs, bits: int) -> tuple[np.ndarray, np.ndarray]:
    """Each string's mass and input, by lane. Cuts that change no input have been dropped."""
    cuts, counts = beliefs.bank.cuts[:, 0], beliefs.bank.partitions["count"]
    starts = np.where(np.arange(1 << bits) < counts, cuts["high"] >> 62 - bits, 1 << bits)
    covering = (starts[:, None] <= np.arange(1 << bits)[:, None]).sum(axis=2) - 1
    return cuts["mass"], np.take_along_axis(cuts["input"], covering, axis=1)


def main() -> None:
    rng, lines = np.random.default_rng(0), ["bits,ticks,early,last"]
    for bits, ticks in product(range(1, deadline.MAX_BITS + 1), TICKS):
        early, last = measure(bits, ticks, rng)
        lines.append(f"{bits},{ticks},{early:.4g},{last:.3g}")
    deadline.ENERGY_TABLE.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
