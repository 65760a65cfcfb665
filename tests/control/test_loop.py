"""The loop in memory: what it holds, what it recovers from, and that it is the real link."""

import warnings

import numpy as np
import pytest

from sedlink import Decoder, Encoder, Guess, InputError
from sedlink.codes.events import USE
from sedlink.codes.noise import Noise
from sedlink.control import (
    Controller,
    Loop,
    OverloadWarning,
    Plant,
    Repetition,
    RunawayWarning,
    Sensor,
)
from sedlink.errors import OutOfStepError
from sedlink.lab.paper import control as paper
from sedlink.model.channel import parse_channel

STREAM = {"frame_bits": None, "code": "spread", "arrivals": "periodic:3", "channel": "bsc:0.05"}
FRAMES = STREAM | {"code": "block", "frame_bits": 3, "stop": "posterior", "epsilon": 1e-3}
PERFECT = Repetition(3, "bsc:0")
pytestmark = pytest.mark.filterwarnings("error")


def reach(pole, period=3):
    """The most that the twin can be, when no disturbance exceeds 1."""
    return 2 * sum(abs(pole) ** age for age in range(period)) / (2 - abs(pole) ** period)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"code": "tree"},
        {"feedback": "late:4"},
        {"feedback": "every:4"},
        {"channel": "bsc-upto:0.2"},
    ],
    ids=str,
)
def test_a_separate_encoder_and_decoder_give_the_very_same_states(changes):
    """So the loop's controller knows only what a decoder does, and its sensor an encoder."""
    spec, plant, ticks = STREAM | changes, Plant(1.1), 600
    expected = Loop(plant, spec, true_channel="bsc:0.05", seed=4).run(ticks)[:, 0]

    encoder, decoder, noise = Encoder(spec), Decoder(spec), Noise(parse_channel("bsc:0.05"), 4)
    sensor, controller = Sensor(1.1, spec), Controller(1.1, spec)
    use = np.zeros(1, USE)
    x, u, states = 0.0, 0.0, []
    for tick, w in enumerate(np.random.default_rng(4).uniform(-1, 1, ticks), start=1):
        use["tick"], use["x"] = tick, encoder.send(sensor.measure(x, u))
        encoder.feedback(y := noise.apply(use.tobytes())[0])
        decoder.receive(y)
        u = controller.act(decoder.guess(controller.start))
        sensor.feedback(encoder.guess(sensor.start))
        states.append(x := 1.1 * x + w + u)
    assert noise.counts[0, 1] + noise.counts[1, 0] > 15
    assert states == pytest.approx(expected.tolist(), abs=1e-6)


@pytest.mark.parametrize("pole", [1, 1.15, 1.25, -1.15])
def test_round_off_does_not_build_up(pole):
    """Open loop, it would reach the size of the state within 300 ticks."""
    states = Loop(Plant(pole), PERFECT, seed=1).run(3000)
    assert 1 < abs(states).max() <= reach(pole)


@pytest.mark.parametrize(
    ("pole", "link"),
    [
        (1.12, STREAM | {"feedback": "late:2"}),
        (1.12, STREAM | {"channel": "bsc-upto:0.2"}),
        (-1.12, STREAM),
        (1.08, FRAMES),
        (1.08, FRAMES | {"frame_bits": 4, "epsilon": 0.05}),  # many settle wrongly
        (1.08, Repetition(3, "bsc:0.05")),
    ],
    ids=str,
)
def test_a_plant_is_held_through_noise(pole, link):
    loop = Loop(Plant(pole), link, true_channel="bsc:0.05", seed=1)
    sizes = abs(loop.run(3000))
    assert np.median(sizes[-500:]) < reach(pole)
    assert loop.sensor.overloads == 0


def test_a_wire_that_carries_nothing_loses_the_plant():
    loop = Loop(Plant(1.15), STREAM, seed=1)
    loop.run(100)
    loop.set_channel("bsc:0.5")
    with pytest.warns(RunawayWarning, match="has run away") as said:
        assert np.isinf(loop.run(1000)[-1]).all()
    assert loop.lost
    assert len(said) == 1


def test_a_slow_plant_is_lost_long_before_round_off_and_can_be_found_again():
    loop = Loop(1.001, PERFECT, true_channel="bsc:0.5", seed=1)
    with pytest.warns(RunawayWarning):
        next(tick for tick in range(10**5) if loop.run(1).size and loop.lost)
    assert abs(loop.state[0]) < 1e9
    loop.set_channel(None)
    assert abs(loop.run(1000)[-1]) < reach(1.001)
    assert not loop.lost


