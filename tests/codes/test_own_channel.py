"""A spec that is accepted decodes on the channel that it states. One that never would is refused.

`python -m tests.codes.test_own_channel FIRST END` draws the specs of other seeds.
"""

import random
import sys

import pytest

from sedlink import Spec, simulate
from tests.codes.support import most_errors

FADING = "gilbert:0.01,0.5,1e-4,1e-4"
# The test skips a spec whose channel would take more ticks than this for the bits that it sends.
MOST_TICKS = 4000


def draw_channel(rng):
    def chance(low=1e-3, high=0.45):
        return round(low * (high / low) ** rng.random(), 5)

    def matrix(inputs, outputs):
        rows = [[rng.random() ** 6 for _ in range(outputs)] for _ in range(inputs)]
        return [[each / sum(row) for each in row] for row in rows]

    def chain(states):
        stays = [1 - chance(1e-3, 0.9) for _ in range(states)]
        moves = [[(1 - stay) / (states - 1)] * states for stay in stays]
        for state, stay in enumerate(stays):
            moves[state][state] = stay
        return {"states": [matrix(2, 3) for _ in stays], "transition": moves}

    bad = rng.choice([0.2, 0.5, 0.5, 0.7, 1])
    return rng.choice(
        [
            f"bsc:{chance()}",
            f"bec:{chance(high=0.9)}",
            f"z:{chance(high=0.9)}",
            f"bac:{chance()},{rng.random():.2f}",
            f"qsc:{rng.choice([3, 4, 16])},{chance()}",
            f"biawgn:{rng.randint(-8, 6)},{rng.choice([2, 3, 8])}",
            f"awgn:{rng.randint(-8, 10)}",
            matrix(rng.randint(2, 4), rng.randint(2, 5)),
            f"bsc-upto:{rng.choice([0.05, 0.2, 0.5])}",
            f"gilbert:{chance(high=0.1)},{bad},{chance(1e-4)},{chance(1e-4)}",
            f"gilbert:{chance(high=0.1)},{bad},{chance(1e-4)},{chance(1e-4)}",
            f"gilbert-erasure:{chance()},{rng.choice([0.8, 1])},{chance(1e-4)},{chance(1e-4)}",
            chain(rng.randint(2, 3)),
        ]
    )


def draw_fields(rng):
    """Half of the fields, or so, keep their default."""
    choices = {
        "arrivals": [
            "at-once",
            "periodic:1",
            "periodic:5",
            "bernoulli:0.05",
            "bernoulli:0.95",
            "onoff:0.6,0.05,0.02",
            {"schedule": [0.9, 0.1, 0]},
        ],
        "code": ["tree", "spread", "typeset", "exact", "block", "causal-pm"],
        "stop": ["sure", "posterior", "posterior"],
        "epsilon": [0.01, 1e-3, 1e-12, 1e-40],
        "merge_below": [0, 1e-4, 0.003, 0.01, 0.03, 0.06, 0.1],
        "feedback": ["instant", "late:1", "late:4", "every:3"],
    }
    fields = {name: rng.choice(each) for name, each in choices.items() if rng.random() < 0.5}
    frame_bits = rng.choice([1, 2, 5, 8, 16, 40, 120, 200, None])
    return fields | {"frame_bits": frame_bits, "channel": draw_channel(rng)}


def draw_spec(seed):
    rng = random.Random(seed)
    while True:
        try:
            spec = Spec(**draw_fields(rng))
        except ValueError:
            continue
        ticks = 3 * ((spec.frame_bits or 50) + 10) / spec.dmc.capacity
        if ticks <= MOST_TICKS and not (spec.code == "exact" and spec.frame_bits > 8):
            return spec


def assert_decodes(seed):
    spec = draw_spec(seed)
    trials = 150 if spec.endless else 3
    stats = simulate(spec, trials, seed=seed, workers=1)
    assert stats.stuck == 0, spec
    # At these ε the bound rounds down to no error at all, unless ε is 0.01.
    assert stats.errors <= most_errors(trials, spec.epsilon), spec


@pytest.mark.parametrize("seed", range(60))
def test_a_random_spec_that_is_accepted_decodes(seed):
    assert_decodes(seed)


if __name__ == "__main__":
    import time

    for seed in range(*map(int, sys.argv[1:])):
        began = time.process_time()
        try:
            assert_decodes(seed)
        except Exception as error:
            print(seed, type(error).__name__, str(error)[:600], flush=True)
        if (took := time.process_time() - began) > 2:
            print(seed, f"took {took:.0f} s:", draw_spec(seed), flush=True)
