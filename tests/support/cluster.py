"""The three services as real processes on free ports."""

import os
import socket
import subprocess
import sys
import time

import httpx

from sedlink.link.settings import MODULES

# Generous, since the first start on a machine compiles the kernel.
START_TIMEOUT_S = 200
TIMEOUT_S = 60


def environment(**variables):
    """Ours, without the settings of whoever runs the tests."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith("SEDLINK_")}
    return kept | {"SEDLINK_COMPILE": os.environ.get("SEDLINK_COMPILE", "first")} | variables


def free_ports(count):
    listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [listener.getsockname()[1] for listener in listeners]
    for listener in listeners:
        listener.close()
    return ports


def free_port():
    return free_ports(1)[0]


def eventually(read, holds=bool, timeout_s=TIMEOUT_S):
    """Poll `read` until its value `holds`, and return that value."""
    deadline = time.monotonic() + timeout_s
    while not holds(value := read()):
        assert time.monotonic() < deadline, f"gave up waiting; last saw {value}"
        time.sleep(0.02)
    return value


def spawn(module, env, log_path):
    with log_path.open("a") as log:
        return subprocess.Popen([sys.executable, "-m", module], env=env, stdout=log, stderr=log)


class Service:
    def __init__(self, role, port, directory, env, launch=spawn):
        self.role = role
        self.port = port
        self.url = f"http://127.0.0.1:{port}"
        self.ws_url = f"ws://127.0.0.1:{port}"
        self.env = {**env, "SEDLINK_PORT": str(port)}
        self.process = None
        self.launch = launch
        self._log_path = directory / f"{role}.log"
        token = env.get("SEDLINK_TOKEN")
        self.http = httpx.Client(
            base_url=self.url,
            headers={"Authorization": f"Bearer {token}"} if token else {},
            timeout=TIMEOUT_S + 10,
            trust_env=False,
            limits=httpx.Limits(keepalive_expiry=2),
        )

    @property
    def pid(self):
        return self.process.pid

    def log(self):
        return self._log_path.read_text()

    def start(self, wait=True):
        self._log_path.touch()
        self.process = self.launch(MODULES[self.role], environment(**self.env), self._log_path)
        if wait:
            self.wait_ready()

    def wait_ready(self):
        eventually(self._is_ready, timeout_s=START_TIMEOUT_S)

    def _is_ready(self):
        assert self.process.poll() is None, f"the {self.role} exited:\n{self.log()}"
        try:
            return self.http.get("/healthz").is_success
        except httpx.TransportError:
            return False

    def kill(self):
        if self.process is not None:
            self.process.kill()
            self.process.wait()

    def stop(self):
        self.process.terminate()
        self.process.wait(TIMEOUT_S)

    def restart(self):
        self.kill()
        self.start()


class Cluster:
    """Picks ports when made, and runs inside `with`, or from `start` to `close`."""

    def __init__(self, directory, env=None, launch=spawn):
        directory.mkdir(parents=True, exist_ok=True)
        self.data = directory / "data"
        ports = dict(zip(MODULES, free_ports(3), strict=True))
        shared = {f"SEDLINK_{r.upper()}_URL": f"http://127.0.0.1:{p}" for r, p in ports.items()}
        shared |= {"SEDLINK_DATA": str(self.data), **(env or {})}
        self.services = [
            Service(role, port, directory, shared, launch) for role, port in ports.items()
        ]
        self.encoder, self.proxy, self.decoder = self.services

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *_):
        self.close()

    def start(self):
        for service in self.services:
            service.start(wait=False)
        for service in self.services:
            service.wait_ready()

    def close(self):
        for service in self.services:
            service.kill()
            service.http.close()

    def kill_and_restart(self, roles):
        """`kill -9` these services at the same moment, and start them again."""
        victims = [getattr(self, role) for role in roles]
        for service in victims:
            assert service.process.poll() is None, f"the {service.role} died:\n{service.log()}"
            service.process.kill()
        for service in victims:
            service.process.wait()
            service.start(wait=False)
        for service in victims:
            service.wait_ready()

    def create_link(self, **body):
        response = self.encoder.http.post("/v1/links", json=body)
        assert response.status_code == 201, response.text
        return response.json()["id"]

    def post_bits(self, link_id, bits, flush=True):
        response = self.encoder.http.post(
            f"/v1/links/{link_id}/bits", content=bits, params={"flush": flush}
        )
        assert response.status_code == 202, response.text
        return response.json()

    def read_bits(self, link_id, count):
        """All the link's bits, once there are at least `count`."""
        response = self.decoder.http.get(
            f"/v1/links/{link_id}/bits", params={"min": count, "wait": TIMEOUT_S}
        )
        assert response.status_code == 200, response.text
        assert len(response.json()["bits"]) >= count, self.status(link_id)
        return response.json()["bits"]

    def status(self, link_id):
        response = self.encoder.http.get(f"/v1/links/{link_id}")
        assert response.status_code == 200, response.text
        return response.json()

    def wait_status(self, link_id, predicate):
        return eventually(lambda: self.status(link_id), predicate)

    def wait_delivered(self, link_id, count):
        return self.wait_status(link_id, lambda status: status["delivered_bits"] >= count)
