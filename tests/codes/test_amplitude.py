"""The code `amplitude`. Power is counted from the amplitudes that were sent."""

import math
import pickle

import numpy as np
import pytest

from sedlink import Decoder, Encoder, Spec, simulate, transmit
from tests.codes.gaussian import always_on_the_line, random_frames, send
from tests.codes.support import most_errors, random_bits

ONOFF = "onoff:0.6,0.1,0.3"


def at_once(frame_bits, channel, **fields):
    return Spec(frame_bits=frame_bits, channel=channel, arrivals="at-once", **fields)


@pytest.mark.parametrize(
    "spec",
    [
        at_once(12, "awgn:0"),
        at_once(2, "awgn:-15", epsilon=0.01),
        at_once(12, "awgn:8,0"),
        at_once(300, "awgn:25,6"),
        Spec(frame_bits=12, channel="awgn:3,12", stop="posterior"),
        Spec(frame_bits=12, channel="awgn:3,3", arrivals=ONOFF),
    ],
    ids=lambda spec: f"{spec.channel}, {spec.arrivals}",
)
def test_each_tick_keeps_the_mean_power_under_the_belief_and_the_peak(spec):
    dmc, rng, encoder, decoder = spec.dmc, np.random.default_rng(1), Encoder(spec), Decoder(spec)
    snr_db, peak_db = (*map(float, spec.channel[5:].split(",")), math.inf)[:2]
    bits, decided, powers = random_bits(2 * spec.frame_bits), "", []
    encoder.push(bits)
    while len(decided) < len(bits):
        x = encoder.send()
        # Between an input and its output, the view is the prior with each set's input.
        sets = encoder.view().sets
        powers.append(sum(each.mass * dmc.amplitudes[each.input] ** 2 for each in sets))
        assert dmc.amplitudes[x] ** 2 <= 10 ** ((snr_db + peak_db) / 10)
        y = dmc.quantise(dmc.amplitudes[x] + rng.standard_normal())
        encoder.feedback(y)
        decided += decoder.receive(y)
    assert decided == bits
    assert 0.6 < max(powers) / 10 ** (snr_db / 10) <= 1 + 1e-9


@pytest.mark.parametrize("payload", ["zeros", "ones", "random"])
def test_any_payload_spends_nearly_the_limit_and_no_more(payload):
    spec = at_once(8, "awgn:2,12")
    frames = random_frames(spec, 2000)
    sent = send(spec, frames if payload == "random" else np.full_like(frames, payload == "ones"))
    assert 0.9 * 10**0.2 < sent.power < 10**0.2 + 3 * sent.power_se
    assert sent.peak**2 <= 10**1.4
    assert not sent.wrong.any()


@pytest.mark.parametrize("number", range(4))
def test_sure_keeps_epsilon_for_each_message(number):
    # In a faint signal the evidence hardly overshoots, so errors come near their bound.
    spec, count = at_once(2, "awgn:-10", epsilon=0.2), 1500
    wrong = send(spec, always_on_the_line(spec, number, count), seed=number).wrong.sum()
    assert 0 < wrong <= most_errors(count, spec.epsilon)


@pytest.mark.parametrize(
    ("snr_db", "epsilon", "uses"),
    [(-1, 1.6e-7, 117.7), (0, 4e-8, 99.5), (1, 4.5e-8, 84.7), (2, 3.7e-9, 73.0), (10, 1e-6, 29.1)],
)
def test_48_bits_take_few_more_uses_than_capacity_allows(snr_db, epsilon, uses):
    stats = simulate(at_once(48, f"awgn:{snr_db},12", epsilon=epsilon), 1000, seed=1)
    assert 48 / (math.log2(1 + 10 ** (snr_db / 10)) / 2) < stats.mean_ticks
    assert stats.mean_ticks < uses + 3 * stats.delay_se
    assert stats.errors == 0


def test_a_faint_signal_comes_near_shannons_limit():
    spec = at_once(16, "awgn:-10", epsilon=1e-5)
    energy = send(spec, random_frames(spec, 800)).energy / (2 * 16)
    se = energy.std() / math.sqrt(len(energy))
    assert math.log(2) < energy.mean() < 10**-0.12 + 2 * se


def test_with_random_arrivals_the_delay_does_not_grow_with_the_frame():
    spec = Spec(channel="awgn:6", arrivals="bernoulli:0.58")
    short, long = simulate(spec, 300, seed=1), simulate(spec.replace(frame_bits=1000), 20, seed=1)
    assert long.mean_delay < short.mean_delay + 4 * short.delay_se * math.sqrt(1 + 300 / 20)
    assert short.errors == long.errors == 0


