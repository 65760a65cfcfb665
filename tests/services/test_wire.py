"""The wire: what reaches the decoder, and what a bad message does."""

import asyncio
import json
import secrets
import struct
import threading
from contextlib import closing, contextmanager, suppress
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect
from websockets.sync.server import serve

from channel_proxy.forwarding import _Outbox
from sedlink.codes.duplex.receiver import DuplexReceiver
from sedlink.codes.duplex.sender import DuplexSender
from sedlink.codes.duplex.wires import Wires
from sedlink.codes.events import Check, Pad, Rest, Start
from sedlink.codes.noise import Noise
from sedlink.codes.sending.sender import Sender
from sedlink.link.protocol import wire
from sedlink.link.protocol.trace import read_trace
from sedlink.model.bits import parse_bits
from sedlink.model.spec import Spec
from tests.support.cluster import Cluster
from tests.support.payloads import random_bits

SPEC = Spec(frame_bits=8)
NUMBERS = st.integers(0, 2**62)
CONTROLS = st.one_of(
    st.builds(Start, NUMBERS, NUMBERS),
    st.builds(Pad, NUMBERS, NUMBERS),
    st.builds(Rest, NUMBERS),
    st.builds(Check, NUMBERS, st.integers(0, 2**64 - 1)),
)


@settings(derandomize=True, deadline=None)
@given(NUMBERS, st.lists(CONTROLS), st.binary())
def test_a_round_reads_back(number, controls, symbols):
    head, read = wire.split_round(wire.pack_round(number, tuple(controls), symbols), number)
    assert (wire.unpack_controls(head), read) == (controls, symbols)


@contextmanager
def tap(upstream_url, heard):
    """A websocket relay that records what goes upstream. Yields its address."""

    def relay(downstream):
        with suppress(ConnectionClosed, OSError), connect(upstream_url, proxy=None) as upstream:

            def answer():
                with suppress(ConnectionClosed):
                    for message in upstream:
                        downstream.send(message)

            threading.Thread(target=answer, daemon=True).start()
            for message in downstream:
                heard.append(message)
                upstream.send(message)

    with serve(relay, "127.0.0.1", 0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.socket.getsockname()[1]}"


def test_the_decoder_gets_only_the_spec_outputs_and_listed_controls(fork, tmp_path):
    heard, seed, cluster = [], 987654321987, Cluster(tmp_path, launch=fork)
    with tap(cluster.decoder.ws_url + wire.WIRE_PATH, heard) as url, closing(cluster):
        cluster.proxy.env["SEDLINK_DECODER_URL"] = url
        cluster.start()
        link = cluster.create_link(spec={"frame_bits": 16}, seed=seed, true_channel="bsc:0.0321")
        cluster.wait_status(link, lambda status: status["state"] == "idle")
        change = {"channel": "bsc:0.0123", "round_trip_ms": 1}
        cluster.proxy.http.patch(f"/v1/links/{link}/channel", json=change).raise_for_status()
        cluster.post_bits(link, random_bits(16 * 9 + 5))
        cluster.wait_delivered(link, 16 * 9 + 5)
        trace = cluster.encoder.http.get(f"/v1/links/{link}/trace").text.splitlines()
    segments = list(read_trace(trace)[1])

    # Read by hand, as docs/protocol.md gives it, so that every byte is accounted for.
    for opening in (json.loads(message) for message in heard if isinstance(message, str)):
        spec = Spec(**opening.pop("spec"))
        assert opening.pop("channel") == spec.dmc.to_exact() == Spec().dmc.to_exact()
        assert opening.pop("link") in (link, "default")
        assert len(opening.pop("uid")) == 16
        assert opening == {
            "type": "opening",
            "version": 1,
            "lanes": 1,
            "frame": 0,
            "bit": 0,
            "ticks": 0,
        }
    bundles, rounds = b"".join(m for m in heard if isinstance(m, bytes)), []
    while bundles:
        (size,) = struct.unpack_from("<I", bundles)
        rounds.append(bundles[4 : 4 + size])
        bundles = bundles[4 + size :]
    controls, outputs = [], b""
    for number, message in enumerate(rounds):
        given_number, count = struct.unpack_from("<II", message)
        assert given_number == number
        controls += struct.iter_unpack("<cqQ", message[8 : 8 + 17 * count])
        outputs += message[8 + 17 * count :]
    assert outputs == b"".join(p.y for p in segments) != b"".join(p.x for p in segments)
    starts = [(b"S", frame, 1) for frame in range(10)]
    checks = [(b"C", p.frame, p.digest) for p in segments]
    assert sorted(controls) == sorted([*starts, *checks, (b"P", 9, 11)])


