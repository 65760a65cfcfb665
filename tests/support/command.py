"""Runs the `sedlink` command as a user would: in a process of its own, or on a terminal."""

import os
import pty
import re
import select
import socket
import subprocess
import sys
import termios
from contextlib import ExitStack, contextmanager, suppress

from tests.support.cluster import START_TIMEOUT_S, environment, eventually, free_port

SEDLINK = [sys.executable, "-m", "sedlink"]
ESCAPES = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")


def three_free_ports():
    """The first of them."""
    while True:
        first = free_port()
        with suppress(OSError, OverflowError), ExitStack() as stack:
            for port in range(first, first + 3):
                stack.enter_context(socket.create_server(("127.0.0.1", port)))
            return first


class Command:
    def __init__(self, **variables):
        self.env = environment(**variables)

    def __call__(self, *arguments, input=b""):
        command = [*SEDLINK, *map(str, arguments)]
        done = subprocess.run(
            command, input=input, env=self.env, capture_output=True, timeout=START_TIMEOUT_S
        )
        done.stderr = done.stderr.decode()
        return done

    def succeeds(self, *arguments, **options):
        done = self(*arguments, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def refuses(self, *arguments, **options):
        """The one line of error."""
        done = self(*arguments, **options)
        assert done.returncode != 0
        (line,) = done.stderr.splitlines()
        return line

    @contextmanager
    def running(self, *arguments, **options):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        with subprocess.Popen(
            [*SEDLINK, *map(str, arguments)], env=self.env, **pipes | options
        ) as process:
            try:
                yield process
            finally:
                process.kill()


class Terminal:
    """Give `device` to a process as its standard streams."""

    def __init__(self, rows=24, columns=80):
        self._keyboard, self.device = pty.openpty()
        termios.tcsetwinsize(self.device, (rows, columns))
        self._shown = b""

    def type(self, keys):
        os.write(self._keyboard, keys.encode())

    def shown(self):
        while select.select([self._keyboard], [], [], 0)[0]:
            self._shown += os.read(self._keyboard, 1 << 16)
        return ESCAPES.sub("", self._shown.decode(errors="replace"))

    def wait_for(self, text):
        return eventually(self.shown, lambda shown: text in shown, START_TIMEOUT_S)

    def close(self):
        os.close(self._keyboard)
        os.close(self.device)
