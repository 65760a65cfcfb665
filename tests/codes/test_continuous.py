"""A source that never waits: `continuous` and `true_arrivals`."""

import math
import tracemalloc

import numpy as np
import pytest

from sedlink import Decoder, Encoder, InputError, Spec, simulate
from sedlink.codes.belief.scrambling import scramble
from sedlink.codes.events import USE
from sedlink.codes.kernel.data.random import MESSAGE, fill_bits
from sedlink.codes.measuring import queue
from sedlink.codes.noise import Noise
from sedlink.codes.trials import Experiment, random_frame

SEED = 5
SMALL = {"frame_bits": 6, "epsilon": 1e-2, "channel": "bsc:0.05"}
STREAM = {"frame_bits": None, "epsilon": 1e-2, "channel": "bsc:0.05"}
PAUSES = "onoff:0.5,0.1,0.05"
TWO_A_TICK = np.repeat(np.cumsum(np.random.default_rng(0).geometric(0.15, 40)), 2)
NEVER_TWO_RUNNING = {"q": [0, 0.6, 1], "transition": np.roll(np.eye(3), 1, 1), "start": [1, 0, 0]}


def through_the_ends(experiment, count):
    """Each trial's delay and wrongness, and the encoder's errors, from the same bits and noise."""
    spec, size = experiment.spec, experiment.spec.frame_bits or 1
    source = experiment.true_arrivals or spec.arrivals
    ticks = queue.source_ticks(source, SEED, 0, 0, (count + 300) * size)
    if spec.endless:
        fill_bits(SEED, MESSAGE, 0, scrambled := np.empty(len(ticks), np.uint8))
        bits = scramble(spec, scrambled)
    else:
        bits = np.concatenate([random_frame(spec, SEED, each)[0] for each in range(count + 300)])
    encoder, decoder, noise = Encoder(spec), Decoder(spec), Noise(experiment.channel, SEED)
    decided_on, tick = [], 0
    while len(decided_on) < count * size:
        tick += 1
        encoder.push(bits[ticks == tick])
        if (x := encoder.send()) is not None:
            use = np.zeros(1, USE)
            use["tick"], use["x"] = tick, x
            (y,) = noise.apply(use.tobytes())
            encoder.feedback(y)
            decided_on += [tick] * len(decoder.receive(y))
    last_bits = np.s_[size - 1 : count * size : size]
    return np.array(decided_on)[last_bits] - ticks[last_bits], encoder.errors


@pytest.mark.parametrize(
    ("fields", "world"),
    [
        (SMALL, {}),
        (SMALL | {"arrivals": "bernoulli:0.9"}, {}),
        (SMALL | {"stop": "posterior", "epsilon": 0.3}, {"true_arrivals": PAUSES}),
        (SMALL, {"true_arrivals": TWO_A_TICK, "true_channel": "gilbert:0,0.3,0.02,0.1"}),
        (SMALL | {"arrivals": "periodic:3"}, {}),
        (SMALL | {"arrivals": {"schedule": [0.9, 0, 0.5]}, "code": "typeset"}, {}),
        (SMALL | {"arrivals": NEVER_TWO_RUNNING}, {"true_arrivals": "periodic:1"}),
        (SMALL | {"arrivals": "at-once"}, {"true_arrivals": "bernoulli:0.3"}),
        (SMALL | {"code": "block", "arrivals": "bernoulli:0.3"}, {}),
        (SMALL | {"code": "exact"}, {"true_channel": {"errors": "00010000001"}}),
        (SMALL | {"code": "exact", "arrivals": "at-once"}, {"true_arrivals": TWO_A_TICK}),
        (SMALL | {"feedback": "late:3", "arrivals": "bernoulli:0.3"}, {}),
        (SMALL | {"feedback": "every:4"}, {"true_arrivals": PAUSES}),
        (SMALL | {"channel": "awgn:0"}, {"true_arrivals": PAUSES}),
        (SMALL | {"stop": "deadline:14"}, {}),
        (STREAM, {}),
        (STREAM, {"true_arrivals": PAUSES}),
        (STREAM | {"epsilon": 1e-6}, {"true_arrivals": TWO_A_TICK}),
        (STREAM | {"feedback": "late:2", "arrivals": "bernoulli:0.4"}, {"true_arrivals": PAUSES}),
        (STREAM | {"feedback": "every:3", "arrivals": "bernoulli:0.4"}, {"true_arrivals": PAUSES}),
    ],
    ids=lambda value: " ".join(str(each)[:16] for each in value.values()),
)
def test_it_agrees_with_the_two_ends_tick_for_tick(fields, world):
    experiment = Experiment.of(Spec(**fields), seed=SEED, continuous=True, **world)
    count = 150 if experiment.spec.endless else 40
    trials = experiment.trials(0, count)
    delays, errors = through_the_ends(experiment, count)
    assert trials.delay.tolist() == delays.tolist()
    if experiment.spec.feedback == "instant":  # Otherwise the encoder has yet to hear of the last.
        assert trials.wrong.sum() == errors


