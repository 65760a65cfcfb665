"""What the page's routes ask of the two ends, for which recording servers stand in."""

import json
import threading
from contextlib import ExitStack, closing, suppress

import pytest
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect
from websockets.sync.server import serve

from tests.support.cluster import Cluster, eventually

SAMPLE = {"status": None, "links": ["a"], "delays": [], "tape": [], "truth": None}
SAMPLE |= {"picture": None, "decided": None}


class Ends:
    def __init__(self):
        self.paths, self.heard, self.closed = [], [], []

    def answer(self, socket):
        self.paths.append(socket.request.path)
        socket.send(json.dumps(SAMPLE))
        with suppress(ConnectionClosed):
            self.heard += socket
        self.closed.append(socket.request.path)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Only the proxy runs."""
    cluster = Cluster(tmp_path_factory.mktemp("relay"))
    with closing(cluster):
        cluster.proxy.start()
        yield cluster
    assert "Traceback" not in cluster.proxy.log()


def test_viewers_share_a_silent_connection_that_ends_with_the_last_of_them(cluster):
    ends, url = Ends(), f"{cluster.proxy.ws_url}/v1/page/watch/a"
    with ExitStack() as servers:
        for service in (cluster.encoder, cluster.decoder):
            server = servers.enter_context(serve(ends.answer, "127.0.0.1", service.port))
            threading.Thread(target=server.serve_forever, daemon=True).start()
        assert cluster.proxy.http.get("/").status_code == 200
        assert ends.paths == []
        with connect(url, proxy=None) as first:
            with connect(url, proxy=None) as second:
                for viewer in (first, second):
                    viewer.send("the message is 1011")
                    eventually(viewer.recv, lambda state: json.loads(state)["links"] == ["a"])
            first.recv()
            assert ends.closed == []
        eventually(lambda: ends.closed, lambda closed: len(closed) == 2)
    assert ends.paths == ["/v1/links/a/watch"] * 2
    assert ends.heard == []


@pytest.mark.parametrize(
    ("method", "path", "status", "cause"),
    [
        ("POST", "/v1/page/encoder/links/a/step", 503, "no connection to the encoder"),
        ("GET", "/v1/page/decoder/links/a/bits", 503, "no connection to the decoder"),
        ("GET", "/v1/page/encoder/links/a/trace", 404, "Not Found"),
        ("POST", "/v1/page/decoder/links/a/bits", 405, "Not Allowed"),
        ("DELETE", "/v1/page/encoder/links/%2e%2e", 422, "link_id"),
        ("GET", "/page/files.py", 404, "no file"),
    ],
)
def test_a_call_that_cannot_be_relayed_says_why(cluster, method, path, status, cause):
    response = cluster.proxy.http.request(method, path)
    assert response.status_code == status
    assert cause in response.json()["detail"]


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("{", "JSON"),
        ('{"frame_bits": null}', "frame_bits"),
        ('{"frame_bits": 1000}', "256"),
        ("{}", "no connection to the encoder"),
    ],
)
def test_a_race_that_cannot_run_says_why(cluster, spec, cause):
    with connect(f"{cluster.proxy.ws_url}/v1/page/race", proxy=None) as socket:
        socket.send(spec)
        assert cause in json.loads(socket.recv())["detail"]
