"""The three processes give what `transmit` gives, tick for tick."""

import asyncio
import json
import random

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families
from websockets.asyncio.client import connect

import sedlink
from sedlink.codes.replay import replay
from sedlink.link.protocol.trace import read_trace
from tests.support.payloads import random_bits

THREE_INPUTS = [[0.9, 0.06, 0.04], [0.1, 0.8, 0.1], [0.02, 0.08, 0.9]]


def expected_frames(bits, spec, seed):
    result = sedlink.transmit(bits, sedlink.Spec(**spec), seed=seed)
    return [(f.index, f.bits, f.ticks, f.confidence) for f in result.frames]


def as_tuples(frames):
    return [(f["index"], f["bits"], f["ticks"], f["confidence"]) for f in frames]


def stored_frames(services, link):
    page = services.decoder.http.get(f"/v1/links/{link}/frames", params={"limit": 10_000})
    return as_tuples(page.json()["frames"])


async def over_http(services, link, pieces):
    async with httpx.AsyncClient(trust_env=False, timeout=70) as http:
        for piece in pieces:
            posted = await http.post(f"{services.encoder.url}/v1/links/{link}/bits", json=piece)
            assert posted.status_code == 202
    await asyncio.to_thread(services.read_bits, link, sum(len(p["bits"]) for p in pieces))
    return stored_frames(services, link)


async def over_websockets(services, link, pieces):
    async with (
        connect(f"{services.encoder.ws_url}/v1/links/{link}/bits", proxy=None) as source,
        connect(f"{services.decoder.ws_url}/v1/links/{link}/events", proxy=None) as reader,
    ):
        total = 0
        for piece in pieces:
            await source.send(json.dumps(piece) if piece["flush"] else piece["bits"])
            ack = json.loads(await source.recv())
            assert (ack["type"], ack["first_bit"]) == ("ack", total)
            total += ack["accepted"]
        frames = []
        while sum(len(frame["bits"]) for frame in frames) < total:
            frames.append(json.loads(await reader.recv()))
        return as_tuples(frames)


@pytest.mark.parametrize("carry", [over_http, over_websockets])
@pytest.mark.parametrize("channel", ["bsc:0.05", THREE_INPUTS], ids=["bsc", "three inputs"])
@pytest.mark.parametrize("code", ["exact", "typeset", "tree"])
async def test_frames_and_ticks_equal_transmit(services, code, channel, carry):
    spec = {"frame_bits": 8, "code": code, "channel": channel, "epsilon": 1e-3}
    bits = random_bits(67, seed=1)
    link = services.create_link(spec=spec, seed=7, flush_after_s=None)
    pieces = [{"bits": bits[at : at + 13], "flush": at + 13 > 67} for at in range(0, 67, 13)]
    assert await carry(services, link, pieces) == expected_frames(bits, spec, 7)


