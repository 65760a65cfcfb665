"""Channels with a state, live: as the true one, as the spec's, and a wire that is dead."""

import math

import numpy as np
import pytest

import sedlink
from encoder_service.monitoring.mismatch import MismatchDetector
from sedlink.codes.events import USE
from sedlink.codes.noise import Noise
from sedlink.model.channel import parse_channel
from tests.support.cluster import eventually
from tests.support.payloads import random_bits

BURSTY = "gilbert:0.005,0.3,0.01,0.1"
FADING = {"states": ["biawgn:6,4", "biawgn:-2,4"], "transition": [[0.99, 0.01], [0.05, 0.95]]}
STUCK_AT_0, STUCK_AT_1 = [[1, 0], [1, 0]], [[0, 1], [0, 1]]
UNKNOWN = {"channel": "bsc-upto:0.5", "arrivals": "periodic:1"}


def batches(true_channel, count, uses=200):
    """The counts of x against y in batches, with random inputs."""
    noise = Noise(parse_channel(true_channel, allow_useless=True), seed=1)
    records, rng = np.zeros(uses, USE), np.random.default_rng(0)
    for batch in range(count):
        records["tick"], records["x"] = (
            batch * uses + np.arange(uses) + 1,
            rng.integers(2, size=uses),
        )
        noise.counts[:] = 0
        noise.apply(records.tobytes())
        yield noise.counts.copy()


def warns(test, true_channel, count=100):
    """Whether it warns after each batch."""
    return [test.add(fresh) or test.suspect is not None for fresh in batches(true_channel, count)]


@pytest.mark.parametrize(
    ("stated", "inside", "outside"),
    [
        ("bsc-upto:0.2", ["bsc:0", "bsc:0.2", "z:0.35", "gilbert:0,0.2,0.01,0.01"], "bsc:0.25"),
        ("bsc-upto:0.5", ["bsc:0.5", STUCK_AT_0, STUCK_AT_1, "bsc:0.001"], "bsc:0.98"),
        (BURSTY, [BURSTY, "bsc:0.3", "gilbert:0.005,0.3,0.001,0.001"], "bsc:0.4"),
        (FADING, [FADING, "biawgn:6,4"], "biawgn:-10,4"),
    ],
    ids=["bound", "any noise", "gilbert", "chain"],
)
def test_the_warning_is_quiet_inside_a_family_and_raised_outside(stated, inside, outside):
    test = MismatchDetector(parse_channel(stated))
    for true_channel in inside:
        assert not any(warns(test, true_channel))
    assert all(warns(test, outside)[50:])
    assert not any(warns(test, inside[0])[50:])


def test_false_alarms_stay_under_the_stated_chance_at_the_edge_of_a_family():
    rng, links, chance, alarms = np.random.default_rng(0), 100, 0.2, 0
    for _ in range(links):
        test = MismatchDetector(parse_channel("bsc-upto:0.2"), chance=chance)
        for fresh in rng.multinomial(50, [[0.8, 0.2], [0.2, 0.8]], (30, 2)):
            test.add(fresh)
            if test.suspect is not None:
                alarms += 1
                break
    assert alarms / links <= chance


@pytest.mark.parametrize(
    ("stated", "true_channel"),
    [
        (BURSTY, None),
        (FADING, None),
        ("bsc-upto:0.5", {"errors": "0" * 90 + "1101" + "0" * 7}),
        ("bec:0.2", {"erasures": "0001000011"}),
    ],
    ids=["gilbert", "chain", "errors", "erasures"],
)
def test_the_noise_is_transmits_whatever_the_lanes_and_however_it_is_set(
    client, stated, true_channel
):
    spec, bits = sedlink.Spec(channel=stated, frame_bits=16), random_bits(200)
    expected = sedlink.transmit(bits, spec, seed=5, true_channel=true_channel).frames
    created = client.create_link(spec, seed=5, true_channel=true_channel)
    useless = np.full(spec.dmc.matrix.shape, 1 / spec.dmc.outputs).tolist()
    patched = client.create_link(spec, seed=5, lanes=7, true_channel=useless)
    client.set_channel(true_channel or stated, patched.id)
    for link in created.id, patched.id:
        client.send_bits(bits, link, flush=True)
        status = client.wait_delivered(len(bits), link)
        assert [(f.bits, f.ticks) for f in client.frames(link)] == [
            (f.bits, f.ticks) for f in expected
        ]
        assert (status.true_channel, status.warnings) == (true_channel or stated, [])
        assert (status.channel_estimate is None) == (stated == "bec:0.2")


def test_a_long_recording_is_described_and_not_echoed(services, client):
    link = client.create_link(true_channel={"errors": ("0" * 99 + "1") * 40_000}).id
    client.send_bits("1011", link, flush=True)
    assert (
        client.wait_delivered(4, link).true_channel == "40,000 errors in 4,000,000 recorded ticks"
    )
    client.set_channel({"errors": "0" * 10_000}, link)
    services.wait_status(link, lambda status: "0 errors in 10,000" in status["true_channel"])
    assert client.channel(link).channel == "0 errors in 10,000 recorded ticks"
    client.delete_link(link)


