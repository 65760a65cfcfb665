"""`Encoder` and `Decoder`, joined by a channel of the test's own."""

import random

import pytest

from sedlink import Decoder, Encoder, InputError, LinkError, Spec
from tests.codes.support import random_bits


class Link:
    def __init__(self, spec, flip=0.02, seed=0):
        self.encoder, self.decoder = Encoder(spec), Decoder(spec)
        self.rng, self.flip, self.bits, self.uses = random.Random(seed), flip, "", 0

    def tick(self, bit=None):
        x = self.encoder.send(bit)
        if x is not None:
            y = x ^ (self.rng.random() < self.flip)
            self.encoder.feedback(y)
            self.bits += self.decoder.receive(y)
            self.uses += 1
        return x

    def feed(self, bits, q=0.5):
        for index, bit in enumerate(bits):
            while index and self.rng.random() >= q:
                self.tick()
            self.tick(int(bit))

    def finish(self):
        count = self.encoder.flush()
        self.decoder.expect_padding(count)
        for _ in range(1500):
            self.tick()
        assert self.tick() is None
        return count


@pytest.mark.parametrize("code", ["tree", "typeset", "exact", "block"])
@pytest.mark.parametrize("q", [0.5, 1.0])
@pytest.mark.parametrize("length", [0, 1, 8, 9, 43])
def test_bits_come_out_whole(code, q, length):
    link, message = (
        Link(Spec(frame_bits=8, code=code, arrivals=f"bernoulli:{q}")),
        random_bits(length),
    )
    for _ in range(2):
        link.feed(message, q)
        assert link.finish() == -length % 8
    assert link.bits == message * 2
    assert link.decoder.settled == 2 * length


def test_a_periodic_source_keeps_its_own_beat_across_frames():
    link, message = (
        Link(Spec(frame_bits=4, arrivals="periodic:3", code="causal-pm")),
        random_bits(40),
    )
    for bit in message:
        for arrival in bit, None, None:
            link.tick(arrival)
    link.finish()
    assert link.bits == message


def test_block_uses_no_channel_while_it_buffers():
    link = Link(Spec(frame_bits=3, code="block"))
    assert [link.tick(bit) is None for bit in (1, None, 0, 1)] == [True, True, True, False]


def test_a_refused_tick_changes_nothing():
    link = Link(Spec(frame_bits=3, arrivals="periodic:2"))
    link.tick(1)
    for bad, cause in (1, "impossible on tick 2"), (2, "not a bit"), ("10", "not a bit"):
        with pytest.raises(InputError, match=cause):
            link.tick(bad)
    link.tick(None)
    with pytest.raises(InputError, match="a pause impossible on tick 3"):
        link.tick(None)
    with pytest.raises(InputError, match="not an output"):
        link.decoder.receive(2)
    for bit in 0, None, 1:
        link.tick(bit)
    link.finish()
    assert link.bits == "101"


def test_calls_out_of_turn_are_refused():
    encoder = Encoder()
    with pytest.raises(LinkError, match="fed back"):
        encoder.feedback(0)
    encoder.send(1)
    with pytest.raises(LinkError, match="feedback"):
        encoder.send(0)


def test_frames_stay_aligned_after_one_stops_early():
    link = Link(Spec(frame_bits=8, stop="posterior", epsilon=0.01), flip=0.4)
    link.feed("101")
    while not link.bits:
        link.tick()
    link.flip = 0
    assert link.encoder.flush() == 0
    link.feed("01010" + "11001010")
    link.finish()
    assert link.bits[8:] == "11001010"
    assert link.encoder.errors == 1


def test_the_stream_corrects_what_it_released_wrongly():
    link, message = Link(Spec(frame_bits=None, epsilon=0.1)), random_bits(1500)
    link.feed(message)
    assert link.bits != message[: len(link.bits)]
    held = list(link.bits)
    link.bits = ""
    assert link.finish() == len(message)
    assert link.decoder.settled == len(message)
    if withdrawn := [each.position for each in link.decoder.corrections if not each.bit]:
        del held[min(withdrawn) :]
    held += link.bits
    for correction in link.decoder.corrections:
        if correction.bit:
            held[correction.position] = correction.bit
    assert "".join(held) == message
    assert link.encoder.errors > 0
    assert link.encoder.wrong_settlements == []


def test_the_stream_goes_on_after_a_rest():
    link = Link(Spec(frame_bits=None))
    for part in "1011", "0", random_bits(200):
        link.feed(part)
        link.finish()
    assert link.bits == "10110" + random_bits(200)


def test_a_silent_stream_stops_using_the_channel():
    link = Link(Spec(frame_bits=None, arrivals="bernoulli:0.2"))
    for part in "10110", "011":
        link.feed(part, q=0.2)
        for _ in range(2000):
            link.tick()
    assert link.bits == "10110011"
    assert link.uses < 200


def test_a_count_sent_as_a_plain_number_needs_its_frame():
    link = Link(Spec(frame_bits=4))
    link.feed("101101", q=1)
    count = link.encoder.flush()
    link.decoder.expect_padding(int(count), count.frame)
    link.finish()
    assert link.bits == "101101"


def test_the_stream_rests_only_between_ticks_and_with_no_bit_waiting():
    encoder = Encoder(Spec(frame_bits=None, arrivals="periodic:2"))
    x = encoder.send(1)
    with pytest.raises(LinkError, match="feedback"):
        encoder.flush()
    encoder.feedback(x)
    assert encoder.flush() == 1
    encoder.feedback(encoder.send(0))
    with pytest.raises(InputError, match="bits wait"):
        encoder.flush()


def test_a_lawful_gap_is_no_silence():
    link = Link(Spec(frame_bits=None, arrivals={"schedule": [1] + [0] * 40}))
    assert None not in [link.tick(bit) for bit in [1, 0, *[None] * 40, 1]]
    link.finish()
    assert (link.bits, link.decoder.settled) == ("101", 3)


def test_a_state_that_cannot_be_reached_may_be_silent_for_ever():
    law = {"q": [0.5, 0.5, 0], "transition": [[1, 0, 0], [0, 0, 1], [0, 0, 1]], "start": [1, 0, 0]}
    assert Spec(frame_bits=None, arrivals=law).law.longest_likely_silence == 10


@pytest.mark.parametrize("seed", range(8))
def test_an_unflushed_pause_settles_nothing_wrong(seed):
    link = Link(Spec(frame_bits=None, arrivals="bernoulli:0.7"), seed=seed)
    link.feed(random_bits(20, seed), q=0.7)
    for _ in range(300):
        link.tick()
    assert link.tick() is None
    link.feed(random_bits(20), q=0.7)
    link.finish()
    assert (link.decoder.settled, link.encoder.wrong_settlements) == (40, [])
