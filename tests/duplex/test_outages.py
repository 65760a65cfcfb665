"""What a duplex link promises when a wire is not as stated."""

import pickle
import random
import warnings
from statistics import mean

import pytest

from sedlink import Decoder, Encoder
from sedlink.codes.duplex.track import Track
from sedlink.codes.events import Position
from sedlink.codes.kernel.entries.replies import BEACON, BEACON_TICKS, SLOT_TICKS
from sedlink.errors import StalledWarning
from tests.codes.support import most_errors, random_bits
from tests.duplex.support import FAULTS, Duplex, spec_with

pytestmark = pytest.mark.filterwarnings("ignore::sedlink.errors.StalledWarning")

EPSILON = 0.02
WAYS_BACK = {
    "worse than stated": lambda tick: "worse",
    "dead for a fifth of the time": lambda tick: "static" if tick % 40 < 8 else None,
    "stuck at times": lambda tick: "stuck" if tick % 40 < 8 else None,
    "inverted at times": lambda tick: "inverted" if tick % 40 < 8 else None,
}


def wrong_of_frames(way_back, frames, **fields):
    link = Duplex(spec_with(frame_bits=4, epsilon=EPSILON, **fields))
    link.push(random_bits(8 * frames))
    while len(link.frames) < frames:
        assert link.encoder.ticks < 200 * frames
        link.tick(back=way_back(link.encoder.ticks))
    return link.wrong_frames()


@pytest.mark.parametrize("way_back", WAYS_BACK.values(), ids=WAYS_BACK)
def test_sure_keeps_epsilon_whatever_the_way_back_does(way_back):
    assert wrong_of_frames(way_back, 300) <= most_errors(300, EPSILON)


def test_a_way_back_that_is_stated_to_be_perfect_is_taken_at_its_word():
    """So it is the allowance for static that keeps ε, and the test above can fail."""
    spells, fields = WAYS_BACK["inverted at times"], {"feedback_channel": "bsc:0"}
    assert wrong_of_frames(spells, 300, feedback_symbols=3, **fields) > most_errors(300, EPSILON)


@pytest.mark.parametrize("way_back", WAYS_BACK.values(), ids=WAYS_BACK)
def test_ends_without_a_feedback_channel_break_epsilon(way_back):
    spec, rng = spec_with(frame_bits=4, epsilon=EPSILON, feedback_channel=None), random.Random(0)
    encoder, decoder, message, frames = Encoder(spec), Decoder(spec), random_bits(8000), []
    encoder.push(message)
    while len(frames) < 100:
        y = encoder.send() ^ (rng.random() < 0.02)
        frames += filter(None, [decoder.receive(y)])
        fault = way_back(encoder.ticks)
        encoder.feedback(FAULTS[fault](y, rng) if fault else y)
    wrong = sum(frame != message[4 * at : 4 * at + 4] for at, frame in enumerate(frames))
    assert wrong > most_errors(100, EPSILON)


def test_the_risks_of_all_restarts_sum_to_less_than_the_rest_of_epsilon():
    track, total = Track(spec_with(), Position()), 0.0
    first = track.place.risk
    for slot_bits in range(1, 56):
        track.place.tick = (SLOT_TICKS << (slot_bits - 1)) - 1
        for _ in range(BEACON_TICKS):
            track.step(BEACON + 1)
        total += track.place.risk * 2 ** (slot_bits - 1)  # so many slots have this share
    assert 0.99 < first + total < 1


@pytest.mark.parametrize("fault", ["static", "stuck", "inverted"])
def test_a_way_back_that_never_works_costs_at_most_epsilon_a_frame(fault):
    """Frames of 1 bit are on trial after nearly every restart."""
    link = Duplex(spec_with(frame_bits=1, epsilon=EPSILON))
    link.flip = 0.5
    link.push("0" * 50)
    link.run(6000, back=fault)
    assert len(link.frames) <= 2  # three have a chance of ε³
    assert link.encoder.acknowledged == 0


@pytest.mark.parametrize(
    ("outage", "fields"),
    [
        *(
            ({way: fault}, {})
            for way in ("forward", "back")
            for fault in ("lost", "static", "stuck")
        ),
        ({"forward": "lost", "back": "lost"}, {"feedback_channel": "bsc:0"}),
        ({"back": "inverted"}, {"feedback": "late:2"}),
        ({"back": "lost"}, {"frame_bits": None, "epsilon": 1e-6}),
        ({"forward": "static"}, {"frame_bits": None, "epsilon": 1e-6}),
    ],
    ids=str,
)
def test_the_link_goes_on_by_itself_after_an_outage(outage, fields):
    spec, waits = spec_with(**fields), []
    link = Duplex(spec, back_flip=0.02 * (spec.feedback_symbols > 1))
    for turn in range(4):
        for _ in range(150 + 7 * turn):
            link.busy_tick()
        for _ in range(300):
            link.busy_tick(**outage)
        assert link.encoder.stalled
        assert link.decoder.stalled
        settled, began = link.decoder.settled, link.decoder.ticks
        while link.decoder.settled == settled:
            link.busy_tick()
        waits.append(link.decoder.ticks - began)
    link.finish()
    assert mean(waits) < 200
    assert link.decoder.guess().bits == link.sent
    assert (link.encoder.stalled, link.decoder.stalled) == (False, False)


