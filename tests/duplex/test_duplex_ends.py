"""An `Encoder` and a `Decoder` with only two noisy wires between them."""

import math
import multiprocessing
import pickle
import random

import numpy as np
import pytest

from sedlink import Decoder, Encoder, Spec, transmit
from sedlink.codes.duplex.receiver import DuplexReceiver
from sedlink.codes.duplex.sender import DuplexSender
from sedlink.codes.duplex.track import Track
from sedlink.codes.duplex.trials import run_duplex
from sedlink.codes.duplex.wires import Wires
from sedlink.errors import InputError, OutOfStepError, StuckFrameError
from tests.codes.support import random_bits
from tests.duplex.support import Duplex, spec_with


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"stop": "posterior"},
        {"feedback_channel": "bsc:0"},
        {"feedback_channel": "bec:0.2"},
        {"feedback_channel": "z:0.1"},
        {"feedback_channel": "gilbert:0.01,0.5,0.005,0.1"},
        {"feedback_channel": "bsc-upto:0.1"},
        {"feedback": "late:3"},
        {"feedback": "late:3", "stop": "posterior", "frame_bits": 8},
        {"frame_bits": None},
        {"frame_bits": None, "feedback": "late:2", "arrivals": "periodic:3"},
        {"frame_bits": 1},
        {"frame_bits": 128},
        {"frame_bits": 200, "arrivals": "periodic:1"},
        {"arrivals": "onoff:0.6,0.1,0.1"},
        {"channel": "bsc-upto:0.5"},
        {"channel": "gilbert:0.01,0.5,0.005,0.1"},
        {"channel": "bec:0.2"},
        {"channel": "z:0.1"},
        {"channel": "qsc:4,0.05"},
        {"channel": "biawgn:1,8"},
    ],
    ids=str,
)
def test_a_message_crosses_whole(fields):
    spec = spec_with(epsilon=1e-6, **fields)
    message = random_bits(min(2 * (spec.frame_bits or 60), 256) + 5)
    result = transmit(message, spec, seed=1)
    assert result.bits == message
    assert not any(frame.wrong for frame in result.frames)


@pytest.mark.parametrize(
    ("back", "symbols", "stop", "delay"),
    [("bsc:0", 1, "sure", 4.9), ("bsc:0.02", 3, "sure", 16.6), ("bsc:0.02", 2, "posterior", 9.0)],
)
def test_delays_are_below_those_of_a_flag_bit_and_a_blind_search(back, symbols, stop, delay):
    spec = spec_with(feedback_channel=back, feedback_symbols=symbols, stop=stop)
    _, delays, wrong, *_ = run_duplex(spec, 0, 100, seed=2)
    assert 2.5 < delays.mean() < delay + 2 * delays.std() / math.sqrt(len(delays))
    assert wrong.sum() <= 1


def test_a_trial_does_not_depend_on_those_asked_for_with_it():
    spec = spec_with(frame_bits=8)
    for whole, part in zip(run_duplex(spec, 0, 6, 3), run_duplex(spec, 4, 2, 3), strict=True):
        assert whole[4:].tolist() == part.tolist()


@pytest.mark.parametrize("fields", [{}, {"stop": "posterior"}, {"feedback": "late:2"}], ids=str)
def test_a_flush_at_any_length_travels_as_symbols(fields):
    link = Duplex(spec_with(frame_bits=8, epsilon=1e-6, **fields))
    pieces = [digit * count for count in range(1, 9) for digit in "01"]
    for piece in pieces:
        for bit in piece:
            link.tick(int(bit))
        link.finish()
    assert link.frames == pieces
    for guess in link.encoder.guess(), link.decoder.guess():
        assert guess.bits[: guess.settled] == link.sent
    assert link.encoder.errors == link.encoder.waiting == 0


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"arrivals": "periodic:2"},
        {"frame_bits": None},
        {"frame_bits": None, "feedback": "late:3"},
    ],
    ids=str,
)
def test_a_source_may_pause_anywhere_and_burst(fields):
    link = Duplex(spec_with(epsilon=1e-6, **fields))
    for seed, count in enumerate((5, 50, 9)):
        link.push(random_bits(count, seed))
        link.run(400)
        assert (link.encoder.stalled, link.decoder.stalled) == (False, False)
    assert link.received == link.sent
    assert link.encoder.acknowledged == 64


@pytest.mark.parametrize("fields", [{}, {"frame_bits": None}, {"feedback": "late:2"}], ids=str)
def test_an_encoder_that_has_gone_back_holds_the_decoder_s_belief(fields):
    spec = spec_with(feedback_symbols=2, **fields)
    sender, receiver = DuplexSender(spec), DuplexReceiver(spec)
    wires, beliefs, undone = Wires(spec, 1, true_feedback_channel="bsc:0.08"), {}, []
    sender.push(np.zeros(500, np.uint8))
    for _ in range(800):
        wires.tick(sender, receiver)
        beliefs[receiver.digest] = receiver.track.beliefs.digest(0)
        state = sender.track.beliefs.states[0]
        if sender.undone and sender.digest in beliefs and not state["prepared"]:
            assert sender.track.beliefs.digest(0) == beliefs[sender.digest]
            undone.append(sender.undone)
    assert len(undone) >= 5


def test_the_encoder_counts_the_ticks_on_which_it_was_lost():
    link = Duplex(spec_with(), back_flip=0.08)
    link.run(1500)
    assert link.decoder._inner.restarts == 0
    assert link.encoder._inner.lost_ticks == 1500 - link.in_step > 10


