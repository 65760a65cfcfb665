"""`deadline:N`: on every channel the frame is decided on tick N, and on awgn ε is proven."""

import math
import re

import numpy as np
import pytest

from sedlink import Decoder, Encoder, Spec, simulate, transmit
from sedlink.model.limits.deadline import last_inputs, needs
from tests.codes.gaussian import always_on_the_line, random_frames, send
from tests.codes.support import BURSTY, most_errors, random_bits


def on_awgn(bits, ticks, epsilon, channel="awgn:20"):
    stop = f"deadline:{ticks}"
    return Spec(frame_bits=bits, channel=channel, arrivals="at-once", stop=stop, epsilon=epsilon)


@pytest.mark.parametrize(
    "fields",
    [
        *({"code": code} for code in ("tree", "spread", "typeset", "exact", "block", "causal-pm")),
        {"code": "block", "arrivals": {"schedule": [0, 1, 1]}},
        {"code": "block", "arrivals": "at-once"},
        {"code": "exact", "arrivals": "bernoulli:0.7"},
        {"arrivals": "onoff:0.9,0.05,0.5"},
        {"feedback": "late:3"},
        {"feedback": "every:4"},
        {"channel": "qsc:4,0.1"},
        {"channel": "bec:0.2"},
        {"channel": BURSTY},
        {"channel": "bsc-upto:0.2"},
        {"frame_bits": 200, "stop": "deadline:1101"},
    ],
    ids=str,
)
def test_every_code_decides_on_the_tick(fields):
    spec = Spec(**{"frame_bits": 6, "arrivals": "periodic:2", "stop": "deadline:61"} | fields)
    bits = random_bits(4 * spec.frame_bits - 1)
    result = transmit(bits, spec, seed=3)
    assert result.bits == bits
    assert {frame.ticks for frame in result.frames} == {spec.deadline}


@pytest.mark.parametrize("code", ["tree", "exact"])
@pytest.mark.parametrize("arrivals", ["at-once", "bernoulli:0.6"])
def test_in_haste_the_confidence_is_the_chance_of_being_right(code, arrivals):
    spec = Spec(frame_bits=4, channel="bsc:0.1", arrivals=arrivals, stop="deadline:8", code=code)
    frames = transmit(random_bits(4 * (200 if code == "exact" else 2000)), spec, seed=4).frames
    expected, wrong = sum(1 - each.confidence for each in frames), sum(f.wrong for f in frames)
    assert expected > 25
    assert abs(wrong - expected) < 4 * math.sqrt(expected)


def test_a_frame_that_cannot_get_through_is_decided_all_the_same():
    spec = Spec(frame_bits=300, arrivals="at-once", stop="deadline:5")
    first, second = transmit(random_bits(600), spec, seed=1).frames
    assert (first.ticks, len(first.bits), first.wrong, second.wrong) == (5, 300, True, True)
    assert 0 < first.confidence <= 2.0**-295


def test_a_far_deadline_is_not_given_up():
    stats = simulate(Spec(frame_bits=2, stop="deadline:20000"), 2, seed=0)
    assert (stats.mean_ticks, stats.errors) == (20000, 0)


@pytest.mark.parametrize(("bits", "epsilon"), [(1, 0.3), (3, 1e-100), (4, 1e-30), (5, 1e-9)])
def test_the_last_use_alone_keeps_epsilon(bits, epsilon):
    """The proof's one premise, from the normal law and `quantise`'s thresholds."""
    dmc = Spec(channel="awgn:0").dmc
    inputs = list(last_inputs(dmc, bits, epsilon))
    assert len(set(inputs)) == 2**bits
    edges, taken = np.r_[-np.inf, dmc.thresholds, np.inf], dmc.matrix[inputs].argmax(axis=0)
    for place, amplitude in enumerate(dmc.amplitudes[inputs]):
        low = high = dmc.quantise(amplitude)
        while low > 0 and taken[low - 1] == place:
            low -= 1
        while high + 1 < dmc.outputs and taken[high + 1] == place:
            high += 1
        margins = amplitude - edges[low], edges[high + 1] - amplitude
        assert sum(math.erfc(margin / math.sqrt(2)) / 2 for margin in margins) <= epsilon


@pytest.mark.parametrize("number", range(4))
def test_epsilon_holds_for_each_message(number):
    spec, count = on_awgn(2, 3, 0.1), 2500
    wrong = send(spec, always_on_the_line(spec, number, count), seed=number).wrong.sum()
    assert count * spec.epsilon / 2 < wrong <= most_errors(count, spec.epsilon)


