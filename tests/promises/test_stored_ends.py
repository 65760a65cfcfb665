"""Ends that a release pickled carry on as they would have under that release."""

import json
import lzma
import pickle
from pathlib import Path

import numpy as np
import pytest

from sedlink import Decoder, Encoder, InputError, Spec
from sedlink.codes import pickling
from sedlink.codes.noise import Noise
from sedlink.codes.probe import Probe
from tests.promises import ends
from tests.promises.answers import assert_kept

FOLDER = Path(__file__).with_name("0.2.0")
ANSWERS = json.loads((FOLDER / "ends.json").read_text())


@pytest.fixture(scope="module")
def pickles():
    with lzma.open(FOLDER / "ends.pickle.xz") as file:
        return pickle.load(file)


def read_only(value):
    """A copy whose arrays arrive as joblib, Dask and Ray hand them over."""
    buffers = []
    data = pickle.dumps(value, 5, buffer_callback=buffers.append)
    frozen = [bytes(each.raw()) for each in buffers]
    return pickle.loads(data, buffers=frozen), frozen


def assert_carries_on(name, bar, run):
    said = "|".join(ANSWERS[name]["said"].split("|")[2 * bar :])
    assert_kept(ANSWERS[name] | {"said": said}, ends.Run(**run).play())


@pytest.mark.parametrize("name", ANSWERS)
def test_pickled_ends_carry_on_from_any_tick(pickles, name):
    for bar, stored in enumerate(pickles[name]):
        assert_carries_on(name, bar, pickle.loads(stored))


@pytest.mark.parametrize("name", ANSWERS)
def test_ends_never_write_to_arrays_that_arrive_read_only(pickles, name):
    run, frozen = read_only(pickle.loads(pickles[name][3]))
    before = [bytearray(each) for each in frozen]
    assert_carries_on(name, 3, run)
    assert frozen == before


@pytest.mark.parametrize(
    "fields",
    [
        {"channel": "awgn:3"},
        {"channel": "awgn:3", "frame_bits": 3, "arrivals": "at-once", "stop": "deadline:9"},
        {"feedback_channel": "bsc:0.05"},
        {"feedback_channel": "bsc:0.05", "frame_bits": None, "arrivals": "bernoulli:0.2"},
    ],
    ids=str,
)
def test_nor_do_the_ends_of_later_kinds_of_link(fields):
    def run(encoder, decoder, ticks):
        for tick in ticks:
            if (x := encoder.send()) is not None:
                y = int(spec.dmc.matrix[x].argmax())
                decoder.receive(y)
                # A reply that is garbled now and then makes the encoder go back.
                heard = spec.feedback_channel and [r ^ (tick % 23 == 0) for r in decoder.reply()]
                encoder.feedback(heard or y)
        return encoder.digest, decoder.digest, decoder.guess().bits

    spec = Spec(**{"frame_bits": 6} | fields)
    ends = Encoder(spec), Decoder(spec)
    ends[0].push("101100" * 4)
    run(*ends, range(1, 8))
    copies, frozen = read_only(ends)
    before = [bytearray(each) for each in frozen]
    assert run(*copies, range(8, 90)) == run(*ends, range(8, 90))
    assert frozen == before


def test_nor_do_a_probe_and_the_noise():
    spec = Spec(frame_bits=8, channel="gilbert:0.005,0.3,0.01,0.1")
    probe, noise, use = Probe(spec), Noise(spec.dmc), bytes(8) + b"\x09" + bytes(8)
    (probe_copy, noise_copy), frozen = read_only((probe, noise))
    before = [bytearray(each) for each in frozen]
    for each in probe, probe_copy:
        each.run(9)
    assert (probe_copy.view(), noise_copy.apply(use)) == (probe.view(), noise.apply(use))
    assert frozen == before


def test_records_are_refilled_by_field_name():
    stored = np.array([(1, 2.5, 3)], [("kept", int), ("moved", float), ("gone", int)])
    fresh = np.zeros(1, [("moved", float), ("new", int), ("kept", int)])
    pickling.refill(fresh, stored)
    assert fresh.tolist() == [(2.5, 0, 1)]


@pytest.mark.parametrize("kind", [Encoder, Decoder])
def test_an_end_from_a_later_release_is_refused(kind, monkeypatch):
    stored = pickle.dumps(kind(Spec(frame_bits=4)))
    monkeypatch.setattr(pickling, "VERSION", pickling.VERSION - 1)
    with pytest.raises(InputError, match="upgrade sedlink"):
        pickle.loads(stored)
