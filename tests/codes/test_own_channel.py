"""A spec that is accepted decodes on the channel that it states. One that never would is refused.

`python -m tests.codes.test_own_channel FIRST END` draws the specs of other seeds.
"""

import math
import random
import sys

import pytest

from sedlink import Spec, simulate, transmit
from sedlink.codes.events import Segment
from sedlink.codes.noise import Noise
from sedlink.codes.receiving.receiver import Receiver
from sedlink.codes.replay import replay
from sedlink.codes.sending.sender import Sender
from sedlink.codes.transmit import run_link
from sedlink.model.bits import parse_bits
from sedlink.model.channel import parse_channel
from sedlink.model.spec import STORED
from tests.codes.support import Link, random_bits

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
        "stop": ["sure", "posterior", "posterior", "posterior", "deadline:12", "deadline:200"],
        "epsilon": [0.01, 1e-3, 1e-12, 1e-40],
        "merge_below": [0, 1e-4, 0.003, 0.01, 0.03, 0.06, 0.1],
        "feedback": ["instant", "late:1", "late:4", "every:3"],
    }
    fields = {name: rng.choice(each) for name, each in choices.items() if rng.random() < 0.5}
    if rng.random() < 0.25:
        fields["feedback_channel"] = rng.choice(["bsc:0", "bsc:0.02", "bsc:0.1", "bec:0.2"])
    frame_bits = rng.choice([1, 2, 5, 8, 16, 40, 120, 200, None])
    if frame_bits is None and "merge_below" in fields:
        # docs/spec.md: a stream is promised to keep up only where that is far below ε.
        fields["merge_below"] *= fields.get("epsilon", 1e-6) / 100
    return fields | {"frame_bits": frame_bits, "channel": draw_channel(rng)}


def draw_spec(seed):
    rng = random.Random(seed)
    while True:
        try:
            spec = Spec(**draw_fields(rng))
        except ValueError:
            continue
        ticks = 3 * ((spec.frame_bits or 50) + 10) / spec.dmc.capacity
        # A true string that is merged into static waits for as long as static lasts.
        slow = (spec.merge_below or 0) > 1e-5 and spec.waits_out_static
        if ticks <= MOST_TICKS and not (slow or (spec.code == "exact" and spec.frame_bits > 8)):
            return spec


def assert_decodes(seed):
    spec = draw_spec(seed)
    trials = 150 if spec.endless else 3
    if spec.feedback_channel or seed % 2:  # The two ends themselves, which raise if they give up.
        frames = transmit(random_bits(trials * (spec.frame_bits or 1)), spec, seed=seed).frames
        errors = sum(frame.wrong for frame in frames)
    else:
        stats = simulate(spec, trials, seed=seed, workers=1)
        assert stats.stuck == 0, spec
        errors = stats.errors
    # Only on awgn does a deadline promise ε. The count is too small for standard errors, so the
    # bound is Markov's on its factorial moment: so many errors have a chance of under 1e-5.
    if not spec.deadline or spec.dmc.power_limit:
        assert math.comb(trials, errors) * spec.epsilon**errors > 1e-5, spec


@pytest.mark.parametrize("seed", range(60))
def test_a_random_spec_that_is_accepted_decodes(seed):
    assert_decodes(seed)


def test_a_fade_is_waited_out_however_long_the_spec_says_that_it_lasts():
    spec = Spec(frame_bits=16, channel=FADING)
    stats = simulate(spec, 100, seed=1)
    assert (stats.stuck, stats.errors) == (0, 0)
    result = transmit(bits := random_bits(64), spec, seed=1)
    assert result.bits == bits
    assert max(frame.delay for frame in result.frames) > 10_000, "no frame met a long fade"


@pytest.mark.parametrize(
    "fields",
    [
        {"frame_bits": 16, "channel": FADING},
        {"frame_bits": 16, "channel": "bsc-upto:0.5"},
        {"frame_bits": None, "channel": "gilbert:0.01,0.5,1e-4,1e-3", "arrivals": "bernoulli:0.1"},
    ],
    ids=str,
)
def test_both_ends_say_that_they_wait_out_a_fade(fields):
    link, bits = Link(Spec(**fields), flip=0.5), random_bits(16)
    ends = link.encoder, link.decoder
    assert [end.stalled for end in ends] == [False, False]
    link.encoder.push(bits)
    for _ in range(300):
        link.tick()
    assert [end.stalled for end in ends] == [True, True]
    link.flip = 0
    link.finish()
    assert [end.stalled for end in ends] == [False, False]
    assert link.bits == bits


