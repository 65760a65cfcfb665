"""Every acknowledged bit comes out once and in order, whatever breaks and whenever.

Three links run at once, with a writer and a reader each, while services are killed and
connections cut or stalled. CRASH_SEEDS=20 CRASH_FAULTS=3 tries more seeds, and strikes each run
more often.
"""

import os
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from types import SimpleNamespace

import pytest

import sedlink
from sedlink.link.client.bit_socket import BitSocket
from tests.support.cluster import TIMEOUT_S, Cluster, eventually
from tests.support.relay import Relay

SEEDS = range(int(os.environ.get("CRASH_SEEDS", "1")))
FAULTS_PER_TEST = int(os.environ.get("CRASH_FAULTS", "1"))
# So small that a wrong bit is the recovery's fault, not the noise's.
EPSILON = 1e-12
KINDS = {
    "one lane": SimpleNamespace(frame_bits=24, lanes=1, longest_post=30, flushes=0.2),
    "lanes": SimpleNamespace(frame_bits=16, lanes=32, longest_post=400, flushes=0),
    "stream": SimpleNamespace(frame_bits=None, lanes=1, longest_post=30, flushes=0.1),
}


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    """A cluster with a relay in front of each service."""
    cluster = Cluster(tmp_path_factory.mktemp("crashes"), env={"SEDLINK_STALL_TIMEOUT_S": "1"})
    cluster.relays = {service.role: Relay(service.port) for service in cluster.services}
    cluster.encoder.env["SEDLINK_PROXY_URL"] = cluster.relays["proxy"].url
    cluster.proxy.env["SEDLINK_DECODER_URL"] = cluster.relays["decoder"].url
    with cluster:
        yield cluster
    for relay in cluster.relays.values():
        relay.close()


class Traffic:
    """One link, with a writer that keeps it busy and a reader that follows its events."""

    def __init__(self, system, kind, seed, pool):
        self.kind = KINDS[kind]
        self.seed = seed
        self.chance = random.Random(f"{kind} {seed}")
        self.client = sedlink.Client(
            system.relays["encoder"].url, system.relays["decoder"].url, timeout_s=1.5
        )
        self.spec = sedlink.Spec(frame_bits=self.kind.frame_bits, epsilon=EPSILON)
        self.link = self.client.create_link(
            self.spec, seed=seed, lanes=self.kind.lanes, flush_after_s=None
        ).id
        self.acknowledged = ""
        self.read = ""
        self.ticks = []
        self.enough = threading.Event()
        self.writer = pool.submit(self._write)
        self.reader = pool.submit(self._read)

    def _write(self):
        with closing(BitSocket(self.client, self.link)) as socket:
            while not self.enough.is_set():
                bits = "".join(
                    self.chance.choices("01", k=self.chance.randint(1, self.kind.longest_post))
                )
                flush = self.chance.random() < self.kind.flushes
                if self.chance.random() < 0.5:
                    receipt = socket.send(bits, flush=flush)
                else:
                    receipt = self.client.send_bits(bits, self.link, flush=flush)
                assert (receipt.first_bit, receipt.accepted) == (len(self.acknowledged), len(bits))
                self.acknowledged += bits
                # Posts go on, slowly, while the rest of the link is down.
                if receipt.queued_bits > 10 * self.kind.longest_post:
                    self.enough.wait(0.1)
        self.client.send_bits("", self.link, flush=True)

    def _read(self):
        try:
            for index, event in enumerate(self.client.events(self.link)):
                assert event["index"] == index
                if event["type"] in ("frame", "settled"):
                    assert event["first_bit"] == len(self.read)
                    self.read += event["bits"]
                    self.ticks.append(event.get("ticks"))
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
            error.add_note(f"wanted {count} bits of {self.client.status(self.link)}")
            raise

    def check(self):
        self.writer.result(TIMEOUT_S)
        self.wait_for(len(self.acknowledged))
        assert self.read == self.acknowledged
        assert self.client.read_bits(link=self.link) == self.acknowledged
        status = self.client.wait_delivered(len(self.read), self.link, wait_s=TIMEOUT_S)
        assert status.accepted_bits == status.delivered_bits == len(self.acknowledged)
        assert (status.frame_errors, status.warnings) == (0, [])
        if not self.kind.flushes:
            undisturbed = sedlink.transmit(self.acknowledged, self.spec, seed=self.seed)
            assert self.ticks == [frame.ticks for frame in undisturbed.frames]
            assert status.frames == len(self.ticks)

    def close(self):
        self.enough.set()
        self.client.delete_link(self.link)


def survive(system, name, seed, fault):
    """Strike at points drawn from the seed, each after every link has moved on again."""
    chance = random.Random(f"{name} {seed}")
    with ThreadPoolExecutor(2 * len(KINDS)) as pool:
        links = [Traffic(system, kind, seed, pool) for kind in KINDS]
        try:
            for _ in range(FAULTS_PER_TEST):
                for link, read in [(link, len(link.read)) for link in links]:
                    link.wait_for(read + chance.randint(1, 4 * link.kind.longest_post))
                time.sleep(chance.uniform(0, 0.03))
                fault()
            for link in links:
                link.enough.set()
            for link in links:
                link.check()
        finally:
            for link in links:
                link.close()
    for link in links:
        link.client.close()
    for service in system.services:
        assert "Traceback" not in service.log()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("victims", ["encoder", "proxy", "decoder", "encoder proxy decoder"])
def test_kill_9_loses_and_repeats_nothing(system, victims, seed):
    services = [getattr(system, role) for role in victims.split()]

    def kill_and_restart():
        for service in services:
            service.process.kill()
        for service in services:
            service.process.wait()
            service.start(wait=False)
        for service in services:
            service.wait_ready()

    survive(system, victims, seed, kill_and_restart)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("fault", ["cut", "stall"])
@pytest.mark.parametrize("before", ["encoder", "proxy", "decoder"])
def test_broken_connections_lose_and_repeat_nothing(system, before, fault, seed):
    strike = getattr(system.relays[before], fault)
    survive(system, f"{fault} {before}", seed, lambda: eventually(strike))
