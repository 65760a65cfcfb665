import json
import re
import signal

import psutil
import pytest

from sedlink import Client
from sedlink.cli.live.dashboard.summary import too_many
from tests.support.cluster import TIMEOUT_S, eventually
from tests.support.command import Command, three_free_ports

sedlink = Command(TERM="xterm")


def test_without_a_terminal_it_prints_a_line_a_frame_and_a_summary():
    port = three_free_ports()
    output = sedlink.succeeds("demo", "--port", port, "--frames", 5).decode()
    assert "\x1b" not in output
    assert f"http://127.0.0.1:{port + 1}/" in output
    assert re.findall(r"frame (\d+): [01]{32} right", output) == list("01234")
    assert "5 frames of 32 bits decided" in output


def test_a_wrong_channel_is_reported_and_fails_the_run():
    flags = ["--frames", 20, "--true-channel", "bsc:0.15", "--tick-hz", 5000, "--json"]
    done = sedlink("demo", "--port", three_free_ports(), *flags)
    summary = json.loads(done.stdout)
    assert (done.returncode, summary["worked"], summary["frames"]) == (1, False, 20)
    assert summary["warnings"]
    assert "warning: " in done.stderr


def test_on_a_terminal_it_draws_the_link_and_leaves_the_default_one_free(terminal):
    port = three_free_ports()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal.device)
    flags = ["--port", port, "--frame-bits", "none", "--tick-hz", 200, "--round-trip-ms", 20]
    flags += ["--feedback=late:2", "--channel=bsc-upto:0.2", "--true-channel=bsc:0.01"]
    with sedlink.running("demo", *flags, **streams) as process, Client(port=port) as client:
        shown = terminal.wait_for("✓ right")
        eventually(lambda: re.search(r"y received [01]{20,}\?", terminal.shown()))
        assert "capacity 0.919" in shown
        assert "feedback late:2" in shown
        terminal.wait_for("learnt     crossover 0.0")
        assert f"curl -d 1011 http://127.0.0.1:{port}/v1/links/default/bits" in shown
        assert client.send_bits("1011").first_bit == 0

        children = psutil.Process(process.pid).children()
        assert len(children) == 4
        process.send_signal(signal.SIGINT)
        eventually(lambda: terminal.shown() and process.poll() is not None)
        assert process.wait(TIMEOUT_S) == 0
        assert "bits settled" in terminal.shown()
        assert not any(child.is_running() for child in children)


@pytest.mark.parametrize(
    ("flag", "tape", "figure"),
    [
        ("--channel=awgn:0", "[▼▽·△▲]", "spent      SNR"),
        ("--feedback-channel=bsc:0.05", "[01]", "way back   the encoder had misheard on"),
    ],
)
def test_it_draws_amplitudes_and_a_noisy_way_back(terminal, flag, tape, figure):
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal.device)
    flags = ["--port", three_free_ports(), "--frame-bits=8", "--tick-hz=200", flag]
    with sedlink.running("demo", *flags, **streams):
        terminal.wait_for("✓ right")
        terminal.wait_for(figure)
        eventually(lambda: re.search(f"y received {tape}{{20,}}", terminal.shown()))


@pytest.mark.parametrize(
    ("wrong", "expected", "verdict"),
    [
        (0, 0.02, False),
        (1, 0.02, False),
        (3, 0.02, True),
        (1, 2e-5, True),
        (120, 100, False),
        (150, 100, True),
    ],
)
def test_wrong_frames_fail_a_run_only_beyond_what_epsilon_explains(wrong, expected, verdict):
    assert too_many(wrong, expected) == verdict