@pytest.mark.parametrize(
    ("fields", "world", "overloaded"),
    [
        ({"arrivals": "bernoulli:0.6"}, {}, False),
        ({"arrivals": "bernoulli:0.75"}, {}, True),
        ({"arrivals": "bernoulli:0.3"}, {"true_arrivals": "periodic:1"}, True),
        ({"arrivals": "periodic:2"}, {}, True),
        ({"arrivals": "periodic:2", "channel": "bsc:0"}, {}, False),
        ({"frame_bits": None}, {}, False),
        ({"frame_bits": None}, {"true_arrivals": "bernoulli:0.9"}, True),
        ({"frame_bits": None, "arrivals": "periodic:3"}, {"true_arrivals": "periodic:2"}, True),
    ],
)
def test_an_overloaded_link_has_no_mean_delay(fields, world, overloaded):
    spec = Spec(**{"frame_bits": 16, "epsilon": 1e-3} | fields)
    short, long = (simulate(spec, n, seed=1, continuous=True, **world) for n in (300, 1200))
    assert short.overloaded == long.overloaded == overloaded
    assert (long.delay_percentile(50) > 2 * short.delay_percentile(50)) == overloaded
    assert math.isinf(long.mean_delay) == ("overloaded" in repr(long)) == overloaded
    assert not simulate(spec, 10, seed=1).overloaded


def test_long_fades_load_the_link_by_their_share_of_the_time():
    clear = Spec(frame_bits=16, epsilon=1e-3, arrivals="bernoulli:0.2", channel="bec:0.01")
    fading = clear.replace(channel="gilbert-erasure:0.01,1,2e-3,2e-3")
    half, whole = (Experiment.of(it, continuous=True).load().share for it in (clear, fading))
    # Some 80 fades, of exponential lengths, give their share of the time to 8 %.
    assert whole == pytest.approx(2 * half, rel=4 * 0.08)


def test_its_error_bars_allow_for_frames_that_share_their_luck():
    spec = Spec(frame_bits=2, epsilon=0.05, arrivals="bernoulli:0.42", channel="bsc:0.02")
    runs = [simulate(spec, 8192, seed=seed, continuous=True) for seed in range(24)]
    spread = np.std([run.mean_delay for run in runs], ddof=1)
    # The spread of 24 means is itself known to 15 %.
    assert np.mean([run.delay_se for run in runs]) == pytest.approx(spread, rel=3 * 0.15)
    delays = np.repeat(*zip(*runs[0].tally.delay_counts.items(), strict=True))
    assert delays.std() / math.sqrt(len(delays)) < spread / 2, "independent frames would do"

    chances = [run.miss_chance(10) for run in runs]
    truth, needed = np.mean(chances), 2 * 1.96 * np.std(chances, ddof=1)
    intervals = [run.miss_chance_interval(10) for run in runs]
    assert sum(low <= truth <= high for low, high in intervals) >= 20
    assert np.mean([high - low for low, high in intervals]) < 2 * needed


