"""What the user's shell brings along: encodings, pipes, proxies and certificates."""

import os
import ssl
import subprocess
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib.metadata import version

import certifi
import httpx
import pytest

from sedlink import Client, UnreachableError
from sedlink.errors import InputError
from sedlink.link.certificates import tls_context
from sedlink.link.client import addresses
from tests.support.cluster import TIMEOUT_S
from tests.support.command import Command


@pytest.fixture(autouse=True)
def no_proxies(monkeypatch):
    for name in list(os.environ):
        if name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)


@contextmanager
def serving_no_links(context=None):
    """Yields the port, and the targets that were asked for."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(b'{"links": []}')

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        if context:
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield server.server_port, asked
        finally:
            server.shutdown()


def test_the_version_is_shown():
    assert Command().succeeds("--version").decode() == f"sedlink {version('sedlink')}\n"


@pytest.mark.parametrize("encoding", ["latin-1", "ascii"])
def test_a_narrow_encoding_gets_other_spellings(encoding):
    sedlink = Command(PYTHONIOENCODING=encoding)
    assert b"--epsilon" in sedlink.succeeds("simulate", "--help")
    assert b"delay" in sedlink.succeeds("simulate", "--trials=20", "--frame-bits=8").lower()
    assert "cannot read eps-lamda-\\u4e00" in sedlink.refuses("replay", "ε-λ-\u4e00")


def test_a_closed_pipe_ends_a_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    with Command(PYTHONUNBUFFERED="").running("channel", "bsc:0.1", stdout=writer) as process:
        os.close(writer)
        assert (process.stderr.read(), process.wait(TIMEOUT_S)) == (b"", 1)


def test_a_proxy_serves_far_services_only(monkeypatch):
    with serving_no_links() as (port, asked):
        monkeypatch.setenv("HTTP_PROXY", f"127.0.0.1:{port}")
        monkeypatch.setenv("ALL_PROXY", f"socks5://127.0.0.1:{port}")
        with Client("far.invalid:9000", f"127.0.0.1:{port}", patience_s=0) as client:
            assert client.links() == client.decoder_links() == []
    assert asked == ["http://far.invalid:9000/v1/links", "/v1/links"]


@pytest.mark.parametrize("scheme", ["socks5", "socks5h", "socks", "socks4"])
def test_a_proxy_that_cannot_be_used_is_named_and_can_be_bypassed(monkeypatch, scheme):
    monkeypatch.setattr(addresses, "find_spec", lambda module: None)
    monkeypatch.setenv("ALL_PROXY", f"{scheme}://me:secret@far.invalid:1080")
    client = Client("far.invalid:9000", patience_s=0)
    for attempt in client.links, lambda: next(client.events()):
        with pytest.raises(InputError, match=r"ALL_PROXY.*far\.invalid to NO_PROXY") as caught:
            attempt()
        assert "secret" not in str(caught.value)
    monkeypatch.setenv("NO_PROXY", "far.invalid")
    assert addresses.proxy_for(httpx.URL("http://far.invalid:9000"), "socksio") is None


def test_socks5h_is_spelt_as_each_library_reads_it(monkeypatch):
    monkeypatch.setattr(addresses, "find_spec", lambda module: True)
    monkeypatch.setenv("ALL_PROXY", "socks5h://127.0.0.1:1080")
    far = httpx.URL("http://far.invalid:9000")
    assert httpx.Proxy(addresses.proxy_for(far, "socksio")).url.scheme == "socks5"
    assert addresses.proxy_for(far, "python_socks") == "socks5h://127.0.0.1:1080"


def test_the_systems_certificates_and_certifis_are_both_trusted(monkeypatch):
    for name in "SSL_CERT_FILE", "SSL_CERT_DIR":
        monkeypatch.delenv(name, raising=False)
    trusted = tls_context("https://far.invalid").get_ca_certs(binary_form=True)
    for bundle in None, certifi.where():
        theirs = ssl.create_default_context(cafile=bundle).get_ca_certs(binary_form=True)
        assert set(theirs) <= set(trusted)
    assert trusted


def test_ssl_cert_file_is_trusted_on_loopback(monkeypatch, tmp_path):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext"
    subprocess.run(
        [*request.split(), "subjectAltName=IP:127.0.0.1", "-out", certificate, "-keyout", key],
        check=True,
        capture_output=True,
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    with serving_no_links(context) as (port, _):
        url = f"https://127.0.0.1:{port}"
        with Client(url) as client, pytest.raises(UnreachableError, match="SSL_CERT_FILE"):
            client.links()
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        with Client(url) as client:
            assert client.links() == []
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "missing"))
        with pytest.raises(InputError, match="cannot read SSL_CERT_FILE"):
            Client(url).links()
