import json
import random
import re
import shlex
import signal
import termios

import pytest

from sedlink import simulate
from sedlink.cli.live.open_link import open_link
from sedlink.cli.live.transfer.defaults import with_defaults
from sedlink.cli.live.transfer.progress import SPEED_WINDOW_S, ProgressBar
from sedlink.cli.spec_options import build_spec
from sedlink.codes.belief.lanes import check_lanes, memory_bytes
from sedlink.link.settings import ServiceSettings
from sedlink.model.channel import parse_channel
from tests.support.cluster import TIMEOUT_S, eventually, free_port

ALL_BYTES = bytes(range(256))
STATIC, STUCK = "bsc:0.5", [[1, 0], [1, 0]]
DOOMED = ["--channel=bec:0", "--true-channel=bec:1"]


def transfers(client):
    return sorted(link.id for link in client.links() if link.id != "default")


def kill_a_send(sedlink, client, part):
    """Returns the transfer that it leaves, with `part` delivered."""
    before = transfers(client)
    with sedlink.running("send") as sender:
        sender.stdin.write(part)
        sender.stdin.flush()
        (link,) = eventually(lambda: set(transfers(client)) - set(before))
        client.wait_delivered(8 * len(part), link)
    return link


def test_plain_send_then_plain_receive_copy_a_file(sedlink, client, tmp_path):
    original, copy = tmp_path / "original", tmp_path / "copy"
    original.write_bytes(random.Random(1).randbytes(20_001))
    copy.write_bytes(bytes(60_000))

    report = json.loads(sedlink.succeeds("send", original, "--json"))
    assert (report["bytes"], report["frame_errors"]) == (20_001, 0)
    link = client.status(report["link"])
    assert (link.spec["channel"], link.lanes, link.warnings) == ("bsc-upto:0.5", 157, [])

    sedlink.succeeds("receive", copy)
    assert copy.read_bytes() == original.read_bytes()
    assert [link.id for link in client.links()] == ["default"]


def test_text_crosses_a_link_with_a_noisy_way_back(sedlink, client):
    flags = ["--feedback-channel=bsc:0.05", "--true-feedback-channel=bsc:0.08", "--seed=1"]
    report = json.loads(sedlink.succeeds("send", "--text=hello", "--json", *flags))
    link = client.status(report["link"])
    assert (link.true_feedback_channel, link.lanes, link.frame_errors) == ("bsc:0.08", 1, 0)
    assert b"way back: the encoder had misheard on" in sedlink.succeeds("links")
    assert sedlink.succeeds("receive") == b"hello"


@pytest.mark.parametrize("crossover", [0.001, 0.02, 0.1, 0.2])
def test_a_file_goes_at_nine_tenths_of_any_wire_s_capacity(crossover):
    # These 40 frames give the rate to 0.8 % at worst, and it stands 4 % above the mark.
    spec, wire = with_defaults({}, {}, typed=False, size=100_000)[0], f"bsc:{crossover}"
    stats = simulate(spec, 40, seed=1, true_channel=wire, workers=1)
    assert (stats.errors, stats.stuck) == (0, 0)
    assert 0.9 < stats.rate / parse_channel(wire).capacity < 1


def test_a_file_crosses_a_wire_that_changes_dies_and_comes_back(sedlink, client):
    data = random.Random(2).randbytes(6 * 256)
    with sedlink.running("send", "--frame-bits=128", "--seed=1") as sender:
        (link,) = eventually(lambda: transfers(client))
        eventually(lambda: client.status(link).state == "idle")
        for n, wire in enumerate(["bsc:0.001", "bsc:0.2", STATIC, "bsc:0.02", STUCK, "bsc:0.1"]):
            client.set_channel(wire, link)
            sender.stdin.write(data[256 * n :][:256])
            sender.stdin.flush()
            if wire in (STATIC, STUCK):
                assert sender.stderr.readline().startswith(b"warning: the wire is dead")
                assert client.status(link).delivered_bits == 8 * 256 * n
                client.set_channel("bsc:0.02", link)
                assert sender.stderr.readline() == b"warning over: the wire is dead\n"
            client.wait_delivered(8 * 256 * (n + 1), link)
        listed = re.search(r"crossover (\S+)", sedlink.succeeds("links").decode())
        assert 0.06 < float(listed[1]) < 0.14  # The grid's neighbours are 0.07 and 0.13.
        said = sender.communicate(timeout=TIMEOUT_S)[1]
        assert (sender.returncode, said[:10]) == (0, b"Sent 1,536")
        assert b"capacity" not in said
    assert sedlink.succeeds("receive") == data


