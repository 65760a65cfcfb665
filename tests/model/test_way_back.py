import itertools

import pytest
from pydantic import ValidationError

from sedlink import Spec
from sedlink.codes.probe import Probe, error_by_age
from sedlink.errors import InputError
from sedlink.model import way_back


@pytest.mark.parametrize(
    ("channel", "back", "symbols"),
    [
        ("bsc:0.02", "bsc:0", 1),
        ("bsc:0.02", "bsc:0.02", 3),
        ("bsc:0.02", "bsc:0.1", 7),
        ("bsc:0.02", "gilbert:0.01,0.5,0.01,0.1", 3),
        ("bec:0.2", "bsc:0", 2),
        ("biawgn:0,8", "bsc:0", 3),
    ],
)
def test_the_symbols_are_chosen_for_the_two_channels(channel, back, symbols):
    assert Spec(channel=channel, feedback_channel=back).feedback_symbols == symbols


def test_a_copy_chooses_its_symbols_anew_unless_they_were_set():
    chosen = Spec(feedback_channel="bsc:0.02")
    assert chosen.replace(feedback_channel="bsc:0.1").feedback_symbols == 7
    assert chosen.replace(feedback_symbols=5).replace(epsilon=0.1).feedback_symbols == 5
    assert chosen.replace(feedback_symbols=5).replace(feedback_channel=None) == Spec()
    assert Spec.model_validate_json(chosen.model_dump_json()) == chosen


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"feedback_symbols": 1}, "too narrow.*feedback_symbols=2 would do"),
        ({"channel": "qsc:8,0.01", "feedback_symbols": 2}, "feedback_symbols=[4-7] would do"),
        ({"feedback_channel": "bsc:0.45"}, "too narrow.*a better one"),
        ({"feedback_channel": "bsc:0.5"}, "zero capacity"),
        ({"feedback_channel": "qsc:3,0.1"}, "2 inputs, not 3"),
        ({"feedback_channel": None, "feedback_symbols": 3}, "needs a feedback_channel"),
        ({"feedback_symbols": 17}, "16"),
        ({"channel": "biawgn:0,16"}, "16 outputs"),
        ({"feedback_channel": "biawgn:15,256"}, "256 outputs on the way back; use at most 255"),
        ({"code": "block"}, "code block"),
        ({"code": "exact", "frame_bits": 8}, "code exact"),
        ({"feedback": "every:4"}, "every:4"),
        ({"stop": "deadline:80"}, "deadline:80"),
        ({"arrivals": "at-once"}, "at-once"),
        ({"channel": "awgn:0"}, "awgn"),
        ({"channel": "gilbert:0.01,0.9,0.001,0.1", "stop": "posterior"}, "inverts"),
        ({"channel": [[0.9, 0.1], [0.5, 0.5], [0.1, 0.9]], "code": "spread"}, "3 inputs"),
    ],
)
def test_what_is_left_out_is_refused_by_name(fields, named):
    with pytest.raises(ValidationError, match=named):
        Spec(**{"feedback_channel": "bsc:0.02"} | fields)


@pytest.mark.parametrize("probe", [Probe, lambda spec: error_by_age(spec, bits=9, ages=2)])
def test_probes_refuse_a_way_back_by_name(probe):
    with pytest.raises(InputError, match="feedback_channel"):
        probe(Spec(frame_bits=None, feedback_channel="bsc:0.02"))


@pytest.mark.parametrize(("outputs", "symbols", "distance"), [(2, 5, 5), (4, 6, 4), (8, 7, 4)])
def test_replies_are_as_far_apart_as_plotkins_bound_allows(outputs, symbols, distance):
    pairs = itertools.combinations(way_back.reply_code(outputs, symbols), 2)
    assert min((a != b).sum() for a, b in pairs) == distance


def test_a_true_way_back_needs_a_stated_one_of_its_shape():
    with pytest.raises(InputError, match="needs a feedback_channel"):
        way_back.parse_true_feedback_channel("bsc:0.1", None)
    with pytest.raises(InputError, match=r"on the way back.*3 outputs"):
        way_back.parse_true_feedback_channel("bec:0.1", Spec().dmc)
