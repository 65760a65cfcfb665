import warnings

import numpy as np
import pytest

from sedlink import InputError, LinkError, Spec, simulate, transmit
from sedlink.codes.belief.scrambling import scramble
from sedlink.codes.belief.tuning import shape_of
from sedlink.codes.belief.type_sets import TypeSetBeliefs
from sedlink.codes.kernel.data.random import MESSAGE, fill_bits
from sedlink.codes.trials import STRETCH_BITS, random_frame, run_trials
from sedlink.model.feedback import parse_feedback
from sedlink.model.limits.prospects import patience_ticks
from tests.codes.support import BURSTY, random_bits

UNUSED_INPUT = [[0.9, 0.1, 0], [0.45, 0.1, 0.45], [0, 0.1, 0.9]]


def alternating(string, tick):
    """A source that never repeats a bit."""
    return (
        (0.5, 0.25, 0.25) if not string else (0.5, *((0, 0.5) if string[-1] == "0" else (0.5, 0)))
    )


@pytest.mark.parametrize("code", ["tree", "typeset", "exact", "block", "causal-pm"])
@pytest.mark.parametrize("length", [0, 1, 7, 9])
def test_any_length_comes_out_whole(code, length):
    spec, message = Spec(frame_bits=8, code=code, arrivals="periodic:2"), random_bits(length)
    result = transmit(message, spec, seed=0)
    assert result.bits == message == "".join(frame.bits for frame in result.frames)


@pytest.mark.parametrize("frame_bits", [1, 16, 200, None])
@pytest.mark.parametrize(
    "channel",
    [
        "bsc:0",
        "bsc:0.9",
        "bec:0.3",
        "z:0.3",
        "qsc:4,0.3",
        "qsc:32,0.01",
        "biawgn:0,8",
        UNUSED_INPUT,
    ],
    ids=str,
)
def test_any_channel_carries_the_message(channel, frame_bits):
    spec, message = (
        Spec(frame_bits=frame_bits, channel=channel, arrivals="bernoulli:0.3"),
        random_bits(401),
    )
    assert transmit(message, spec, seed=2).bits == message


@pytest.mark.parametrize("code", ["tree", "block", "causal-pm"])
def test_a_backlog_beyond_the_range_of_a_float(code):
    spec = Spec(frame_bits=4096, code=code, arrivals="periodic:1", channel="bsc:0.11")
    assert transmit(random_bits(4096), spec, seed=0).bits == random_bits(4096)


@pytest.mark.parametrize("stop", ["sure", "posterior"])
def test_an_epsilon_below_the_precision_of_a_float(stop):
    loose, tight = (simulate(Spec(frame_bits=16, stop=stop, epsilon=e), 50) for e in (1e-6, 1e-60))
    assert tight.errors == 0
    assert tight.mean_delay - loose.mean_delay == pytest.approx(
        54 * np.log2(10) / Spec().dmc.c1, abs=1 + 4 * np.hypot(loose.delay_se, tight.delay_se)
    )


@pytest.mark.parametrize("channel", ["bsc:0.02", "bsc:0.4", "qsc:16,0.2"])
@pytest.mark.parametrize("arrivals", ["bernoulli:0.5", "onoff:0.5,0.01,0.02", "periodic:1"])
def test_a_tree_belief_stays_under_a_megabyte(channel, arrivals):
    spec = Spec(frame_bits=4096, channel=channel, arrivals=arrivals)
    held = sum(array.nbytes for array in TypeSetBeliefs(spec, spec.dmc, 1).bank)
    assert shape_of(spec, spec.dmc).nbytes <= held < 1_000_000


def test_given_arrival_ticks_set_the_delay():
    frames = transmit(
        "101101", Spec(frame_bits=3), seed=0, arrival_ticks=[1, 5, 40, 1, 2, 3]
    ).frames
    assert [frame.ticks - frame.delay for frame in frames] == [40, 3]


@pytest.mark.parametrize(
    ("arrivals", "ticks", "cause"),
    [
        ("periodic:2", [1, 3, 4], "impossible"),
        ("bernoulli:0.5", [1, 2], "one for each bit"),
        ("bernoulli:0.5", [2, 3, 4], "tick 1"),
        ("bernoulli:0.5", [1, 3, 3], "must increase"),
        (alternating, [1, 2, 3], "impossible"),
    ],
)
def test_impossible_arrivals_are_refused(arrivals, ticks, cause):
    with pytest.raises(InputError, match=cause):
        transmit(
            "011", Spec(frame_bits=3, code="exact", arrivals=arrivals), seed=0, arrival_ticks=ticks
        )


def test_a_law_that_depends_on_the_bits():
    spec = Spec(frame_bits=6, code="exact", arrivals=alternating, epsilon=1e-3)
    assert transmit("010101101", spec, seed=0).bits == "010101101"
    with pytest.raises(InputError, match="impossible"):
        transmit("011", spec, seed=0)
    blind = spec.replace(arrivals="bernoulli:0.5")
    assert simulate(spec, 60, seed=0).mean_ticks < simulate(blind, 60, seed=0).mean_ticks - 3


@pytest.mark.parametrize("code", ["tree", "exact"])
@pytest.mark.parametrize(
    ("channel", "true_channel", "cause"),
    [("bsc:0", "bsc:0.3", "impossible"), ("bec:0.1", "bec:1", "undecided")],
)
def test_a_hopeless_channel_ends_in_an_error(code, channel, true_channel, cause):
    spec = Spec(frame_bits=4, code=code, channel=channel)
    with pytest.raises(LinkError, match=cause):
        transmit(
            "1011" * 8 if cause == "impossible" else "1011", spec, seed=0, true_channel=true_channel
        )
    stats = simulate(spec, 2 if cause == "undecided" else 20, true_channel=true_channel)
    assert stats.errors >= stats.stuck > 0


