"""Feedback that takes time: the proxy's delay, rounds in flight, and the status's hint."""

import re
from functools import partial

import numpy as np
import pytest

import sedlink
from encoder_service.config import new_config
from encoder_service.monitoring import round_trip
from sedlink.link.schemas import LinkRequest
from sedlink.link.settings import load_settings
from tests.support.payloads import random_bits


def change(services, link, **body):
    return services.proxy.http.patch(f"/v1/links/{link}/channel", json=body)


def test_the_round_trip_is_felt_and_named_and_changes_no_result(services):
    spec, bits = sedlink.Spec(frame_bits=8), random_bits(32)
    link = services.create_link(spec={"frame_bits": 8}, seed=1)
    services.post_bits(link, bits[:16])
    local = services.wait_status(link, lambda status: status["frames"] == 2)
    assert (local["round_trip_ms"] > 0, local["hints"]) == (True, [])

    changed = change(services, link, round_trip_ms=50).json()
    assert (changed["round_trip_ms"], changed["ticks"]) == (50, local["ticks"])
    services.post_bits(link, bits[16:])
    far = services.wait_delivered(link, len(bits))
    assert far["round_trip_ms"] >= 50
    assert "late:" in far["hints"][0]
    expected = sedlink.transmit(bits, spec, seed=1).frames
    assert far["recent_delays"] == [frame.delay for frame in expected]

    assert change(services, link, channel="bsc:0.01").json()["round_trip_ms"] == 50
    change(services, link, round_trip_ms=0)
    services.wait_status(link, lambda status: not status["hints"])


@pytest.mark.parametrize("value", [-1, 5001, "20", True, None])
def test_a_bad_round_trip_is_refused_by_name(services, value):
    refused = change(services, "default", round_trip_ms=value)
    assert (refused.status_code, "round_trip_ms" in refused.text) == (422, True)


def hints(
    monkeypatch,
    trip_s,
    busy=False,
    busy_lanes=None,
    nearby=False,
    added_ms=0,
    cost_s=1e-5,
    **request,
):
    config = new_config(LinkRequest(**request), load_settings())
    clocks = type("Clocks", (), {"now_s": 0.0})
    clocks.monotonic, clocks.process_time = lambda: clocks.now_s, lambda: busy * clocks.now_s
    monkeypatch.setattr(round_trip, "time", clocks)
    trips = round_trip.RoundTrips(nearby)
    trips.reset(added_ms)
    for number in range(20):
        trips.note_sent(number)
        clocks.now_s += trip_s
        trips.note_answer(cost_s=cost_s, lanes=busy_lanes or config.lanes)
        clocks.now_s += 1
    return "".join(trips.hints(config, max_lanes=256))


def late_ticks(hint):
    return int(re.search(r"code spread and feedback late:(\d+)", hint)[1])


def test_the_hint_names_what_would_help(monkeypatch):
    hint = partial(hints, monkeypatch)
    assert late_ticks(hint(0.5)) == 16
    assert late_ticks(hint(0.022, tick_hz=200)) == 4
    # Many leaves for many lanes would take longer than the trip.
    assert late_ticks(hint(0.02, lanes=256)) < late_ticks(hint(0.02)) - 4
    assert "late:" not in hint(0.02, spec={"feedback": "late:16"})
    assert "lanes" in hint(0.02, spec={"feedback": "late:16"})
    assert "lanes" not in hint(0.02, spec={"frame_bits": None})
    assert "lanes" not in hint(0.02, lanes=64, busy_lanes=3)
    assert "lanes" not in hint(0.02, lanes=256), "the service allows no more"
    assert "lanes" not in hint(0.004, lanes=64, cost_s=0.01), "their own work sets the pace"
    assert "late:" not in hint(0.02, spec={"channel": np.eye(3).tolist()})


@pytest.mark.parametrize(
    "spec",
    [{"arrivals": "periodic:1"}, {"code": "typeset"}, {"frame_bits": None, "feedback": "every:4"}],
    ids=str,
)
def test_the_feedback_in_the_hint_is_one_that_the_spec_takes(monkeypatch, spec):
    late = late_ticks(hints(monkeypatch, 0.5, spec=spec))
    assert late >= 8
    sedlink.Spec(**spec | {"code": "spread", "feedback": f"late:{late}"})


def test_there_is_no_hint_while_something_else_sets_the_pace(monkeypatch):
    hint = partial(hints, monkeypatch)
    assert hint(0.001) == hint(0.02, busy=True) == hint(0.02, tick_hz=10) == ""
    assert hint(0.022, spec={"feedback": "late:4"}, tick_hz=200) == ""


def test_a_busy_machine_is_not_taken_for_a_long_way(monkeypatch):
    hint = partial(hints, monkeypatch, nearby=True)
    assert hint(0.03) == hint(0.03, added_ms=1) == ""
    assert "30 ms" in hint(0.03, added_ms=20)
    assert "200 ms" in hint(0.2), "a tunnel"