@pytest.mark.parametrize("way", ["forward", "back"])
def test_both_ends_warn_of_a_long_outage_and_do_not_grow(way):
    link, sizes = Duplex(spec_with()), []
    link.push(random_bits(64))
    with pytest.warns(StalledWarning) as caught:
        link.run(1000, **{way: "static"})
    for _ in range(10):
        link.run(400, **{way: "static"})
        sizes.append(len(pickle.dumps((link.encoder, link.decoder))))
    assert {str(each.message)[4:11] for each in caught} == {"encoder", "decoder"}
    assert max(sizes[5:]) < 1.25 * max(sizes[:5])
    link.finish()
    assert link.received == link.sent


def test_idle_ticks_deliver_nothing_and_spend_none_of_the_next_frame_s_risk():
    link = Duplex(spec_with())
    link.run(10_000)
    assert not link.frames
    assert link.decoder._inner.track.beacon() == 0


def test_attempts_are_numbered_on_through_restarts():
    link, counts = Duplex(spec_with(frame_bits=2)), []
    track = link.decoder._inner.track
    link.flip = 0.5
    while track.place.risk > 0.5:
        link.tick()
        counts += [track.beliefs.states[0]["attempts"]] * track.place.opened
    assert link.decoder._inner.restarts > 1
    assert counts == sorted(counts)
    assert counts[-1] >= 15


@pytest.mark.parametrize(
    ("fields", "change"),
    [
        ({}, {"epsilon": 1e-4}),
        ({"stop": "posterior", "frame_bits": 8}, {"frame_bits": 9}),
        ({"feedback_channel": "bsc:0"}, {"channel": "bsc:0.03"}),
        ({"frame_bits": None, "epsilon": 1e-6}, {"arrivals": "bernoulli:0.3"}),
    ],
    ids=str,
)
def test_ends_with_different_specs_deliver_nothing_and_say_so(fields, change):
    link = Duplex(spec_with(**fields), decoder_spec=spec_with(**fields | change), back_flip=0)
    link.push(random_bits(200))
    with pytest.warns(StalledWarning, match="same spec") as caught:
        link.run(1200)
    assert len(caught) == 2
    assert (link.frames, link.encoder.acknowledged, link.in_step) == ([], 0, 0)


@pytest.mark.parametrize("late_start", [10, 70, 10**12])
@pytest.mark.parametrize("fields", [{}, {"feedback": "late:2"}], ids=str)
def test_ends_that_have_missed_ticks_meet_again(fields, late_start):
    link = Duplex(spec_with(**fields))
    link.push(random_bits(100))
    for _ in range(2):
        tick = link.encoder.ticks + late_start
        link.encoder.skip_to(tick)
        link.frames += filter(None, [link.decoder.skip_to(tick)])
        link.in_flight.clear()
        link.run(170)
    with warnings.catch_warnings(action="error"):
        link.finish()
    assert link.received == link.sent


def test_lost_symbols_both_ways_are_ridden_out():
    link = Duplex(spec_with())
    for _ in range(3000):
        link.busy_tick(**{way: "lost" for way in ("forward", "back") if link.rng.random() < 0.1})
    link.finish()
    assert link.received == link.sent
    assert len(link.sent) > 600


def test_a_stream_that_has_run_far_ahead_of_its_acknowledgements_goes_on():
    """On a clean way forward, a few replies keep the encoder in step, but prove nothing."""
    link = Duplex(spec_with(frame_bits=None, channel="bsc:0", arrivals="bernoulli:0.7"), 0, 0)
    link.flip = 0
    link.push(random_bits(950))
    for tick in range(1000):
        link.tick(back="lost" if tick % 3 else None)
    assert link.decoder.settled > link.encoder.acknowledged + 512
    link.finish()
    assert link.decoder.guess().bits == link.sent


@pytest.mark.parametrize("frame_bits", [8, None])
def test_bits_that_a_decoder_has_from_an_earlier_encoder_count_as_wrong(frame_bits):
    link = Duplex(spec_with(frame_bits=frame_bits, epsilon=1e-6))
    link.push("0" * 64)
    link.finish()
    link.encoder, link.sent = Encoder(link.decoder.spec), ""
    link.encoder.skip_to(link.decoder.ticks)
    link.push("1" * 128)
    link.finish()
    assert link.decoder.guess().bits == "0" * 64 + "1" * 64
    assert link.encoder.waiting == 0
    if frame_bits:
        assert link.encoder.errors == 8
    else:
        assert link.encoder.wrong_settlements == list(range(64))


def test_attempts_are_numbered_on_when_ticks_are_skipped_within_a_beacon():
    link = Duplex(spec_with(frame_bits=2))
    track, link.flip = link.decoder._inner.track, 0.5
    attempts = 0
    while track.place.start or not attempts:
        attempts = track.beacon() if track.place.start else 0
        link.tick()
    link.decoder.skip_to(link.decoder.ticks + 100)
    assert track.beacon() == attempts > 0
