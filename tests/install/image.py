"""The Dockerfile, carried out in a temporary folder instead of by a Docker engine."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from sedlink.codes.kernel.jit import cache

CHECKOUT = Path(__file__).parents[2]
# These need root in a base image. Every other RUN line is run as it stands.
_SYSTEM_COMMANDS = ("pip ", "useradd ")


def instructions():
    text = (CHECKOUT / "Dockerfile").read_text().replace("\\\n", " ")
    return [line.split(maxsplit=1) for line in text.splitlines() if line and line[0] != "#"]


class Image:
    def __init__(self, root):
        self.root = root
        self.workdir = root
        # The test's own settings must not leak in, but uv's (an index, a cache) are needed.
        leaks = ("SEDLINK_", "PYTHON", "NUMBA_", "VIRTUAL_ENV", "UV_PROJECT")
        self.env = {k: v for k, v in os.environ.items() if not k.startswith(leaks)}
        tools = root / "tools"
        tools.mkdir()
        (tools / "uv").symlink_to(Path(os.environ.get("UV") or shutil.which("uv")).absolute())
        (tools / "python3").symlink_to(Path(sys.executable).resolve())
        self.env["PATH"] = f"{tools}:{os.defpath}:{os.environ['PATH']}"

    def build(self):
        admitted = (CHECKOUT / ".dockerignore").read_text().split()
        for keyword, rest in instructions():
            if keyword == "ENV":
                for name, _, value in (pair.partition("=") for pair in shlex.split(rest)):
                    self.env[name] = self._moved(value).replace("$PATH", self.env["PATH"])
                    if name == "NUMBA_CACHE_DIR":
                        # The checkout's own, so that only the first test run compiles.
                        self.env[name] = str(cache.FOLDER.parent)
            elif keyword == "WORKDIR":
                self.workdir = Path(self._moved(rest))
                self.workdir.mkdir(parents=True)
            elif keyword == "COPY" and not rest.startswith("--from"):
                *sources, target = rest.split()
                for source in sources:
                    assert f"!{source}" in admitted, f".dockerignore hides {source}"
                    self._copy(CHECKOUT / source, self.workdir / target)
            elif keyword == "RUN" and not rest.startswith(_SYSTEM_COMMANDS):
                self.run("sh", "-c", rest)

    def run(self, *command):
        done = subprocess.run(
            command, cwd=self.workdir, env=self.env, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def _moved(self, value):
        return f"{self.root}{value}" if value.startswith("/") else value

    @staticmethod
    def _copy(source, target):
        if source.is_dir():
            shutil.copytree(source, target, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(source, target)
