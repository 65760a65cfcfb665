"""Which rounds are sampled, what is kept of them, and how the two ends' samples are joined."""

import json
import random
from collections import Counter

import numpy as np
import pytest

from sedlink.codes.events import USE, Correction, Release, Settlement
from sedlink.codes.kernel.data.random import pattern_shift
from sedlink.codes.noise import Noise
from sedlink.codes.receiving.receiver import Receiver
from sedlink.codes.sending.sender import Sender
from sedlink.codes.view import BeliefView, TypeSet
from sedlink.model.bits import parse_bits
from sedlink.model.channel import parse_channel, parse_true_channel
from sedlink.model.feedback import parse_feedback
from sedlink.model.spec import Spec
from sedlink.page.picture.drawing import draw
from sedlink.page.picture.truth import for_screen, truth_of
from sedlink.page.proxy.state import LinkState
from sedlink.page.sampling.decisions import BITS, RecentBits
from sedlink.page.sampling.groups import Groups
from sedlink.page.sampling.schedule import BUSY, Cadence
from sedlink.page.sampling.ticks import TICKS, RecentTicks


def sampled_rounds(durations_s, cost_s=0.001, load=0.05, group=1):
    schedule, now_s, sampled = Cadence(lambda: load * now_s, group), 1000.0, []
    for number, duration_s in enumerate(durations_s, start=1):
        now_s += duration_s
        if schedule.is_due(number, now_s):
            schedule.record(number, now_s, now_s + cost_s)
            now_s += cost_s
            sampled.append(number)
    return sampled


def test_a_slow_link_is_sampled_on_every_round():
    assert sampled_rounds([0.05] * 50) == list(range(1, 51))


def test_rounds_that_are_slow_because_they_are_costly_are_sampled_rarely():
    assert sampled_rounds([0.06] * 50, load=0.5) == [1, 8, 16, 24, 32, 40, 48]


def test_two_ends_with_different_timings_pick_the_same_rounds():
    rngs = random.Random(1), random.Random(2)
    first, second = (sampled_rounds(rng.expovariate(7000) for _ in range(70_000)) for rng in rngs)
    assert 10 <= len(first) <= 10 / BUSY.gap_s + 2
    assert len({*first} & {*second}) >= min(len(first), len(second)) - 2


def test_outputs_that_come_back_in_groups_are_sampled_at_the_end_of_one():
    sampled = sampled_rounds([1e-4] * 70_000, group=6)[1:]
    assert len(sampled) > 8
    assert {number % 6 for number in sampled} == {0}


def test_costly_samples_are_taken_more_rarely():
    assert len(sampled_rounds([1e-3] * 60_000, cost_s=0.05)) * 0.05 < 60 * BUSY.share * 1.5


def test_sampling_follows_a_link_that_slows_down():
    sampled = sampled_rounds([1e-4] * 10_000 + [0.25] * 20)
    assert sampled[-10:] == list(range(10_011, 10_021))


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"code": "block"},
        {"channel": "bec:0.3"},
        {"frame_bits": None},
        {"feedback": "late:4"},
        {"feedback": "every:3", "frame_bits": None},
    ],
    ids=str,
)
def test_the_tape_shows_what_crossed_the_channel(fields):
    spec = Spec(**{"frame_bits": 8, "channel": "bsc:0.05", "epsilon": 1e-3} | fields)
    sender, noise, tape = Sender(spec, seed=3), Noise(spec.dmc, seed=3), RecentTicks(spec.dmc)
    bits = format(random.Random(3).getrandbits(400), "0400b")
    sender.push(parse_bits(bits))
    crossed = []
    while len(crossed) < 302:
        _, uses, reports = sender.send()
        if uses:
            y = noise.apply(uses)
            tape.note(sender.ticks, [*reports, *sender.feedback(y)])
            crossed.append((uses[-1], y[0]))

    columns = tape.columns(sender)
    used = [column for column in columns if column["x"] is not None or column["phase"] != "heard"]
    assert len(columns) == TICKS
    for column, (x, y) in zip(used, crossed[-len(used) :], strict=True):
        if column["phase"] != "ignored":
            assert (column["x"], column["y"], column["corrupted"]) == (x, y, x != y)
    unheard = len(crossed) - parse_feedback(spec.feedback).due(len(crossed))
    assert all(column["phase"] != "heard" for column in columns[TICKS - unheard :])
    assert columns[-1 - unheard]["phase"] != "unheard"
    arrived = "".join(column["bit"] for column in columns)
    assert len(arrived) > 15
    assert arrived in bits
    if spec.endless:
        positions = [each["position"] for column in columns for each in column["releases"]]
        assert len(positions) > 15
        assert positions == sorted(positions)
        assert {column["tick"] % 3 for column in columns if column["releases"]} == {0, 1, 2}
        return
    stops = [index for index, column in enumerate(columns) if column["stop"] and index > 40]
    assert stops
    for index in stops:
        assert columns[index - columns[index]["stop"]["delay"]]["bit"]


