"""Mean delays at ε = 1e-3, from above and below, against a plain model and against theory.

The model is `tests/support/line_model.py`. It is slow, so the headline alone is run afresh.
`python -m tests.codes.test_reference_delays` computes `MODEL` and `RECORDED` again, in minutes.
"""

import math

import numpy as np
import pytest

from sedlink import Spec, simulate
from sedlink.codes.trials import GROUP_BITS, run_trials
from tests.codes.support import BURSTY, most_errors
from tests.support.line_model import frame_delay

CROSSOVER, EPSILON = 0.02, 1e-3
BSC, EVERY_TICK = f"bsc:{CROSSOVER}", "periodic:1"

# code, stop, the chance of a bit on a tick, bits: the model's frames, delay and standard error
MODEL = {
    ("tree", "sure", 0.5, 16): (2000, 3.788, 0.045),
    ("tree", "sure", 0.5, 48): (600, 3.913, 0.092),
    ("tree", "posterior", 0.98, 16): (600, 4.422, 0.138),
    ("tree", "posterior", 0.5, 8): (1000, 3.014, 0.047),
    ("typeset", "sure", 1, 16): (600, 4.753, 0.159),
    ("typeset", "posterior", 1, 4): (2500, 1.897, 0.028),
    ("typeset", "posterior", 1, 16): (800, 3.885, 0.131),
    ("typeset", "posterior", 1, 48): (200, 9.6, 0.476),
    ("typeset", "posterior", 0.98, 16): (600, 5.245, 0.159),
    ("typeset", "posterior", 0.5, 8): (600, 8.572, 0.106),
    ("typeset", "posterior", 0.5, 16): (300, 15.213, 0.232),
    ("typeset", "posterior", 0.5, 48): (30, 39.6, 1.165),
    ("block", "posterior", 0.5, 16): (500, 18.704, 0.153),
    ("block", "posterior", 0.5, 48): (200, 56.075, 0.467),
}


def run_model(code, stop, q, bits, frames, seed=1):
    rng = np.random.default_rng(seed)
    delays = [frame_delay(rng, code, stop, bits, q, CROSSOVER, EPSILON) for _ in range(frames)]
    return float(np.mean(delays)), float(np.std(delays, ddof=1)) / math.sqrt(frames)


def assert_delay(trials, delay, delay_se, **fields):
    stats = simulate(Spec(**{"channel": BSC, "epsilon": EPSILON} | fields), trials, seed=1)
    margin = 4 * math.hypot(stats.delay_se, delay_se)
    assert stats.mean_delay == pytest.approx(delay, abs=margin)
    assert stats.errors <= most_errors(trials, EPSILON)


def test_the_headline_delay_is_the_plain_model_s():
    assert_delay(5000, *run_model("tree", "sure", 0.5, 16, frames=400, seed=2), frame_bits=16)


@pytest.mark.parametrize("row", MODEL, ids=lambda row: " ".join(map(str, row)))
def test_mean_delay_is_as_recorded_from_the_plain_model(row):
    (code, stop, q, bits), (frames, delay, delay_se) = row, MODEL[row]
    arrivals = EVERY_TICK if q == 1 else f"bernoulli:{q}"
    assert_delay(
        5 * frames, delay, delay_se, code=code, stop=stop, arrivals=arrivals, frame_bits=bits
    )


@pytest.mark.parametrize(("bits", "trials"), [(64, 2000), (256, 600), (1000, 250)])
def test_tree_keeps_the_delay_of_48_bits_at_any_length(bits, trials):
    assert_delay(trials, *MODEL["tree", "sure", 0.5, 48][1:], frame_bits=bits)


def test_on_an_erasure_channel_each_bit_and_the_confirmation_take_one_clear_tick():
    fields = {"code": "typeset", "channel": "bec:0.3", "arrivals": EVERY_TICK, "frame_bits": 100}
    assert_delay(3000, 101 / 0.7 - 100, 0, **fields)


def test_on_a_z_channel_100_bits_come_near_capacity():
    spec = Spec(code="typeset", channel="z:0.3", arrivals=EVERY_TICK, frame_bits=100, epsilon=1e-3)
    stats = simulate(spec, 2000, seed=1)
    assert 0.98 <= stats.rate / spec.dmc.capacity <= 1 + 4 * stats.delay_se / stats.mean_ticks


def test_block_takes_the_published_200_ticks_for_99_bits():
    """docs/results.md gives the source."""
    spec = Spec(code="block", stop="posterior", channel="bsc:0.11", frame_bits=99, epsilon=1e-3)
    stats = simulate(spec, 2000, seed=1)
    assert stats.mean_delay + 1 == pytest.approx(200, abs=0.02 * 200 + 4 * stats.delay_se)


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