def metrics(services, link):
    lines = services.encoder.http.get("/metrics").text.splitlines()
    pairs = (line.replace(f'link="{link}"', "").rsplit(" ", 1) for line in lines if link in line)
    return {name: float(value) for name, value in pairs}


@pytest.mark.parametrize(("frame_bits", "lanes"), [(64, 1), (128, 16), (None, 1)])
def test_the_estimate_follows_the_noise(services, client, frame_bits, lanes):
    spec = {"channel": "bsc-upto:0.5", "arrivals": "periodic:6", "frame_bits": frame_bits}
    status = client.create_link(spec, seed=1, lanes=lanes)
    link, bits = status.id, random_bits(128 * lanes)
    assert status.channel_estimate is None
    for crossover in 0.01, 0.2:
        client.set_channel(f"bsc:{crossover}", link)
        receipt = client.send_bits(bits, link, flush=True)
        status = client.wait_delivered(receipt.first_bit + len(bits), link)
        # It rests on at least 400 ticks, and on a grid with steps of up to 0.13.
        standard_error = math.sqrt(crossover * (1 - crossover) / 400)
        learnt = status.channel_estimate[0][1]
        assert learnt == pytest.approx(crossover, abs=4 * standard_error)
        assert status.capacity == pytest.approx(parse_channel(f"bsc:{learnt}").capacity)
        assert metrics(services, link)['sedlink_channel_estimate{,x="0",y="1"}'] == learnt
        assert (status.warnings, status.waiting, status.frame_errors) == ([], None, 0)


@pytest.mark.parametrize(
    ("wire", "fields", "lanes"),
    [
        ("bsc:0.5", {"frame_bits": 256}, 8),
        (STUCK_AT_0, {"frame_bits": 8, "arrivals": "bernoulli:0.5"}, 1),
        (STUCK_AT_1, {"frame_bits": 32, "feedback": "late:2"}, 4),
    ],
    ids=["static", "stuck at 0", "stuck at 1"],
)
def test_a_link_waits_out_a_dead_wire_and_says_so(services, client, wire, fields, lanes):
    bits = random_bits(fields["frame_bits"] * lanes * 2)
    link = client.create_link(UNKNOWN | fields, seed=1, lanes=lanes, true_channel=wire).id
    client.send_bits(bits, link)
    dead = services.wait_status(link, lambda it: it["ticks"] > 1500 * lanes and it["waiting"])
    assert dead["waiting"].startswith("the wire is dead")
    assert (dead["state"], dead["warnings"], dead["delivered_bits"]) == ("running", [], 0)
    assert dead["channel_estimate"][0][1] > 0.4
    eventually(lambda: metrics(services, link)["sedlink_waiting{}"] == 1)

    client.set_channel("bsc:0.02", link)
    status = client.wait_delivered(len(bits), link)
    assert (status.waiting, status.warnings, client.read_bits(link=link)) == (None, [], bits)


def test_a_noisy_wire_is_not_taken_for_a_dead_one(services, client):
    link = client.create_link(UNKNOWN | {"frame_bits": 256}, seed=1, true_channel="bsc:0.3").id
    client.send_bits(random_bits(256), link)
    seen = []
    services.wait_status(link, lambda status: seen.append(status) or status["frames"])
    assert {status["waiting"] for status in seen if status["ticks"] > 500} == {None}


def test_a_link_waits_out_a_long_fade_and_both_ends_say_so(services, client):
    spec, bits = {"frame_bits": 16, "channel": "gilbert:0.01,0.5,1e-4,1e-4"}, random_bits(32)
    link = client.create_link(spec, seed=1, true_channel="bsc:0.5").id
    client.send_bits(bits, link)
    faded = services.wait_status(
        link, lambda it: (it["ticks"] > 3000 and it["waiting"]) or it["error"]
    )
    assert (faded["state"], faded["warnings"]) == ("running", [])
    assert faded["waiting"].startswith("the wire is in a fade")
    # A run of luck can end the wait for a few ticks, so each end is asked until it says so.
    said = eventually(lambda: services.decoder.http.get(f"/v1/links/{link}").json()["waiting"])
    assert said == faded["waiting"]

    client.set_channel("bsc:0.01", link)
    status = client.wait_delivered(len(bits), link)
    assert (status.waiting, client.read_bits(link=link)) == (None, bits)
    assert services.decoder.http.get(f"/v1/links/{link}").json()["waiting"] is None


def test_an_inverted_wire_gets_the_warning(services, client):
    link = client.create_link(UNKNOWN, seed=1, true_channel="bsc:0.98").id
    client.send_bits(random_bits(640), link)
    status = services.wait_status(link, lambda status: status["ticks"] > 500)
    assert ("inverts" in status["warnings"][0], status["waiting"]) == (True, None)
    assert status["measured_channel"][0][1] > 0.9
    client.delete_link(link)