def test_with_a_feedback_channel_the_decoder_gets_the_opening_and_y_alone(fork, tmp_path):
    heard, cluster, bits = [], Cluster(tmp_path, launch=fork), random_bits(16 * 3 + 5)
    spec, noise = Spec(frame_bits=16, feedback_channel="bsc:0.05"), "bsc:0.0321"
    with tap(cluster.decoder.ws_url + wire.WIRE_PATH, heard) as url, closing(cluster):
        cluster.proxy.env["SEDLINK_DECODER_URL"] = url
        cluster.start()
        cluster.wait_status("default", lambda status: status["state"] == "idle")
        heard.clear()
        true = {"true_channel": noise, "true_feedback_channel": noise}
        link = cluster.create_link(spec=spec.model_dump(mode="json"), seed=987654321, **true)
        cluster.post_bits(link, bits)
        cluster.wait_status(link, lambda it: it["state"] == "idle" and it["delivered_bits"])
        assert cluster.read_bits(link, len(bits)) == bits

    opening = json.loads(heard.pop(0))
    assert len(opening.pop("uid")) == 16
    assert opening == {
        **{"type": "opening", "version": 1, "link": link, "spec": spec.model_dump(mode="json")},
        **{"channel": spec.dmc.to_exact(), "lanes": 1, "frame": 0, "bit": 0, "ticks": 0},
    }
    # The same link in memory gives the outputs. Each came alone, behind its size and its number.
    sender, receiver = DuplexSender(spec, seed=987654321), DuplexReceiver(spec)
    wires, expected = Wires(spec, 987654321, **true), []
    sender.push(parse_bits(bits))
    sender.flush()
    while sender.busy:
        x = sender.send()
        receiver.receive(y := wires.forward(sender.ticks, x))
        sender.feedback(wires.back(sender.ticks, receiver.reply()))
        expected.append(struct.pack("<IIIB", 9, len(expected), 0, y))
    assert heard == expected


def test_with_a_feedback_channel_the_decoder_takes_no_control(services):
    messages, dropping = conversation("decoder", "no-controls")
    opening = json.loads(messages[0])
    opening["spec"] = SPEC.replace(feedback_channel="bsc:0.02").model_dump(mode="json")
    fault = fault_after(services.decoder, [json.dumps(opening), messages[1]])
    assert "nothing else" in fault["detail"]
    drop(services, dropping)


def wrap(role, round_):
    return wire.sized(round_) if role == "decoder" else round_


def conversation(role, link_id):
    """All that a good peer sends to the proxy or the decoder, for two frames."""
    opening = wire.Opening(
        link=link_id,
        uid=secrets.token_hex(8),
        spec=SPEC.model_dump(mode="json"),
        channel=SPEC.dmc.to_exact(),
        lanes=1,
        frame=0,
        bit=0,
    )
    call = wire.Call(opening=opening, seed=1, epoch=0, true_channel=SPEC.channel)
    messages = [(call if role == "proxy" else opening).model_dump_json()]
    sender, noise = Sender(SPEC, seed=1), Noise(SPEC.dmc, seed=1)
    sender.push(np.ones(16, np.uint8))
    while round_ := sender.send():
        y = noise.apply(round_.uses) if round_.uses else b""
        symbols = round_.uses if role == "proxy" else y
        messages.append(wrap(role, wire.pack_round(len(messages) - 1, round_.controls, symbols)))
        if y:
            sender.feedback(y)
    return messages, wire.Drop(link=link_id, uid=opening.uid).model_dump_json()


