"""`at-once`: the whole frame is there on tick 1. And `push`, which is how it gets there."""

import pytest

from sedlink import Encoder, InputError, Spec, simulate, transmit
from sedlink.codes.events import Segment
from sedlink.codes.noise import Noise
from sedlink.codes.receiving.receiver import Receiver
from sedlink.codes.replay import replay
from sedlink.codes.sending.sender import Sender
from sedlink.codes.transmit import run_link
from sedlink.model.bits import parse_bits
from tests.codes.support import BURSTY, Link, random_bits

FIELDS = [
    *({"code": code} for code in ("tree", "spread", "typeset", "exact", "block", "causal-pm")),
    {"frame_bits": 1},
    {"frame_bits": 300},
    {"feedback": "late:3"},
    {"feedback": "every:3"},
    {"channel": BURSTY, "stop": "posterior"},
]


def at_once(**fields):
    return Spec(**{"frame_bits": 6, "arrivals": "at-once"} | fields)


@pytest.mark.parametrize("fields", FIELDS, ids=str)
def test_every_way_in_gives_frames_that_are_whole_on_tick_1(fields):
    spec = at_once(**fields)
    bits = random_bits(spec.frame_bits * 5 // 2)
    result = transmit(bits, spec, seed=1)
    assert result.bits == bits
    assert all(frame.delay == frame.ticks - 1 for frame in result.frames)
    assert transmit(bits, spec, seed=1, arrival_ticks=[1] * len(bits)) == result

    stats = simulate(spec, 8, seed=1)
    assert stats.errors == 0
    assert spec.feedback != "instant" or stats.mean_delay == stats.mean_ticks - 1

    link = Link(spec)
    link.encoder.push(bits)
    link.tick()
    assert {each.length for each in link.decoder.view().sets} == {spec.frame_bits}
    link.finish()
    assert link.bits == bits


@pytest.mark.parametrize("clock", ["paced", "free"])
@pytest.mark.parametrize("code", ["tree", "exact"])
def test_a_link_waits_for_the_whole_frame_and_its_record_replays(code, clock):
    spec = at_once(code=code)
    sender, ends = Sender(spec, clock=clock), (Noise(spec.dmc), Receiver(spec))
    sender.push(parse_bits("10110"))
    assert sender.send() is None
    sender.push(parse_bits("100"))
    sender.flush()
    segments = [each for each in run_link(sender, *ends) if isinstance(each, Segment)]
    assert [each.bits for each in replay(spec, segments)] == ["101101", "000000"]
    assert [each.arrival_ticks.tolist() for each in segments] == [[1] * 6] * 2


def test_block_has_nothing_to_wait_for():
    block, typeset = (simulate(at_once(code=code), 50, seed=1) for code in ("block", "typeset"))
    assert block == typeset


def test_bits_sent_one_by_one_wait_for_the_last_of_their_frame():
    encoder = Encoder(at_once(frame_bits=3))
    said = [(encoder.send(bit) is None, encoder.waiting) for bit in (1, None, 0, 1)]
    assert said == [(True, 1), (True, 1), (True, 2), (False, 0)]


def test_what_at_once_cannot_mean_is_refused():
    assert Spec(arrivals=" At_Once ").arrivals == "at-once"
    with pytest.raises(ValueError, match="at-once needs frames"):
        at_once(frame_bits=None)
    with pytest.raises(InputError, match="on its tick 1"):
        transmit("10", at_once(), arrival_ticks=[1, 2], seed=1)


@pytest.mark.parametrize("flush", [False, True])
@pytest.mark.parametrize("code", ["tree", "block"])
def test_pushed_bits_enter_as_the_law_allows(code, flush):
    link, waiting = Link(Spec(frame_bits=4, arrivals="periodic:3", code=code)), []
    link.encoder.push([1, 0, 1])
    if flush:
        link.decoder.expect_padding(link.encoder.flush())
    for _ in range(8):
        waiting.append(link.encoder.waiting)
        link.tick()
    assert waiting == [3, 2, 2, 2, 1, 1, 1, 0]
    link.finish()
    assert link.bits == "101"


def test_a_bad_push_queues_nothing():
    encoder = Encoder()
    with pytest.raises(InputError):
        encoder.push("1021")
    encoder.push("")
    assert (encoder.waiting, encoder.send()) == (0, None)
