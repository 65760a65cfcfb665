"""Mean delays at ε = 1e-3 against those of an independent C++ simulator."""

import math

import pytest

from sedlink import Spec, simulate
from tests.codes.support import most_errors

BSC, EVERY_TICK, HEAVY, HALF = "bsc:0.02", "periodic:1", "bernoulli:0.98", "bernoulli:0.5"

# code, stop, channel, arrivals, bits, the reference's delay and standard error, our trials
ROWS = [
    ("typeset", "posterior", BSC, EVERY_TICK, 4, 1.93, 0.002, 40_000),
    ("typeset", "posterior", BSC, EVERY_TICK, 8, 2.60, 0.005, 30_000),
    ("typeset", "posterior", BSC, EVERY_TICK, 16, 3.95, 0.011, 20_000),
    ("typeset", "posterior", BSC, EVERY_TICK, 64, 11.93, 0.045, 6000),
    ("typeset", "posterior", BSC, HEAVY, 8, 3.17, 0.008, 20_000),
    ("typeset", "posterior", BSC, HEAVY, 16, 5.40, 0.024, 8000),
    ("typeset", "posterior", BSC, HEAVY, 64, 18.57, 0.161, 1500),
    ("typeset", "posterior", BSC, HALF, 8, 8.57, 0.007, 8000),
    ("typeset", "posterior", BSC, HALF, 16, 15.47, 0.023, 3000),
    ("typeset", "posterior", BSC, HALF, 64, 54.84, 0.161, 400),
    ("block", "posterior", BSC, EVERY_TICK, 16, 18.86, 0.010, 10_000),
    ("block", "posterior", BSC, EVERY_TICK, 64, 74.79, 0.044, 4000),
    ("block", "posterior", BSC, HALF, 16, 18.87, 0.011, 10_000),
    ("block", "posterior", BSC, HALF, 64, 74.81, 0.044, 4000),
    ("tree", "posterior", BSC, HEAVY, 8, 3.00, 0.007, 20_000),
    ("tree", "posterior", BSC, HEAVY, 16, 4.62, 0.021, 6000),
    ("tree", "posterior", BSC, HEAVY, 64, 12.91, 0.135, 1000),
    ("tree", "posterior", BSC, HALF, 8, 3.22, 0.005, 10_000),
    ("tree", "posterior", BSC, HALF, 16, 3.59, 0.012, 5000),
    ("tree", "posterior", BSC, HALF, 64, 3.76, 0.045, 1000),
    ("typeset", "sure", BSC, EVERY_TICK, 16, 4.65, 0.011, 20_000),
    ("tree", "sure", BSC, HALF, 16, 3.99, 0.013, 5000),
    ("tree", "sure", BSC, HALF, 64, 4.20, 0.047, 1000),
    ("typeset", "sure", "bec:0.3", EVERY_TICK, 100, 44.28, 0.056, 3000),
    ("typeset", "sure", "z:0.3", EVERY_TICK, 100, 99.62, 0.146, 2000),
]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: " ".join(map(str, row[:5])))
def test_mean_delay_agrees_with_the_reference(row):
    code, stop, channel, arrivals, bits, delay, delay_se, trials = row
    spec = Spec(
        code=code, stop=stop, channel=channel, arrivals=arrivals, frame_bits=bits, epsilon=1e-3
    )
    stats = simulate(spec, trials, seed=1)
    margin = 0.02 * delay + 4 * math.hypot(stats.delay_se, delay_se)
    assert stats.mean_delay <= delay + margin
    if code != "tree" and channel == BSC:
        assert stats.mean_delay >= delay - margin
    assert stats.errors <= most_errors(trials, spec.epsilon)


def test_block_takes_the_published_200_ticks_for_99_bits():
    spec = Spec(code="block", stop="posterior", channel="bsc:0.11", frame_bits=99, epsilon=1e-3)
    stats = simulate(spec, 2000, seed=1)
    assert stats.mean_delay + 1 == pytest.approx(200, abs=0.02 * 200 + 4 * stats.delay_se)


@pytest.mark.parametrize(("bits", "trials"), [(64, 1000), (256, 400), (1000, 200)])
def test_tree_stays_under_4_6_ticks_at_any_length(bits, trials):
    stats = simulate(Spec(frame_bits=bits, epsilon=1e-3), trials, seed=1)
    assert stats.mean_delay <= 4.6


@pytest.mark.parametrize(
    ("channel", "share"), [(BSC, 0.99), ("bec:0.3", 0.97), ("z:0.3", 0.97), ("qsc:4,0.3", 0.97)]
)
def test_long_frames_come_near_capacity(channel, share):
    spec = Spec(frame_bits=1000, channel=channel, arrivals=EVERY_TICK, epsilon=1e-3)
    stats = simulate(spec, 500, seed=1)
    assert share <= stats.rate / spec.dmc.capacity <= 1 + 4 * stats.delay_se / stats.mean_ticks


def test_the_paper_s_codes_rank_as_it_says():
    def rate(code, trials):
        spec = Spec(code=code, stop="posterior", arrivals=EVERY_TICK, frame_bits=8, epsilon=1e-3)
        return simulate(spec, trials, seed=1).rate

    typeset = rate("typeset", 5000)
    assert typeset > rate("causal-pm", 5000) > rate("block", 5000)
    assert rate("exact", 500) == pytest.approx(typeset, rel=0.06)