@pytest.mark.parametrize("law", [PAUSES, {"schedule": [0.9, 0, 0.2]}, NEVER_TWO_RUNNING])
def test_the_spread_of_a_law_is_that_of_its_draws(law):
    spec = Spec(arrivals=law)
    runs = np.diff(queue.source_ticks(spec.arrivals, 1, 0, 0, 400_001)[::500])
    assert spec.law.gap_variance == pytest.approx(runs.var() / 500, rel=4 * math.sqrt(2 / 800))


def test_workers_change_nothing_and_memory_does_not_grow(monkeypatch):
    monkeypatch.setattr(queue, "stretch_of", lambda spec: 1024)
    spec, peaks = Spec(frame_bits=1, arrivals="bernoulli:0.2", epsilon=0.1), []
    one, three = (simulate(spec, 9000, seed=1, continuous=True, workers=n) for n in (1, 3))
    assert one.tally == three.tally
    for trials in 10_000, 100_000:
        tracemalloc.start()
        simulate(spec, trials, seed=1, continuous=True, workers=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 8 * 90_000 / 2, "half of one number a trial"


def test_a_trace_is_ticks_gaps_or_times_in_any_sequence():
    ticks = np.cumsum(np.random.default_rng(1).geometric(0.2, 200))
    forms = [
        ticks,
        (ticks + 10**12).tolist(),
        ticks.astype(float)[:, None],
        {"gaps": np.diff(ticks)},
        {"gaps": np.diff(ticks) / 10, "tick": 0.1},
        {"times": 1.7e9 + ticks * 1e-3, "tick": 1e-3},
        {"times": np.datetime64("2026-03-04") + ticks.astype("m8[ms]"), "tick": 1e-3},
        {"times": 17 * 10**17 + ticks * 1000, "tick": 1000},
    ]
    experiments = {Experiment.of(Spec(), true_arrivals=form) for form in forms}
    ((trace, continuous),) = [(each.true_arrivals, each.continuous) for each in experiments]
    assert continuous
    assert trace.ticks(0, 200).tolist() == (ticks - ticks[0] + 1).tolist()


@pytest.mark.parametrize(
    ("fields", "world", "message"),
    [
        ({}, {"true_arrivals": [1, 5, 4]}, "entry 3 of the ticks, 4, goes back.*as gaps"),
        ({}, {"true_arrivals": {"gaps": [1, -5]}}, "entry 2 of the gaps"),
        ({}, {"true_arrivals": [0.5, 1.7]}, "length of a tick"),
        ({}, {"true_arrivals": {"times": [1, 2]}}, "length of a tick"),
        ({}, {"true_arrivals": {"times": [1, 2], "tick": 0}}, "a tick above 0"),
        ({}, {"true_arrivals": [1, math.nan]}, "missing"),
        ({}, {"true_arrivals": []}, "empty"),
        ({}, {"true_arrivals": [3, 3]}, "different ticks"),
        ({}, {"true_arrivals": [0, 10**9]}, "mean gap"),
        ({}, {"true_arrivals": "trace.csv"}, "read_arrivals"),
        ({}, {"continuous": "no"}, "true or false"),
        ({"arrivals": "at-once"}, {"continuous": True}, "give true_arrivals"),
        ({"arrivals": "periodic:2"}, {"true_arrivals": "periodic:9"}, "allows pauses"),
        (SMALL | {"arrivals": "periodic:2", "code": "exact"}, {"true_arrivals": [1, 9]}, "pauses"),
        ({"feedback_channel": "bsc:0.02"}, {"continuous": True}, "go with a feedback_channel"),
        ({}, {"true_feedback_channel": "bsc:0.02"}, "needs a feedback_channel"),
    ],
)
def test_what_cannot_be_run_is_refused_with_its_cause(fields, world, message):
    with pytest.raises(InputError, match=message):
        simulate(fields, 5, seed=0, **world)


def test_a_trace_that_is_given_as_a_schedule_gets_a_warning():
    schedule = (np.random.default_rng(2).random(40) < 0.4).astype(int)
    with pytest.warns(UserWarning, match="looks like a measured trace.*true_arrivals"):
        simulate({"arrivals": {"schedule": schedule}, "frame_bits": 4}, 5, seed=0)
