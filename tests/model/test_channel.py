import json
import math
import pickle
from types import SimpleNamespace

import numpy as np
import pytest

from sedlink.errors import InputError
from sedlink.model.channel import Channel, parse_channel, parse_true_channel


def entropy(*chances):
    return -sum(p * math.log2(p) for p in chances if p)


def divergence(row, reference):
    """In extended precision and by the textbook's formula, unlike the code under test."""
    row, reference = (np.asarray(v, "g") / np.sum(v, dtype="g") for v in (row, reference))
    with np.errstate(divide="ignore"):
        return float(row[row > 0] @ np.log2(row[row > 0] / reference[row > 0]))


@pytest.mark.parametrize(
    ("name", "capacity"),
    [
        ("bsc:0", 1),
        ("bsc:0.02", 1 - entropy(0.02, 0.98)),
        ("bsc:0.9", 1 - entropy(0.1, 0.9)),
        ("bsc:0.49999", 2e-10 / math.log(2)),
        ("bec:0.3", 0.7),
        ("z:0.3", math.log2(1 + 0.7 * 0.3 ** (0.3 / 0.7))),
        ("bac:0.3,0", math.log2(1 + 0.7 * 0.3 ** (0.3 / 0.7))),
        ("qsc:4,0.3", 2 - entropy(0.7, 0.1, 0.1, 0.1)),
        ("qsc:256,0", 8),
        ("biawgn:0,2", 1 - entropy(math.erfc(1) / 2, 1 - math.erfc(1) / 2)),
    ],
)
def test_capacity_matches_the_closed_form(name, capacity):
    assert parse_channel(name).capacity == pytest.approx(capacity, rel=1e-9, abs=0)


def test_the_named_matrices_point_the_right_way():
    assert parse_channel("z:0.25").matrix.tolist() == [[1, 0], [0.25, 0.75]]
    assert parse_channel("bec:0.25").matrix.tolist() == [[0.75, 0, 0.25], [0, 0.75, 0.25]]
    assert parse_channel("bac:0.25,0.5").matrix.tolist() == [[0.75, 0.25], [0.5, 0.5]]


@pytest.mark.parametrize(("esn0_db", "levels"), [(-10, 3), (0, 4), (3, 8), (8, 5)])
def test_no_quantiser_step_beats_the_chosen_one(esn0_db, levels):
    sigma = math.sqrt(0.5 / 10 ** (esn0_db / 10))

    def capacity(step):
        edges = (np.arange(1, levels) - levels / 2) * step
        row = np.diff([0, *(math.erfc((1 - e) / sigma / math.sqrt(2)) / 2 for e in edges), 1])
        return entropy(*(row + row[::-1]) / 2) - entropy(*row)

    best = max(map(capacity, np.geomspace(0.01, 10, 1500)))
    assert best - 1e-8 <= parse_channel(f"biawgn:{esn0_db},{levels}").capacity <= best + 1e-5


@pytest.mark.parametrize("usefulness", [1, 1e-2, 1e-4])
@pytest.mark.parametrize("sparse", [False, True])
def test_the_input_distribution_meets_the_conditions_for_capacity(usefulness, sparse):
    """Every used input has D(W_x ‖ q) = C, and no input has more."""
    rng = np.random.default_rng(1)
    for trial in range(40):
        inputs, outputs = rng.integers(2, 40 if trial % 4 == 0 else 7, size=2)
        rows = rng.dirichlet(np.full(outputs, 0.1 if sparse else 2), inputs)
        if sparse:
            rows[rows < 1e-3] = 0
        rows = usefulness * rows / rows.sum(1, keepdims=True) + (1 - usefulness) / outputs
        channel = parse_channel(rows, allow_useless=True)
        shares = channel.input_distribution
        gains = np.array([divergence(row, shares @ channel.matrix) for row in channel.matrix])
        assert shares.sum() == pytest.approx(1, abs=1e-14)
        assert gains[shares > 0] == pytest.approx(channel.capacity, rel=1e-5, abs=1e-15), trial
        # An input with an output of its own may deserve a share too small to keep.
        assert gains[np.isfinite(gains)].max() <= channel.capacity * (1 + 1e-5) + 1e-15, trial

        pairs = [divergence(a, b) for a in channel.matrix for b in channel.matrix]
        assert channel.c1 == pytest.approx(max(pairs), rel=1e-4, abs=1e-14)
        assert divergence(*channel.matrix[list(channel.confirm_pair)]) == pytest.approx(max(pairs))


def test_unused_inputs_get_exactly_nothing_and_symmetric_ones_exactly_the_same():
    channel = parse_channel([[0.9, 0.1], [0.8999, 0.1001], [0.1, 0.9], [0.9, 0.1]])
    assert channel.input_distribution.tolist() == [0.5, 0, 0.5, 0]
    assert parse_channel("qsc:7,0.3").input_distribution.tolist() == [1 / 7] * 7


def test_the_confirming_pair_prefers_the_quickest_proof_then_the_lowest_inputs():
    assert parse_channel("qsc:5,0.1").confirm_pair == (0, 1)
    assert parse_channel("z:0.3").confirm_pair == (1, 0)
    assert parse_channel([[0.2, 0.8, 0], [0, 0.4, 0.6]]).confirm_pair == (1, 0)


def test_every_way_to_give_a_channel_gives_the_same_one():
    rows = [[0.75, 0.25], [0.25, 0.75]]
    forms = [" BSC : .25\n", rows, np.array(rows), json.dumps(rows), {"transition_matrix": rows}]
    forms.append(SimpleNamespace(transition_matrix=np.array(rows, dtype=np.float32)))
    assert {parse_channel(form) for form in forms} == {parse_channel("bsc:0.25")}


def test_a_true_channel_may_be_useless_but_not_of_another_shape():
    assumed = parse_channel("bsc:0.1")
    assert parse_true_channel(None, assumed) is assumed
    assert parse_true_channel("bsc:0.5", assumed).capacity == 0
    with pytest.raises(InputError, match="2 inputs and 3 outputs"):
        parse_true_channel("bec:0.1", assumed)


@pytest.mark.parametrize("name", ["z:0.3", "biawgn:1.5,8"])
def test_a_channel_survives_json_and_pickle_exactly(name):
    channel = parse_channel(name)
    sent = json.dumps(channel.to_exact(), allow_nan=False)
    for copy in Channel.from_exact(json.loads(sent)), pickle.loads(pickle.dumps(channel)):
        assert copy == channel
        assert copy.c1 == channel.c1
        assert not copy.matrix.flags.writeable


@pytest.mark.parametrize(
    "damage",
    [
        {"matrix": [[0.9, 0.2], [0.1, 0.9]]},
        {"matrix": "bsc:0.1"},
        {"input_distribution": [1, 0]},
        {"input_distribution": [0.5, 0.25, 0.25]},
        {"confirm_pair": [0, 2]},
        {"confirm_pair": [1, 1]},
        {"confirm_pair": [[0], 1]},
        {"capacity": math.nan},
        {"c1": "3"},
        {"seed": 1},
    ],
)
def test_a_damaged_handshake_is_refused(damage):
    with pytest.raises(InputError):
        Channel.from_exact(parse_channel("bsc:0.1").to_exact() | damage)