@pytest.mark.parametrize("true_noise", [0.02, 0.3])
@pytest.mark.parametrize(
    "fields",
    [
        {"frame_bits": 1},
        {"frame_bits": 130},
        {"frame_bits": None, "epsilon": 0.2},
        {"frame_bits": 4096, "arrivals": "periodic:1"},
        {"frame_bits": 16, "code": "typeset", "arrivals": "onoff:0.5,0.01,0.02"},
        {"frame_bits": 16, "code": "causal-pm", "arrivals": "periodic:2"},
    ],
    ids=str,
)
def test_every_real_belief_can_be_drawn_and_a_likely_truth_is_in_the_group_sent(fields, true_noise):
    spec = Spec(**{"epsilon": 1e-3} | fields)
    sender, noise = Sender(spec, seed=4), Noise(parse_channel(f"bsc:{true_noise}"), seed=4)
    sender.push(parse_bits(format(random.Random(4).getrandbits(5000), "05000b")))
    while sender.ticks < 120:
        if not (uses := sender.send().uses):
            continue
        sender.feedback(noise.apply(uses))
        view = Groups().view(sender)
        screen = for_screen(draw(view, spec.endless), truth_of(view))
        json.dumps(screen, allow_nan=False)
        truth = screen["truth"]
        if truth and truth["mass"] > 0.3 and 0 <= truth["offset"] < screen["window"]["cells"]:
            (row,) = (row for row in screen["rows"] if row["length"] == truth["length"])
            near = [mark for mark in row["marks"] if abs(mark[0] - truth["offset"]) < 0.2]
            assert uses[-1] in [sent for _, mass, sent in near if mass > 0.299]


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"frame_bits": None},
        {"channel": "bec:0.3"},
        {"channel": "qsc:4,0.1"},
        {"code": "spread"},
        {"feedback": "late:4"},
        {"feedback": "late:4", "frame_bits": None},
        {"feedback": "every:3"},
        {"code": "typeset"},
        {"code": "block"},
        {"code": "typeset", "channel": "bec:0.3"},
        {"stop": "posterior"},
        {"code": "causal-pm", "arrivals": "periodic:2"},
        {"frame_bits": 1, "channel": "bsc:0.3"},
        {"channel": "bsc-upto:0.2"},
        {"channel": "bsc-upto:0.2", "feedback": "late:2"},
        {"channel": "gilbert:0.01,0.3,0.02,0.1"},
    ],
    ids=str,
)
def test_the_drawn_groups_are_those_that_were_sent(fields):
    """The true string is in the group of its input, and the decoder draws the same picture."""
    spec = Spec(**{"frame_bits": 16, "channel": "bsc:0.05", "epsilon": 1e-3} | fields)
    sender, receiver = Sender(spec, seed=4), Receiver(spec)
    noise = Noise(parse_true_channel(None, spec.dmc), seed=4)
    sender.push(parse_bits(format(random.Random(4).getrandbits(5000), "05000b")))
    at_sender, at_receiver = Groups(), Groups()
    groups, decoded, checked = {}, {}, set()
    while len(checked) < 200:
        assert sender.ticks < 800
        controls, uses, _ = sender.send()
        for control in controls:
            receiver.control(control)
        if not uses:
            continue
        frame, tick, x = np.frombuffer(uses, USE)[0].item()
        groups[frame, tick] = x ^ (pattern_shift(0, frame, tick, 2) if spec.dmc.bound else 0)
        at_sender.expect(sender)
        at_receiver.expect(receiver)
        sender.feedback(y := noise.apply(uses))
        receiver.receive(y)
        view = at_receiver.view(receiver)
        decoded[view.frame, view.tick] = view.sets
        view = at_sender.view(sender)
        moment, truth = (view.frame, view.tick), truth_of(view)
        if sender.beliefs.states[0]["prepared"] or not truth or truth["input"] is None:
            continue
        assert (truth["input"], view.sets) == (groups[moment], decoded[moment]), moment
        assert masses_by_length(view) == pytest.approx(masses_by_length(sender.view()))
        checked.add(moment)


