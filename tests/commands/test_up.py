import signal
import socket
import subprocess
from contextlib import contextmanager

import httpx
import psutil
import pytest

from sedlink import Client
from sedlink.cli.live.supervisor.child import MOST_QUICK_FAILURES, Child, ChildError
from sedlink.link.settings import EXIT_BAD_DATA, EXIT_PORT_TAKEN
from tests.support.cluster import TIMEOUT_S, eventually, free_port
from tests.support.command import Command, environment, three_free_ports

sedlink = Command()


@contextmanager
def up(port, data):
    """Yields the process and its three lines of directions, once it is ready."""
    with sedlink.running(
        "up", "--port", port, "--data", data, stderr=subprocess.DEVNULL
    ) as process:
        assert b"ready" in process.stdout.readline()
        yield process, [process.stdout.readline().decode() for _ in range(3)]


def alive(processes):
    def runs(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [process for process in processes if runs(process)]


def test_up_restarts_a_dead_child_and_ctrl_c_leaves_none(tmp_path):
    port = three_free_ports()
    with up(port, tmp_path) as (process, (page, post, read)), Client(port=port) as client:
        assert page.split()[-1] == f"http://127.0.0.1:{port + 1}/"
        for line in (post, read):
            answer = subprocess.check_output(line[line.index("curl") :], shell=True, text=True)
        assert '"bits":"1011"' in answer

        children = psutil.Process(process.pid).children
        (encoder,) = (child for child in children() if "encoder_service" in child.cmdline())
        encoder.kill()
        client.send_bits("01", flush=True)
        assert client.read_bits(6) == "101101"
        assert b"encoder died (signal 9)" in process.stdout.readline()

        second = sedlink("up", "--port", three_free_ports(), "--data", tmp_path)
        assert second.returncode == EXIT_BAD_DATA
        assert "cannot run" in second.stderr
        assert str(tmp_path) in second.stderr

        last = children()
        assert len(last) == 3
        process.send_signal(signal.SIGINT)
        assert process.wait(TIMEOUT_S) == 0
        assert not alive(last)


def test_kill_9_of_up_takes_the_children_along(tmp_path):
    with up(three_free_ports(), tmp_path) as (process, _):
        children = psutil.Process(process.pid).children()
        assert len(alive(children)) == 3
        process.kill()
        eventually(lambda: alive(children), lambda left: not left)


@pytest.mark.parametrize("command", ["up", "demo"])
def test_a_taken_port_is_named(tmp_path, command):
    port = three_free_ports()
    with socket.create_server(("127.0.0.1", port + 2)):
        done = sedlink(command, "--port", port, "--data", tmp_path)
    assert done.returncode == EXIT_PORT_TAKEN
    assert f"port {port + 2}, which the decoder needs, is taken" in done.stderr


def test_a_damaged_database_is_not_taken_for_a_taken_port(tmp_path):
    (tmp_path / "encoder.db").write_bytes(b"not a database" * 500)
    done = sedlink("up", "--port", three_free_ports(), "--data", tmp_path)
    assert done.returncode == EXIT_BAD_DATA != EXIT_PORT_TAKEN
    assert "encoder cannot run: its data cannot be used" in done.stderr
    assert "Traceback" not in done.stderr
    assert (tmp_path / "encoder.db").read_bytes() == b"not a database" * 500


def test_a_child_that_keeps_failing_is_given_up_on():
    child, restarts = Child("clown", ["no_such_module"], environment(), subprocess.DEVNULL), []

    def fail_often():
        for _ in range(MOST_QUICK_FAILURES):
            child.process.wait()
            child.revive(restarts.append)

    with pytest.raises(ChildError, match="clown cannot run"):
        fail_often()
    child.stop()
    assert len(restarts) == MOST_QUICK_FAILURES - 1


def test_serve_becomes_the_service_and_flags_override_variables(tmp_path):
    port = free_port()
    serve = Command(SEDLINK_PORT=str(free_port()), SEDLINK_DATA=str(tmp_path))
    with serve.running("serve", "decoder", "--port", port) as process:
        with Client(decoder_url=f"127.0.0.1:{port}") as client:
            client.decoder_links()
        assert httpx.get(f"http://127.0.0.1:{port}/metrics", trust_env=False).is_success
        assert not psutil.Process(process.pid).children()
        assert (tmp_path / "decoder.db").exists()
