"""The pendulums as the proxy runs them. The browser's side is in test_browser.py."""

import math

import pytest

from sedlink.page.proxy.pendulum import FALLEN_DEGREES, LYING_TICKS, PUSH, TICK_HZ, Command, Pair

pytestmark = pytest.mark.filterwarnings("ignore::sedlink.control.OverloadWarning")


def run(pair, seconds, **command):
    """A push comes on the first tick."""
    commands = [Command(**command)] + [Command(**command | {"push": 0})] * (seconds * TICK_HZ - 1)
    ticks = [pair.step(each)["pendulums"] for each in commands]
    return [tick["stream"] for tick in ticks], [tick["frames"] for tick in ticks]


def widest(ticks):
    return max(abs(tick["degrees"]) for tick in ticks)


def test_noise_fells_the_pendulum_on_frames_and_not_the_one_on_the_stream():
    pair = Pair(seed=1)
    stream, frames = run(pair, 20)
    assert widest(stream) < 5 < widest(frames)
    assert frames[-1]["falls"] <= 1

    stream, frames = run(pair, 100, noise=0.11)
    assert frames[-1]["falls"] >= 3 * max(stream[-1]["falls"], 1)
    fall = [tick["fallen"] for tick in frames].index(True)
    assert abs(frames[fall - 1]["degrees"]) < FALLEN_DEGREES <= abs(frames[fall]["degrees"])
    risen = frames[fall + LYING_TICKS]
    assert (risen["fallen"], risen["degrees"], risen["upright_ticks"]) == (False, 0, 0)


def test_a_push_fells_the_one_on_frames_more_often():
    pushed, calm = Pair(seed=1), Pair(seed=1)
    gained = run(pushed, 1, push=-1)[1][1]["degrees"] - run(calm, 1)[1][1]["degrees"]
    assert gained == pytest.approx(-math.degrees(PUSH / TICK_HZ), abs=0.02)
    for push in [1, -1] * 6:
        stream, frames = run(pushed, 5, push=push)
    assert stream[-1]["falls"] + 2 <= frames[-1]["falls"]
    assert widest(stream[-TICK_HZ:]) < 5


def test_beyond_capacity_the_stream_falls_too():
    stream, _ = run(Pair(seed=1), 20, noise=0.2)
    assert stream[-1]["falls"] > 0


def test_the_stream_mishears_on_a_noisy_way_back_and_stays_up():
    pair = Pair(seed=1)
    stream, frames = run(pair, 20, back_noise=0.1)
    slips = "".join(str(int(tick["misheard"])) for tick in stream)
    assert slips.count("10") >= 3
    assert stream[-1]["falls"] == 0
    assert not any(tick["misheard"] for tick in frames)
    assert run(pair, 20, back_noise=0.2)[0][-1]["falls"] > 0
    assert not any(tick["misheard"] for tick in run(pair, 3)[0])