@pytest.mark.parametrize(("period", "sign"), [(4, 1), (3, -1)])
def test_a_loop_that_is_joined_wrongly_says_that_it_runs_away(period, sign):
    sensor, controller, x, u, bits = Sensor(1.1, 3), Controller(1.1, period), 1.0, 0.0, ""
    with warnings.catch_warnings(record=True, action="always") as said:
        for _ in range(400):
            bits += {None: "", 0: "0", 1: "1"}[sensor.measure(x, u)]
            u = sign * controller.act(guess := Guess(0, bits, np.ones(len(bits)), len(bits)))
            sensor.feedback(guess)
            x = 1.1 * x + u
    assert [each.category for each in said] == [RunawayWarning]
    assert sensor.lost


def test_a_state_space_plant_with_two_inputs_is_held():
    A = [[0.9, 0.4, 0], [0.3, 0.7, 0.1], [0, 0, -0.5]]
    plant = Plant(A, [[1, 0], [0, 0.5], [1, 1]], disturbance=[0.1, 0.2, 0])
    assert plant.pole == pytest.approx(0.8 + 0.13**0.5)
    loop = Loop(plant, PERFECT, seed=1)
    states = loop.run(2000)
    assert abs(states @ plant.mode).max() <= reach(plant.pole) * plant.bound
    assert abs(states[1000:]).max() < 2 * abs(states[:1000]).max()
    assert loop.input.shape == (2,)


@pytest.mark.parametrize("link", [STREAM, STREAM | {"feedback": "late:2"}, FRAMES], ids=str)
@pytest.mark.parametrize(("pole", "push"), [(1.1, 30), (1.1, -1e4), (-1.1, 1e4)])
def test_a_push_beyond_the_bound_is_reported_and_recovered_from(link, pole, push):
    loop = Loop(Plant(pole), link, seed=2)
    loop.run(50)
    loop.step(push)
    with pytest.warns(OverloadWarning, match="before tick 51 was .* times its bound"):
        loop.run(4)
    assert loop.sensor.recovering
    assert loop.sensor.last_overload == (51, pytest.approx(abs(push), abs=1))
    sizes = abs(loop.run(700))
    assert sizes.max() > abs(push)
    assert np.median(sizes[-100:]) < reach(pole)
    assert (loop.sensor.overloads, loop.sensor.recovering) == (1, False)


def test_a_first_state_out_of_reach_is_reported_and_recovered_from():
    loop = Loop(Plant(1.1), PERFECT, seed=1)
    loop.state = np.array([500.0])
    with pytest.warns(OverloadWarning):
        assert abs(loop.run(500)[-100:]).max() <= reach(1.1)


def test_the_worst_disturbance_within_the_bound_is_no_overload():
    plant, link = Plant(1.2), {**STREAM, "channel": "bsc:0"}
    sensor, controller = Sensor(plant, 3), Controller(plant, 3)
    encoder, decoder, x, u = Encoder(link), Decoder(link), 0.0, 0.0
    for _ in range(600):
        encoder.feedback(y := encoder.send(sensor.measure(x, u)))
        decoder.receive(y)
        u = controller.act(decoder.guess(controller.start))
        sensor.feedback(encoder.guess(sensor.start))
        x = 1.2 * x + u + np.sign(x)
        assert abs(x) < 10 * reach(1.2)
        assert not sensor.recovering
    assert sensor.overloads == 0


def test_a_sensor_that_gets_no_feedback_says_so():
    sensor = Sensor(Plant(1.15), 3)
    with pytest.raises(OutOfStepError, match="heard no guess"):
        _ = [sensor.measure(0, 0) for _ in range(300)]


@pytest.mark.parametrize(
    ("pole", "link", "words"),
    [
        (1.3, STREAM, r"needs more than 0\.3785 bits a tick, and a period of 3 gives 0\.3333"),
        (-2, Repetition(1), "needs more than 1 bits a tick"),
        (1.1, FRAMES | {"channel": "bsc:0.2"}, r"0\.3333 bits a tick.* at most 0\.2781"),
        (1.1, STREAM | {"arrivals": "bernoulli:0.3"}, "give arrivals periodic:K"),
        (1.1, STREAM | {"frame_bits": 8}, "frame_bits=None"),
        (1.1, Repetition(0), "period must be a whole number of at least 1"),
    ],
)
def test_a_link_that_cannot_serve_is_refused(pole, link, words):
    with pytest.raises(InputError, match=words):
        Loop(Plant(pole), link)


def test_the_papers_verdict_follows_the_breaking_points():
    def rows(spread):
        curves = dict.fromkeys(paper.LINKS, (9, 900, 9)) | {"spread": spread}
        return [
            {"link": link, "pole": pole, "lost": size is None, "p99": size}
            for link, sizes in curves.items()
            for pole, size in zip(paper.POLES, sizes, strict=False)
        ]

    assert paper.spread_holds_furthest(rows((9, 90, None))).holds
    assert not paper.spread_holds_furthest(rows((9, None, 9))).holds
