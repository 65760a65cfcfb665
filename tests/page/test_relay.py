"""What the page's routes ask of the two ends, which a recording server stands in for."""

import json
import threading
from contextlib import suppress

import pytest
from fastapi import FastAPI
from fastapi.testclient import TestClient
from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

from channel_proxy import page
from sedlink.link.refusals import answer_refusals
from sedlink.link.settings import load_settings
from tests.support.cluster import eventually, free_port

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


def client_for(port):
    app = FastAPI()
    url = f"http://127.0.0.1:{port}"
    app.state.settings = load_settings(encoder_url=url, decoder_url=url)
    app.state.links = {}
    app.include_router(page.router)
    answer_refusals(app)
    return TestClient(app)


def test_viewers_share_a_silent_connection_that_ends_with_the_last_of_them():
    ends = Ends()
    with serve(ends.answer, "127.0.0.1", 0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        with client_for(server.socket.getsockname()[1]) as client:
            assert client.get("/").status_code == 200
            assert ends.paths == []
            with client.websocket_connect("/v1/page/watch/a") as first:
                with client.websocket_connect("/v1/page/watch/a") as second:
                    for viewer in (first, second):
                        viewer.send_text("the message is 1011")
                        eventually(viewer.receive_json, lambda state: state["links"] == ["a"])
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
def test_a_call_that_cannot_be_relayed_says_why(method, path, status, cause):
    response = client_for(free_port()).request(method, path)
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
def test_a_race_that_cannot_run_says_why(spec, cause):
    with client_for(free_port()).websocket_connect("/v1/page/race") as socket:
        socket.send_text(spec)
        assert cause in socket.receive_json()["detail"]
