"""What `simulate` tells of the tail, of errors too rare to count, and of the power."""

import math

import numpy as np
import pytest
from scipy.stats import binom

from sedlink import Encoder, InputError, Spec, lab, simulate
from sedlink.codes.events import USE
from sedlink.codes.measuring.tally import Tally
from sedlink.codes.noise import Noise
from sedlink.codes.trials import Trials, random_frame, run_trials
from sedlink.model.catalogue import CODES
from sedlink.model.channel import parse_true_channel

CARELESS = {"frame_bits": 5, "epsilon": 0.3, "channel": "bsc:0.15"}
AWGN = {"channel": "awgn:-6"}


def test_percentiles_and_misses_are_those_of_the_delays():
    spec = Spec(frame_bits=4, channel="bsc:0.1")
    stats, delays = simulate(spec, 1000, seed=2), np.sort(run_trials(spec, 0, 1000, seed=2).delay)
    for percent, rank in (0, 1), (50, 500), (99.9, 999), (99.91, 1000), (100, 1000):
        assert stats.delay_percentile(percent) == delays[rank - 1]
    for deadline in -1, 12, 20.5, 10**6:
        misses = (delays > deadline).sum()
        assert stats.miss_chance(deadline) == misses / 1000
        assert stats.miss_chance_interval(deadline) == lab.error_interval(misses, 1000)

    low, high = binom.interval(0.95, 1000, 0.9)
    assert stats.delay_percentile_interval(90) == (delays[int(low) - 1], delays[int(high)])
    assert stats.delay_percentile_interval(99.9)[1] == math.inf
    with pytest.raises(InputError, match="percent must be a number from 0 to 100, not 101"):
        stats.delay_percentile(101)


def test_misses_that_come_together_count_as_one():
    random = np.random.default_rng(4)
    bursts = random.random(400) < 0.1
    delay = random.integers(0, 100, 400 * 50)
    delay[np.repeat(bursts, 50) & (np.arange(len(delay)) % 50 < 10)] = 101
    none = np.zeros(len(delay), bool)
    halves = (Trials(delay[at], delay[at], none[at], none[at]) for at in np.s_[:5000, 5000:])
    tally = sum((Tally.of(half, 50) for half in halves), Tally())
    expected = np.array(lab.error_interval(bursts.sum(), 400)) / 5
    assert tally.miss_interval(100) == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize(
    ("fields", "trials"),
    [
        *(
            ({"code": code, "stop": stop}, 500 if code == "exact" else 6000)
            for code in CODES
            for stop in ("sure", "posterior", "deadline:12")
        ),
        ({"feedback": "late:2", "stop": "posterior"}, 2000),
        ({"channel": "gilbert:0.02,0.3,0.1,0.2", "stop": "posterior"}, 6000),
        ({"frame_bits": 130, "channel": "bsc:0.02", "stop": "posterior"}, 200),
        ({"frame_bits": None, "channel": "bsc:0.02"}, 20_000),
    ],
    ids=lambda value: " ".join(map(str, value.values())) if isinstance(value, dict) else "",
)
def test_the_estimate_agrees_with_the_count(fields, trials):
    code, deadline = fields.get("code"), fields.get("stop") == "deadline:12"
    if code == "causal-pm" or (code == "block" and deadline):
        fields = fields | {"arrivals": "periodic:1"}
    if code == "amplitude":
        fields = fields | ({"channel": "awgn:0", "arrivals": "at-once"} if deadline else AWGN)
    stats = simulate(CARELESS | fields, trials, seed=3)
    low, high = stats.error_interval()
    assert stats.errors >= 3
    assert stats.error_estimate_se < 0.2 * stats.error_estimate
    # Twice the 95 % interval is 4 standard errors.
    assert stats.error_estimate == pytest.approx(stats.errors / trials, abs=high - low)


@pytest.mark.parametrize(("stop", "share"), [("posterior", 1e-3), ("sure", 0.06)])
@pytest.mark.parametrize("epsilon", [1e-9, 1e-40])
def test_merging_and_floors_hardly_move_the_estimate_of_a_rare_error(stop, share, epsilon):
    spec = Spec(frame_bits=8, epsilon=epsilon, stop=stop)
    usual, unmerged = (simulate(it, 1000, seed=1) for it in (spec, spec.replace(merge_below=0)))
    assert epsilon / 100 < usual.error_estimate < epsilon
    assert usual.error_estimate == pytest.approx(unmerged.error_estimate, rel=share, abs=0)


@pytest.mark.parametrize(
    ("fields", "world"),
    [
        ({}, {"true_channel": "bsc:0.03"}),
        ({}, {"continuous": True}),
        ({"channel": "bsc-upto:0.2"}, {}),
        ({"merge_below": 0.01}, {}),
        ({"channel": "z:0.2"}, {}),  # Its doubt is only the belief's floor.
        ({"stop": "deadline:30", "arrivals": "at-once"}, {}),  # A few rare frames hold it all.
    ],
)
def test_there_is_no_estimate_where_it_would_mislead(fields, world):
    stats = simulate({"frame_bits": 4} | fields, 300, seed=1, **world)
    assert stats.error_estimate is stats.error_estimate_se is None
    assert simulate({"frame_bits": 4}, 300, seed=1, true_channel=Spec().dmc).error_estimate


def test_a_noisy_way_back_is_simulated_as_it_really_is():
    fields = {"frame_bits": 4, "epsilon": 0.01, "feedback_channel": "bsc:0.02"}
    quiet, worse = (
        simulate(fields, 30, seed=0, true_feedback_channel=it) for it in ("bsc:0", "bsc:0.35")
    )
    assert worse.mean_delay > quiet.mean_delay + 3 * math.hypot(worse.delay_se, quiet.delay_se)
    assert quiet.error_estimate is None
    (result,) = lab.sweep(fields | {"true_feedback_channel": "bsc:0"}, trials=30)
    assert result.tally == quiet.tally


def test_the_power_is_that_of_the_amplitudes_sent_over_the_true_noise():
    fields = {"frame_bits": 4, "channel": "awgn:0", "arrivals": "at-once"}
    spec, powers = Spec(**fields), []
    encoder, noise = Encoder(spec), Noise(parse_true_channel("awgn:3", spec.dmc), 1)
    for frame in range(20):
        encoder.push(random_frame(spec, 1, frame)[0])
        use = np.zeros(1, USE)
        while (x := encoder.send()) is not None:
            use["frame"], use["tick"], use["x"] = frame, use["tick"] + 1, x
            encoder.feedback(noise.apply(use.tobytes())[0])
            powers.append(spec.dmc.amplitudes[x] ** 2 * 10**0.3)
    expected = 10 * np.log10([np.mean(powers), np.sum(powers) / (2 * 80)])

    stats = simulate(spec, 20, seed=1, true_channel="awgn:3")
    row = lab.sweep(fields | {"true_channel": "awgn:3", "seed": 1}, trials=20)[0].row()
    for found in (stats.snr_db, stats.ebn0_db), (row["snr_db"], row["ebn0_db"]):
        assert found == pytest.approx(expected, abs=1e-4)
    assert simulate({"frame_bits": 4}, 5, seed=1).snr_db is None
