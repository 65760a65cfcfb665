"""Starts services by forking one process that has already imported them and loaded the kernel.

They are real processes, with their own sockets and databases, but start ten times as cheaply.
"""

import gc
import json
import os
import runpy
import signal
import subprocess
import sys
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import psutil

from sedlink.link.settings import MODULES


class Forker:
    """`launch` stands in for that of a `Cluster`. Every child ends with the `with` block."""

    def __enter__(self):
        self._parent = subprocess.Popen(
            [sys.executable, "-m", __name__],
            cwd=Path(__file__).parents[2],
            # Threads do not survive a fork.
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        return self

    def __exit__(self, *_):
        self._parent.communicate()

    def launch(self, module, env, log_path):
        print(json.dumps([module, env, str(log_path)]), file=self._parent.stdin, flush=True)
        return Forked(int(self._parent.stdout.readline()))


class Forked:
    """What the tests use of `subprocess.Popen`, for a process that is not our own child."""

    def __init__(self, pid):
        self.pid, self._process = pid, psutil.Process(pid)

    def poll(self):
        return None if self._process.is_running() else "ended"

    def kill(self):
        with suppress(psutil.NoSuchProcess):
            self._process.kill()

    def terminate(self):
        self._process.terminate()

    def wait(self, timeout_s=None):
        self._process.wait(timeout_s)


def _serve_requests():
    import uvicorn

    from sedlink import transmit
    from sedlink.codes.warmup import warm_up

    for module in MODULES.values():
        import_module(f"{module}.app")
    uvicorn.Config(lambda: None, factory=True, interface="asgi3", log_config=None).load()
    warm_up()
    for fields in {"code": "spread"}, {"feedback_channel": "bsc:0.02"}, {"channel": "awgn:3"}:
        transmit("1", fields | {"frame_bits": 1}, seed=0)
    # A child's collector would otherwise copy every page that it shares with us.
    gc.freeze()
    signal.signal(signal.SIGCHLD, lambda *_: _reap())
    for line in sys.stdin:
        if (pid := os.fork()) == 0:
            _become(*json.loads(line))
        print(pid, flush=True)
    # The input also ends if the tests are killed, and no service may outlive them.
    for child in psutil.Process().children():
        Forked(child.pid).kill()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    _reap(0)


def _reap(options=os.WNOHANG):
    with suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass


def _become(module, env, log_path):
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        log = os.open(log_path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o644)
        os.dup2(log, 1)
        os.dup2(log, 2)
        os.environ.clear()
        os.environ.update(env)
        runpy.run_module(module, run_name="__main__")
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)


if __name__ == "__main__":
    _serve_requests()