def test_an_inverted_wire_is_named_and_its_file_is_not_received(sedlink, client, tmp_path):
    sent = sedlink("send", "--text=hello", "--true-channel=bsc:0.98", "--seed=1")
    assert sent.returncode == 1
    assert "the wire inverts" in sent.stderr
    received = sedlink("receive", tmp_path / "copy")
    assert (received.returncode, list(tmp_path.iterdir()), transfers(client)) == (1, [], [])
    assert "differ from those sent" in received.stderr
    remedy = re.search("send again with (--channel) (.*)", sent.stderr).groups()
    sedlink.succeeds("send", "--text=hello", "--true-channel=bsc:0.98", *remedy)
    assert sedlink.succeeds("receive") == b"hello"


@pytest.mark.parametrize(
    ("given", "true_channel", "assumed"),
    [
        ({}, "z:0.3", "bsc-upto:0.5"),
        ({}, {"errors": "0001"}, "bsc-upto:0.5"),
        ({"feedback": "late:8"}, None, "bsc-upto:0.5"),
        ({"channel": "bsc:0.1"}, None, "bsc:0.1"),
        ({"code": "exact"}, None, "bsc:0.02"),
        ({}, "bec:0.1", "bec:0.1"),
        ({}, {"erasures": "0001"}, "bec:0.25"),
        ({}, [[1, 0, 0], [0, 1, 0], [0, 0, 1]], [[1, 0, 0], [0, 1, 0], [0, 0, 1]]),
    ],
    ids=str,
)
def test_send_learns_the_wire_or_says_what_it_assumes(capsys, given, true_channel, assumed):
    spec, _ = with_defaults(given, {"true_channel": true_channel}, typed=False)
    assert spec["channel"] == assumed
    guessed = assumed not in ("bsc-upto:0.5", given.get("channel"))
    assert ("Assuming" in capsys.readouterr().err) == guessed


def test_late_feedback_gets_a_source_and_lanes_that_the_services_keep_up_with():
    def picked(**given):
        spec, link = with_defaults(given, {}, typed=False)
        return spec["arrivals"], link["lanes"]

    assert picked(feedback="late:4")[0] == "periodic:1"
    assert picked(feedback="late:8")[0] == "periodic:2"
    assert picked(feedback="late:16", frame_bits=None) == ("bernoulli:0.25", 1)
    assert picked(feedback="late:8", arrivals="periodic:1") == ("periodic:1", 4)


@pytest.mark.parametrize("given", [{}, {"channel": "bsc:0.02"}], ids=str)
@pytest.mark.parametrize("size", [0, 5, 10_000])
def test_as_many_small_transfers_may_wait_as_there_may_be_links(given, size):
    spec, link = with_defaults(given, {}, typed=False, size=size)
    assert link["lanes"] * spec["frame_bits"] >= 8 * size
    settings, each = ServiceSettings(), memory_bytes(build_spec(spec), link["lanes"])
    assert settings.max_links * each <= settings.max_memory_bytes
    assert with_defaults(given, {"lanes": 500}, typed=False, size=size)[1]["lanes"] == 500


def test_late_feedback_crosses_a_round_trip_and_replays(sedlink, client):
    flags = ["--feedback=late:3", "--round-trip-ms=4", "--frame-bits=64", "--true-channel=bsc:0.1"]
    sedlink.succeeds("send", "--link=far", *flags, input=ALL_BYTES)
    assert client.read_bytes(256, "far") == ALL_BYTES
    assert b"32 frame(s) agree" in sedlink.succeeds("replay", "-", input=client.trace("far"))