@pytest.mark.parametrize(
    ("bits", "ticks", "epsilon", "snr_db"),
    [
        *[(3, 9, 2.9e-10, -1.4), (3, 8, 2e-10, -0.59), (3, 7, 4e-10, 0.32), (3, 6, 1e-9, 1.48)],
        *[(3, 5, 1e-7, 2.92), (4, 12, 1e-9, -1.65), (3, 9, 1e-30, -1.04)],
    ],
)
def test_the_records_are_within_reach(bits, ticks, epsilon, snr_db):
    on_awgn(bits, ticks, epsilon, f"awgn:{snr_db}")


@pytest.mark.parametrize(
    ("bits", "ticks", "epsilon"),
    [(3, 5, 1e-7), (3, 9, 2.9e-10), (1, 2, 1e-6), (2, 1, 1e-3), (4, 11, 1e-20), (5, 3, 0.01)],
)
def test_a_constant_payload_spends_what_the_spec_was_told_it_needs(bits, ticks, epsilon):
    spec, (power, peak) = on_awgn(bits, ticks, epsilon), needs(bits, ticks, epsilon)
    sent = send(spec, np.zeros((4000, bits)))
    assert abs(sent.power - power) < 4 * sent.power_se + 0.01 * power
    assert sent.peak <= peak
    assert set(sent.ticks) == {ticks}


@pytest.mark.parametrize(("bits", "ticks"), [(1, 2), (1, 6), (2, 2)])
def test_a_large_epsilon_lowers_the_peak_and_only_saves_power(bits, ticks):
    spec, (power, peak) = on_awgn(bits, ticks, 0.4), needs(bits, ticks, 0.4)
    sent = send(spec, random_frames(spec, 2000))
    assert sent.power < power + 4 * sent.power_se
    assert sent.peak <= peak < 2**bits


def test_the_last_use_is_mostly_silent():
    spec, rng, silent = on_awgn(3, 9, 1e-9, "awgn:-1"), np.random.default_rng(1), 0
    encoder, decoder, decided = Encoder(spec), Decoder(spec), ""
    encoder.push(bits := random_bits(3 * 50))
    for tick in range(1, 9 * 50 + 1):
        amplitude = spec.dmc.amplitudes[encoder.send()]
        encoder.feedback(y := spec.dmc.quantise(amplitude + rng.standard_normal()))
        decided += decoder.receive(y)
        assert len(decided) == tick // 9 * 3
        silent += tick % 9 == 0 and amplitude == 0
    assert decided == bits
    assert silent >= 48


@pytest.mark.parametrize(
    ("channel", "lack"),
    [
        ("awgn:-3", r"needs a mean power of -1\.4\d dB for"),
        ("awgn:0,12", r"needs a peak 3\d\.\d+ dB over the mean"),
        ("awgn:-3,12", "needs a mean power of .* and a peak"),
    ],
)
def test_a_refusal_names_a_channel_that_will_do(channel, lack):
    with pytest.raises(ValueError, match=lack) as refusal:
        on_awgn(3, 9, 1e-9, channel)
    spec = on_awgn(3, 9, 1e-9, re.search(r"use (awgn:\S+),", str(refusal.value))[1])
    assert not send(spec, random_frames(spec, 100)).wrong.any()


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"stop": "deadline"}, "write it as deadline:N"),
        ({"stop": "deadline:0"}, "N in deadline:N must be a whole number"),
        ({"stop": "deadline:2.5"}, "N in deadline:N must be a whole number"),
        ({"stop": "soon"}, "use one of sure, posterior, deadline:N"),
        ({"frame_bits": None}, "does not apply to the endless stream"),
        ({"arrivals": "periodic:5"}, "last bit can arrive, on tick 11"),
        ({"code": "block"}, "code block waits for the last bit"),
        ({"channel": "awgn:9"}, "use arrivals at-once"),
        ({"channel": "awgn:9", "arrivals": "at-once", "frame_bits": 6}, "at most 5 bits"),
        (
            {"channel": "awgn:9", "arrivals": "at-once", "frame_bits": 5, "epsilon": 1e-30},
            "higher peak than any awgn has .* at most 4 bits",
        ),
    ],
)
def test_what_cannot_be_met_is_refused_by_name(fields, cause):
    with pytest.raises(ValueError, match=cause):
        Spec(**{"frame_bits": 3, "stop": "deadline:9"} | fields)


def test_it_has_one_spelling():
    spec = Spec(frame_bits=3, stop=" Deadline: 9.0")
    assert (spec.stop, spec.deadline, Spec().deadline) == ("deadline:9", 9, None)
