"""Links of every kind, left in the databases by `kill -9`, and what becomes of them afterwards."""

import json

from typer.testing import CliRunner
from websockets.sync.client import connect

from sedlink.cli.main import app
from tests.promises.seeded import HIDDEN, LAWS, RECORDINGS, some_bits
from tests.support.cluster import eventually

# Recorded idempotency keys must not grow too old.
ENVIRONMENT = {"SEDLINK_KEEP_KEYS_S": "1e12"}
NO_ERASURES = [[0.98, 0.02, 0], [0.02, 0.98, 0]]
BYTE = {"frame_bits": 8}
FIRST_LINKS = {
    "frames": {"spec": BYTE, "tick_hz": 50_000},
    "lanes": {"spec": BYTE | {"arrivals": LAWS["markov"], "channel": "qsc:3,0.1"}, "lanes": 4},
    "typeset": {"spec": BYTE | {"code": "typeset", "stop": "posterior"}},
    "block": {"spec": BYTE | {"code": "block", "arrivals": LAWS["schedule"]}},
    "exact": {"spec": {"frame_bits": 4, "code": "exact"}},
    "causal-pm": {"spec": BYTE | {"code": "causal-pm", "arrivals": "periodic:2"}},
    "window": {"spec": {"frame_bits": 130, "channel": "bec:0.2"}},
    "free": {"spec": BYTE, "clock": "free", "tick_hz": 5000},
    "stream": {"spec": {"frame_bits": None, "epsilon": 1e-2}},
    "patched": {"spec": BYTE},
    "paused": {"spec": BYTE},
    "wrong": {"spec": BYTE | {"epsilon": 0.3}, "true_channel": "bsc:0.25"},
    "failed": {"spec": BYTE | {"channel": NO_ERASURES}},
}
HARD_CASES = "lanes", "free", "stream", "patched", "paused", "wrong", "failed"
LINKS = {
    "0.1.0": FIRST_LINKS,
    "0.2.0": {link: FIRST_LINKS[link] for link in HARD_CASES}
    | {
        "late": {"spec": BYTE | {"feedback": "late:3"}, "lanes": 2},
        "every": {"spec": BYTE | {"feedback": "every:4"}},
        "late-stream": {"spec": {"frame_bits": None, "feedback": "late:2", "epsilon": 1e-3}},
        "learnt": {"spec": BYTE | {"channel": "bsc-upto:0.5"}, "true_channel": HIDDEN["gilbert"]},
        "chain": {"spec": BYTE | {"channel": HIDDEN["chain"]}},
        "recorded": {"spec": BYTE, "true_channel": RECORDINGS["errors"]},
        "far": {"spec": BYTE},
    },
}
FIRST, SECOND, THIRD = some_bits(43, 1), some_bits(37, 2), some_bits(21, 3)
# These get their second post but cannot deliver it.
HELD = ("stream", "paused", "failed")
# What a connection or this run of a service knows, rather than a database.
PASSING = (
    *("connected", "reconnects", "counts", "warnings", "measured_channel", "recent_delays"),
    *("channel_estimate", "waiting", "round_trip_ms", "in_flight", "hints"),
)


def fill(cluster, links):
    """Give each link its history."""
    encoder, proxy = cluster.encoder.http, cluster.proxy.http
    for seed, (link, fields) in enumerate(links.items()):
        cluster.create_link(id=link, seed=seed, flush_after_s=None, **fields)
        post(cluster, link, FIRST, key="first")
        cluster.wait_delivered(link, len(FIRST))
    proxy.patch("/v1/links/patched/channel", json={"channel": "bsc:0.04"})
    proxy.patch("/v1/links/failed/channel", json={"channel": "bec:0.5"})
    proxy.patch("/v1/links/far/channel", json={"round_trip_ms": 0.5})
    encoder.patch("/v1/links/paused", json={"paused": True})
    for link in links:
        post(cluster, link, SECOND, key="second", flush=link != "stream")
        if link not in HELD:
            cluster.wait_delivered(link, len(FIRST + SECOND))
    cluster.wait_status("failed", lambda status: status["state"] == "failed")
    cluster.wait_delivered("stream", len(FIRST) + 1)
    cluster.wait_status("stream", lambda status: status["state"] == "idle")
    encoder.patch("/v1/links/stream", json={"paused": True})
    cluster.create_link(id="deleted")


def post(cluster, link, bits, key, flush=True):
    response = cluster.encoder.http.post(
        f"/v1/links/{link}/bits",
        content=bits,
        params={"flush": flush},
        headers={"Idempotency-Key": key},
    )
    return response.raise_for_status().json()


def read(cluster, link):
    """All that the three services tell of a link."""
    cluster.wait_status(link, lambda status: status["state"] in ("idle", "paused", "failed"))

    def get(service, path="", passing=PASSING):
        answer = service.http.get(f"/v1/links/{link}{path}")
        if answer.is_error:
            return answer.status_code
        return {name: value for name, value in answer.json().items() if name not in passing}

    answers = {
        "encoder": get(cluster.encoder, passing=PASSING + ("capacity",) * (link == "learnt")),
        "errors": get(cluster.encoder, "/errors"),
        "channel": get(cluster.proxy, "/channel")["channel"],
        "round trip": get(cluster.proxy, "/channel", ()).get("round_trip_ms"),
        "decoder": get(cluster.decoder),
        "bits": get(cluster.decoder, "/bits"),
        "frames": get(cluster.decoder, "/frames"),
    }
    with connect(f"{cluster.decoder.ws_url}/v1/links/{link}/events", proxy=None) as socket:
        events = [json.loads(socket.recv(60)) for _ in range(answers["decoder"]["events"])]
    return answers | {"events": events}


def carry_on(cluster, link):
    """Repeat both posts, mend whatever holds the link, and send some more."""
    encoder = cluster.encoder.http
    receipts = [
        post(cluster, link, FIRST, key="first"),
        post(cluster, link, SECOND, key="second", flush=link != "stream"),
    ]
    if link == "failed":
        mended = {"channel": NO_ERASURES}
        cluster.proxy.http.patch("/v1/links/failed/channel", json=mended).raise_for_status()
    post(cluster, link, THIRD, key="third")
    if link == "failed":
        encoder.post("/v1/links/failed/resume").raise_for_status()
    encoder.patch(f"/v1/links/{link}", json={"paused": False}).raise_for_status()
    status = cluster.wait_delivered(link, len(FIRST + SECOND + THIRD))
    # The free clock's ticks depend on when the bits come.
    counts = ["frames", "frame_errors"] + ["mean_ticks", "mean_delay"] * (link != "free")
    return {
        "receipts": receipts,
        "bits": cluster.read_bits(link, status["delivered_bits"]),
        "status": {name: status[name] for name in counts},
    }


def ids_at_decoder(cluster):
    return {link["id"] for link in cluster.decoder.http.get("/v1/links").json()["links"]}


def wait_for_deletion(cluster):
    eventually(lambda: ids_at_decoder(cluster), lambda ids: "deleted" not in ids)


def replayed(trace):
    done = CliRunner().invoke(app, ["replay", "--json", str(trace)], catch_exceptions=False)
    return json.loads(done.stdout)