def test_flags_that_made_a_link_still_fit_it_however_they_were_spelt(client):
    spec = {"feedback": "late:0", "arrivals": "bernoulli:.50"}
    fields = {"true_channel": {"errors": "0" * 5000 + "1"}}
    made, found = (open_link(client, "mine", spec, fields, lambda *same: same) for _ in range(2))
    assert made.seed == found.seed


def test_receive_may_come_first_and_a_pipe_flows_before_it_ends(sedlink):
    with sedlink.running("receive") as receiver:
        assert b"Waiting" in receiver.stderr.readline()
        with sedlink.running("send") as sender:
            sender.stdin.write(b"first line\r\n")
            sender.stdin.flush()
            assert receiver.stdout.readline() == b"first line\r\n"
            sender.communicate(ALL_BYTES, TIMEOUT_S)
            assert sender.returncode == 0
        assert receiver.stdout.read() == ALL_BYTES
        assert receiver.wait(TIMEOUT_S) == 0


def test_transfers_are_received_once_each_oldest_first(sedlink):
    sedlink.succeeds("send", "--text", "[bold]größer[/] 🙂", "--frame-bits", "none")
    sedlink.succeeds("send", input=b"")
    assert sedlink.succeeds("receive").decode() == "[bold]größer[/] 🙂"
    assert sedlink.succeeds("receive") == b""


def test_a_named_link_carries_the_bare_bytes(sedlink, client):
    sedlink.succeeds("send", "--link", "mine", "--frame-bits", 100, input=ALL_BYTES)
    client.send_bytes(b"more", "mine")
    assert sedlink.succeeds("receive", "--link", "mine") == ALL_BYTES + b"more"
    assert sedlink.succeeds("receive", "--link", "mine", "--start", 65, "--bytes", 3) == b"ABC"
    assert "frame_bits 100, not 8" in sedlink.refuses("send", "--link", "mine", "--frame-bits", 8)
    client.send_bits("101", "mine")
    assert "post 5 more bits" in sedlink.refuses("send", "--link", "mine", "--text", "x")


def test_each_typed_key_arrives_without_enter(sedlink, client, terminal):
    modes = termios.tcgetattr(terminal.device)
    with (
        sedlink.running("receive") as receiver,
        sedlink.running("send", stdin=terminal.device, stderr=terminal.device) as sender,
    ):
        terminal.wait_for("Ctrl-D")
        assert {link.clock for link in client.links() if link.id != "default"} == {"free"}
        for key in "hé\n":
            terminal.type(key)
            assert receiver.stdout.read(len(key.encode())).decode() == key
        terminal.type("\x04")
        assert (sender.wait(TIMEOUT_S), receiver.wait(TIMEOUT_S)) == (0, 0)
    assert termios.tcgetattr(terminal.device) == modes


def test_wrong_frames_fail_both_commands(sedlink, tmp_path):
    # About 29 of these 1024 frames go wrong, which is 5 standard errors above none.
    flags = ["--true-channel=bsc:0.12", "--epsilon=0.01", "--frame-bits=16", "--seed=1"]
    sent = sedlink("send", "--channel=bsc:0.02", *flags, input=ALL_BYTES * 8)
    assert sent.returncode == 1
    assert "frames were wrong" in sent.stderr
    assert "warning: " in sent.stderr

    assert b" damaged " in sedlink.succeeds("links")

    (tmp_path / "keep").write_text("precious")
    received = sedlink("receive", tmp_path / "keep")
    assert received.returncode == 1
    assert "differ from those sent" in received.stderr
    assert [file.read_text() for file in tmp_path.iterdir()] == ["precious"]


