"""Every acknowledged bit comes out once and in order, whatever breaks and whenever.

A link of each kind runs while services are killed and connections cut or stalled. `make soak`
kills them far more often.
"""

import pytest

from tests.support.cluster import Cluster, eventually
from tests.support.payloads import random_bits
from tests.support.relay import Relay
from tests.support.traffic import SCENARIOS, survive


@pytest.fixture(scope="module")
def system(tmp_path_factory, fork):
    """A cluster with a relay in front of each service."""
    folder, env = tmp_path_factory.mktemp("crashes"), {"SEDLINK_STALL_TIMEOUT_S": "1"}
    cluster = Cluster(folder, env, fork)
    cluster.relays = relays = {each.role: Relay(each.port) for each in cluster.services}
    cluster.encoder.env["SEDLINK_PROXY_URL"] = relays["proxy"].url
    cluster.proxy.env["SEDLINK_DECODER_URL"] = relays["decoder"].url
    cluster.urls = relays["encoder"].url, relays["decoder"].url
    with cluster:
        yield cluster
    for relay in relays.values():
        relay.close()


@pytest.mark.parametrize(
    ("seed", "victims"), list(enumerate(["encoder", "proxy", "decoder", "encoder proxy decoder"]))
)
def test_kill_9_loses_and_repeats_nothing(system, seed, victims):
    survive(system, seed, [lambda: system.kill_and_restart(victims.split())], system.urls)


@pytest.mark.parametrize("fault", ["cut", "stall"])
@pytest.mark.parametrize(("seed", "before"), list(enumerate(["encoder", "proxy", "decoder"])))
def test_broken_connections_lose_and_repeat_nothing(system, seed, before, fault):
    strike = getattr(system.relays[before], fault)
    # A noisy way back is slow through the relays, so it meets these faults at one place only.
    names = [name for name in SCENARIOS if before == "decoder" or "way back" not in name]
    survive(system, seed, [lambda: eventually(strike)], system.urls, names)


def test_a_round_that_outlasts_the_stall_timeout_breaks_no_connection(system):
    spec = {"frame_bits": 32, "arrivals": "periodic:1", "feedback": "late:10", "epsilon": 1e-9}
    link, bits = system.create_link(spec=spec, lanes=48, seed=1), random_bits(32 * 48)
    system.post_bits(link, bits)
    status = system.wait_status(
        link, lambda status: status["ticks"] > 12 * 48 or status["reconnects"]
    )
    system.encoder.http.delete(f"/v1/links/{link}")
    assert (status["reconnects"], status["error"]) == (0, None)
