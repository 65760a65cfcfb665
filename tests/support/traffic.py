"""Busy links of every kind, whose acknowledged bits must come out once and in order.

The crash tests and `python -m tests.soak` strike them with faults. A seed fixes the noise, the
victims and the link that times each fault. The system's scheduling still varies, and with it the
posts, so a failure may take several tries to repeat.
"""

import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from typing import NamedTuple

import sedlink
from sedlink.link.client.bit_socket import BitSocket
from tests.support.cluster import TIMEOUT_S, eventually

# So small that a wrong bit is the recovery's fault, not the noise's.
EPSILON = 1e-12


class Scenario(NamedTuple):
    """Fields of the spec and of the link, the most bits in a post, and the share that flush."""

    spec: dict
    link: dict
    longest_post: int = 30
    flushes: float = 0.1


FREE = {"clock": "free", "tick_hz": 1000}
WAY_BACK = {"feedback_channel": "bsc:0.02"}
SCENARIOS = {
    "frames": Scenario({"frame_bits": 12}, {}, flushes=0.2),
    "lanes": Scenario({"frame_bits": 8}, {"lanes": 32}, longest_post=200, flushes=0),
    "stream": Scenario({"frame_bits": None}, {}),
    "frames, free clock": Scenario({"frame_bits": 8}, FREE),
    "stream, free clock": Scenario({"frame_bits": None}, FREE),
    "late, lanes": Scenario(
        {"frame_bits": 8, "feedback": "late:3"}, {"lanes": 4}, longest_post=50, flushes=0
    ),
    "late stream": Scenario({"frame_bits": None, "feedback": "late:2"}, {}),
    "sparse, free clock": Scenario({"frame_bits": 8, "feedback": "every:3"}, FREE),
    "unknown, bursty": Scenario(
        {"frame_bits": 24, "code": "spread", "channel": "bsc-upto:0.2", "arrivals": "periodic:1"},
        {"lanes": 4, "true_channel": "gilbert:0.005,0.2,0.02,0.1"},
        longest_post=100,
        flushes=0,
    ),
    # Each of their ticks crosses all three services, so their posts are short.
    "noisy way back": Scenario({"frame_bits": 6} | WAY_BACK, {}, longest_post=8, flushes=0.2),
    "late stream, noisy way back": Scenario(
        {"frame_bits": None, "feedback": "late:3"} | WAY_BACK,
        FREE,
        longest_post=12,
    ),
}


class Traffic:
    """One link, with a writer that keeps it busy and a reader that follows its events."""

    def __init__(self, urls, name, seed, pool):
        self.name, self.scenario, self.seed = name, SCENARIOS[name], seed
        self.chance = random.Random(f"{name} {seed}")
        self.client = sedlink.Client(*urls, timeout_s=1.5)
        self.spec = sedlink.Spec(epsilon=EPSILON, **self.scenario.spec)
        self.link = self.client.create_link(
            self.spec, seed=seed, flush_after_s=None, **self.scenario.link
        ).id
        self.acknowledged = ""
        self.read = ""
        self.ticks = []
        self.enough, self.progress = threading.Event(), threading.Condition()
        self.writer = pool.submit(self._write)
        self.reader = pool.submit(self._read)

    def _write(self):
        with closing(BitSocket(self.client, self.link)) as socket:
            while not self.enough.is_set():
                # Posts go on, slowly and a bit at a time, while the rest of the link is down.
                with self.progress:
                    behind = not self.progress.wait_for(self._has_room, 0.2)
                count = 1 if behind else self.chance.randint(1, self.scenario.longest_post)
                bits = "".join(self.chance.choices("01", k=count))
                flush = not behind and self.chance.random() < self.scenario.flushes
                if self.chance.random() < 0.5:
                    receipt = socket.send(bits, flush=flush)
                else:
                    receipt = self.client.send_bits(bits, self.link, flush=flush)
                assert (receipt.first_bit, receipt.accepted) == (len(self.acknowledged), len(bits))
                self.acknowledged += bits
        self.client.send_bits("", self.link, flush=True)

    def _has_room(self):
        return len(self.acknowledged) - len(self.read) <= 2 * self.scenario.longest_post

    def _read(self):
        try:
            for index, event in enumerate(self.client.events(self.link)):
                assert event["index"] == index
                if event["type"] in ("frame", "settled"):
                    assert event["first_bit"] == len(self.read)
                    self.read += event["bits"]
                    self.ticks.append(event.get("ticks"))
                    with self.progress:
                        self.progress.notify()
        except sedlink.RefusedError as refused:
            if refused.status != 404 or not self.enough.is_set():
                raise

    def wait_for(self, count):
        def progress():
            for worker in (self.writer, self.reader):
                if worker.done():
                    worker.result()
            return len(self.read)

        try:
            eventually(progress, lambda read: read >= count)
        except AssertionError as error:
            error.add_note(f"{self.name}: wanted {count} bits of {self.client.status(self.link)}")
            raise

    def check(self):
        self.writer.result(TIMEOUT_S)
        self.wait_for(len(self.acknowledged))
        assert self.read == self.acknowledged, f"{self.name}: the events differ from the posts"
        assert self.client.read_bits(link=self.link) == self.acknowledged
        status = self.client.wait_delivered(len(self.read), self.link, wait_s=TIMEOUT_S)
        assert status.accepted_bits == status.delivered_bits == len(self.acknowledged)
        assert (status.frame_errors, status.warnings) == (0, [])
        if not self.scenario.flushes and status.clock == "paced":
            undisturbed = sedlink.transmit(
                self.acknowledged, self.spec, seed=self.seed, true_channel=status.true_channel
            )
            assert self.ticks == [frame.ticks for frame in undisturbed.frames]
            assert status.frames == len(self.ticks)

    def close(self):
        self.enough.set()
        self.client.delete_link(self.link)


def survive(cluster, seed, faults, urls=None, names=tuple(SCENARIOS)):
    """Strike with each fault, and return the number of bits that were checked.

    A fault comes once a link drawn from the seed has delivered again, so it finds the others at any
    stage of their work or their recovery.
    `urls` are the ways to the encoder and the decoder, if not the direct ones.
    """
    chance = random.Random(seed)
    urls = urls or (cluster.encoder.url, cluster.decoder.url)
    with ThreadPoolExecutor(2 * len(SCENARIOS)) as pool, ExitStack() as stack:
        links = [stack.enter_context(closing(Traffic(urls, name, seed, pool))) for name in names]
        for link in links:
            link.wait_for(1)
        for fault in faults:
            link = chance.choice(links)
            link.wait_for(len(link.read) + 1)
            time.sleep(chance.uniform(0, 0.01))
            fault()
        for link in links:
            link.enough.set()
        for link in links:
            link.check()
    for link in links:
        link.client.close()
    for service in cluster.services:
        assert "Traceback" not in service.log(), f"the {service.role} logged a traceback"
    return sum(len(link.read) for link in links)