def test_a_failed_transfer_harms_no_file_and_is_whole_once_resumed(sedlink, client, tmp_path):
    (tmp_path / "keep").write_text("precious")
    sent, received = sedlink("send", "--text=kept", *DOOMED), sedlink("receive", tmp_path / "keep")
    (link,) = transfers(client)
    assert (sent.returncode, received.returncode) == (1, 1)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["precious"]
    for said in sent.stderr, received.stderr, sedlink.succeeds("links").decode():
        assert f"`sedlink links resume {link}`" in said
        assert not re.search("curl|POST", said)

    sedlink.succeeds("links", "resume", link, "--true-channel=bec:0")
    assert sedlink.succeeds("receive") == b"kept"


def test_failed_and_stalled_transfers_are_passed_over_listed_and_dropped(sedlink, client):
    sedlink("send", "--text=lost", *DOOMED)
    kill_a_send(sedlink, client, b"half")
    sedlink.succeeds("send", "--text=whole")
    failed, stalled, complete = transfers(client)
    listed = json.loads(sedlink.succeeds("links", "--json"))["links"]
    assert {link["id"]: link["transfer"] for link in listed} == {
        "default": None, failed: "failed", stalled: "stalled", complete: "complete",
    }  # fmt: skip

    received = sedlink(
        "receive",
        "--encoder",
        client.addresses.urls["encoder"].replace("127.0.0.1", "localhost"),
        "--decoder",
        client.addresses.urls["decoder"],
    )
    assert (received.returncode, received.stdout) == (0, b"whole")
    assert f"Passing over {failed} (failed)" in received.stderr
    assert f"Passing over {stalled} (stalled)" in received.stderr

    assert "nowhere" in sedlink.refuses("links", "drop", failed, "nowhere")
    assert "only a failed link" in sedlink.refuses("links", "resume", stalled)
    assert transfers(client) == [failed, stalled]
    for remedy in re.findall("`sedlink (links drop .*?--encoder .*?)`", received.stderr):
        sedlink.succeeds(*shlex.split(remedy))
    assert transfers(client) == []


def test_a_stalled_transfer_leaves_no_trace_on_ctrl_c_and_yields_to_a_later_one(
    sedlink, client, tmp_path
):
    def contents():
        return sorted(file.read_bytes() for file in tmp_path.iterdir())

    (tmp_path / "keep").write_text("precious")
    kill_a_send(sedlink, client, b"a long first half")
    with sedlink.running("receive", tmp_path / "keep") as receiver:
        eventually(lambda: contents() == [b"a long first half", b"precious"])
        receiver.send_signal(signal.SIGINT)
        assert receiver.wait(TIMEOUT_S) == 130
    assert contents() == [b"precious"]

    with sedlink.running("receive", tmp_path / "keep") as receiver:
        assert b"has stalled" in receiver.stderr.readline()
        sedlink.succeeds("send", "--text=whole")
        assert receiver.wait(TIMEOUT_S) == 0
    assert contents() == [b"whole"]


def test_a_followed_link_appears_in_its_file_as_it_comes(sedlink, client, tmp_path):
    link, file = client.create_link({"epsilon": 1e-12}).id, tmp_path / "log"
    with sedlink.running("receive", file, "--link", link, "--follow") as receiver:
        for so_far in b"a", b"ab":
            client.send_bytes(so_far[-1:], link)
            eventually(lambda so_far=so_far: file.exists() and file.read_bytes() == so_far)
        receiver.send_signal(signal.SIGINT)
        assert receiver.wait(TIMEOUT_S) == 0
    assert list(tmp_path.iterdir()) == [file]


def test_send_shows_a_warning_when_it_comes_and_when_it_goes(sedlink, client):
    flags = ["--link=mine", "--lanes=4", "--frame-bits=256", "--true-channel=bsc:0.1"]
    with sedlink.running("send", "--channel=bsc:0.02", *flags) as sender:
        sender.stdin.write(ALL_BYTES)
        sender.stdin.flush()
        assert sender.stderr.readline().startswith(b"warning: the channel is not")
        assert b"no --channel learns" in sender.stderr.readline()
        client.set_channel("bsc:0.02", "mine")
        sender.stdin.write(ALL_BYTES * 16)
        sender.stdin.flush()
        assert sender.stderr.readline().startswith(b"warning over: the channel is not")


