"""The first start: each command with an empty cache, beside the same with a full one."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from statistics import median

import httpx

from tests.support.command import SEDLINK, environment, three_free_ports

TURNS = int(sys.argv[1]) if sys.argv[1:] else 5
SPEC = (
    "import sedlink; spec = sedlink.Spec("
    "frame_bits=16, channel='bsc:0.02', arrivals='bernoulli:0.5', epsilon=1e-3)"
)
BITS = "1011001110001111"


def script(line: str):
    def run(variables: dict[str, str]) -> list[float]:
        began = time.perf_counter()
        command = [sys.executable, "-c", f"{SPEC}; {line}"]
        subprocess.run(command, env=variables, check=True, stderr=subprocess.DEVNULL)
        return [time.perf_counter() - began]

    return run


def demo(variables: dict[str, str]) -> list[float]:
    """Until the page is served and its link ticks, and until the README's bits are read back."""
    port, began = three_free_ports(), time.perf_counter()
    encoder, proxy, decoder = (f"http://127.0.0.1:{port + role}" for role in range(3))
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with (
        subprocess.Popen([*SEDLINK, "demo", f"--port={port}"], env=variables, **quiet) as process,
        httpx.Client(trust_env=False, timeout=120) as http,
    ):
        try:
            live = False
            while not live:
                assert process.poll() is None, "the demo has ended"
                time.sleep(0.1)
                with suppress(httpx.TransportError):
                    ticks = http.get(f"{encoder}/v1/links/demo").json().get("ticks")
                    live = ticks and http.get(proxy).is_success
            live_s = time.perf_counter() - began
            http.post(f"{encoder}/v1/links/default/bits?flush=true", content=BITS)
            assert (
                http.get(f"{decoder}/v1/links/default/bits?min=16&wait=10").json()["bits"] == BITS
            )
            return [live_s, time.perf_counter() - began]
        finally:
            process.send_signal(signal.SIGINT)


def compare(titles: list[str], run) -> None:
    """Take turns, so that a change in the machine's speed meets both, and report medians."""
    turns = []
    for _ in range(TURNS):
        with tempfile.TemporaryDirectory() as folder:
            empty = run(environment(SEDLINK_COMPILE="", NUMBA_CACHE_DIR=folder))
        turns.append(zip(empty, run(environment(SEDLINK_COMPILE="")), strict=True))
    for title, *pairs in zip(titles, *turns, strict=True):
        empty_s, full_s = map(median, zip(*pairs, strict=True))
        ratios = sorted(empty / full for empty, full in pairs)
        print(
            f"{title}: {empty_s:.2f} s / {full_s:.2f} s, "
            f"ratio {median(ratios):.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})",
            flush=True,
        )


def main() -> None:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    subprocess.run([sys.executable, "-m", "sedlink.codes.warmup"], check=True)
    compare(["transmit"], script(f"sedlink.transmit({BITS!r}, spec, seed=7)"))
    compare(["simulate"], script("sedlink.simulate(spec, trials=2000, seed=7)"))
    compare(["the demo's page is live", "and posted bits are read"], demo)


if __name__ == "__main__":
    main()
