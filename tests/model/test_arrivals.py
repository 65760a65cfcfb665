import itertools

import numpy as np
import pytest

from sedlink.errors import InputError
from sedlink.model.arrivals import parse_arrivals

ALTERNATING = {"q": [1, 0], "transition": [[0, 1], [1, 0]], "start": [1, 0]}
BURSTS = {"q": [1, 0, 0.5], "transition": [[0.5, 0.5, 0], [0, 0, 1], [1, 0, 0]], "start": [0, 1, 0]}


@pytest.mark.parametrize(
    ("value", "mean_rate", "deterministic", "allows_pauses"),
    [
        (" Periodic: 4", 0.25, True, False),
        ("bernoulli:1", 1, True, False),
        ("bernoulli:0.3", 0.3, False, True),
        ("onoff:0.5,0.01,0.02", 1 / 3, False, True),
        ("onoff:0.5,0,0", 0.5, False, True),
        ('{"schedule": [0.2, 1]}', 0.6, False, False),
        (ALTERNATING, 0.5, False, False),
    ],
)
def test_what_a_law_says_of_itself(value, mean_rate, deterministic, allows_pauses):
    law = parse_arrivals(value)
    assert law.mean_rate == pytest.approx(mean_rate)
    assert (law.deterministic, law.allows_pauses) == (deterministic, allows_pauses)


def chance_of(law, pattern):
    """The forward recursion over ticks 2, 3, and so on."""
    states = law.start
    for phase, arrived in enumerate(pattern):
        q = law.q[phase % len(law.q)]
        states = (states * (q if arrived else 1 - q)) @ law.transition
    return states.sum()


@pytest.mark.parametrize(
    "value",
    ["periodic:1", "periodic:3", "onoff:1,0.1,1", {"schedule": [0.5, 0, 1]}, ALTERNATING, BURSTS],
)
def test_the_check_and_the_tracker_allow_just_the_patterns_that_have_a_chance(value):
    law = parse_arrivals(value)
    for length in range(7):
        for pattern in itertools.product([False, True], repeat=length):
            ticks = [1, *(np.flatnonzero([*pattern, True]) + 2)]
            if chance_of(law, [*pattern, True]) > 0:
                law.check_ticks(ticks)
            else:
                with pytest.raises(InputError, match="impossible"):
                    law.check_ticks(ticks)
            if chance_of(law, pattern) > 0:
                tracker = law.tracker()
                for arrived in pattern:
                    tracker.step(arrived)
                assert tracker.may_arrive == (chance_of(law, [*pattern, True]) > 0)
                assert tracker.may_pause == (chance_of(law, [*pattern, False]) > 0)


@pytest.mark.parametrize(
    ("ticks", "cause"),
    [([0, 1], "on tick 1"), ([1, 3, 3], "must increase"), ([1, 2.5], "whole"), (["1"], "whole")],
)
def test_ticks_that_no_law_allows(ticks, cause):
    with pytest.raises(InputError, match=cause):
        parse_arrivals("bernoulli:0.5").check_ticks(ticks)


def test_the_first_bit_of_a_bit_law_always_arrives():
    law = parse_arrivals(lambda string, tick: (0.5, 0.125, 0.375))
    assert law.chances("", 1) == (0, 0.25, 0.75)
    assert law.chances("1", 2) == (0.5, 0.125, 0.375)


@pytest.mark.parametrize("answer", [(0.5, 0.5), (0.5, 0.5, 0.5), (-1, 1, 1), (np.nan, 0, 1), None])
def test_a_bit_law_that_gives_no_distribution_is_named(answer):
    with pytest.raises(InputError, match="for the string '10' on tick 4"):
        parse_arrivals(lambda string, tick: answer).chances("10", 4)
