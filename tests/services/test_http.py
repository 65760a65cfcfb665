"""Requests as other programs send them, and peers behind TLS."""

import asyncio
import io
import socket
import ssl
import subprocess

import numpy as np
import pytest

from sedlink.link.protocol import peers, wire
from sedlink.link.schemas import LinkRequest
from sedlink.link.settings import load_settings

H2C = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": "AAMAAABk"}


def test_a_request_that_offers_http2_keeps_its_body(services):
    http = services.encoder.http
    assert http.post("/v1/links", json={"id": "h2c"}, headers=H2C).json()["id"] == "h2c"
    for body in "1011", iter([b"10", b"11"]):
        assert http.post("/v1/links/h2c/bits", content=body, headers=H2C).json()["accepted"] == 4
    assert "upgrade" not in services.encoder.log()


def test_a_body_that_is_cut_short_is_not_taken(services):
    link = services.create_link()
    request = f"POST /v1/links/{link}/bits HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n"
    address = "127.0.0.1", services.encoder.port
    with socket.create_connection(address, 60) as stalled:
        stalled.sendall(request.encode() + b"1011")
        with socket.create_connection(address) as closed:
            closed.sendall(request.encode() + b"1011")
        answer = stalled.makefile().read()
    assert answer.startswith("HTTP/1.1 408")
    assert "4 of the 9 bytes" in answer
    assert services.status(link)["accepted_bits"] == 0


def test_whole_numbers_and_bits_come_in_any_numeric_type(services):
    assert LinkRequest(seed=np.int64(3), lanes=2.0, tick_hz=np.float32(5)).seed == 3
    link = services.create_link(seed=3.0, lanes=2e0, spec={"frame_bits": 4.0})
    assert services.encoder.http.post("/v1/links", json={"lanes": 1.5}).status_code == 422
    saved = io.StringIO()
    np.savetxt(saved, [1, 0, 1, 1])
    for body in saved.getvalue(), "[1.0, 0.0, 1e0, true]", '{"bits": [1.0, 0, 1, 1]}':
        services.post_bits(link, body)
    assert services.read_bits(link, 12) == "1011" * 3


@pytest.mark.parametrize("entry", ["box", "Box:8000", "http://box:8000/"])
def test_an_allowed_host_may_be_given_as_it_is_typed(entry):
    assert load_settings(allowed_hosts=f"{entry}, [::1]:80").allowed_hosts == ("box", "::1")


async def test_a_peer_is_called_directly_and_trusted_by_ssl_cert_file(
    services, tmp_path, monkeypatch
):
    pem = tmp_path / "peer.pem"
    making = ["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=peer"]
    making += ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", pem, "-out", pem]
    subprocess.run(making, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(pem)

    async def carry(reader, writer):
        while data := await reader.read(4096):
            writer.write(data)
        writer.close()

    async def terminate(reader, writer):
        answers, requests = await asyncio.open_connection("127.0.0.1", services.decoder.port)
        await asyncio.gather(carry(reader, requests), carry(answers, writer))

    async with await asyncio.start_server(terminate, "127.0.0.1", 0, ssl=tls) as server:
        port = server.sockets[0].getsockname()[1]

        async def call():
            async with peers.dial(
                f"https://127.0.0.1:{port}", wire.WIRE_PATH, load_settings()
            ) as s:
                await s.send(wire.Drop(link="none", uid="0" * 16).model_dump_json())
                return wire.parse_answer(await s.recv())

        monkeypatch.setenv("ALL_PROXY", f"socks5://127.0.0.1:{port}")
        with pytest.raises(ssl.SSLCertVerificationError):
            await call()
        monkeypatch.setenv("SSL_CERT_FILE", str(pem))
        assert await call() == wire.Dropped()