STREAM = {"frame_bits": None, "code": "spread"}
SHORT = {"frame_bits": 32, "arrivals": "bernoulli:0.4"}


# name: the fields, the trials to run, and the delay that the design aims for
AIMS = {
    "slow stream": (STREAM | {"arrivals": "bernoulli:0.2"}, 8192, 3.5),
    "stream": (STREAM, 16384, 5.4),
    "fast stream": (STREAM | {"arrivals": "bernoulli:0.7"}, 16384, 8.5),
    "late stream": (STREAM | {"feedback": "late:8"}, 2048, 15),
    "late:1": ({"feedback": "late:1"}, 150, 6),
    "late:2": ({"feedback": "late:2"}, 100, 7.5),
    "late:4": ({"feedback": "late:4"}, 80, 9.8),
    "late:8": ({"feedback": "late:8"}, 40, 15.3),
    "every:6": ({"feedback": "every:6", "arrivals": EVERY_TICK}, 80, 15),
    "unknown, posterior": (SHORT | {"channel": "bsc-upto:0.2", "stop": "posterior"}, 200, 3.92),
    "unknown": (SHORT | {"channel": "bsc-upto:0.2"}, 200, 7.08),
    "static": (SHORT | {"channel": "bsc-upto:0.5"}, 200, 15.5),
    "bursts, posterior": ({"frame_bits": 32, "channel": BURSTY, "stop": "posterior"}, 400, 8.2),
    "bursts": ({"frame_bits": 32, "channel": BURSTY}, 400, 11.9),
}
# The delay and its standard error, in a run of another seed that is this many times as long.
LONGER = 12
RECORDED = {
    "slow stream": (3.455, 0.009),
    "stream": (5.051, 0.022),
    "fast stream": (8.372, 0.086),
    "late stream": (14.627, 0.168),
    "late:1": (5.289, 0.059),
    "late:2": (6.560, 0.079),
    "late:4": (9.317, 0.100),
    "late:8": (14.371, 0.183),
    "every:6": (14.352, 0.293),
    "unknown, posterior": (3.743, 0.041),
    "unknown": (6.842, 0.043),
    "static": (15.328, 0.081),
    "bursts, posterior": (7.961, 0.106),
    "bursts": (11.616, 0.113),
}
# The stream's wrong bits come in runs. Their count's variance is this many times its mean.
DISPERSION = 1.6


def record_longer_runs():
    wrong_bits = []
    for name, (fields, trials, _) in AIMS.items():
        spec = Spec(epsilon=EPSILON, **fields)
        run, group = run_trials(spec, 0, LONGER * trials, seed=2), GROUP_BITS if spec.endless else 1
        means = run.delay.reshape(-1, group).mean(axis=1)
        print(f'    "{name}": ({means.mean():.3f}, {means.std(ddof=1) / len(means) ** 0.5:.3f}),')
        wrong_bits += run.wrong.reshape(-1, group).sum(axis=1).tolist() * spec.endless
    print(f"DISPERSION = {np.var(wrong_bits, ddof=1) / np.mean(wrong_bits):.1f}")


@pytest.mark.parametrize("name", AIMS)
def test_spread_and_hidden_channels_keep_their_delays(name):
    (fields, trials, aim), (delay, delay_se) = AIMS[name], RECORDED[name]
    spec = Spec(epsilon=EPSILON, **fields)
    stats = simulate(spec, trials, seed=1)
    # A short run's own standard error is too rough, so it is scaled from the long one's.
    own_se = delay_se * math.sqrt(LONGER)
    assert stats.mean_delay == pytest.approx(delay, abs=4 * math.hypot(own_se, delay_se))
    assert stats.mean_delay <= aim + 4 * own_se
    expected = trials * EPSILON
    assert stats.errors <= expected + 4 * math.sqrt(expected * (DISPERSION if spec.endless else 1))


def test_knowing_of_bursts_beats_the_capacity_of_their_mean():
    spec = Spec(frame_bits=1000, channel="gilbert:0,0.5,0.1,0.1", arrivals=EVERY_TICK, epsilon=1e-3)
    stats = simulate(spec, 8, seed=1)
    margin = 4 * stats.rate * stats.delay_se / stats.mean_ticks
    assert Spec(channel="bsc:0.25").dmc.capacity < 0.25 - margin <= stats.rate <= 0.28 + margin


if __name__ == "__main__":
    for row, (frames, *_) in MODEL.items():
        delay, delay_se = run_model(*row, frames)
        print(f"    {row}: ({frames}, {delay:.3f}, {delay_se:.3f}),", flush=True)
    record_longer_runs()
