"""Real amplitudes, deadlines and whole frames, live and in traces."""

import numpy as np
import pytest

import sedlink
from sedlink.codes.replay import replay
from sedlink.link.protocol.trace import read_trace
from tests.support.payloads import random_bits

SHORT = {"frame_bits": 3, "arrivals": "at-once", "stop": "deadline:9"}


@pytest.mark.parametrize(
    ("fields", "lanes"),
    [
        ({"channel": "awgn:0,12", "frame_bits": 16}, 3),
        ({"channel": "awgn:3", "frame_bits": None}, 1),
        (SHORT | {"channel": "awgn:-1", "epsilon": 1e-9}, 4),
        ({"frame_bits": 8, "arrivals": "at-once", "stop": "deadline:40"}, 2),
    ],
    ids=str,
)
def test_a_link_equals_transmit_and_its_trace_replays(services, client, fields, lanes):
    spec, bits = sedlink.Spec(**fields), random_bits(50)
    link = client.create_link(spec, seed=2, lanes=lanes).id
    client.send_bits(bits, link, flush=True)
    status = client.wait_delivered(len(bits), link)
    expected = sedlink.transmit(bits, spec, seed=2)
    assert client.read_bits(link=link) == expected.bits == bits
    assert status.recent_delays == [frame.delay for frame in expected.frames]
    assert (status.warnings, status.reconnects) == ([], 0)
    assert (status.snr_db is None) == ("channel" not in fields)

    services.wait_status(link, lambda status: status["state"] == "idle")
    traced, segments = read_trace(client.trace(link).splitlines())
    assert sum(len(each.x) for each in replay(traced, segments)) == client.status(link).ticks
    client.delete_link(link)


def test_the_status_gives_what_was_spent_over_the_true_noise(client):
    spec, bits = sedlink.Spec(channel="awgn:3", frame_bits=32), random_bits(32 * 24)
    link = client.create_link(spec, seed=1, lanes=8, true_channel="awgn:0").id
    assert client.status(link).ebn0_db is None
    client.send_bits(bits, link)
    status = client.wait_delivered(len(bits), link)

    sent = np.sum(client.channel(link).counts, axis=1)
    energy, noise = sent @ spec.dmc.amplitudes**2, 10 ** (3 / 10)
    assert status.power == pytest.approx(energy / sent.sum())
    assert status.snr_db == pytest.approx(10 * np.log10(energy / sent.sum() / noise))
    assert status.ebn0_db == pytest.approx(10 * np.log10(energy / len(bits) / (2 * noise)))
    assert "its noise measures as that of awgn:" in status.warnings[0]
    client.delete_link(link)