def test_a_stream_catches_up_on_more_bits_than_its_ring_holds():
    spec = Spec(frame_bits=None, channel="gilbert:0.001,0.5,1e-6,1e-4", arrivals="periodic:2")
    fade, bits = {"errors": random_bits(8400, 1) + "0" * 30_000}, random_bits(4400)
    stats = simulate(spec, 4000, seed=1, true_channel=fade)
    assert (stats.errors, stats.mean_delay > 4000) == (0, True)

    sender, noise = Sender(spec), Noise(parse_channel(fade, allow_useless=True))
    sender.push(parse_bits(bits))
    sender.flush()
    segments = [e for e in run_link(sender, noise, Receiver(spec)) if isinstance(e, Segment)]
    assert "".join(each.bits for each in replay(spec, segments)) == bits

    link = Link(spec, flip=0.5)
    link.encoder.push(bits)
    while link.encoder.waiting:
        link.flip = 0.5 * (link.uses < 8400)
        link.tick()
    link.decoder.expect_padding(link.encoder.flush())
    while link.tick() is not None:
        pass
    assert link.bits == bits


def test_a_short_burst_is_no_stall():
    link = Link(Spec(frame_bits=16, channel="gilbert:0.01,0.5,0.01,0.2"), flip=0.5)
    link.encoder.push(random_bits(16))
    assert not any(link.tick() is None or link.decoder.stalled for _ in range(100))


INVERTING = {"channel": "gilbert:0.001,1,0.01,0.5", "frame_bits": 16}
# `sure` confirms by the middle output here, which a feedback_channel's pattern takes from it.
SWAPPING = {
    "states": [[[0, 0.03, 0.97], [0.9, 0, 0.1]], [[0.67, 0.33, 0], [0.1, 0, 0.9]]],
    "transition": [[0.9, 0.1], [0.007, 0.993]],
}
NOISY = {"channel": "bsc:0.2", "frame_bits": 120}


@pytest.mark.parametrize(
    ("fields", "remedy", "advice"),
    [
        (INVERTING, {"stop": "posterior"}, "use stop=posterior"),
        (NOISY | {"merge_below": 0.1}, {"merge_below": 0.001}, "merge_below=0.1 .* at most 0.001"),
        (
            {"channel": "z:0.8", "frame_bits": 4, "merge_below": 0.05},
            {"merge_below": 0.01},
            "use at most 0.01",
        ),
        ({"frame_bits": None, "merge_below": 0.01}, {"merge_below": 1e-10}, "at most 1e-10"),
        (
            {"channel": "gilbert:0,1,0.01,0.0101", "stop": "posterior", "frame_bits": 4},
            {"channel": "gilbert:0,1,0.01,0.1"},
            "make one state last longer",
        ),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_spec_that_never_decides_is_refused_with_a_remedy_that_works(fields, remedy, advice):
    with pytest.raises(ValueError, match=advice):
        Spec(**fields)
    assert simulate(fields | remedy, 10, seed=1).errors == 0
    stored = Spec.model_validate(fields, context=STORED)
    assert stored.model_dump().items() >= fields.items()


@pytest.mark.parametrize(
    "fields",
    [
        NOISY | {"merge_below": 0.04},
        NOISY | {"merge_below": 0.1, "frame_bits": 16},
        NOISY | {"merge_below": 0.1, "channel": "bsc:0.02"},
        NOISY | {"merge_below": 0.1, "channel": "bec:0.8"},
        INVERTING | {"channel": "gilbert:0.001,0.9,0.01,0.5"},
        {"frame_bits": None, "merge_below": 0.01, "arrivals": "periodic:2"},
    ],
    ids=str,
)
def test_one_that_is_only_slow_is_kept(fields):
    assert simulate(fields, 10, seed=1).errors == 0


def test_frames_with_a_noisy_way_back_refuse_any_chain_that_inverts():
    spec = Spec(channel=SWAPPING, frame_bits=16, arrivals="bernoulli:0.2")
    with pytest.raises(ValueError, match="at times inverts; use the endless stream"):
        spec.replace(feedback_channel="bsc:0.02")
    stream = spec.replace(feedback_channel="bsc:0.02", frame_bits=None)
    assert transmit(bits := random_bits(20), stream, seed=1).bits == bits


if __name__ == "__main__":
    for seed in range(*map(int, sys.argv[1:])):
        try:
            assert_decodes(seed)
        except Exception as error:
            print(seed, type(error).__name__, str(error)[:600], flush=True)


def test_stalled_does_not_flicker_during_a_fade():
    link = Link(Spec(frame_bits=16, channel=FADING), flip=0.5)
    link.encoder.push(random_bits(16))
    stalled = [link.tick() is not None and link.decoder.stalled for _ in range(4000)]
    assert sum(stalled[1000:]) > 0.99 * 3000