@pytest.mark.parametrize(
    "spec",
    [
        {"code": "block", "frame_bits": 16},
        {"code": "causal-pm", "frame_bits": 16, "arrivals": "periodic:2", "stop": "posterior"},
        {"frame_bits": 1500, "channel": "bec:0.3", "arrivals": "onoff:0.5,0.01,0.1"},
    ],
    ids=["block", "causal-pm", "long frames"],
)
def test_other_codes_equal_transmit_and_replay(services, spec):
    bits = random_bits(spec["frame_bits"] * 3 // 2)
    link = services.create_link(spec=spec, seed=3)
    services.post_bits(link, bits)
    services.wait_delivered(link, len(bits))
    expected = expected_frames(bits, spec, 3)
    assert stored_frames(services, link) == expected

    trace = services.encoder.http.get(f"/v1/links/{link}/trace")
    segments = list(replay(*read_trace(trace.text.splitlines())))
    last_ticks = {p.frame: p.first_tick + len(p.x) - 1 for p in segments}
    assert last_ticks == {index: ticks for index, _, ticks, _ in expected}


@pytest.mark.parametrize("lanes", [1, 7, 1024])
def test_lanes_change_nothing(services, lanes):
    spec = {"frame_bits": 16, "arrivals": "periodic:1"}
    bits = random_bits(16 * (200 + 2 * lanes) + 5)
    link = services.create_link(spec=spec, seed=5, lanes=lanes)
    services.post_bits(link, bits)
    assert services.read_bits(link, len(bits)) == bits
    assert stored_frames(services, link) == expected_frames(bits, spec, 5)


@pytest.mark.parametrize("channel", ["bsc:0.02", "bsc:0", "bsc:0.9"])
@pytest.mark.parametrize("length", [0, 1, 7, 17])
def test_odd_lengths_come_out_whole(services, length, channel):
    bits = random_bits(length)
    link = services.create_link(spec={"frame_bits": 16, "channel": channel}, seed=1)
    services.post_bits(link, bits)
    status = services.wait_status(link, lambda s: s["state"] == "idle" and not s["queued_bits"])
    assert services.read_bits(link, length) == bits
    assert status["frames"] == -(-length // 16)


def test_a_short_post_is_flushed_unless_told_never(services):
    never = services.create_link(flush_after_s=None)
    soon = services.create_link(flush_after_s=0.05)
    for link in never, soon:
        services.post_bits(link, "101", flush=False)
    assert services.read_bits(soon, 3) == "101"
    assert services.read_bits(never, 0) == ""
    services.post_bits(never, "", flush=True)
    assert services.read_bits(never, 3) == "101"


def test_links_run_side_by_side(services):
    payloads = {services.create_link(seed=seed): random_bits(300, seed) for seed in range(12)}
    for link, bits in payloads.items():
        services.post_bits(link, bits)
    assert {link: services.read_bits(link, 300) for link in payloads} == payloads


def test_bytes_cross_and_are_read_in_slices(services):
    data = random.Random(0).randbytes(70_000)
    spec = {"frame_bits": 1000, "arrivals": "periodic:1", "channel": "bsc:0"}
    link = services.create_link(spec=spec, lanes=256, seed=1)
    assert services.encoder.http.post(f"/v1/links/{link}/bytes", content=data).status_code == 202

    def read(**params):
        return services.decoder.http.get(f"/v1/links/{link}/bytes", params=params).content

    assert read(min=len(data), wait=60) == data
    assert read(start=124, limit=3) == data[124:127]
    assert read(start=len(data) + 1) == b""
    sliced = services.decoder.http.get(f"/v1/links/{link}/bits?start=8&limit=8").json()
    assert sliced["bits"] == f"{data[1]:08b}"
    assert [f[0] for f in as_tuples(read_frames(services, link, start=5))] == list(range(5, 105))


def read_frames(services, link, **params):
    return services.decoder.http.get(f"/v1/links/{link}/frames", params=params).json()["frames"]


async def test_events_resume_from_an_index(services):
    link = services.create_link(spec={"frame_bits": 4})
    services.post_bits(link, "0001 0010 0011")
    services.read_bits(link, 12)
    url = f"{services.decoder.ws_url}/v1/links/{link}/events"
    async with (
        connect(f"{url}?start=2", proxy=None) as resumed,
        connect(f"{url}?start=-1", proxy=None) as fresh,
    ):
        services.post_bits(link, "0100")
        assert [json.loads(await resumed.recv())["bits"] for _ in range(2)] == ["0011", "0100"]
        assert json.loads(await fresh.recv())["index"] == 3


def test_a_retried_post_is_sent_once(services):
    link = services.create_link()

    def post(bits, key):
        url = f"/v1/links/{link}/bits?flush=true"
        return services.encoder.http.post(url, content=bits, headers={"Idempotency-Key": key})

    answers = [post("11", "a").json(), post("00", "b").json(), post("11", "a").json()]
    assert [(a["first_bit"], a["duplicate"]) for a in answers] == [
        (0, False),
        (2, False),
        (0, True),
    ]
    assert post("10", "a").status_code == 409
    assert services.wait_delivered(link, 4)["accepted_bits"] == 4
    assert services.read_bits(link, 4) == "1100"


def test_status_and_metrics_agree_with_transmit(services):
    bits = random_bits(640)
    link = services.create_link(seed=9)
    services.post_bits(link, bits)
    status = services.encoder.http.get(f"/v1/links/{link}?delivered=640&wait=60").json()
    frames = sedlink.transmit(bits, sedlink.Spec(), seed=9).frames
    ticks, delays = sum(f.ticks for f in frames), [f.delay for f in frames]
    assert (status["frames"], status["ticks"], status["recent_delays"]) == (10, ticks, delays)
    assert (status["rate"], status["mean_delay"]) == (640 / ticks, sum(delays) / 10)
    assert services.proxy.http.get(f"/v1/links/{link}/channel").json()["ticks"] == ticks

    def scrape(service):
        families = text_string_to_metric_families(service.http.get("/metrics").text)
        samples = (sample for family in families for sample in family.samples)
        return {s.name: s.value for s in samples if s.labels.get("link", link) == link}

    assert [scrape(service)["sedlink_ticks_total"] for service in services.services] == [ticks] * 3
    metrics = scrape(services.encoder)
    assert metrics["sedlink_frames_total"] == metrics["sedlink_delay_ticks_count"] == 10
    assert metrics["sedlink_delay_ticks_sum"] == sum(delays)
    assert metrics["process_cpu_seconds_total"] > 0
    assert 1e7 < metrics["process_resident_memory_bytes"] < metrics["process_virtual_memory_bytes"]
    assert metrics["sedlink_queue_bits"] == metrics["sedlink_reconnects_total"] == 0


def test_a_deleted_link_is_gone_everywhere_and_its_name_is_free(services):
    for bits in "1111", "00":
        services.create_link(id="reused")
        services.post_bits("reused", bits)
        assert services.read_bits("reused", len(bits)) == bits
        assert services.encoder.http.delete("/v1/links/reused").status_code == 204
        assert services.encoder.http.get("/v1/links/reused").status_code == 404
        assert services.proxy.http.get("/v1/links/reused/channel").status_code == 404
        assert services.decoder.http.get("/v1/links/reused/bits").status_code == 404


def test_the_default_link_always_exists(services):
    for bits in "1011", "01":
        assert services.encoder.http.delete("/v1/links/default").status_code == 204
        services.post_bits("default", bits)
        assert services.read_bits("default", len(bits)) == bits
