import json
import math
import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from sedlink.model.spec import Spec, describe_error

MARKOV = {"q": [0.9, 0], "transition": [[0.667, 0.333], [0.5, 0.5]], "start": [1, 0]}


def fair_bits(string, tick):
    return 0, 0.5, 0.5


def test_the_defaults():
    assert Spec().model_dump() == {
        "frame_bits": 64,
        "channel": "bsc:0.02",
        "arrivals": "bernoulli:0.5",
        "code": "tree",
        "stop": "sure",
        "epsilon": 1e-6,
        "merge_below": None,
        "feedback": "instant",
        "feedback_channel": None,
        "feedback_symbols": None,
    }


def test_spellings_are_normalised():
    spec = Spec(
        frame_bits=np.int64(64), channel=" BSC: 2e-2 ", arrivals="Bernoulli:.50", code="TREE"
    )
    assert spec == Spec()
    assert Spec(channel="qsc:4.0, 0.30").channel == "qsc:4,0.3"


@pytest.mark.parametrize(
    "fields",
    [
        {"frame_bits": None},
        {"channel": np.array([[0.333, 0.333, 0.333], [0.1, 0.2, 0.7]]), "stop": "posterior"},
        {"arrivals": MARKOV, "merge_below": 0},
        {"arrivals": {"schedule": [0.1, 0.9]}},
    ],
)
def test_a_spec_survives_json_and_pickle(fields):
    spec = Spec(**fields)
    copies = Spec.model_validate_json(spec.model_dump_json()), pickle.loads(pickle.dumps(spec))
    assert {spec, *copies, Spec(**spec.model_dump()), spec.replace()} == {spec}


def test_feedback_chooses_the_default_code():
    assert Spec(feedback="late:0") == Spec(feedback=" Every: 1") == Spec()
    assert Spec(feedback="Late:4.0") == Spec().replace(feedback="late:4")
    assert Spec(feedback="every:6").code == "spread"


def test_help_explains_every_field():
    assert all(f"{name}: " in Spec.__doc__ for name in Spec.model_fields)