@pytest.mark.parametrize(
    ("fields", "true_channel"),
    [
        ({}, None),
        ({"code": "typeset"}, None),
        ({"code": "block"}, None),
        ({"code": "exact", "frame_bits": 4}, None),
        ({"code": "spread", "stop": "sure"}, None),
        ({"frame_bits": 150}, None),
        ({"frame_bits": 150, "feedback": "late:2", "arrivals": "periodic:3"}, None),
        ({"feedback": "late:3", "arrivals": "onoff:0.5,0.1,0.2"}, None),
        ({"feedback": "every:4", "stop": "sure"}, {"errors": "0001001100000"}),
        ({"feedback": "late:1", "channel": "bsc-upto:0.2"}, BURSTY),
        ({"code": "block", "channel": BURSTY}, None),
    ],
    ids=str,
)
def test_a_trial_is_the_same_frame_as_in_transmit(fields, true_channel):
    spec = Spec(frame_bits=12, channel="bsc:0.1", epsilon=0.3, stop="posterior").replace(**fields)
    count, world = max(600 // spec.frame_bits, 16), {"seed": 9, "true_channel": true_channel}
    message = np.concatenate([random_frame(spec, 9, index)[0] for index in range(count)])
    frames, trials = transmit(message, spec, **world).frames, run_trials(spec, 0, count, **world)
    heard = parse_feedback(spec.feedback).heard
    assert trials.wrong.any()
    assert [(heard(frame.ticks), frame.delay, frame.wrong) for frame in frames] == list(
        zip(trials.ticks, trials.delay, trials.wrong, strict=True)
    )


@pytest.mark.parametrize(
    "fields",
    [{}, {"code": "spread"}, {"feedback": "late:2"}, {"feedback": "every:3", "channel": BURSTY}],
    ids=str,
)
def test_a_trial_of_the_stream_is_the_same_bit_as_in_transmit(fields):
    spec = Spec(frame_bits=None, arrivals="bernoulli:0.3", epsilon=0.2, **fields)
    drawn = np.empty(400, np.uint8)  # more than are compared, since the last ones meet the rest
    fill_bits(9, MESSAGE, 0, drawn)
    bits = transmit(scramble(spec, drawn), spec, seed=9).frames[:300]
    trials = run_trials(spec, 0, 300, seed=9)
    assert trials.wrong.any()
    assert [(bit.ticks, bit.delay, bit.wrong) for bit in bits] == list(
        zip(trials.ticks.cumsum(), np.maximum(trials.delay, 0), trials.wrong, strict=True)
    )


@pytest.mark.parametrize(("frame_bits", "trials"), [(16, 1500), (None, 2 * STRETCH_BITS + 5)])
def test_results_do_not_depend_on_workers_or_batches(frame_bits, trials):
    spec = Spec(frame_bits=frame_bits, epsilon=0.01)
    assert simulate(spec, trials, workers=1, seed=0) == simulate(spec, trials, workers=3, seed=0)
    assert simulate(spec, trials, seed=0) != simulate(spec, trials, seed=1)
    whole, part = run_trials(spec, 0, trials), run_trials(spec, trials - 100, 100)
    assert np.array_equal(whole.delay[-100:], part.delay)


@pytest.mark.parametrize("arguments", [{"trials": 0}, {"workers": 0}, {"seed": -1}, {"seed": 0.5}])
def test_bad_arguments_are_named(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        simulate(**{"trials": 1} | arguments)


def test_a_dict_serves_as_a_spec_and_a_whole_number_may_have_any_type():
    usual = simulate(Spec(frame_bits=8), 100, seed=3, workers=1)
    assert simulate({"frame_bits": 8.0}, 1e2, seed=np.int64(3), workers=np.float32(1)) == usual
    usual = transmit("101", Spec(frame_bits=3), seed=3, arrival_ticks=[1, 2, 5])
    bits, ticks = np.array([1.0, 0.0, 1.0]), np.array([1.0, 2.0, 5.0])
    assert transmit(bits, {"frame_bits": np.uint8(3)}, seed=3.0, arrival_ticks=ticks) == usual


RUNS = {
    "transmit": lambda **seed: transmit(random_bits(400), Spec(frame_bits=8), **seed),
    "simulate": lambda **seed: simulate(Spec(frame_bits=8), 200, **seed),
}


@pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)
def test_no_seed_draws_a_fresh_one_that_repeats_the_run(run):
    first, second = run(seed=None), run(seed=None)
    assert first.seed != second.seed
    assert first != second
    assert run(seed=first.seed) == first


@pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)
def test_only_a_repeat_with_the_default_seed_warns(run, monkeypatch):
    monkeypatch.setattr("sedlink.codes.noise._last_unseeded", {})
    with warnings.catch_warnings(action="error"):
        first = run()
        assert run(seed=0) == run(seed=0) == first
    with pytest.warns(UserWarning, match="same noise again.*seed=None") as caught:
        assert run() == first
    assert caught[0].filename == __file__


@pytest.mark.parametrize("code", ["tree", "typeset", "exact"])
def test_a_stuck_trial_has_waited_as_long_under_every_code(code):
    spec = Spec(frame_bits=3, code=code, channel="bec:0.1")
    stats = simulate(spec, 1, seed=0, true_channel="bec:1")
    assert (stats.stuck, stats.mean_delay) == (1, patience_ticks(spec) + 1)