def test_a_round_trip_is_set_at_the_proxy_and_send_says_what_it_costs(sedlink, client):
    flags = ["--link=far", "--lanes=1", "--frame-bits=8", "--round-trip-ms=30"]
    sent = sedlink("send", "--text=ab", "--channel=bsc:0.02", *flags)
    assert sent.returncode == 0
    assert sent.stderr.count("hint: the round trip holds the link back") == 1
    assert client.channel("far").round_trip_ms == 30
    assert client.set_round_trip(0, "far").round_trip_ms == 0

    assert "round_trip_ms" in sedlink.refuses("send", "--text=x", "--round-trip-ms=1e9")
    assert transfers(client) == ["far"]


def test_the_speed_is_the_present_one():
    bar = ProgressBar("Sending", wanted=False)
    assert [bar.speed(1000 * now, now) for now in range(60)][-1] == 1000
    stalled = [bar.speed(59_000, now) for now in range(60, 60 + round(SPEED_WINDOW_S))]
    assert stalled == [800, 600, 400, 200, 0]


def test_a_long_send_shows_progress_and_ctrl_c_cancels_it(sedlink, client, terminal, tmp_path):
    (tmp_path / "slow").write_bytes(ALL_BYTES * 4)
    with sedlink.running(
        "send", tmp_path / "slow", "--tick-hz", 5, stderr=terminal.device
    ) as sender:
        terminal.wait_for("0.0/1.0 kB")
        sender.send_signal(signal.SIGINT)
        assert sender.wait(TIMEOUT_S) != 0
    eventually(lambda: [link.id for link in client.decoder_links()] == ["default"])


def test_bad_input_gets_one_line_and_loses_nothing(sedlink, client, tmp_path):
    assert "--text" in sedlink.refuses("send", tmp_path / "missing")
    assert "epsilon" in sedlink.refuses("send", "--text", "x", "--epsilon", 0.7)
    assert "sedlink up" in sedlink.refuses("send", "--port", free_port(), "--patience", 0)
    assert "cannot write" in sedlink.refuses("receive", tmp_path / "no" / "folder")
    assert len(client.links()) == 1

    sedlink.succeeds("send", "--text", "precious")
    assert "No space" in sedlink.refuses("receive", "/dev/full")
    assert sedlink.succeeds("receive") == b"precious"


@pytest.mark.parametrize("typed", [False, True])
@pytest.mark.parametrize(
    "given",
    [
        {},
        {"code": "exact"},
        {"code": "block"},
        {"code": "causal-pm"},
        {"code": "typeset", "arrivals": "bernoulli:0.5"},
        {"arrivals": "periodic:2"},
        {"arrivals": "onoff:0.5,0.01,0.02", "frame_bits": 4096},
        {"frame_bits": None},
        {"frame_bits": None, "feedback": "late:8"},
        {"feedback": "late:16"},
        {"feedback_channel": "bsc:0.02"},
        {"feedback_channel": "bec:0.1", "frame_bits": None},
        {"channel": "awgn:0"},
        {"channel": "awgn:0", "frame_bits": None},
        {"arrivals": "at-once"},
        {"stop": "deadline:40"},
        {"stop": "deadline:20", "channel": "awgn:0"},
        {"feedback": "every:16", "channel": "bsc:0.001"},
        {"frame_bits": None, "channel": "bsc:0.2"},
    ],
    ids=str,
)
def test_the_settings_that_send_picks_fit_those_it_is_given(given, typed):
    spec_fields, link_fields = with_defaults(given, {}, typed=typed)
    spec = build_spec(spec_fields)
    assert spec_fields | given == spec_fields
    check_lanes(spec, link_fields.get("lanes", 1))
    assert link_fields.get("clock") != "free" or spec.law.allows_pauses