def test_replace_validates_and_keeps_the_stop_fitting():
    stream = Spec().replace(frame_bits=None)
    assert (stream.endless, stream.stop) == (True, None)
    assert stream.replace(frame_bits=64) == Spec()
    with pytest.raises(ValidationError, match="too long for code exact"):
        Spec().replace(code="exact")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"frame_bits": 0}, "frame_bits: .* 1, not 0"),
        ({"frame_bits": 4097}, "frame_bits: .*4096"),
        ({"frame_bits": True}, "frame_bits: must be a number"),
        ({"frame_bits": 10**5000}, "frame_bits"),
        ({"framebits": 8}, "framebits: unknown field"),
        ({"eps": 1e-3}, "eps: unknown field; is it epsilon.*frame_bits, channel, .*feedback"),
        ({"feedback": "late:17"}, "feedback: D in late:D .* 0 to 16"),
        ({"feedback": "every:0"}, "feedback: K in every:K"),
        ({"feedback": 3}, "feedback: .*late:D"),
        ({"feedback": "soon"}, "instant, late:D, every:K"),
        ({"feedback": "late:1", "code": "tree"}, "code tree needs instant feedback.*spread"),
        ({"feedback": "late:1", "channel": "qsc:3,0.1"}, "spread needs .* 2 inputs in use, not 3"),
        ({"code": "exact", "frame_bits": 4, "channel": "bsc-upto:0.2"}, "exact needs a known"),
        ({"epsilon": 0}, "epsilon: .*below 0.5"),
        ({"epsilon": 0.5}, "epsilon: .*below 0.5"),
        ({"epsilon": math.nan}, "epsilon: .*finite"),
        ({"merge_below": 0.5}, "merge_below"),
        ({"code": "turbo"}, "code: .*'tree'.*not 'turbo'"),
        ({"channel": "bsc:0.5"}, "zero capacity"),
        ({"channel": "qsc:3,0.6666666666666666"}, "zero capacity"),
        ({"channel": "bsc:0,02"}, "decimal point"),
        ({"channel": "bsc:nan"}, "P in bsc:P must be a number from 0 to 1"),
        ({"channel": "qsc:1e9,0.1"}, "Q in qsc:Q,P .* 2 to 256"),
        ({"channel": __file__}, "unknown channel"),
        ({"channel": "[" * 100_000}, "nested too deeply"),
        ({"channel": [[0.9, 0.2], [0.2, 0.7]]}, "row 1 .* sums to 1.1"),
        ({"channel": [[0.9, 0.3], [0.1, 0.7]]}, "transposed"),
        ({"channel": [[1], [0.5, 0.5]]}, "row 2 .* has 2 entries"),
        ({"channel": [[True, False], [False, True]]}, "is True"),
        ({"channel": [[10**400, 0], [0, 1]]}, "from 0 to 1"),
        ({"channel": [[0.5] * 1000] * 1000}, "1 to 256"),
        ({"arrivals": "periodic:1e12"}, "K in periodic:K"),
        ({"arrivals": "periodic:1.5"}, "whole number"),
        ({"arrivals": "bernoulli:0"}, "silent for ever"),
        ({"arrivals": "bernoulli:1e-9"}, "10,000 ticks"),
        ({"arrivals": "onoff:0.5,0.1,0"}, "silent for ever"),
        ({"arrivals": MARKOV | {"start": [1]}}, "start has 1 entries"),
        ({"arrivals": MARKOV | {"q": [0.5] * 17}}, "1 to 16"),
        ({"arrivals": {"q": [0.5]}}, "not an arrival law"),
        ({"arrivals": fair_bits}, "need code exact"),
        ({"code": "exact", "frame_bits": 19}, "at most 18 bits"),
        ({"code": "typeset", "frame_bits": 257}, "at most 256 bits"),
        ({"merge_below": 0, "frame_bits": 121}, "at most 120 bits"),
        ({"code": "causal-pm"}, "known arrival times"),
        ({"code": "causal-pm", "arrivals": "periodic:1", "channel": "qsc:3,0.1"}, "2 inputs"),
        ({"frame_bits": None, "code": "typeset"}, "only code tree"),
        ({"frame_bits": None, "stop": "sure"}, "stop=sure does not apply"),
        ({"frame_bits": None, "merge_below": 0}, "merge_below=0 does not apply"),
        ({"frame_bits": None, "arrivals": "bernoulli:0.9"}, "0.9 bits .* capacity, 0.8586"),
        ({"frame_bits": None, "channel": "bec:0.5"}, "0.5 bits .* capacity, 0.5"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_spec_is_refused_in_one_line_that_names_the_cause(fields, cause):
    with pytest.raises(ValidationError) as caught:
        Spec(**fields)
    assert re.fullmatch(f".*{cause}.*", describe_error(caught.value))


@pytest.mark.parametrize(
    "fields",
    [
        {"code": "exact", "frame_bits": 18, "arrivals": fair_bits},
        {"code": "typeset", "frame_bits": 256},
        {"code": "typeset", "frame_bits": 4096, "arrivals": "periodic:10000"},
        {"merge_below": 0, "frame_bits": 120, "epsilon": 1e-100, "arrivals": "bernoulli:0.0001"},
    ],
)
def test_each_limit_itself_is_allowed(fields):
    assert Spec(**fields).frame_bits == fields["frame_bits"]


numbers = st.floats() | st.floats(0, 1) | st.integers() | st.sampled_from([0, 1, 0.5, 5e-324])
names = st.builds(
    lambda family, values: f"{family}:{','.join(map(str, values))}",
    st.sampled_from(["bsc", "bec", "z", "bac", "qsc", "biawgn", "periodic", "bernoulli", "onoff"]),
    st.lists(numbers, min_size=1, max_size=3),
)
keys = st.sampled_from(["q", "transition", "start", "schedule", "transition_matrix", "\n"])
values = st.recursive(
    st.none() | st.booleans() | numbers | st.text(max_size=5) | names,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner, max_size=3),
    max_leaves=8,
)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=400, derandomize=True, deadline=None)
@given(st.sampled_from([*Spec.model_fields, "channel", "arrivals", "\n"]), names | values)
def test_any_json_gives_a_spec_or_a_short_validation_error(field, value):
    try:
        spec, message = Spec.model_validate_json(json.dumps({field: value})), ""
    except ValidationError as error:
        spec, message = Spec(), describe_error(error)
    assert Spec.model_validate_json(spec.model_dump_json()) == spec
    assert "\n" not in message
    assert len(message) < 600


def test_the_schema_offers_every_json_form():
    fields = Spec.model_json_schema()["properties"]
    forms = [form.get("type") or form["$ref"] for form in fields["channel"]["anyOf"]]
    assert forms == ["string", "array", "#/$defs/Chain"]
    assert len(fields["arrivals"]["anyOf"]) == 3
    assert all(field["description"] for field in fields.values())