@pytest.mark.parametrize(
    ("fields", "count"),
    [
        ({"frame_bits": 4096, "arrivals": "at-once"}, 4096),
        ({"frame_bits": 4096, "arrivals": "at-once", "channel": "awgn:30"}, 4096),
        ({"frame_bits": 4096, "arrivals": "bernoulli:0.9", "stop": "posterior"}, 4096),
        ({"frame_bits": 200, "arrivals": "periodic:3"}, 300),
        ({"frame_bits": 200, "arrivals": ONOFF}, 300),
        ({"frame_bits": 30, "arrivals": {"schedule": [0.9, 0, 0.5]}}, 70),
        ({"frame_bits": 30, "merge_below": 0, "epsilon": 1e-100}, 30),
        ({"frame_bits": 1, "channel": "awgn:-20,0"}, 3),
        ({"frame_bits": None}, 1000),
        ({"frame_bits": None, "arrivals": "periodic:1"}, 1000),
    ],
    ids=str,
)
def test_it_carries_every_kind_of_source(fields, count):
    bits = random_bits(count)
    assert transmit(bits, Spec(**{"channel": "awgn:6"} | fields), seed=2).bits == bits


def test_a_true_channel_may_be_noisier_or_quieter():
    spec = at_once(32, "awgn:3,12")
    noisier, stated, quieter = (
        simulate(spec, 300, seed=1, true_channel=f"awgn:{snr_db}") for snr_db in (1, 3, 20)
    )
    for slow, fast in (noisier, stated), (stated, quieter):
        assert slow.mean_ticks > fast.mean_ticks + 4 * math.hypot(slow.delay_se, fast.delay_se)
    assert noisier.stuck == quieter.errors == 0


def test_a_wild_sample_only_costs_time():
    spec = at_once(16, "awgn:5,6")
    encoder, decoder, decided = Encoder(spec), Decoder(spec), ""
    encoder.push(bits := random_bits(16))
    for sample in [1e9, 0.0, -35.0] + [None] * 200:
        if (x := encoder.send()) is not None:
            y = spec.dmc.quantise(spec.dmc.amplitudes[x] if sample is None else sample)
            encoder.feedback(y)
            decided += decoder.receive(y)
        if sample == 0:
            encoder, decoder = pickle.loads(pickle.dumps((encoder, decoder)))
    assert decided == bits


def test_a_stream_that_rests_does_not_repeat_itself_with_its_payload():
    spec = Spec(frame_bits=None, channel="awgn:6")
    encoder, decoder, openings, released = Encoder(spec), Decoder(spec), set(), ""
    for _ in range(12):
        inputs = []
        for bit in [1, 1, 1, "flush"] + [None] * 60:
            if bit == "flush":
                decoder.expect_padding(encoder.flush())
            elif (x := encoder.send(bit)) is not None:
                encoder.feedback(y := spec.dmc.quantise(spec.dmc.amplitudes[x]))
                released += decoder.receive(y)
                inputs.append(x)
        openings.add(tuple(inputs[:3]))
    assert released == "1" * 36
    assert len(openings) > 3


def test_a_raw_sample_is_refused_with_the_way_to_quantise_it():
    with pytest.raises(ValueError, match=r"spec\.dmc\.quantise\(sample\)"):
        Decoder(Spec(channel="awgn:0")).receive(0.37)


def test_it_is_the_default_on_awgn_alone():
    assert Spec(channel="AWGN: 0").code == Spec().replace(channel="awgn:0").code == "amplitude"
    assert Spec(channel="awgn:0").replace(channel="bsc:0.1").code == "tree"
    assert Spec(channel=Spec(channel="awgn:1,9").dmc) == Spec(channel="awgn:1,9")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"code": "tree"}, "code tree does not keep to the power limit of awgn"),
        ({"code": "amplitude", "channel": "biawgn:0,8"}, "code amplitude needs real amplitudes"),
        ({"feedback": "late:2"}, "awgn needs instant feedback; with late:2"),
        ({"feedback_channel": "bsc:0.01"}, "feedback_channel does not go with awgn"),
        ({"channel": "awgn:-25"}, "SNR from -20 to 30 dB"),
        ({"channel": "awgn:0,-1"}, r"PEAK_DB in awgn:SNR_DB\[,PEAK_DB\] must be"),
        ({"frame_bits": None}, "not below the channel's capacity"),
    ],
)
def test_a_mix_that_is_left_out_is_refused_by_name(fields, cause):
    with pytest.raises(ValueError, match=cause):
        Spec(**{"channel": "awgn:0"} | fields)