def test_going_back_replays_only_a_few_ticks_more_than_it_undoes(monkeypatch):
    spec = spec_with(frame_bits=1000, feedback_symbols=2)
    sender, receiver = DuplexSender(spec), DuplexReceiver(spec)
    wires, steps, step = Wires(spec, 1, true_feedback_channel="bsc:0.05"), [], Track.step
    monkeypatch.setattr(Track, "step", lambda track, y: steps.append(track) or step(track, y))
    sender.push(np.zeros(1000, np.uint8))
    for _ in range(1000):
        steps.clear()
        wires.tick(sender, receiver)
        assert steps.count(sender.track) <= 1 + (sender.undone and sender.undone + 7)
    assert sender.lost_ticks > 5


def test_acknowledged_bits_are_ones_that_the_decoder_has():
    link = Duplex(spec_with(frame_bits=4), back_flip=0.1)
    for tick in range(3000):
        link.busy_tick(back="static" if tick % 300 > 270 else None)
        assert link.encoder.acknowledged <= link.decoder.settled
    assert link.encoder.acknowledged > 200


def test_bits_wait_while_the_padding_before_them_enters():
    link = Duplex(spec_with(frame_bits=16))
    link.push("1011")
    link.encoder.flush()
    link.push("0" * 16)
    link.run(16)
    assert link.encoder.waiting == 16


def test_early_replies_change_nothing():
    spec, inputs = spec_with(feedback="late:3"), []
    for late in 3, 0:
        link = Duplex(spec, back_flip=0.1)
        link.late = late
        link.push(random_bits(64))
        link.finish()
        inputs.append([link.frames, link.decoder.skip_to(400), link.encoder.guess().bits])
    assert inputs[0] == inputs[1]


def test_pickled_ends_carry_on():
    link = Duplex(spec_with(stop="posterior"), back_flip=0.1)
    link.push(random_bits(96))
    link.run(50)
    copy = pickle.loads(pickle.dumps(link))
    for each in link, copy:
        each.finish()
    assert (copy.frames, copy.encoder.ticks) == (link.frames, link.encoder.ticks)
    assert copy.received == copy.sent


def _decode(fields, pipe):
    decoder, bits = Decoder(fields), ""
    while symbol := pipe.recv_bytes():
        bits += decoder.receive(symbol[0])
        pipe.send_bytes(bytes(decoder.reply()))
    pipe.send(bits)


def test_two_processes_share_nothing_but_the_spec_and_one_bit_a_symbol():
    spec, message, rng = spec_with(), random_bits(70), random.Random(0)
    context = multiprocessing.get_context("spawn")
    (near, far), encoder, crossed = context.Pipe(), Encoder(spec), []
    process = context.Process(target=_decode, args=(spec.model_dump(), far), daemon=True)
    process.start()

    def wire(symbols):
        crossed.append(bytes(symbols))
        return bytes(symbol ^ (rng.random() < 0.02) for symbol in symbols)

    encoder.push(message)
    encoder.flush()
    while encoder.acknowledged < len(message):
        near.send_bytes(wire([encoder.send()]))
        encoder.feedback(wire(near.recv_bytes()))
    near.send_bytes(b"")
    assert near.recv() == message
    process.join()
    assert list(map(len, crossed)) == [1, 3] * encoder.ticks
    assert set(b"".join(crossed)) == {0, 1}


@pytest.mark.parametrize(
    "form",
    [tuple, bytes, np.array, lambda reply: "".join(map(str, reply)), lambda r: [None, *r[1:]]],
)
def test_a_reply_may_come_in_any_form(form):
    encoder, decoder = Encoder(spec_with()), Decoder(spec_with())
    for _ in range(20):
        decoder.receive(encoder.send())
        encoder.feedback(form(decoder.reply()))
    assert encoder.digest == decoder.digest
    assert not encoder.stalled


def test_misuse_is_named_and_changes_nothing():
    link = Duplex(spec_with())
    encoder, decoder = link.encoder, link.decoder
    with pytest.raises(OutOfStepError, match="call receive first"):
        decoder.reply()
    with pytest.raises(OutOfStepError, match="call send first"):
        encoder.feedback(None)
    decoder.receive(encoder.send())
    for call, cause in [
        (lambda: encoder.send(1), "reply to tick 1"),
        (lambda: encoder.feedback(1), "a reply has 3 symbol"),
        (lambda: encoder.feedback([0, 1, 2]), "not an output"),
        (lambda: decoder.receive(2), "not an output"),
        (lambda: decoder.skip_to(0), "tick"),
        (lambda: decoder.expect_padding(3), "travels as symbols"),
        (lambda: Decoder().reply(), "feedback_channel"),
        (lambda: Encoder().skip_to(5), "feedback_channel"),
        (
            lambda: transmit("1", Spec(), seed=0, true_feedback_channel="bsc:0.1"),
            "needs a feedback",
        ),
        (lambda: transmit("1", spec_with(), seed=0, arrival_ticks=[1]), "arrival_ticks"),
    ]:
        with pytest.raises((InputError, OutOfStepError), match=cause):
            call()
    encoder.feedback(decoder.reply())
    link.push("101")
    link.finish()
    assert link.received == "101"


def test_transmit_gives_up_on_a_way_back_that_is_dead():
    with pytest.raises(StuckFrameError, match="bit 0 is undecided"):
        transmit("1011" * 8, spec_with(channel="bsc:0.1"), seed=0, true_feedback_channel="bsc:0.5")
