"""Bad input is refused by name and changes nothing. Untidy input is understood."""

import json

import pytest
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect


def detail_of(response, *statuses):
    assert response.status_code in (statuses or (422,)), response.text
    return response.json()["detail"]


@pytest.mark.parametrize(
    ("body", "named"),
    [
        ({"spec": {"channel": [[0.9, 0.3], [0.1, 0.8]]}}, "sum"),
        ({"spec": {"channel": [[0.9, 0.2], [0.1, 0.8]]}}, "transposed"),
        ({"spec": {"channel": "bsc:0.5"}}, "zero capacity"),
        ({"spec": {"channel": [[1 / 257] * 257] * 2}}, "256"),
        ({"spec": {"epsilon": 0.5}}, "epsilon"),
        ({"spec": {"epsilon": 0}}, "epsilon"),
        ({"spec": {"code": "exact", "frame_bits": 64}}, "exact"),
        ({"spec": {"framebits": 8}}, "framebits"),
        ({"spec": {"frame_bits": None, "arrivals": "bernoulli:0.9"}}, "capacity"),
        ({"spec": {"frame_bits": None}, "lanes": 2}, "lanes"),
        ({"spec": {"arrivals": "periodic:1"}, "clock": "free"}, "pause"),
        ({"colour": "red"}, "colour"),
        ({"id": "../etc"}, "id"),
        ({"id": "a\n"}, "id"),
        ({"id": "\ud800"}, "id"),
        ({"seed": -1}, "seed"),
        ({"lanes": 10**9}, "SEDLINK_MAX_LANES"),
        ({"tick_hz": 0}, "tick_hz"),
        ({"true_channel": "bec:0.1"}, "same shape"),
        ({"proxy_url": "elsewhere"}, "proxy_url"),
        ([], "object"),
    ],
)
def test_a_bad_link_is_refused_by_name(services, body, named):
    http = services.encoder.http
    before = len(http.get("/v1/links").json()["links"])
    assert named in detail_of(http.post("/v1/links", content=json.dumps(body)))
    assert len(http.get("/v1/links").json()["links"]) == before


@pytest.mark.parametrize(
    ("body", "named"),
    [
        ("{", "JSON"),
        ('{"tick_hz": NaN}', "NaN"),
        ("[" * 100_000, "nested"),
        (b"\0\1\0\0\2", "binary"),
    ],
    ids=["cut short", "NaN", "deep", "binary"],
)
def test_malformed_json_is_refused(services, body, named):
    assert named in detail_of(services.encoder.http.post("/v1/links", content=body), 400, 422)


def test_a_taken_id_is_refused(services):
    response = services.encoder.http.post("/v1/links", json={"id": services.create_link()})
    assert "exists" in detail_of(response, 409)


@pytest.mark.parametrize(
    ("body", "named"),
    [
        ("10121", "'2' at position 4"),
        ('{"bits": "10x"}', "'x'"),
        ('{"bits": 1011}', "bits"),
        ('{"bits": [1, 2]}', "2 at position 2"),
        ('{"bitz": "1"}', "bitz"),
        ('{"bits": "1", "key": "\\ud800"}', "key"),
        ("bits=1&bits=0", "repeats"),
        (b"\x89PNG\0\0\0\r", "/bytes"),
    ],
)
def test_a_refused_post_enqueues_nothing(services, body, named):
    link = services.create_link()
    assert named in detail_of(services.encoder.http.post(f"/v1/links/{link}/bits", content=body))
    assert services.post_bits(link, "01")["first_bit"] == 0
    assert services.read_bits(link, 2) == "01"


@pytest.mark.parametrize("content_type", ["application/x-www-form-urlencoded", "application/json"])
def test_a_body_is_recognised_by_its_content(services, content_type):
    bodies = [
        b"1011",
        b" 1 0,1,\r\n1\n",
        "1011".encode("utf-8-sig"),
        "1011\r\n".encode("utf-16"),
        b'\n{"bits": "10 11"}',
        '{"bits": "1011"}'.encode("utf-8-sig"),
        b'{"bits": [1, 0, 1, 1]}',
        b"[1, 0, 1, 1]",
        b'"1011"',
        b"bits=10%2011",
    ]
    http, headers = services.encoder.http, {"Content-Type": content_type}
    created = http.post("/v1/links", content='{"spec": {"channel": " BSC:0.02 "}}', headers=headers)
    link = created.json()["id"]
    for body in bodies:
        assert http.post(f"/v1/links/{link}/bits", content=body, headers=headers).is_success, body
    services.post_bits(link, "")
    assert services.read_bits(link, 4 * len(bodies)) == "1011" * len(bodies)


def test_an_unknown_link_or_route_is_named(services):
    for service, method, path in [
        (services.encoder, "POST", "/v1/links/nope/bits"),
        (services.encoder, "DELETE", "/v1/links/nope"),
        (services.proxy, "GET", "/v1/links/nope/channel"),
        (services.decoder, "GET", "/v1/links/nope/frames"),
    ]:
        assert "'nope'" in detail_of(service.http.request(method, path), 404)
    assert "/docs" in detail_of(services.decoder.http.get("/v2"), 404)
    assert "start" in detail_of(services.decoder.http.get("/v1/links/default/bits?start=-1"))


def test_a_websocket_outlives_a_bad_message(services):
    link = services.create_link()
    with connect(f"{services.encoder.ws_url}/v1/links/{link}/bits", proxy=None) as source:
        source.send("12")
        assert json.loads(source.recv(60))["status"] == 422
        source.send("10")
        assert json.loads(source.recv(60))["first_bit"] == 0


def test_a_websocket_to_an_unknown_link_is_told_so(services):
    for service, route in (services.encoder, "bits"), (services.decoder, "events"):
        with connect(f"{service.ws_url}/v1/links/nope/{route}", proxy=None) as socket:
            assert "'nope'" in json.loads(socket.recv(60))["detail"]
            with pytest.raises(ConnectionClosed, match="4404"):
                socket.recv(60)


def test_a_bad_true_channel_leaves_the_old_one(services):
    url = f"/v1/links/{services.create_link()}/channel"
    assert "same shape" in detail_of(services.proxy.http.patch(url, json={"channel": "bec:0.1"}))
    assert "channel" in detail_of(services.proxy.http.patch(url, json={}))
    assert services.proxy.http.get(url).json()["channel"] == "bsc:0.02"
