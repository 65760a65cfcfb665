import re
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.command import three_free_ports

FOLDER = Path(__file__).parents[2] / "examples" / "udp"


@pytest.mark.parametrize("first", ["sensor", "monitor"])
def test_readings_cross_a_bad_relay_whichever_end_starts_first(first):
    port = three_free_ports()
    arguments = {"relay": [port, port + 1], "sensor": [4, port], "monitor": [port + 1]}
    with ExitStack() as stack:

        def start(name):
            command = [sys.executable, FOLDER / f"{name}.py", *map(str, arguments[name])]
            process = stack.enter_context(
                subprocess.Popen(
                    command,
                    stdout=subprocess.PIPE,
                    encoding="utf-8",
                    preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
                )
            )
            stack.callback(process.kill)
            return process

        running = {name: start(name) for name in ("relay", first)}
        measured = running["sensor"].stdout.readline() if first == "sensor" else ""
        time.sleep(1)
        running |= {name: start(name) for name in arguments if name not in running}
        measured += running["sensor"].stdout.read()
        for name in "monitor", "relay":
            running[name].send_signal(signal.SIGINT)
        received, harm = (running[name].stdout.read() for name in ("monitor", "relay"))
    assert len(readings := re.findall(r"measured (.*)", measured)) == 4
    assert re.findall(r"received (.*)", received) == readings
    assert "all acknowledged" in measured
    assert len(re.findall(r"(?:flipped|dropped|repeated|reordered): [1-9]", harm)) == 8
