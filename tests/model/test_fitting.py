"""A fit finds the channel that made a recording, and says when it cannot."""

import json
import math

import numpy as np
import pytest

from sedlink import InputError, Spec, fit_channel, parse_channel, simulate
from sedlink.cli.lab.channel import channel as command
from sedlink.model.channel.likelihood import Likelihood

BURSTS = (0.005, 0.4, 0.01, 0.1)


def recorded(good, bad, to_bad, to_good, ticks=100_000, seed=1):
    random = np.random.default_rng(seed)
    pairs = 20 + int(2 * ticks / (1 / to_bad + 1 / to_good))
    stays = random.geometric(np.tile([to_bad, to_good], pairs))
    return random.random(ticks) < np.repeat(np.tile([good, bad], pairs), stays)[:ticks]


def values(name):
    return [float(each) for each in name.partition(":")[2].split(",")]


@pytest.mark.parametrize("ticks", [1, 2, 3, 64, 1001])
def test_the_likelihood_is_the_forward_algorithms(ticks):
    pattern, chain = recorded(*BURSTS, ticks), parse_channel("gilbert:0.005,0.4,0.01,0.1")
    belief, nats = chain.start, 0.0
    for flipped in pattern:
        belief = belief * chain.states[:, 0, int(flipped)]
        nats += math.log(belief.sum())
        belief = belief / belief.sum() @ chain.transition
    assert Likelihood(pattern)(*BURSTS) == pytest.approx(nats)


@pytest.mark.parametrize(
    ("kind", "truth"),
    [
        ("errors", BURSTS),
        ("errors", (0, 0.3, 3e-4, 0.01)),
        ("errors", (0.01, 0.04, 1e-3, 1e-3)),
        ("errors", (0.01, 0.9, 0.01, 0.2)),
        ("erasures", (0.05, 1, 0.02, 0.3)),
        ("erasures", (0.6, 0.99, 0.01, 0.01)),
    ],
)
def test_known_values_are_found(kind, truth):
    pattern, shares = recorded(*truth), []
    found = fit_channel({kind: pattern}, shares.append)
    assert (found.favours, found.fit) == ("two_state", found.two_state)
    assert parse_channel(found.fit).outputs == (2 if kind == "errors" else 3)
    assert (np.abs(np.subtract(values(found.fit), truth)) <= 4 * np.array(found.two_state_se)).all()
    assert Likelihood(pattern)(*values(found.fit)) > Likelihood(pattern)(*truth) - 0.05
    assert values(found.memoryless) == pytest.approx([pattern.mean()], rel=1e-3)
    assert (shares == sorted(shares), shares[0], shares[-1]) == (True, 0, 1)


def test_the_standard_errors_are_those_of_the_values():
    fits = [fit_channel({"erasures": recorded(*BURSTS, 20_000, seed)}) for seed in range(25)]
    scores = [np.subtract(values(each.fit), BURSTS) / each.two_state_se for each in fits]
    assert np.std(scores) == pytest.approx(1, abs=4 / math.sqrt(2 * 100))


def test_static_is_not_taken_for_a_wire_that_inverts():
    fits = [fit_channel({"errors": recorded(0, 0.5, 0.01, 0.1, 20_000, seed)}) for seed in range(6)]
    assert max(values(each.fit)[1] for each in fits) == 0.5


@pytest.mark.parametrize("seed", range(3))
def test_a_wire_without_memory_is_given_none(seed):
    found = fit_channel({"errors": recorded(0.02, 0.02, 0.1, 0.1, seed=seed)})
    assert (found.favours, found.fit) == ("memoryless", found.memoryless)
    assert abs(values(found.fit)[0] - 0.02) < 4 * found.memoryless_se


@pytest.mark.parametrize(
    ("pattern", "leaning"),
    [
        ("0" * 1000, "bec:0.002991"),
        ("0", "bec:0.95"),
        (("0" * 199 + "1") * 5, "bec:0.005"),
        ("0" * 5000 + "1" * 50 + "0" * 5000, "gilbert-erasure:0,1,"),
    ],
    ids=["none", "one tick", "five", "one burst"],
)
def test_too_few_faults_tell_nothing(pattern, leaning):
    found = fit_channel({"erasures": pattern})
    assert (found.favours, found.two_state_se) == (None, None)
    assert found.fit.startswith(leaning)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("0010", r'give .* \{"errors": pattern\}'),
        (np.zeros(5), "is not a recording"),
        (parse_channel("bsc:0.1"), "is not a recording"),
        ({"erasures": "111"}, "every tick is erased"),
    ],
)
def test_what_cannot_be_fitted_is_refused(given, words):
    with pytest.raises(InputError, match=words):
        fit_channel(given)


def test_gilbert_erasure_is_a_chain_of_two_erasure_channels():
    chain = {"states": ["bec:0.1", "bec:1"], "transition": [[0.75, 0.25], [0.5, 0.5]]}
    assert parse_channel("gilbert-erasure:0.1,1,0.25,0.5") == parse_channel(chain)
    assert parse_channel(chain).capacity == pytest.approx(0.6, abs=0.002)
    with pytest.raises(InputError, match="never changes its state"):
        parse_channel("gilbert-erasure:0.1,1,0,0")


def test_the_fit_predicts_the_delay_on_its_recording_and_a_plain_bec_does_not():
    wire = {"erasures": recorded(0.05, 0.9, 0.03, 0.15)}
    found = fit_channel(wire)
    spec = Spec(frame_bits=8, channel=found.fit, arrivals="periodic:2", epsilon=1e-3)
    met, fitted, plain = (
        simulate(spec, 3000, seed=1, true_channel=each) for each in (wire, None, found.memoryless)
    )
    slack = 4 * math.hypot(met.delay_se, fitted.delay_se)
    assert abs(met.mean_delay - fitted.mean_delay) < slack < met.mean_delay - plain.mean_delay


def test_the_command_ends_with_the_flag_to_give(tmp_path, capsys):
    np.save(path := tmp_path / "wire.npy", recorded(*BURSTS))
    command(f"errors:{path}", as_json=True, fit=True)
    name = json.loads(capsys.readouterr().out)["fit"]
    command(f"errors:{path}", fit=True)
    output = capsys.readouterr().out
    assert "It favours two states" in output
    assert output.endswith(f"\n--channel {Spec(channel=name).channel}\n")
    command("erasures:00100", fit=True)
    assert "too few erasures to tell" in capsys.readouterr().out
