"""Channels with real amplitudes, checked against noise that the tests draw themselves."""

import json
import math
import pickle

import numpy as np
import pytest

from sedlink.errors import InputError
from sedlink.model.channel import Channel, normalise_channel, parse_channel, parse_true_channel


@pytest.mark.parametrize(
    ("stated", "true", "sigma"),
    [
        ("awgn:0", None, 1),
        ("awgn:10,6", None, 1),
        ("awgn:0,12", "awgn:-6", 10**0.3),
        ("awgn:0", "awgn:6,3", 10**-0.3),
        ("biawgn:2,8", None, math.sqrt(0.5 / 10**0.2)),
    ],
)
def test_the_matrix_is_what_quantised_samples_do(stated, true, sigma):
    dmc, rng, samples = parse_channel(stated), np.random.default_rng(1), 40_000
    channel = parse_true_channel(true, dmc)
    assert channel.noise_sigma == pytest.approx(sigma)
    for x in {0, dmc.inputs // 3, dmc.inputs // 2, dmc.inputs - 1}:
        outputs = dmc.quantise(dmc.amplitudes[x] + sigma * rng.standard_normal(samples))
        seen = np.bincount(outputs, minlength=dmc.outputs).cumsum() / samples
        # Kolmogorov's bound, passed once in a million.
        assert np.abs(seen - channel.matrix[x].cumsum()).max() < 2.7 / math.sqrt(samples)


def test_quantise_takes_numbers_and_arrays_of_any_shape():
    dmc = parse_channel("biawgn:0,4")
    assert dmc.amplitudes.tolist() == [-1, 1]
    assert [dmc.quantise(v) for v in (-math.inf, -0.1, 0, np.float32(0.1), 1e300)] == [
        0,
        1,
        2,
        2,
        3,
    ]
    assert type(dmc.quantise(np.float64(0.1))) is int
    assert dmc.quantise([[-9, 9], [9, -9]]).tolist() == [[0, 3], [3, 0]]


@pytest.mark.parametrize("sample", [math.nan, [0.0, math.nan], 1j, "0.5", None])
def test_what_is_no_sample_is_refused(sample):
    with pytest.raises(InputError, match="real number"):
        parse_channel("awgn:0").quantise(sample)


def test_other_channels_have_no_samples():
    assert parse_channel("bsc:0.1").amplitudes is None
    with pytest.raises(InputError, match="only awgn and biawgn"):
        parse_channel("bsc:0.1").quantise(0.5)


@pytest.mark.parametrize("snr_db", [-20, -10, 0, 10, 20])
def test_the_alphabet_loses_little_of_shannons_capacity(snr_db):
    dmc, shannon = parse_channel(f"awgn:{snr_db}"), math.log2(1 + 10 ** (snr_db / 10)) / 2
    assert 0.99 * shannon < dmc.capacity <= shannon
    assert dmc.input_distribution @ dmc.amplitudes**2 <= dmc.power_limit
    assert dmc.matrix.min() > 0


def test_with_the_peak_at_the_mean_it_carries_what_two_inputs_do():
    dmc = parse_channel("awgn:0,0")
    assert 0.999 < np.abs(dmc.amplitudes).max() <= 1
    assert dmc.capacity == pytest.approx(parse_channel("biawgn:-3.0103,256").capacity, rel=0.005)


@pytest.mark.parametrize("name", ["awgn:-1.5", "awgn:3,0", "awgn:3,12"])
def test_the_exact_form_carries_the_amplitudes(name):
    dmc = parse_channel(name)
    exact = json.loads(json.dumps(dmc.to_exact()))
    assert Channel.from_exact(exact) == dmc
    assert normalise_channel(exact) == name
    with pytest.raises(InputError, match="amplitudes must be"):
        Channel.from_exact(exact | {"amplitudes": exact["amplitudes"][::-1]})


def test_a_pickled_channel_still_quantises():
    for dmc in map(parse_channel, ("awgn:0,6", "biawgn:0,16")):
        assert pickle.loads(pickle.dumps(dmc)).quantise(0.7) == dmc.quantise(0.7)


def test_what_is_spent_counts_over_the_true_noise():
    stated = parse_channel("awgn:0")
    assert stated.spent(200, 100, 10) == pytest.approx((2, 3.0103, 10), abs=1e-4)
    noisier = parse_true_channel("awgn:-10", stated)
    assert noisier.spent(200, 100, 10) == pytest.approx((2, -6.9897, 0), abs=1e-4)
    assert stated.spent(0, 0, 0) is parse_channel("biawgn:0,2").spent(1, 1, 1) is None


def test_awgn_mixes_with_no_other_channel():
    for true, stated in ("bsc:0.1", "awgn:0"), ("awgn:0", "qsc:255,0.1"):
        with pytest.raises(InputError, match="both be awgn"):
            parse_true_channel(true, parse_channel(stated))
    with pytest.raises(InputError, match="state 1 is awgn"):
        parse_channel({"states": ["awgn:0", "awgn:3"], "transition": [[0.5, 0.5]] * 2})