def masses_by_length(view):
    masses = Counter()
    for each in view.sets:
        masses[each.length] += each.mass
    return dict(masses)


@pytest.mark.parametrize("code", ["tree", "spread", "typeset", "causal-pm"])
def test_an_output_weighs_every_string_by_its_drawn_group(code):
    """With all the bits in, nothing but y changes a mass. That shows each string's real group."""
    spec = Spec(frame_bits=7, code=code, channel="bsc:0.2", arrivals="periodic:1")
    sender, noise = Sender(spec, seed=2), Noise(spec.dmc, seed=2)
    sender.push(parse_bits("1011001" * 40))
    at_sender, before, checked = Groups(), None, 0
    while checked < 100:
        if not (uses := sender.send().uses):
            continue
        at_sender.expect(sender)
        sender.feedback(y := noise.apply(uses))
        view = at_sender.view(sender)
        strings = [each for each in view.sets for _ in range(each.count)]
        masses = np.array([each.mass / each.count for each in strings])
        if view.tick > 7:
            expected = before * spec.dmc.matrix[[each.input for each in strings], y[0]]
            assert masses == pytest.approx(expected / expected.sum(), abs=1e-6)
            checked += 1
        before = masses


def test_the_stream_tail_applies_corrections_and_withdrawals():
    tail = RecentBits()
    tail.note([Release(0, "10110", 9, 1.0), Settlement(0, "10")])
    tail.note([Correction(2, "0"), Correction(4, "")])
    assert tail.describe() == {
        "first_bit": 0,
        "bits": "1001",
        "settled": 2,
        "corrected": [2, 4],
        "corrections": 2,
    }
    tail.note([Release(4, "1" * BITS, 9, 1.0), Settlement(2, "01")])
    assert (tail.describe()["first_bit"], tail.describe()["bits"]) == (4, "1" * BITS)


def test_a_belief_is_never_shown_with_the_truth_of_another_tick():
    def add(end, tick):
        view = BeliefView(0, tick, 0, (TypeSet(3, 0, 8, 1.0, 0),), 0.0, 0.0, (3, tick))
        sample = {"status": {}, "links": [], "delays": [], "tape": [tick], "moment": [0, tick]}
        sample["truth"] = truth_of(view)
        joint.add(end, sample if end == "encoder" else {"picture": draw(view), "moment": [0, tick]})

    joint = LinkState()
    add("encoder", 1)
    add("decoder", 2)
    assert not joint.in_step
    assert joint.describe()["belief"]["truth"] is None
    add("encoder", 2)
    assert joint.in_step
    add("encoder", 3)
    add("decoder", 4)
    state = joint.describe()
    assert (state["belief"]["tick"], state["belief"]["truth"]["offset"]) == (2, 5)
    assert state["tape"] == [2]

    for tick in range(5, 22):
        add("decoder", tick)
    add("encoder", 4)
    assert joint.in_step
    state = joint.describe()
    assert (state["belief"]["tick"], state["belief"]["truth"]["offset"]) == (4, 9)
