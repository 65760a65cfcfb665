"""Measure what `amplitude` spends under a deadline, and rewrite the table that specs check.

Each tick's energy is taken as its mean under the belief, which varies less than what is sent.
"""

import csv
from unittest.mock import patch

import numpy as np

from sedlink import Spec
from sedlink.codes.belief.type_sets import TypeSetBeliefs
from sedlink.model import deadline

TICKS = (*range(1, 11), 12, 15, 18, 24, 32, 48, deadline.MAX_TICKS)
# Its loudest amplitude also clips the earlier uses, though hardly ever.
EPSILON = 1e-9
LANES = 1000
TICKS_A_ROW = 600_000


def measure(bits: int, ticks: int, rng: np.random.Generator) -> list[float]:
    """The energy before the last use, and then the chance of each distance from silence."""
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
    loudness = energies[list(deadline.last_inputs(dmc, bits, EPSILON)[: 1 << bits - 1])][::-1]
    early, places = [], []
    for _ in range(max(TICKS_A_ROW // ticks // LANES, 16)):
        for lane in range(LANES):
            beliefs.begin(lane, 0)
        messages, spent = rng.integers(1 << bits, size=LANES), np.zeros(LANES)
        for tick in range(1, ticks + 1):
            beliefs.prepare(lanes)
            masses, inputs = strings_of(beliefs, bits)
            if tick < ticks:
                spent += (masses * energies[inputs]).sum(axis=1)
                samples = dmc.amplitudes[inputs[lanes, messages]] + rng.standard_normal(LANES)
                beliefs.observe(lanes, dmc.quantise(samples).astype(np.uint8).tobytes())
        early.append(spent)
        places.append([(masses * (energies[inputs] == each)).sum(axis=1) for each in loudness])
    before, chances = np.concatenate(early), np.concatenate(places, axis=1)
    se = (before + loudness @ chances).std() / np.sqrt(len(before))
    return [before.mean() + 2 * se, *chances.mean(axis=1)]


def strings_of(beliefs: TypeSetBeliefs, bits: int) -> tuple[np.ndarray, np.ndarray]:
    """Each string's mass and input, by lane. Cuts that change no input have been dropped."""
    cuts, counts = beliefs.bank.cuts[:, 0], beliefs.bank.partitions["count"]
    starts = np.where(np.arange(1 << bits) < counts, cuts["high"] >> 62 - bits, 1 << bits)
    covering = (starts[:, None] <= np.arange(1 << bits)[:, None]).sum(axis=2) - 1
    return cuts["mass"], np.take_along_axis(cuts["input"], covering, axis=1)


def main() -> None:
    rng, most = np.random.default_rng(0), 1 << deadline.MAX_BITS - 1
    rows = [["bits", "ticks", "early_energy", *(f"place_{n}" for n in range(1, most + 1))]]
    for bits in range(1, deadline.MAX_BITS + 1):
        for ticks in TICKS:
            early, *places = measure(bits, ticks, rng)
            cells = [str(bits), str(ticks), f"{early:.5g}", *(f"{p:.4g}" for p in places)]
            rows.append(cells + [""] * (most - len(places)))
    with deadline.ENERGY_TABLE.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    main()
