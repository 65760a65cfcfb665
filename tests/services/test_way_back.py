"""A live link whose replies are noisy, and whose ends have nothing else between them."""

import pytest

import sedlink
from tests.support.cluster import Cluster, eventually
from tests.support.payloads import random_bits

SPEC = {"frame_bits": 16, "feedback_channel": "bsc:0.05", "arrivals": "bernoulli:0.4"}


def wait_idle(services, link, bits):
    return services.wait_status(
        link, lambda s: s["state"] == "idle" and s["delivered_bits"] >= bits
    )


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"feedback": "late:3"},
        {"frame_bits": None},
        {"channel": "bec:0.1", "feedback_channel": "bec:0.1"},
        {"channel": "bsc-upto:0.2", "feedback_channel": "gilbert:0.01,0.2,0.01,0.1"},
    ],
    ids=str,
)
def test_a_link_equals_transmit(services, client, changes):
    spec, bits = sedlink.Spec(**SPEC | changes), random_bits(16 * 5 + 3)
    link = client.create_link(spec, seed=3).id
    client.send_bits(bits, link, flush=True)
    status = wait_idle(services, link, len(bits))
    expected = sedlink.transmit(bits, spec, seed=3).frames
    assert client.read_bits(link=link) == client.guess(link).bits[: len(bits)] == bits
    assert [each.delay for each in client.delays(link)] == [frame.delay for frame in expected]
    assert (status["frame_errors"], status["warnings"], status["waiting"]) == (0, [], None)

    wire = client.channel(link)
    assert wire.feedback_channel == status["true_feedback_channel"] == spec.feedback_channel
    assert sum(map(sum, wire.feedback_counts)) == spec.feedback_symbols * wire.ticks
    assert status["ticks"] == wire.ticks == client.guess(link).tick


def test_the_link_waits_out_a_dead_way_back_and_says_how_often_it_was_lost(services, client):
    link, bits = client.create_link(SPEC, seed=1, true_feedback_channel="bsc:0").id, random_bits(96)
    client.send_bits(bits[:32], link)
    before = wait_idle(services, link, 32)
    assert before["lost_ticks"] == before["lost_share"] == 0

    assert client.set_feedback_channel("bsc:0.5", link).ticks == before["ticks"]
    client.send_bits(bits[32:], link)
    lost = services.wait_status(
        link, lambda s: s["ticks"] > before["ticks"] + 1000 and s["waiting"]
    )
    assert lost["waiting"].startswith("the ends have lost each other")
    assert (lost["state"], lost["true_feedback_channel"]) == ("running", "bsc:0.5")
    assert lost["lost_share"] == lost["lost_ticks"] / lost["ticks"] > 0.5
    decoder = eventually(
        lambda: services.decoder.http.get(f"/v1/links/{link}").json(), lambda it: it["waiting"]
    )
    assert decoder["restarts"] > 0

    client.set_feedback_channel("bsc:0.05", link)
    assert wait_idle(services, link, len(bits))["waiting"] is None
    assert client.read_bits(link=link) == bits


def test_the_clock_runs_on_in_an_unfinished_frame_only_if_it_has_a_rate(services, client):
    link = client.create_link(SPEC, seed=1, flush_after_s=None).id
    client.send_bits("101", link)
    assert wait_idle(services, link, 0)["ticks"] == 0
    assert [client.step(link).ticks for _ in range(3)] == [1, 2, 3]
    client.set_clock(link, tick_hz=2000, paused=False)
    eventually(lambda: client.guess(link).bits == "101")
    client.send_bits("", link, flush=True)
    wait_idle(services, link, 3)
    assert client.read_bits(link=link) == "101"


def test_every_wrong_frame_is_counted_whatever_dies_before_the_encoder_hears_of_it(fork, tmp_path):
    spec, bits = SPEC | {"frame_bits": 8, "epsilon": 0.4, "stop": "posterior"}, random_bits(800)
    with Cluster(tmp_path, launch=fork) as cluster:
        link = cluster.create_link(spec=spec, seed=1, true_channel="bsc:0.1")
        cluster.post_bits(link, bits)
        for count, victim in enumerate(["encoder", "proxy", "decoder", "encoder"], 1):
            cluster.wait_delivered(link, 150 * count)
            cluster.kill_and_restart([victim])
        status = wait_idle(cluster, link, len(bits))
        with sedlink.Client(cluster.encoder.url, cluster.decoder.url) as client:
            frames = client.frames(link, limit=999)
            listed = [each.first_bit for each in client.wrong_frames(link).errors]
    wrong = [each.first_bit for each in frames if not bits.startswith(each.bits, each.first_bit)]
    assert (status["frame_errors"], listed) == (len(wrong), wrong)
    assert len(wrong) > 10


def test_what_does_not_apply_is_refused_by_name(services, client):
    link = client.create_link(SPEC).id
    for attempt, named in [
        (lambda: client.trace(link), "feedback_channel keeps no trace"),
        (lambda: client.create_link(SPEC, lanes=2), "feedback_channel"),
        (lambda: client.create_link(true_feedback_channel="bsc:0.1"), "needs a feedback_channel"),
        (lambda: client.create_link(SPEC, true_feedback_channel="bec:0.1"), "on the way back"),
        (lambda: client.set_feedback_channel("bsc:0.1"), "needs a feedback_channel"),
        (lambda: client.set_feedback_channel("bec:0.1", link), "on the way back"),
    ]:
        with pytest.raises(sedlink.RefusedError, match=named):
            attempt()
    assert client.channel(link).feedback_channel == "bsc:0.05"
    assert (client.status().lost_share, client.channel().feedback_channel) == (None, None)
