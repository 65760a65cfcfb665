from contextlib import closing

import pytest

from sedlink import Client
from tests.support.cluster import Cluster
from tests.support.command import Command, Terminal
from tests.support.relay import Relay

TOKEN = "open-sesame"


@pytest.fixture(scope="session")
def cluster(tmp_path_factory, forker):
    """With a token, so that every test also shows that the token is sent."""
    folder, env = tmp_path_factory.mktemp("commands"), {"SEDLINK_TOKEN": TOKEN}
    with Cluster(folder, env, forker.launch) as cluster:
        yield cluster


@pytest.fixture
def variables(cluster, monkeypatch):
    """What a user would export to reach the cluster."""
    variables = {f"SEDLINK_{service.role.upper()}_URL": service.url for service in cluster.services}
    variables["SEDLINK_TOKEN"] = TOKEN
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    return variables


@pytest.fixture
def client(variables):
    with Client() as client:
        yield client
        for link in client.links():
            if link.id != "default":
                client.delete_link(link.id)


@pytest.fixture
def sedlink(variables, client):
    return Command(**variables)


@pytest.fixture
def relay(cluster):
    with closing(Relay(cluster.encoder.port)) as relay:
        yield relay


@pytest.fixture
def terminal():
    with closing(Terminal()) as terminal:
        yield terminal
