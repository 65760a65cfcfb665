"""What an end tells of itself: its digest, to another thread too, and the memory that it needs."""

import sys
import threading

import pytest

from sedlink import Decoder, Encoder, InputError, Spec
from sedlink.codes.belief import lanes
from tests.codes.support import BURSTY, Link, due, random_bits


@pytest.mark.parametrize("early", [False, True])
@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"code": "exact"},
        {"code": "block"},
        {"channel": BURSTY},
        {"feedback": "late:3"},
        {"feedback": "every:3"},
        {"frame_bits": None},
        {"frame_bits": None, "feedback": "late:2"},
    ],
    ids=str,
)
def test_the_encoder_s_digest_is_the_decoder_s_after_the_outputs_that_are_due(fields, early):
    link = Link(spec := Spec(**{"frame_bits": 5, "epsilon": 1e-3} | fields), early=early)
    digests = {0: link.decoder.digest}
    for act in 2 * [*link.arrivals(random_bits(13)), "flush", *[None] * 60]:
        if act == "flush":
            link.decoder.expect_padding(link.encoder.flush())
        else:
            link.tick(act)
        assert digests.setdefault(link.uses, link.decoder.digest) == link.decoder.digest
        assert link.encoder.digest == digests[due(spec.feedback, link.uses)]
    assert len(set(digests.values())) > link.uses / 2


@pytest.mark.parametrize("fields", [{}, {"code": "exact"}, {"frame_bits": None}], ids=str)
def test_one_misheard_output_parts_the_digests(fields):
    link = Link(Spec(**{"frame_bits": 8} | fields))
    link.feed("101")
    link.decoder.receive(y := link.encoder.send(1))
    link.encoder.feedback(1 - y)
    for _ in range(5):
        assert link.encoder.digest != link.decoder.digest
        link.tick()


@pytest.mark.parametrize(
    "change",
    [
        {"epsilon": 1e-5},
        {"frame_bits": 63},
        {"channel": "bsc:0.021"},
        {"arrivals": "bernoulli:0.4"},
        {"code": "typeset"},
        {"stop": "posterior"},
    ],
    ids=str,
)
def test_two_specs_differ_before_the_first_tick(change):
    assert Encoder(Spec()).digest != Decoder(Spec(**change)).digest


def test_two_spellings_of_one_spec_do_not():
    named = Spec(channel="bsc:0.25", arrivals="periodic:2")
    spelt_out = Spec(channel=[[0.75, 0.25], [0.25, 0.75]], arrivals={"schedule": [0, 1]})
    assert Encoder(named).digest == Decoder(spelt_out).digest


def test_another_thread_sees_only_whole_ticks():
    link, bits, masses = Link(Spec(frame_bits=None)), random_bits(300), []
    sending = threading.Thread(target=lambda: (link.feed(bits), link.finish()))
    interval_s = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        sending.start()
        while sending.is_alive():
            for end in link.encoder, link.decoder:
                end.guess()
                if view := end.view():
                    masses.append(sum(each.mass for each in view.sets))
    finally:
        sys.setswitchinterval(interval_s)
        sending.join()
    assert link.bits == bits
    assert masses == pytest.approx([1] * max(len(masses), 1), abs=1e-6)


def test_a_large_belief_is_announced_and_a_lack_of_memory_explained(monkeypatch):
    def no_room(*_):
        raise MemoryError

    moves = [[1 / 16] * 16] * 16
    spec = Spec(
        feedback="late:16",
        channel={"states": [f"bsc:{0.01 * (1 + k)}" for k in range(16)], "transition": moves},
        arrivals={"q": [0.5] * 16, "transition": moves, "start": moves[0]},
    )
    monkeypatch.setattr(lanes, "TypeSetBeliefs", no_room)
    cost = r"up to \d,\d\d\d MB at each end.* fewer states.* earlier feedback than late:16"
    with pytest.warns(lanes.LargeBeliefWarning, match=cost), pytest.raises(InputError, match=cost):
        Decoder(spec)


def test_the_stream_says_how_many_bits_keep_it_from_resting():
    link = Link(Spec(frame_bits=None, arrivals="periodic:3"))
    link.encoder.push("1011")
    link.tick()
    with pytest.raises(InputError, match=r"bits wait \(3\)"):
        link.encoder.flush()
    while link.encoder.waiting:
        link.tick()
    assert (link.finish(), link.bits) == (4, "1011")