def fault_after(service, messages):
    """Send the messages, and return the fault with which the service hangs up."""
    answers = []
    with connect(service.ws_url + wire.WIRE_PATH, proxy=None) as socket:
        with suppress(ConnectionClosed):
            for message in messages:
                socket.send(message)
        with suppress(ConnectionClosed):
            while True:
                answers.append(socket.recv(60))
    fault = json.loads(answers[-1])
    assert fault["type"] == "fault"
    return fault


def drop(services, message):
    with connect(services.proxy.ws_url + wire.WIRE_PATH, proxy=None) as socket:
        socket.send(message)
        assert json.loads(socket.recv(60))["type"] == "dropped"


@pytest.fixture(scope="module")
def bystander(services):
    return services.create_link(spec={"frame_bits": 1})


@settings(max_examples=40, derandomize=True, deadline=None)
@given(role=st.sampled_from(["proxy", "decoder"]), data=st.data())
def test_a_bad_message_closes_its_connection_alone(services, bystander, role, data):
    messages, dropping = conversation(role, "hostile")
    at = data.draw(st.integers(0, len(messages) - 2))
    bad_rounds = st.one_of(
        st.binary(min_size=2, max_size=16).map(lambda y: wire.pack_round(at - 1, (), y)),
        st.binary(max_size=40).map(lambda rest: struct.pack("<II", max(at - 1, 0), 99) + rest),
    )
    bad = data.draw(
        st.text()
        | st.binary(max_size=7)
        | st.sampled_from(messages[:at] + messages[at + 1 :])
        | bad_rounds.map(lambda round_: wrap(role, round_))
        | st.just(wrap(role, wire.pack_round(at - 1, (Check(7, 7),), b"")))
    )
    assert fault_after(getattr(services, role), [*messages[:at], bad])["detail"]
    drop(services, dropping)

    first_bit = services.post_bits(bystander, "1")["first_bit"]
    assert services.wait_delivered(bystander, first_bit + 1)["reconnects"] == 0


@pytest.mark.parametrize("role", ["proxy", "decoder"])
def test_another_version_is_named(services, role):
    fault = fault_after(getattr(services, role), ['{"type": "hail", "version": 2}'])
    assert "protocol version 2" in fault["detail"]


def test_a_wrong_digest_is_fatal_and_its_frame_is_never_shown(services):
    messages, dropping = conversation("decoder", "digest")
    last = bytearray(messages[-1])
    last[-8] ^= 1
    fault = fault_after(services.decoder, [*messages[:-1], bytes(last)])
    assert (fault["fatal"], "different beliefs" in fault["detail"]) == (True, True)
    assert services.read_bits("digest", 8) == "1" * 8
    drop(services, dropping)


def test_a_stranger_cannot_take_over_a_connected_link(services, bystander):
    messages, _ = conversation("decoder", bystander)
    assert "another encoder" in fault_after(services.decoder, messages[:1])["detail"]
    assert services.status(bystander)["reconnects"] == 0


async def test_a_control_does_not_wait_in_a_bundle_but_many_controls_share_one():
    bundles = asyncio.Queue()
    outbox = _Outbox(SimpleNamespace(send=bundles.put))
    rounds = [wire.pack_round(n, (Check(n, 7),) * (n > 0), b"\0") for n in range(4)]
    for round_ in rounds:
        await outbox.add(round_)
    assert list(wire.unbundle(bytes(bundles.get_nowait()))) == rounds[:2]
    assert bundles.empty()
    sending = asyncio.create_task(outbox.keep_sending())
    assert list(wire.unbundle(bytes(await bundles.get()))) == rounds[2:]
    sending.cancel()
