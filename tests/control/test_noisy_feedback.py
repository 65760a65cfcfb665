"""The loop with noise on the way back, where the sensor may mishear what the controller guessed."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from sedlink import Decoder, Encoder, InputError
from sedlink.codes.duplex.wires import Wires
from sedlink.control import Controller, Loop, Repetition, RunawayWarning, Sensor

SPEC = {
    "frame_bits": None,
    "code": "spread",
    "arrivals": "periodic:3",
    "channel": "bsc:0.05",
    "feedback_channel": "bsc:0.1",
    "feedback_symbols": 5,
    "epsilon": 1e-3,
}
pytestmark = pytest.mark.filterwarnings("error")


def joined(ticks, spec=SPEC, heard=lambda guess: guess, applied=lambda u: u, dead=()):
    """Each tick's state, whether the twin was out of reach, and how many bits the guess lacked."""
    pole = 1.05 if dead else 1.1
    sensor, encoder = Sensor(pole, spec), Encoder(spec)
    decoder, controller = Decoder(spec), Controller(pole, spec)
    wires, x, u, rows = Wires(encoder.spec, seed=2), 0.0, 0.0, []
    for tick, w in enumerate(np.random.default_rng(2).uniform(-1, 1, ticks), start=1):
        decoder.receive(wires.forward(tick, encoder.send(sensor.measure(x, u))))
        u = applied(controller.act(guess := decoder.guess(controller.start)))
        encoder.feedback(None if tick in dead else wires.back(tick, bytes(decoder.reply())))
        sensor.feedback(heard(encoder.guess(sensor.start)))
        x = pole * x + w + u
        rows.append((x, sensor.recovering, (tick + 2) // 3 - guess.start - len(guess.bits)))
    return np.transpose(rows)


@pytest.mark.parametrize("feedback", ["instant", "late:2"])
def test_the_loop_is_a_separate_encoder_and_decoder(feedback):
    spec = SPEC | {"feedback": feedback}
    loop = Loop(1.1, spec, seed=2)
    states, misheard = np.transpose([(loop.step()[0], loop.misheard) for _ in range(600)])
    assert states == pytest.approx(joined(600, spec)[0], abs=1e-6)
    assert 0 < misheard.mean() < 0.1
    assert np.median(abs(states)) < 5


def test_a_misheard_guess_changes_nothing():
    def mishear(guess, doubtful=True):
        if len(guess.bits) % 4 or guess.start + len(guess.bits) < 20:
            return guess
        wrong = guess.bits[:-3] + guess.bits[-3:].translate(str.maketrans("01", "10"))
        return replace(guess, bits=wrong, doubtful=doubtful)

    states, out_of_reach, _ = joined(300, heard=mishear)
    assert states == pytest.approx(joined(300)[0], abs=1e-6)
    assert not out_of_reach.any()
    assert joined(150, heard=lambda guess: mishear(guess, doubtful=False))[1].any()


def test_inputs_may_be_rounded():
    assert abs(joined(400, applied=lambda u: round(u, 1))[0]).max() < 1000


def test_an_input_that_no_guess_explains_is_made_up_for():
    """Were all later guesses doubted for good, it would grow to 1e12 within 300 ticks."""
    ticks = count(1)
    sizes = abs(joined(700, applied=lambda u: u + 3 * (next(ticks) == 250))[0])
    assert sizes.max() < 1e6
    assert np.median(sizes[-100:]) < 5


@pytest.mark.parametrize("feedback", ["instant", "late:2"])
def test_the_guess_catches_up_after_an_outage(feedback):
    spec = SPEC | {"feedback": feedback, "feedback_channel": "bsc:0.02"}
    _, out_of_reach, lacking = joined(1300, spec, dead=range(200, 260))
    assert not out_of_reach.any()
    assert lacking.max() > 15
    assert np.median(lacking[-200:]) == 0


def test_a_dead_way_back_loses_the_plant_and_says_so():
    loop = Loop(1.1, SPEC, true_feedback_channel="bsc:0", seed=1)
    assert not any(loop.run(1).size and loop.misheard for _ in range(100))
    loop.set_feedback_channel("bsc:0.5")
    with pytest.warns(RunawayWarning):
        assert np.isinf(loop.run(600)[-1]).all()
    assert loop.lost


@pytest.mark.parametrize(
    ("link", "words"),
    [
        (Repetition(3), "needs a feedback_channel in the spec"),
        ({"frame_bits": None, "arrivals": "periodic:3"}, "needs a feedback_channel in the spec"),
        (SPEC | {"frame_bits": 8}, "frame_bits=None for the endless stream$"),
    ],
)
def test_a_link_with_no_noisy_stream_is_refused(link, words):
    with pytest.raises(InputError, match=words):
        Loop(1.1, link, true_feedback_channel="bsc:0.02")
