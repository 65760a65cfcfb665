"""A change of the true channel that the proxy undoes by itself."""

import pytest

from tests.support.cluster import eventually


@pytest.fixture
def route(services):
    return f"/v1/links/{services.create_link(true_channel='bsc:0.1')}/channel"


def test_a_burst_ends_at_the_channel_that_it_found(services, route):
    http = services.proxy.http
    http.patch(route, json={"channel": "bsc:0.3", "burst_s": 600})
    second = http.patch(route, json={"channel": "bsc:0.5", "burst_s": 0.1}).json()
    assert (second["matrix"][0], second["after_burst"]) == ([0.5, 0.5], {"channel": "bsc:0.1"})
    calm = eventually(lambda: http.get(route).json(), lambda status: not status["after_burst"])
    assert (calm["channel"], calm["matrix"][0]) == ("bsc:0.1", [0.9, 0.1])
    services.wait_status(route.split("/")[3], lambda status: status["true_channel"] == "bsc:0.1")


def test_a_lasting_change_outlasts_a_burst_and_ends_only_its_own_part(services, route):
    def change(**body):
        status = services.proxy.http.patch(route, json=body).json()
        return status["channel"], status["round_trip_ms"], list(status["after_burst"])

    change(channel="bsc:0.5", burst_s=600)
    assert change(round_trip_ms=7) == ("bsc:0.5", 7, ["channel"])
    assert change(burst_s=0) == ("bsc:0.1", 7, [])
    change(channel="bsc:0.5", round_trip_ms=900, burst_s=600)
    assert change(channel="bsc:0.2") == ("bsc:0.2", 900, ["round_trip_ms"])
    assert change(burst_s=0) == ("bsc:0.2", 7, [])


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"burst_s": 5}, "give a channel"),
        ({"channel": "bsc:0.5", "burst_s": -1}, "burst_s"),
        ({"channel": "bec:0.5", "burst_s": 5}, "same shape"),
    ],
)
def test_a_bad_burst_is_refused_and_changes_nothing(services, route, body, cause):
    refused = services.proxy.http.patch(route, json=body)
    assert (refused.status_code, cause in refused.text) == (422, True)
    assert services.proxy.http.get(route).json()["after_burst"] == {}
